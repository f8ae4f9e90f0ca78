"""The figures of ERPs: grand averages, difference waves, subjects' values and scalp maps."""

import math
import textwrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hhtcore.core.messages import listed
from hhtcore.erp.components import MEAN_AMPLITUDE
from hhtcore.erp.settings import Component
from hhtcore.plots.scalp import plot_scalp
from hhtcore.plots.style import FAINT, GREY, INK, new_figure, plain
from hhtcore.report import design_wording as design
from hhtcore.report.erp_answers import EFFECT, ErpAnswer, components_of, uncompared_components
from hhtcore.report.erp_sides import ErpSides
from hhtcore.report.figures.panels import Drawing, condition_colours, line_styles, small_multiples
from hhtcore.report.results import DatasetResults
from hhtcore.statistics.differences import FEWEST_SUBJECTS, mean_interval
from hhtcore.storage import hdf5, paths

_FEWEST_SCALP_CHANNELS = 3
_MOST_SHADED = 4
"""The intervals of more waves than this would hide each other."""
_TITLE_WIDTH = 38
"""Characters in a line of a panel's title or of a legend's entry."""
_TIME_LABEL = "Time from the event (ms)"


class ComponentOf(NamedTuple):
    """A contrast with the main test of one of its components."""

    answer: ErpAnswer
    test: Any

    @property
    def words(self) -> dict[str, str]:
        test = self.test
        return {"contrast": self.answer.name, "component": test.component, "channel": test.channel}


def _wrapped(text: str, width: int = _TITLE_WIDTH) -> str:
    return plain(textwrap.fill(text, width))


def _styles(sides: ErpSides) -> list[dict[str, Any]]:
    """A condition keeps its colour, and groups differ in dashes. Groups alone get colours."""
    is_by_group = len(sides.conditions) == 1
    keys = [side.name if is_by_group else side.condition for side in sides.each]
    colours = condition_colours(sides.dataset, keys)
    return line_styles(colours[key] for key in keys)


def _mark_window(ax: Axes, component: Component, times: np.ndarray) -> None:
    ax.axvspan(1000 * component.tmin, 1000 * component.tmax, color=FAINT, alpha=0.6, lw=0, zorder=0)
    ax.axhline(0, color=GREY, lw=0.7, zorder=1)
    ax.axvline(0, color=GREY, lw=0.7, ls="--", zorder=1)
    ax.set_xlim(1000 * times[0], 1000 * times[-1])


def _draw_averages(ax: Axes, sides: ErpSides, component: Component) -> None:
    milliseconds = 1000 * sides.times
    for side, style in zip(sides.each, _styles(sides), strict=True):
        mean, low, high, _ = mean_interval(sides.waves(side).to_numpy(float))
        label = _wrapped(
            f"{side.name} (n\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{len(side.subjects)})"
        )
        ax.plot(milliseconds, mean, label=label, **style)
        if len(sides.each) <= _MOST_SHADED:
            ax.fill_between(milliseconds, low, high, color=style["color"], alpha=0.13, lw=0)
    _mark_window(ax, component, sides.times)


def _add_legend(figure: Figure, ax: Axes) -> None:
    """Name the waves under the panels, and make the figure higher by the legend's lines."""
    handles, labels = ax.get_legend_handles_labels()
    n_columns = min(len(labels), 3)
    n_lines = math.ceil(len(labels) / n_columns) * max(label.count("\n") + 1 for label in labels)
    figure.set_figheight(figure.get_figheight() + 0.18 * n_lines)
    figure.legend(handles, labels, loc="outside lower center", ncols=n_columns)


def _has_intervals(sides: ErpSides) -> bool:
    return any(len(side.subjects) >= FEWEST_SUBJECTS for side in sides.each)


def _interval_remarks(sides: ErpSides) -> list[str]:
    if len(sides.each) > _MOST_SHADED or not _has_intervals(sides):
        return []
    return [
        "The shading around a wave is its 95 % interval. It includes the differences between "
        "people, so a paired effect can be clear even where the intervals overlap."
    ]


