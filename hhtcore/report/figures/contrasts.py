"""The figures of one contrast."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from hhtcore.core.messages import counted
from hhtcore.plots.scalp import plot_scalp
from hhtcore.plots.style import GREY, INK, SIGNED, CaptionedFigure, plain
from hhtcore.report.answers import MEASURES, Answer, row_title
from hhtcore.report.figures.panels import (
    colour_bar,
    colours_of,
    condition_colours,
    draw_cells,
    grid_of,
    label_rows,
    mark_bands,
    rows_figure,
    texts_of,
    titled,
)
from hhtcore.report.wording import p_value
from hhtcore.statistics.differences import ALPHA, mean_interval
from hhtcore.storage import hdf5, paths

_LARGEST_EFFECT = 2.0
_EFFECT_SIZES = {"paired t": "Cohen's dz", "Welch t": "Hedges's g", "Pearson r": "Pearson's r"}


def _place(answer: Answer) -> str:
    return "{1} power at {0}".format(*answer.place)


def _draw_sides(ax: Axes, answer: Answer, values: pd.DataFrame) -> None:
    is_paired = not answer.contrast.by
    spread = np.linspace(-0.1, 0.1, len(values))
    if is_paired:
        ax.plot([spread, 1 + spread], values.to_numpy().T, color=GREY, lw=0.6, alpha=0.6)
    means, lows, highs, counts = mean_interval(values.to_numpy(float))
    colours = condition_colours(answer.data, [] if is_paired else values.columns)
    for x, name in enumerate(values):
        ax.scatter(x + spread, values[name], 20, colours[name], zorder=3)
        beside = x + (0.28 if x else -0.28)
        ax.vlines(beside, lows[x], highs[x], INK)
        ax.plot(beside, means[x], "D", color=INK)
    labels = [plain(f"{name}\nn = {n}") for name, n in zip(values, counts, strict=True)]
    ax.set_xticks([0, 1], labels)
    ax.set(xlim=(-0.6, 1.6), xlabel=plain(answer.contrast.by or ""))


def _draw_subjects(ax: Axes, answer: Answer) -> None:
    values, contrast = answer.subject_values(), answer.contrast
    if contrast.by and not contrast.groups:
        x, y = values["covariate"], values["value"]
        ax.scatter(x, y, 20, INK)
        ends = np.array([x.min(), x.max()])
        ax.plot(ends, y.mean() + answer.main.difference * (ends - x.mean()), color=GREY)
        ax.set_xlabel(plain(f"{contrast.by} (n = {len(values)})"))
    else:
        _draw_sides(ax, answer, values)
    is_difference = contrast.by and contrast.conditions
    within = f",\n{' − '.join(contrast.used_conditions)}" if contrast.by else ""
    ax.set_ylabel(plain(f"{_place(answer)} ({'dB' if is_difference else 'dB re 1 µV²'}){within}"))
    ax.set_title(plain(f"Each subject: {row_title(answer.main.variant)}"))


def _with_spectrum(answer: Answer, of_spectrum: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The spectrum's rows come first. None of them is ever marked as found by a method alone."""
    if answer.stand_in:
        return rows
    return pd.concat([of_spectrum.assign(is_found=of_spectrum["is_confirmed"]), rows])


def _unchecked(answer: Answer) -> str:
    if not answer.stand_in:
        return ""
    return " An earlier release made this study and took no spectrum, so nothing is confirmed."


def _verdict(row: Any) -> str:
    text = f"{'no test' if pd.isna(row.p) else p_value(row.p_adjusted)}, n = {row.n:.0f}"
    if row.p_adjusted < ALPHA and not row.is_confirmed:
        return f"{text}, not confirmed"
    return text


def contrast(answer: Answer) -> CaptionedFigure:
    rows = _with_spectrum(answer, answer.candidates.head(1), answer.by_variant)
    titles = list(map(row_title, rows["variant"]))
    figure = rows_figure(answer.data, f"Contrast {answer.name}", titles)
    figure.set_figheight(max(figure.get_figheight(), 3.8))
    left, right = figure.subplots(1, 2, width_ratios=[1, 1.1])
    _draw_subjects(left, answer)
    colours, y = colours_of(rows), np.arange(len(rows))
    right.hlines(y, rows["difference_low"], rows["difference_high"], colours)
    faces = np.where(rows["is_confirmed"], colours, "white")
    right.scatter(rows["difference"], y, 30, faces, ec=colours, zorder=3)
    for at, row in enumerate(rows.itertuples()):
        text = f"  {_verdict(row)}"
        right.text(1, at, text, transform=right.get_yaxis_transform(), va="center", size=8)
    right.axvline(0, color=GREY, lw=0.7, zorder=0)
    right.axvline(answer.main.difference, color=GREY, lw=0.7, ls=":", zorder=0)
    label_rows(right, titles, colours)
    right.set(title="Every variant", xlabel=plain(f"Difference (dB), {answer.sides}"))
    mean = " Diamonds are means, with 95 % intervals." * (answer.main.test != "Pearson r")
    return CaptionedFigure(
        figure,
        f"Left: {_place(answer)}, a point for each subject.{mean} Right: the difference and its "
        "95 % interval. p is corrected. A filled dot is an effect that both the spectrum and the "
        f"variant show.{_unchecked(answer)}",
    )


