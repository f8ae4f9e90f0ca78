"""The figures of one contrast."""

import math
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from hhtcore.core.messages import counted, listed
from hhtcore.plots.scalp import plot_scalp
from hhtcore.plots.style import GREY, INK, SIGNED, new_figure, plain
from hhtcore.report.answers import MEASURES, Answer, carrier_note, row_title
from hhtcore.report.design_wording import adjustment, f_statistic, region_sentences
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
_MOST_MAPS_IN_A_ROW = 3
_MOST_MAPS_OF_PAIRS = 6
_MOST_ROWS = 20
"""If the pairs of a contrast would need more rows with the variants, only the spectrum is drawn."""


def _name_levels(ax: Axes, labels: list[str]) -> None:
    """Name the conditions or groups along the x axis. More than two may need to slant."""
    labels = [plain(label) for label in labels]
    n_characters = len(labels) * max(len(line) for label in labels for line in label.split("\n"))
    if len(labels) > 2 and n_characters > 24:
        labels = [label.replace("\n", ", ") for label in labels]
        ax.set_xticks(range(len(labels)), labels, rotation=40, ha="right")
    else:
        ax.set_xticks(range(len(labels)), labels)
    ax.set_xlim(-0.6, len(labels) - 0.4)


def _draw_sides(ax: Axes, answer: Answer, values: pd.DataFrame) -> None:
    """Draw the subjects of each condition or group, with the mean beside them."""
    jitter = np.linspace(-0.1, 0.1, len(values))
    if answer.contrast.groups:
        colours = condition_colours(answer.dataset, values.columns)
    else:
        colours = condition_colours(answer.dataset)
        xs = np.add.outer(np.arange(values.shape[1]), jitter)
        ax.plot(xs, values.to_numpy().T, color=GREY, lw=0.6, alpha=0.6)
    means, lows, highs, counts = mean_interval(values.to_numpy(float))
    for x, name in enumerate(values):
        ax.scatter(x + jitter, values[name], 20, colours[name], zorder=3)
        x_of_mean = -0.28 if x == 0 else x + 0.28
        ax.vlines(x_of_mean, lows[x], highs[x], INK)
        ax.plot(x_of_mean, means[x], "D", color=INK)
    _name_levels(ax, [f"{name}\nn = {n}" for name, n in zip(values, counts, strict=True)])
    ax.set_xlabel(plain(answer.contrast.by or ""))


def _draw_groups_by_condition(ax: Axes, answer: Answer) -> None:
    """Draw a line of means for each group. Lines that are not parallel are an interaction."""
    values, groups = answer.condition_values(), answer.contrast.groups or ()
    colours = condition_colours(answer.dataset, groups)
    for group, shift in zip(groups, np.linspace(-0.2, 0.2, len(groups)), strict=True):
        of_group = values[values.index.isin(answer.members(group))].to_numpy(float)
        xs, colour = np.arange(values.shape[1]) + shift, colours[group]
        means, lows, highs, _ = mean_interval(of_group)
        ax.plot(xs - 0.07, of_group.T, ".", color=colour, ms=4, alpha=0.5)
        ax.vlines(xs, lows, highs, colour)
        ax.plot(xs, means, "D-", color=colour, label=plain(f"{group} (n = {len(of_group)})"))
    _name_levels(ax, list(values.columns))
    title = plain(str(answer.contrast.by))
    ax.figure.legend(title=title, loc="outside lower left", ncols=min(len(groups), 4))


def _draw_correlation(ax: Axes, answer: Answer, values: pd.DataFrame) -> None:
    x, y = values["covariate"], values["value"]
    ax.scatter(x, y, 20, INK)
    ends = np.array([x.min(), x.max()])
    slope = answer.main.difference
    if answer.contrast.covariates:  # the adjusted slope need not fit the unadjusted points
        slope = x.cov(y) / x.var()
    ax.plot(ends, y.mean() + slope * (ends - x.mean()), color=GREY)
    ax.set_xlabel(plain(f"{answer.contrast.by} (n = {len(values)})"))


def _draw_subjects(ax: Axes, answer: Answer) -> None:
    if answer.is_correlation:  # a scatter plot has room for only one pair of conditions
        answer = answer.clearest_pair or answer
    contrast, label = answer.contrast, f"{answer.power_at_place} (dB re 1 µV²)"
    if contrast.by and len(contrast.used_conditions) > 2:
        _draw_groups_by_condition(ax, answer)
    else:
        draw = _draw_correlation if answer.is_correlation else _draw_sides
        draw(ax, answer, answer.subject_values())
        if contrast.by and contrast.conditions:
            label = f"{answer.power_at_place} (dB)"
        if contrast.by:
            label += f",\n{' − '.join(contrast.used_conditions)}"
    ax.set_ylabel(plain(label))
    title = f"{row_title(answer.main.variant)}, by subject"
    if answer.pairs:  # the names of the pairs leave less room
        title = title.replace(", by", ",\nby")
    ax.set_title(plain(f"{title}\n(unadjusted)" if contrast.covariates else title))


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


