"""Figures of how well the detectors tell the two classes apart."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hhtcore.detection.averaging import ALL_TRIALS
from hhtcore.plots.style import FAINT, GREY, INK, OLIVE, method_colour, new_figure, plain
from hhtcore.report.figures.panels import (
    Drawing,
    blank_rows,
    label_rows,
    line_styles,
    rows_figure,
    small_multiples,
)
from hhtcore.report.results import DatasetResults
from hhtcore.report.spoken_names import CHOSEN_VARIANT, class_names, detector_title
from hhtcore.statistics.settings import NO_DECOMPOSITION

_USUAL_CHANNELS = ("Fz", "Cz", "Pz", "C3", "C4", "Oz")
"""The channels to show if there are many. Those that differ most would be the ones with blinks."""
_GROUP_TITLES = {
    "fusion": "Fusions",
    "modes": "On IMFs",
    "atoms": "On atoms",
    "wavelets": "On wavelets",
    "baseline": "Baselines",
}
_RED = "#B2182B"
_CHANCE = 0.5
"""The AUC, and the balanced accuracy, of a detector that guesses."""
_THIN_GREY: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "zorder": 0}
_LEGEND_CHARACTERS = 100
"""About so many characters of legends fit across a figure."""


def _words(dataset: DatasetResults) -> dict[str, str]:
    is_shuffled = dataset.results.config["evaluation"]["shuffle_labels"]
    classes = class_names(dataset.settings)
    return {
        "if_shuffled": ", labels shuffled" if is_shuffled else "",
        "target": classes.target,
        "nontarget": classes.nontarget,
    }


def _group_and_colour(dataset: DatasetResults, row: Any) -> tuple[str, str]:
    """Give the key in `_GROUP_TITLES`, and the colour, of one row of the ranking."""
    if row.is_fusion:
        return "fusion", GREY if row.baseline else _RED
    of_detector = dataset.ranking[dataset.ranking["detector"] == row.detector]
    methods = sorted(set(of_detector["method"]) - {CHOSEN_VARIANT, NO_DECOMPOSITION})
    if methods:
        colour = method_colour(methods[0] if len(methods) == 1 else row.method)
        return dataset.results.methods[methods[0]].kind, colour
    if row.baseline:
        return "baseline", GREY
    return "wavelets", OLIVE  # these detectors transform the signal themselves


def _styled_ranking(dataset: DatasetResults) -> pd.DataFrame:
    """Give the ranking, with each row's `group` and `colour`."""
    rows = dataset.ranking
    styles = [_group_and_colour(dataset, row) for row in rows.itertuples()]
    return rows.join(pd.DataFrame(styles, index=rows.index, columns=["group", "colour"]))


def _draw_dots(
    ax: Axes, rows: pd.DataFrame, column: str, *, shift: float = 0, filled: bool = True
) -> None:
    y = np.arange(len(rows)) + shift
    colours = list(rows["colour"])
    ax.hlines(y, rows[f"{column}_low"], rows[f"{column}_high"], colours, linewidth=1.2)
    ax.scatter(rows[column], y, 22, colours if filled else "white", ec=colours, zorder=3)


def _draw_rates(ax: Axes, rows: pd.DataFrame) -> None:
    _draw_dots(ax, rows, "hit_rate", shift=-0.14)
    _draw_dots(ax, rows, "false_alarm_rate", shift=0.14, filled=False)
    ax.set(xlabel="Share of trials on which\nthe detector fires", xlim=(-0.03, 1.03))
    handles = [
        Line2D([], [], color=INK, marker="o", linestyle="", mfc=face, label=label)
        for face, label in ((INK, "Hits"), ("white", "False alarms"))
    ]
    ax.legend(handles=handles, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))


def _difference_labels(rows: pd.DataFrame) -> dict[str, str]:
    """Give the axis label of each column of differences that compares some two detectors."""
    labels = {}
    if rows["control_difference"].notna().any():
        labels["control_difference"] = "AUC minus that of\nthe matched control"
    if len(rows) > 1 and rows["auc_difference"].notna().any():
        baseline = plain(detector_title(rows["best_baseline"].iloc[0]))
        labels["auc_difference"] = f"AUC minus that of the best\nbaseline ({baseline})"
    return labels