def _draw_subjects(ax: Axes, sides: ErpSides, name: str) -> None:
    """Draw a row of points for each side. A line joins one subject's conditions."""
    previous: dict[str, pd.Series] = {}
    values_by_side = sides.by_side(name)
    for y, (side, style) in enumerate(zip(sides.each, _styles(sides), strict=True)):
        values = values_by_side[y]
        ys = y + np.linspace(-0.1, 0.1, len(values))
        if side.group in previous:
            ax.plot([previous[side.group], values], [ys - 1, ys], color=GREY, lw=0.5, alpha=0.5)
        previous[side.group] = values
        ax.scatter(values, ys, 16, style["color"], zorder=3)
        mean, low, high, _ = mean_interval(values.to_numpy(float))
        ax.hlines(y - 0.27, low, high, INK)
        ax.plot(mean, y - 0.27, "D", color=INK)
    ax.set_yticks(range(len(sides.each)), [_wrapped(side.name, 22) for side in sides.each])
    ax.set(ylim=(len(sides.each) - 0.6, -0.6), xlabel="Mean amplitude (µV)")


def _draw_correlation(ax: Axes, sides: ErpSides, name: str, by: str) -> None:
    """Draw each subject's value, or its difference between two conditions, against `by`."""
    subjects = sorted({subject for side in sides.each for subject in side.subjects})
    values, covariate = (
        sides.values(name).loc[subjects],
        sides.participants(by)[subjects].astype(float),
    )
    label = "Mean amplitude (µV)"
    if len(sides.conditions) == 2:
        ax.scatter(covariate, values.iloc[:, 0] - values.iloc[:, 1], 16, INK)
        label += f", {' − '.join(sides.conditions)}"
    else:
        colours = condition_colours(sides.dataset, sides.conditions)
        for condition in sides.conditions:
            ax.scatter(covariate, values[condition], 16, colours[condition])
    ax.set(xlabel=_wrapped(by), ylabel=_wrapped(label))


def averages(shown: ComponentOf) -> Drawing | None:
    answer, test = shown
    sides = answer.sides(test)
    if not sides.each:
        return None
    n_label_lines = sum(_wrapped(side.name, 22).count("\n") + 2 for side in sides.each)
    figure = new_figure(height=max(3.6, 1.2 + 0.17 * n_label_lines))
    left, right = figure.subplots(1, 2, width_ratios=[1.8, 1])
    _draw_averages(left, sides, answer.components[test.component])
    left.set(title="Grand averages", xlabel=_TIME_LABEL, ylabel="Amplitude (µV)")
    _add_legend(figure, left)
    remarks = _interval_remarks(sides)
    if by := design.is_correlation(answer.contrast) and answer.contrast.by:
        _draw_correlation(right, sides, test.component, by)
        remarks.append(f"For the waves, the subjects are split at the mean of {by}.")
    else:
        _draw_subjects(right, sides, test.component)
        interval = ", with its 95 % interval" if _has_intervals(sides) else ""
        remarks.append(f"A diamond is a mean{interval}.")
    right.set_title("Each subject")
    if design.adjustment(answer.contrast):
        remarks.append("The waves and the points are not adjusted for the covariates.")
    return Drawing(figure, shown.words, remarks)


def _difference_label(answer: ErpAnswer) -> str:
    if design.is_correlation(answer.contrast):
        return "Slope (µV per unit)"
    return "Difference (µV)"


