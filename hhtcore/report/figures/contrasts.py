"""The figures of one contrast."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from hhtcore.core.messages import counted
from hhtcore.plots.scalp import plot_scalp
from hhtcore.plots.style import GREY, INK, SIGNED, new_figure, plain
from hhtcore.report.answers import MEASURES, Answer, carrier_note, row_title
from hhtcore.report.figures.panels import (
    Drawing,
    colour_bar,
    condition_colours,
    draw_cells,
    grid_of,
    label_rows,
    mark_bands,
    method_colours,
    rows_figure,
    texts_of,
)
from hhtcore.report.wording import p_value
from hhtcore.statistics.differences import P_LIMIT, mean_interval
from hhtcore.storage import hdf5, paths

_DARKEST_EFFECT_SIZE = 2.0
_FEWEST_SCALP_CHANNELS = 3


def _draw_sides(ax: Axes, answer: Answer, values: pd.DataFrame) -> None:
    """Draw the subjects of two conditions or groups, with each mean on the outer side."""
    jitter = np.linspace(-0.1, 0.1, len(values))
    if answer.contrast.groups:
        colours = condition_colours(answer.dataset, values.columns)
    else:
        colours = condition_colours(answer.dataset)
        ax.plot([jitter, 1 + jitter], values.to_numpy().T, color=GREY, lw=0.6, alpha=0.6)
    means, lows, highs, counts = mean_interval(values.to_numpy(float))
    for x, name in enumerate(values):
        ax.scatter(x + jitter, values[name], 20, colours[name], zorder=3)
        x_of_mean = -0.28 if x == 0 else 1.28
        ax.vlines(x_of_mean, lows[x], highs[x], INK)
        ax.plot(x_of_mean, means[x], "D", color=INK)
    labels = [plain(f"{name}\nn = {n}") for name, n in zip(values, counts, strict=True)]
    ax.set_xticks([0, 1], labels)
    ax.set(xlim=(-0.6, 1.6), xlabel=plain(answer.contrast.by or ""))


def _draw_correlation(ax: Axes, answer: Answer, values: pd.DataFrame) -> None:
    x, y = values["covariate"], values["value"]
    ax.scatter(x, y, 20, INK)
    ends = np.array([x.min(), x.max()])
    ax.plot(ends, y.mean() + answer.main.difference * (ends - x.mean()), color=GREY)
    ax.set_xlabel(plain(f"{answer.contrast.by} (n = {len(values)})"))


def _draw_subjects(ax: Axes, answer: Answer) -> None:
    values, contrast = answer.subject_values(), answer.contrast
    if answer.is_correlation:
        _draw_correlation(ax, answer, values)
    else:
        _draw_sides(ax, answer, values)
    is_difference = contrast.by and contrast.conditions
    label = f"{answer.power_at_place} ({'dB' if is_difference else 'dB re 1 µV²'})"
    if contrast.by:
        label += f",\n{' − '.join(contrast.used_conditions)}"
    ax.set_ylabel(plain(label))
    ax.set_title(plain(f"{row_title(answer.main.variant)}, by subject"))


def _with_spectrum(answer: Answer, of_spectrum: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Put the spectrum's rows before the variants' `rows`. They get a star or no mark at all."""
    if answer.substitute_variant:
        return rows
    return pd.concat([of_spectrum.assign(is_significant=of_spectrum["is_confirmed"]), rows])


def _release_remarks(answer: Answer) -> list[str]:
    if answer.substitute_variant:
        return ["An earlier release made this study and took no spectrum, so nothing is confirmed."]
    return []


def _verdict(row: Any) -> str:
    test = "no test" if pd.isna(row.p) else p_value(row.p_adjusted)
    text = f"{test}, n = {row.n:.0f}"
    if row.p_adjusted < P_LIMIT and not row.is_confirmed:
        text += ", not confirmed"
    return text


def contrast(answer: Answer) -> Drawing:
    rows = _with_spectrum(answer, answer.candidates.head(1), answer.by_variant)
    titles = list(map(row_title, rows["variant"]))
    figure = rows_figure(titles)
    figure.set_figheight(max(figure.get_figheight(), 3.8))
    left, right = figure.subplots(1, 2, width_ratios=[1, 1.1])
    _draw_subjects(left, answer)
    colours, ys = method_colours(rows), np.arange(len(rows))
    right.hlines(ys, rows["difference_low"], rows["difference_high"], colours)
    faces = np.where(rows["is_confirmed"], colours, "white")
    right.scatter(rows["difference"], ys, 30, faces, ec=colours, zorder=3)
    for y, row in enumerate(rows.itertuples()):
        text = f"  {_verdict(row)}"
        right.text(1, y, text, transform=right.get_yaxis_transform(), va="center", size=8)
    right.axvline(0, color=GREY, lw=0.7, zorder=0)
    right.axvline(answer.main.difference, color=GREY, lw=0.7, ls=":", zorder=0)
    label_rows(right, titles, colours)
    right.set(title="The difference", xlabel=plain(f"Difference (dB), {answer.whole_difference}"))
    remarks = _release_remarks(answer)
    if not answer.is_correlation:
        remarks.insert(0, "The diamonds on the left are means, with 95 % intervals.")
    words = {"contrast": answer.name, "power_at_place": answer.power_at_place}
    return Drawing(figure, words, remarks)