def _difference_rows(answer: Answer) -> pd.DataFrame:
    rows = _with_spectrum(answer, answer.candidates.head(1), answer.by_variant)
    return rows.assign(title=list(map(row_title, rows["variant"])))


def _pair_rows(answer: Answer) -> tuple[pd.DataFrame, list[str]]:
    """Give the rows of all pairs, each under its pair's title, and remarks for the caption."""
    parts = []
    for pair in answer.tested_pairs:
        rows = _difference_rows(pair).reset_index(drop=True)
        parts.append(rows.assign(pair=pair.whole_difference))
    rows = pd.concat(parts)
    if len(rows) <= _MOST_ROWS:
        return rows, []
    return rows.loc[[0]], [
        "Only the spectrum's pairs are drawn. The table has those of each variant."
    ]


def _draw_differences(ax: Axes, rows: pd.DataFrame, ys: np.ndarray) -> None:
    colours = method_colours(rows)
    ax.hlines(ys, rows["difference_low"], rows["difference_high"], colours)
    faces = np.where(rows["is_confirmed"], colours, "white")
    ax.scatter(rows["difference"], ys, 30, faces, ec=colours, zorder=3)
    for y, row in zip(ys, rows.itertuples(), strict=True):
        ax.text(1, y, f"  {_verdict(row)}", transform=ax.get_yaxis_transform(), va="center", size=8)
    ax.axvline(0, color=GREY, lw=0.7, zorder=0)


def _two_panels(answer: Answer, titles: list[str]) -> tuple[Figure, Axes]:
    """Draw the subjects on the left. The panel on the right has room for the `titles`."""
    figure = rows_figure(titles)
    figure.set_figheight(max(figure.get_figheight(), 3.8))
    if answer.pairs:
        figure.set_figwidth(figure.get_figwidth() + 1.2)
    left, right = figure.subplots(1, 2, width_ratios=[1, 0.8 if answer.pairs else 1.1])
    _draw_subjects(left, answer)
    return figure, right


def _draw_two_sides(answer: Answer) -> Figure:
    rows = _difference_rows(answer)
    figure, ax = _two_panels(answer, list(rows["title"]))
    _draw_differences(ax, rows, np.arange(len(rows)))
    ax.axvline(answer.main.difference, color=GREY, lw=0.7, ls=":", zorder=0)
    label_rows(ax, rows["title"], method_colours(rows))
    title = "The adjusted difference" if answer.contrast.covariates else "The difference"
    ax.set(title=title, xlabel=plain(f"Difference (dB), {answer.whole_difference}"))
    return figure


def _draw_pairs(answer: Answer, rows: pd.DataFrame) -> Figure:
    titles: list[str] = []
    colours: list[str] = []
    ys: list[int] = []
    headings = []
    for pair, of_pair in rows.groupby("pair", sort=False):
        headings.append(len(titles))
        ys += range(len(titles) + 1, len(titles) + 1 + len(of_pair))
        titles += [str(pair), *of_pair["title"]]
        colours += ["none", *method_colours(of_pair)]
    figure, ax = _two_panels(answer, titles)
    _draw_differences(ax, rows, np.array(ys))
    label_rows(ax, titles, colours)
    for y in headings:
        ax.get_yticklabels()[y].set_fontweight("bold")
    main = answer.main
    overall = "no test"
    if pd.notna(main.p):
        overall = f"{f_statistic(main)}, corrected {p_value(main.p_adjusted)}"
    title = "The adjusted pairs" if answer.contrast.covariates else "The pairs"
    ax.set_title(f"{title}\nOverall: {overall}")
    is_interaction = answer.contrast.groups and answer.contrast.conditions
    ax.set_xlabel("Difference of differences (dB)" if is_interaction else "Difference (dB)")
    return figure


def _design_remarks(answer: Answer, unadjusted: str, adjusted: str) -> list[str]:
    """Say which parts of a figure are adjusted for covariates, if the contrast has any."""
    if not answer.contrast.covariates:
        return []
    covariates = listed(answer.contrast.covariates)
    return [f"{unadjusted} are unadjusted. {adjusted} adjusted for {covariates}."]


def _region_remarks(answer: Answer) -> list[str]:
    return list(region_sentences(answer.dataset.settings, [answer.main.channel], "power"))


def contrast(answer: Answer) -> Drawing | None:
    if not answer.tested_pairs:
        return None
    if answer.pairs:
        rows, remarks = _pair_rows(answer)
        figure = _draw_pairs(answer, rows)
        remarks.append(
            "The overall test is the spectrum's. Each pair's p is also corrected over the pairs, "
            "but its interval is not."
        )
        if rows["n"].max() > answer.main.n:
            remarks.append("The overall test and the means have only subjects with all conditions.")
    else:
        figure, remarks = _draw_two_sides(answer), _release_remarks(answer)
    if not answer.is_correlation:
        remarks.insert(0, "The diamonds on the left are means, with 95 % intervals.")
    remarks += _design_remarks(answer, "The values on the left", "The right panel is")
    words = {"contrast": answer.name, "power_at_place": answer.power_at_place}
    return Drawing(figure, words, remarks + _region_remarks(answer))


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
    """Set the variants' effect sizes side by side. A single variant has none to agree with.

    An overall test has no sign on which variants could disagree, so its clearest pair is drawn.
    """
    pair = answer.clearest_pair
    if not pair or pair.only_variant or pair.by_variant["p"].isna().all():
        return None
    return _agreement_of_pair(pair)