def _draw_effects(
    ax: Axes, rows: pd.DataFrame, column: str, variants: pd.Series, norm: Normalize
) -> None:
    marks = np.select([rows["is_confirmed"], rows["is_found"]], ["*", " ?"], "")
    sizes, marks = (
        grid_of(rows.assign(mark=marks), "variant", column, values).reindex(
            index=variants, columns=rows[column].unique()
        )
        for values in ("effect_size", "mark")
    )
    colours = mpl.colormaps[SIGNED](norm(sizes.fillna(0).to_numpy(float)))
    texts = texts_of(sizes, "{:z.1f}".format) + marks.fillna("").to_numpy()
    draw_cells(ax, colours, texts, sizes.columns)


def _measures_at_place(answer: Answer) -> pd.DataFrame:
    """With the marks that the report's sentences go by."""
    others = answer.other_measures
    of_spectrum = answer.at_place(answer.spectrum)
    is_confirmed = of_spectrum["measure"].isin(others.loc[others["is_confirmed"], "measure"])
    of_spectrum = of_spectrum.assign(is_confirmed=of_spectrum["is_confirmed"] | is_confirmed)
    rows = _with_spectrum(answer, of_spectrum, pd.concat([answer.by_variant, others]))
    names = {name: measure.title.replace(" ", "\n") for name, measure in MEASURES.items()}
    return rows.assign(title=rows["measure"].map(names))


def agreement(answer: Answer) -> CaptionedFigure | None:
    if answer.by_variant["p"].isna().all():
        return None
    channel, band = answer.place
    power = _with_spectrum(answer, answer.spectrum, answer.tests)
    power = power[(power["channel"] == channel) & (power["measure"] == "power")]
    series = power.drop_duplicates("variant")
    titles = list(map(row_title, series["variant"]))
    figure = rows_figure(answer.data, f"Agreement of the methods on {answer.name}", titles, 2)
    figure.set_figheight(figure.get_figheight() + 0.3)
    top = 1.0 if answer.main.test == "Pearson r" else _LARGEST_EFFECT
    norm = Normalize(-top, top, clip=True)
    by_band, by_measure = figure.subplots(2)
    _draw_effects(by_band, power, "band", series["variant"], norm)
    mark_bands(by_band, power["band"].unique(), answer.data)
    _draw_effects(by_measure, _measures_at_place(answer), "title", series["variant"], norm)
    by_band.set_title(plain(f"Power at {channel}, in every band"))
    by_measure.set_title(plain(f"Every measure at {channel}, for {band}"))
    for ax in by_band, by_measure:
        label_rows(ax, titles, colours_of(series))
    colour_bar([by_band, by_measure], SIGNED, norm, _EFFECT_SIZES[answer.main.test])
    return CaptionedFigure(
        figure,
        f"Effect sizes, {answer.sides}. A star is an effect that the spectrum confirms. A question "
        f"mark is a corrected p < {ALPHA} that the spectrum does not confirm, or that a change of "
        "power explains. Methods can share a bias, so their agreement alone proves nothing. An "
        f"empty cell has no test.{_unchecked(answer)}",
    )


def _positions(answer: Answer, channels: pd.Index) -> np.ndarray:
    """Each channel's, from the first recording that has it."""
    known: dict[str, np.ndarray] = {}
    for recording in answer.data.recordings["recording"]:
        with hdf5.open_file(answer.data.path(paths.EPOCHS, recording)) as file:
            known = dict(zip(file["channels"].asstr()[()], file["positions"], strict=True)) | known
        if set(channels) <= known.keys():
            break
    return np.array([known[name] for name in channels])


def scalp(answer: Answer) -> CaptionedFigure | None:
    main, data = answer.main, answer.data
    tests = answer.power[answer.power["band"] == main.band].sort_index().set_index("channel")
    positions = _positions(answer, tests.index)
    if np.isfinite(positions).all(axis=1).sum() < 3:
        return None
    conditions = list(answer.contrast.used_conditions)
    rows = answer.means(condition=conditions, band=[main.band], measure=["power"])
    decibels = rows.pivot_table("value", "channel", "condition").reindex(tests.index)
    power = 10 ** (decibels / 10)
    figure = titled(data, f"Power in {main.band} on the scalp, {answer.name}", 3.4)
    *of_sides, of_difference = figure.subplots(1, len(conditions) + 1)
    for ax, name in zip(of_sides, conditions, strict=True):
        plot_scalp(power[name], positions, label="µV²", limits=(0, power.max().max()), ax=ax)
        n = rows.loc[rows["condition"] == name, "subject"].nunique()
        ax.set_title(plain(f"{name} (n = {n})"))
    top = tests["difference"].abs().max() or 1.0
    plot_scalp(tests["difference"], positions, label="dB", limits=(-top, top), ax=of_difference)
    of_difference.scatter(
        *positions[tests["is_confirmed"]].T, 60, "white", marker="*", ec=INK, lw=0.4, zorder=4
    )
    of_difference.set_title(plain(answer.sides))
    return CaptionedFigure(
        figure,
        f"{row_title(main.variant)}: the geometric mean over subjects, and the difference. A star "
        "marks an effect that the spectrum and at least one variant show "
        f"({counted(tests['is_confirmed'].sum(), 'channel')}).{_unchecked(answer)}",
    )