def _detection_remarks(rows: pd.DataFrame) -> Iterator[str]:
    if rows["auc_low"].isna().all():
        yield "There is one subject, so there are no intervals."
    else:
        yield "Dots are means over subjects, with 95 % intervals."
        if rows["control_difference"].notna().any():
            yield (
                "A decomposition helps only if the paired interval against its matched control "
                "lies above zero."
            )
    if rows["baseline"].any():
        yield "Grey is a baseline, which uses no decomposition."
    if (rows["colour"] == method_colour(CHOSEN_VARIANT)).any():
        yield "Black is a choice among methods, made in the training folds."


def detection(dataset: DatasetResults) -> Drawing | None:
    if dataset.ranking.empty:
        return None
    rows = _styled_ranking(dataset)
    differences = _difference_labels(rows)
    figure = rows_figure(list(rows["label"]), extra_height=0.3)
    if len(differences) == 2:
        figure.set_figwidth(figure.get_figwidth() + 1.5)
    auc_ax, rates_ax, *difference_axes = figure.subplots(1, 2 + len(differences))
    _draw_dots(auc_ax, rows, "auc")
    auc_ax.axvline(_CHANCE, **_THIN_GREY)
    auc_ax.set_xlabel(f"AUC ({_CHANCE} is chance)")
    _draw_rates(rates_ax, rows)
    for ax, (column, label) in zip(difference_axes, differences.items(), strict=True):
        _draw_dots(ax, rows, column)
        ax.axvline(0, **_THIN_GREY)
        ax.set_xlabel(label)
        ax.xaxis.set_major_locator(MaxNLocator(4))
    for ax in figure.axes:
        blank_rows(ax, len(rows))
        for row in range(0, len(rows), 2):
            ax.axhspan(row - 0.5, row + 0.5, color="#F4F4F4", linewidth=0, zorder=-1)
    label_rows(auc_ax, rows["label"], list(rows["colour"]))
    return Drawing(figure, _words(dataset), list(_detection_remarks(rows)))


def _columns_by_group(
    dataset: DatasetResults, n_rows: int = 1
) -> tuple[Figure, list[tuple[np.ndarray, pd.DataFrame]]]:
    """Make a column of panels for each group of detectors. Pair it with those detectors' rows."""
    rows = _styled_ranking(dataset).loc[dataset.ranked_detectors.index]
    groups = [group for group in _GROUP_TITLES if group in set(rows["group"])]
    line_length = _LEGEND_CHARACTERS // len(groups)
    rows["legend"] = [textwrap.fill(detector_title(name), line_length) for name in rows["detector"]]
    figure = new_figure(height=4.6 if n_rows == 1 else 2 + 2.1 * n_rows)
    axes = figure.subplots(n_rows, len(groups), sharex=True, sharey="row", squeeze=False)
    columns = []
    for column, group in zip(axes.T, groups, strict=True):
        column[0].set_title(_GROUP_TITLES[group])
        columns.append((column, rows[rows["group"] == group]))
    return figure, columns


def _draw_curves(
    ax: Axes, table: pd.DataFrame, detectors: pd.DataFrame, x: str, y: str, **marker: Any
) -> None:
    """Draw two columns of `table`: broad and pale for the best baseline, then for `detectors`."""
    baseline = table[table["detector"] == detectors["best_baseline"].iloc[0]]
    ax.plot(baseline[x], baseline[y], color=FAINT, linewidth=4.5)
    for row, line in zip(detectors.itertuples(), line_styles(detectors["colour"]), strict=True):
        curve = table[(table["detector"] == row.detector) & (table["variant"] == row.variant)]
        ax.plot(curve[x], curve[y], label=plain(row.legend), **line, **marker)


def _legend_below(ax: Axes, xlabel: str) -> None:
    ax.set_xlabel(xlabel)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4.2, handlelength=2.8)


def roc(dataset: DatasetResults) -> Drawing | None:
    if dataset.ranking.empty:
        return None
    points = dataset.table("roc").query("n_averaged == 1")
    figure, columns = _columns_by_group(dataset)
    for (ax,), detectors in columns:
        ax.plot([0, 1], [0, 1], **_THIN_GREY)
        _draw_curves(ax, points, detectors, "false_alarm_rate", "hit_rate")
        ax.set(xlim=(0, 1), ylim=(0, 1.02), xticks=[0, 0.5, 1])
        _legend_below(ax, "False-alarm rate")
    figure.axes[0].set_ylabel("Hit rate")
    return Drawing(figure, _words(dataset))