def _agreement_of_pair(answer: Answer) -> Drawing:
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
    if answer.overall:
        remarks.append(f"This is the clearest of the contrast's {len(answer.overall.pairs)} pairs.")
    sides = answer.whole_difference + adjustment(answer.contrast)
    words = {"contrast": answer.name, "sides": sides}
    return Drawing(figure, words, remarks + _region_remarks(answer))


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


def _electrode_tests(answer: Answer, band: str) -> pd.DataFrame:
    """Give the tests of power in a band by channel. A region has no place on the scalp."""
    power = answer.power
    tests = power[(power["band"] == band) & ~power["channel"].isin(list(answer.regions))]
    return tests.sort_index().set_index("channel")


def _scalp_axes(n_conditions: int, n_pairs: int) -> tuple[Figure, list[Axes], list[Axes]]:
    """Make the axes of the conditions and of the pairs. Several pairs get rows of their own."""
    if n_pairs == 1 and n_conditions < _MOST_MAPS_IN_A_ROW:
        figure = new_figure(height=3.4)
        *of_conditions, of_pair = figure.subplots(1, n_conditions + 1)
        return figure, of_conditions, [of_pair]
    n_columns = _MOST_MAPS_IN_A_ROW
    upper_rows = math.ceil(n_conditions / n_columns)
    n_rows = upper_rows + math.ceil(n_pairs / n_columns)
    figure = new_figure(height=0.6 + 2.3 * n_rows)

    def add(first: int, count: int) -> list[Axes]:
        return [figure.add_subplot(n_rows, n_columns, first + k + 1) for k in range(count)]

    return figure, add(0, n_conditions), add(upper_rows * n_columns, n_pairs)


def _draw_condition_maps(
    axes: list[Axes], answer: Answer, channels: pd.Index, positions: np.ndarray
) -> None:
    conditions = list(answer.contrast.used_conditions)
    rows = answer.means(condition=conditions, band=[answer.main.band], measure=["power"])
    decibels = rows.pivot_table("value", "channel", "condition").reindex(channels)
    power = 10 ** (decibels / 10)
    for ax, name in zip(axes, conditions, strict=True):
        plot_scalp(power[name], positions, label="µV²", limits=(0, power.max().max()), ax=ax)
        n_subjects = rows.loc[rows["condition"] == name, "subject"].nunique()
        ax.set_title(plain(f"{name} (n = {n_subjects})"))


def scalp(answer: Answer) -> Drawing | None:
    band = answer.main.band
    channels = _electrode_tests(answer, band).index
    positions = _positions(answer, channels).reshape(-1, 2)
    if np.isfinite(positions).all(axis=1).sum() < _FEWEST_SCALP_CHANNELS:
        return None
    pairs, remarks = answer.tested_pairs, _release_remarks(answer)
    if len(pairs) > _MOST_MAPS_OF_PAIRS:
        remarks.append(f"The {_MOST_MAPS_OF_PAIRS} clearest of {len(pairs)} pairs are shown.")
        clearest = sorted(pairs, key=lambda pair: pair.rank)[:_MOST_MAPS_OF_PAIRS]
        pairs = [pair for pair in pairs if pair in clearest]
    if not pairs:
        return None
    n_conditions = len(answer.contrast.used_conditions)
    figure, condition_axes, pair_axes = _scalp_axes(n_conditions, len(pairs))
    _draw_condition_maps(condition_axes, answer, channels, positions)
    tests_by_pair = [_electrode_tests(pair, band).reindex(channels) for pair in pairs]
    largest = pd.concat(tests_by_pair)["difference"].abs().max() or 1.0
    is_starred = np.zeros(len(channels), bool)
    for ax, pair, tests in zip(pair_axes, pairs, tests_by_pair, strict=True):
        plot_scalp(tests["difference"], positions, label="dB", limits=(-largest, largest), ax=ax)
        is_confirmed = tests["is_confirmed"].eq(True).to_numpy()
        is_starred |= is_confirmed
        x, y = positions[is_confirmed].T
        ax.scatter(x, y, 60, "white", marker="*", ec=INK, lw=0.4, zorder=4)
        title = pair.whole_difference
        ax.set_title(plain(title.replace("), ", "),\n") if answer.pairs else title), wrap=True)
    words = {
        "band": band,
        "contrast": answer.name,
        "measured_by": row_title(answer.main.variant),
        "starred_channels": counted(int(is_starred.sum()), "channel"),
    }
    if answer.contrast.by and answer.pairs:
        remarks.append(
            "The maps of power pool all subjects, so the pairs are not their differences."
        )
    elif answer.contrast.by:
        remarks.append(
            "The maps of power pool all subjects, so the last map is not their difference."
        )
    remarks += _design_remarks(answer, "The maps of power", "The differences are")
    if answer.regions:
        remarks.append("The maps show single electrodes, and no regions.")
    return Drawing(figure, words, remarks)