def difference_waves(shown: ComponentOf) -> Drawing | None:
    answer, test = shown
    rows = answer.dataset.table("difference_waves", contrast=[answer.name], channel=[test.channel])
    rows = rows.dropna(subset="difference")
    if rows.empty:
        return None
    clusters = answer.clusters(test.channel)
    clusters = clusters[clusters["is_significant"]]
    figure, axes = small_multiples(
        len(answer.pairs), xlabel=_TIME_LABEL, ylabel=_difference_label(answer)
    )
    for ax, (label, pair) in zip(axes, answer.pairs.items(), strict=True):
        wave = rows[rows["pair"] == label].sort_values("time")
        times = 1000 * wave["time"]
        ax.plot(times, wave["difference"], color=INK)
        low, high = wave["difference_low"], wave["difference_high"]
        ax.fill_between(times, low, high, color=INK, alpha=0.15, lw=0)
        _mark_window(ax, answer.components[test.component], np.unique(rows["time"]))
        for cluster in clusters[clusters["pair"] == label].itertuples():
            ends = 1000 * cluster.start, 1000 * cluster.end
            ax.plot(ends, (0.03, 0.03), color=INK, lw=4, transform=ax.get_xaxis_transform())
        ax.margins(y=0.12)
        width = _TITLE_WIDTH * 3 // min(len(axes), 3)
        ax.set_title(_wrapped(design.pair_title(pair) + design.adjustment(pair), width))
    remarks = []
    if rows["difference_low"].notna().any():
        remarks.append("The shading is the 95 % interval at each time, without a correction.")
    if len(clusters):
        remarks.append(
            "A black bar is a significant cluster. Its ends do not tell when the effect begins or "
            "ends."
        )
    if len(_electrodes(shown)) < _FEWEST_SCALP_CHANNELS:
        remarks.append(
            f"There is no scalp map, because fewer than {_FEWEST_SCALP_CHANNELS} electrodes have "
            "both a value and a known position."
        )
    return Drawing(figure, shown.words, remarks)


def _electrodes(shown: ComponentOf) -> dict[str, np.ndarray]:
    """The known positions of the electrodes that have a difference. A region has no position."""
    dataset, tests = shown.answer.dataset, shown.answer.tests
    wanted = set(tests.dropna(subset="difference")["channel"])
    wanted -= set(design.regions_of(dataset.settings))
    positions: dict[str, np.ndarray] = {}
    for recording in dataset.recordings["recording"]:
        with hdf5.open_file(dataset.path(paths.EPOCHS, recording)) as file:
            for name, position in zip(file["channels"].asstr()[()], file["positions"], strict=True):
                positions.setdefault(name, position)
        if wanted <= positions.keys():
            break
    return {name: xy for name, xy in positions.items() if name in wanted and np.isfinite(xy).all()}


def scalp(shown: ComponentOf) -> Drawing | None:
    answer, electrodes = shown.answer, _electrodes(shown)
    if len(electrodes) < _FEWEST_SCALP_CHANNELS:
        return None
    rows = answer.tests[answer.tests["component"] == shown.test.component]
    rows = rows[(rows["measure"] == MEAN_AMPLITUDE) & rows["channel"].isin(electrodes)]
    by_pair = rows.dropna(subset="difference").groupby("pair", sort=False)
    largest = rows["difference"].abs().max() or 1.0
    n_columns = min(by_pair.ngroups, 3)
    n_rows = math.ceil(by_pair.ngroups / n_columns)
    figure = new_figure(height=0.6 + 2.8 * n_rows)
    for number, (label, tests) in enumerate(by_pair, 1):
        ax, pair = figure.add_subplot(n_rows, n_columns, number), answer.pairs[str(label)]
        points = np.array([electrodes[channel] for channel in tests["channel"]])
        unit = _difference_label(answer)
        plot_scalp(tests["difference"], points, label=unit, limits=(-largest, largest), ax=ax)
        is_effect = [answer.verdict(test) == EFFECT for test in tests.itertuples()]
        x, y = points[is_effect].T
        ax.scatter(x, y, 60, "white", marker="*", ec=INK, lw=0.4, zorder=4)
        ax.set_title(_wrapped(design.pair_title(pair) + design.adjustment(pair), 32))
    remarks = []
    channels = set(answer.tests["channel"]) - set(design.regions_of(answer.dataset.settings))
    if unplaced := sorted(channels - electrodes.keys()):
        remarks.append(f"Left out, for lack of a position or a value: {listed(unplaced, 5)}.")
    return Drawing(figure, shown.words, remarks)


def all_conditions(dataset: DatasetResults) -> Drawing | None:
    by_component, components = uncompared_components(dataset), components_of(dataset)
    if not by_component:
        return None
    figure, axes = small_multiples(len(by_component), xlabel=_TIME_LABEL, ylabel="Amplitude (µV)")
    for ax, (name, sides) in zip(axes, by_component.items(), strict=True):
        _draw_averages(ax, sides, components[name])
        ax.set_title(_wrapped(f"{name} at {sides.channel}"))
    _add_legend(figure, axes[0])
    return Drawing(figure, remarks=_interval_remarks(next(iter(by_component.values()))))