def averaging(dataset: DatasetResults) -> Drawing | None:
    table = dataset.detection
    sizes = sorted(
        set(table["n_averaged"]), key=lambda size: np.inf if size == ALL_TRIALS else size
    )
    if len(sizes) < 2 or dataset.ranking.empty:
        return None
    table = table.assign(x=table["n_averaged"].map(sizes.index)).sort_values("x")
    measures = {"auc": "AUC", "balanced_accuracy": "Balanced accuracy"}
    chances = dict.fromkeys(measures, np.full(len(sizes), _CHANCE))
    remarks = []
    if table["guess_accuracy"].notna().any():
        measures["guess_accuracy"] = "Target guessed (share)"
        chances["guess_accuracy"] = table.groupby("x")["guess_chance"].mean()
        remarks.append(
            "The target is guessed from all of a recording's scores, so averaging need not improve "
            "the guess."
        )
    figure, columns = _columns_by_group(dataset, n_rows=len(measures))
    for axes, detectors in columns:
        for ax, (measure, label) in zip(axes, measures.items(), strict=True):
            ax.plot(range(len(sizes)), chances[measure], **_THIN_GREY)
            _draw_curves(ax, table, detectors, "x", measure, marker="o", markersize=2.5)
            if ax.get_subplotspec().is_first_col():
                ax.set_ylabel(label)
        ticks = ["all" if size == ALL_TRIALS else str(size) for size in sizes]
        axes[-1].set_xticks(range(len(sizes)), ticks)
        _legend_below(axes[-1], "Trials per average")
    return Drawing(figure, _words(dataset), remarks)


def repetitions(dataset: DatasetResults) -> Drawing | None:
    table = dataset.repetitions
    if table.empty or dataset.ranking.empty:
        return None
    figure, columns = _columns_by_group(dataset)
    for (ax,), detectors in columns:
        ax.plot(table.groupby("n_repetitions")["chance"].mean(), **_THIN_GREY)
        _draw_curves(ax, table, detectors, "n_repetitions", "accuracy", marker="o", markersize=2)
        ax.set_ylim(0, 1.02)
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        _legend_below(ax, "Repetitions")
    figure.axes[0].set_ylabel("Share of right choices")
    fewest, most = table["n_subjects"].min(), table["n_subjects"].max()
    remarks = []
    if fewest < most:
        remarks.append(f"Only {fewest} of the {most} subjects reach the last point.")
    return Drawing(figure, _words(dataset), remarks)


def grand_averages(dataset: DatasetResults) -> Drawing | None:
    rows = dataset.table("grand_averages")
    if rows.empty:
        return None
    channels = list(rows["channel"].unique())
    remarks = []
    if len(channels) > len(_USUAL_CHANNELS):
        remarks.append(f"The table grand_averages has all {len(channels)} channels.")
        usual = [name for name in _USUAL_CHANNELS if name in channels]
        channels = list(dict.fromkeys(usual + channels))[: len(_USUAL_CHANNELS)]
    classes = class_names(dataset.settings)
    xlabel = "Time from the event (s)"
    if (dataset.settings.get("epochs") or {}).get("length"):
        xlabel = "Time in the epoch (s)"
    figure, axes = small_multiples(len(channels), xlabel=xlabel, ylabel="Amplitude (µV)")
    for ax, channel in zip(axes, channels, strict=True):
        waves = rows[rows["channel"] == channel].sort_values("time")
        for is_target, wave in waves.groupby("is_target"):
            if is_target:
                name, colour, width = classes.target, _RED, 1.5
            else:
                name, colour, width = classes.nontarget, INK, 0.8
            time, mean, error = wave["time"], wave["amplitude"], wave["standard_error"]
            ax.plot(time, mean, color=colour, label=plain(name), linewidth=width)
            ax.fill_between(time, mean - error, mean + error, color=colour, alpha=0.18, linewidth=0)
        ax.axhline(0, **_THIN_GREY)
        ax.set(title=plain(channel), xmargin=0)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return Drawing(figure, remarks=remarks)