def _draw_effects(
    ax: Axes, rows: pd.DataFrame, column: str, variants: pd.Series, norm: Normalize
) -> None:
    """Draw a table of effect sizes, by variant and by the values of `column`."""
    marks = np.select([rows["is_confirmed"], rows["is_significant"]], ["*", " ?"], "")
    rows = rows.assign(mark=marks)

    def grid(values: str) -> pd.DataFrame:
        cells = grid_of(rows, "variant", column, values)
        return cells.reindex(index=variants, columns=rows[column].unique())

    sizes = grid("effect_size")
    colours = mpl.colormaps[SIGNED](norm(sizes.fillna(0).to_numpy(float)))
    texts = texts_of(sizes, "{:z.1f}".format) + grid("mark").fillna("").to_numpy()
    draw_cells(ax, colours, texts, sizes.columns)


def _measures_at_place(answer: Answer) -> pd.DataFrame:
    """Give the tests of every measure at the place, judged as in the report's sentences."""
    measures = answer.other_measures
    confirmed_measures = measures.loc[measures["is_confirmed"], "measure"]
    of_spectrum = answer.at_place(answer.spectrum)
    is_confirmed = of_spectrum["is_confirmed"] | of_spectrum["measure"].isin(confirmed_measures)
    of_spectrum = of_spectrum.assign(is_confirmed=is_confirmed)
    rows = _with_spectrum(answer, of_spectrum, pd.concat([answer.by_variant, measures]))
    headings = {name: measure.title.replace(" ", "\n") for name, measure in MEASURES.items()}
    return rows.assign(heading=rows["measure"].map(headings))


def agreement(answer: Answer) -> Drawing | None:
    """Set the variants' effect sizes side by side. A single variant has none to agree with."""
    if answer.only_variant or answer.by_variant["p"].isna().all():
        return None
    channel, band = answer.main.channel, answer.main.band
    power = _with_spectrum(answer, answer.spectrum, answer.tests)
    power = power[(power["channel"] == channel) & (power["measure"] == "power")]
    series = power.drop_duplicates("variant")
    titles = list(map(row_title, series["variant"]))
    figure = rows_figure(titles, n_blocks=2, extra_height=0.3)
    darkest = 1.0 if answer.is_correlation else _DARKEST_EFFECT_SIZE
    norm = Normalize(-darkest, darkest, clip=True)
    by_band, by_measure = figure.subplots(2)
    _draw_effects(by_band, power, "band", series["variant"], norm)
    mark_bands(by_band, power["band"].unique(), answer.dataset)
    _draw_effects(by_measure, _measures_at_place(answer), "heading", series["variant"], norm)
    by_band.set_title(plain(f"Power at {channel}, in every band"))
    by_measure.set_title(plain(f"Every measure at {channel}, for {band}"))
    for ax in by_band, by_measure:
        label_rows(ax, titles, method_colours(series))
    colour_bar([by_band, by_measure], SIGNED, norm, answer.effect_size_name)
    remarks = _release_remarks(answer)
    if note := carrier_note(answer.other_measures):
        remarks.append(note)
    return Drawing(figure, {"contrast": answer.name, "sides": answer.whole_difference}, remarks)


def _positions(answer: Answer, channels: pd.Index) -> np.ndarray:
    """Read each channel's position from the first recording that has the channel."""
    positions: dict[str, np.ndarray] = {}
    for recording in answer.dataset.recordings["recording"]:
        with hdf5.open_file(answer.dataset.path(paths.EPOCHS, recording)) as file:
            for name, position in zip(file["channels"].asstr()[()], file["positions"], strict=True):
                positions.setdefault(name, position)
        if set(channels) <= positions.keys():
            break
    return np.array([positions[name] for name in channels])


def scalp(answer: Answer) -> Drawing | None:
    band = answer.main.band
    tests = answer.power[answer.power["band"] == band].sort_index().set_index("channel")
    positions = _positions(answer, tests.index)
    if np.isfinite(positions).all(axis=1).sum() < _FEWEST_SCALP_CHANNELS:
        return None
    conditions = list(answer.contrast.used_conditions)
    rows = answer.means(condition=conditions, band=[band], measure=["power"])
    decibels = rows.pivot_table("value", "channel", "condition").reindex(tests.index)
    power = 10 ** (decibels / 10)
    figure = new_figure(height=3.4)
    *condition_axes, difference_ax = figure.subplots(1, len(conditions) + 1)
    for ax, name in zip(condition_axes, conditions, strict=True):
        plot_scalp(power[name], positions, label="µV²", limits=(0, power.max().max()), ax=ax)
        n_subjects = rows.loc[rows["condition"] == name, "subject"].nunique()
        ax.set_title(plain(f"{name} (n = {n_subjects})"))
    largest = tests["difference"].abs().max() or 1.0
    limits = (-largest, largest)
    plot_scalp(tests["difference"], positions, label="dB", limits=limits, ax=difference_ax)
    x, y = positions[tests["is_confirmed"]].T
    difference_ax.scatter(x, y, 60, "white", marker="*", ec=INK, lw=0.4, zorder=4)
    difference_ax.set_title(plain(answer.whole_difference), wrap=True)
    words = {
        "band": band,
        "contrast": answer.name,
        "measured_by": row_title(answer.main.variant),
        "starred_channels": counted(tests["is_confirmed"].sum(), "channel"),
    }
    remarks = list(_release_remarks(answer))
    if answer.contrast.by:
        remarks.append(
            "The maps of power pool all subjects, so the last map is not their difference."
        )
    return Drawing(figure, words, remarks)
