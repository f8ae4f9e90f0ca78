"""Spectra, time courses and maps by condition."""

import itertools
import textwrap
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import listed
from hhtcore.plots.style import FAINT, GREY, INK, SIGNED, band_colours, new_figure, plain
from hhtcore.report.answers import contrasts_of, row_title, tested_answers
from hhtcore.report.courses import ShownCourses, unadjusted_cluster_sentences
from hhtcore.report.design_wording import pair_title, region_sentences
from hhtcore.report.figures.panels import (
    ONE_VARIANT_OF_EACH,
    Drawing,
    colour_bar,
    condition_colours,
    small_multiples,
)
from hhtcore.report.results import DatasetResults
from hhtcore.spectra.bands import named_bands
from hhtcore.statistics.differences import mean_interval
from hhtcore.statistics.settings import NO_DECOMPOSITION
from hhtcore.statistics.spectrum_support import CONFIRMED

_MOST_VARIANTS = 6
_MOST_COLUMNS = 4
_FMAX_WITHOUT_LOWPASS = 45.0
_SHOWN_RANGE_DB = 45
_TIME_LABEL = "Time from the event (s)"


def _legend(figure: Figure, colours: dict[str, str], n_subjects: pd.Series) -> None:
    handles = [
        Line2D([], [], color=colour, lw=2, label=plain(f"{name} (n = {n_subjects[name]})"))
        for name, colour in colours.items()
        if name in n_subjects
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 4))


def _draw_band_strip(ax: Axes, dataset: DatasetResults, fmax: float) -> None:
    bands = dataset.results.config["bands"]
    colours = band_colours(bands)
    along_x = ax.get_xaxis_transform()
    for name, (low, high) in named_bands(bands).items():
        if low < fmax:
            high = min(high, fmax)
            ax.axvspan(low, high, 0, 0.03, color=colours[name], lw=0)
            x = (low + high) / 2
            ax.text(x, 0.05, plain(name), transform=along_x, ha="center", size=6.5, rotation=90)


def _spectrum_channels(dataset: DatasetResults) -> list[str]:
    """List the channels by preference: those of the contrasts, Cz or Pz, and then all."""
    present = dataset.totals("condition_spectra", ["channel"])["channel"]
    of_contrasts = [answer.main.channel for answer in tested_answers(dataset)]
    return [*of_contrasts, *present[present.isin(["Cz", "Pz"])], *present]


def condition_spectra(dataset: DatasetResults) -> Drawing | None:
    if not dataset.settings.get("conditions"):
        return None
    channels = _spectrum_channels(dataset)[:1]
    variants = dataset.representative_variants()[:_MOST_VARIANTS]
    rows = dataset.table("condition_spectra", channel=channels, variant=variants)
    if rows.empty:
        return None
    lowpass = dataset.settings["filter"]["lowpass"]
    fmax = min(lowpass or _FMAX_WITHOUT_LOWPASS, rows["frequency"].max())
    rows = dataset.in_variant_order(rows[rows["frequency"] <= fmax])
    panels = rows.groupby("variant", sort=False)
    figure, axes = small_multiples(
        len(panels), xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)", extra_height=0.3
    )
    colours = condition_colours(dataset, rows["condition"].unique())
    for ax, (variant, panel) in zip(axes, panels, strict=True):
        for name, spectrum in panel.sort_values("frequency").groupby("condition"):
            freqs, colour = spectrum["frequency"], colours[name]
            ax.plot(freqs, spectrum["density"], color=colour)
            low, high = spectrum["density_low"], spectrum["density_high"]
            ax.fill_between(freqs, low, high, color=colour, alpha=0.15, lw=0)
        ax.set_title(plain(variant_title(variant)), size=8.5)
        _draw_band_strip(ax, dataset, fmax)
    peak = rows["density"].max()
    floor = max(rows["density"].min(), peak - _SHOWN_RANGE_DB)
    room_for_bands = 0.25 * (peak - floor) + 1
    axes[0].set(xlim=(0, fmax), ylim=(floor - room_for_bands, peak + 4))
    _legend(figure, colours, rows.groupby("condition")["n"].max())
    has_more_variants = not dataset.variants["is_representative"].all()
    remarks = [ONE_VARIANT_OF_EACH] if has_more_variants else []
    remarks += region_sentences(dataset.settings, channels, "power")
    return Drawing(figure, {"channel": channels[0]}, remarks)


class _CoursePanel(NamedTuple):
    ax: Axes
    variant: str
    channel: str
    band: str

    def select(self, rows: pd.DataFrame) -> pd.DataFrame:
        is_place = (rows["channel"] == self.channel) & (rows["band"] == self.band)
        return rows[is_place & (rows["variant"] == self.variant)]


def _course_panels(courses: ShownCourses, variants: list[str]) -> tuple[Figure, list[_CoursePanel]]:
    """Make a row of panels for each variant, and a column for each channel and band."""
    places = list(itertools.product(courses.channels, courses.bands))[:_MOST_COLUMNS]
    figure = new_figure(height=1.4 + 1.7 * len(variants))
    axes = figure.subplots(len(variants), len(places), sharex=True, sharey="row", squeeze=False)
    colours = band_colours(courses.dataset.results.config["bands"])
    for column, (channel, band) in zip(axes.T, places, strict=True):
        frame = {"facecolor": "none", "edgecolor": colours[band], "linewidth": 2}
        column[0].set_title(plain(f"{band} at {channel}"), bbox=frame, pad=10)
        column[-1].set_xlabel(_TIME_LABEL)
    panels = []
    for row, variant in zip(axes, variants, strict=True):
        title = plain(textwrap.fill(row_title(variant), 18))
        row[-1].text(1.02, 0.5, title, transform=row[-1].transAxes, va="center", size=8.5)
        for ax, (channel, band) in zip(row, places, strict=True):
            panels.append(_CoursePanel(ax, variant, channel, band))
    return figure, panels


def _draw_course(ax: Axes, rows: pd.DataFrame, column: str, colours: dict[str, str]) -> None:
    for name, course in rows.groupby("condition"):
        values = course.pivot(index="subject", columns="time", values=column)
        mean, low, high, _ = mean_interval(values.to_numpy(float))
        ax.plot(values.columns, mean, color=colours[name])
        # A few subjects' intervals would flatten the means, so they do not set the scale.
        limits = ax.dataLim.frozen()
        ax.fill_between(values.columns, low, high, color=colours[name], alpha=0.13, lw=0)
        ax.dataLim.set(limits)
    ax.margins(y=0.25)


def _draw_over_time(
    courses: ShownCourses, rows: pd.DataFrame, column: str, ylabel: str
) -> tuple[Figure, list[_CoursePanel]] | None:
    """Draw one column of the time courses `rows`, with a line for each condition."""
    rows = rows.dropna(subset=column)
    wanted = [NO_DECOMPOSITION, *courses.drawn_variants[:_MOST_VARIANTS]]
    variants = [name for name in wanted if name in set(rows["variant"])]
    if not variants:
        return None
    figure, panels = _course_panels(courses, variants)
    colours = condition_colours(courses.dataset, courses.conditions)
    for panel in panels:
        ax = panel.ax
        _draw_course(ax, panel.select(rows), column, colours)
        ax.axvline(0, color=INK, lw=0.8, ls="--")
        ax.axvspan(*courses.baseline, color=FAINT, alpha=0.5, lw=0, zorder=0)
        ax.margins(x=0)
        ax.set_ylabel(ylabel)
        ax.label_outer()
    _legend(figure, colours, rows.groupby("condition")["subject"].nunique())
    return figure, panels


def _edge_remarks(courses: ShownCourses) -> list[str]:
    if courses.is_padded:
        return []
    return ["Without epochs.pad, a method's edge effects look like changes from the baseline."]


def _region_remarks(courses: ShownCourses, averaged: str) -> list[str]:
    return list(region_sentences(courses.dataset.settings, courses.channels, averaged))


def _cluster_labels(dataset: DatasetResults, clusters: pd.DataFrame) -> list[str]:
    """Name each cluster by its contrast and, if that has several pairs, by its pair."""
    contrasts = contrasts_of(dataset)
    return [
        f"{name}: {pair_title(contrasts[name].pairs()[pair])}" if pair else name
        for name, pair in zip(clusters["contrast"], clusters["pair"].fillna(""), strict=True)
    ]


def time_courses(courses: ShownCourses) -> Drawing | None:
    rows = courses.rows
    if len(courses.spectrum_rows):
        rows = pd.concat([courses.spectrum_rows, rows])
    drawn = _draw_over_time(courses, rows, "change", "Change (%)")
    if drawn is None:
        return None
    figure, panels = drawn
    confirmed = courses.clusters[courses.clusters["support"] == CONFIRMED]
    confirmed = confirmed.assign(label=_cluster_labels(courses.dataset, confirmed))
    labels = list(confirmed["label"].unique())
    if confirmed["pair"].fillna("").any():  # the many pairs get room only if they are drawn
        labels = list(pd.concat(panel.select(confirmed) for panel in panels)["label"].unique())
    spacing = min(0.1, 0.9 / max(len(labels), 1))
    for panel in panels:
        ax, along_x = panel.ax, panel.ax.get_xaxis_transform()
        ax.axhline(0, color=GREY, lw=0.7, zorder=0)
        for cluster in panel.select(confirmed).itertuples():
            y = 0.03 + spacing * labels.index(cluster.label)
            ax.plot([cluster.start, cluster.end], [y, y], color=INK, lw=3, transform=along_x)
            ax.text(cluster.start, y + 0.03, plain(cluster.label), transform=along_x, size=6.5)
    remarks = [*_edge_remarks(courses), *_region_remarks(courses, "power")]
    remarks += unadjusted_cluster_sentences(courses.dataset, confirmed)
    return Drawing(figure, remarks=remarks)


def _coherence_by_chance(n_trials: float) -> float:
    """Give the expected length of the mean of so many unit vectors with random phases."""
    return np.sqrt(np.pi / n_trials) / 2


def coherence(courses: ShownCourses) -> Drawing | None:
    drawn = _draw_over_time(courses, courses.rows, "itc", "Coherence")
    if drawn is None:
        return None
    figure, panels = drawn
    for panel in panels:
        panel.ax.set_ylim(0, 1)
    n_trials = courses.rows.groupby("condition")["n_epochs"].median()
    chance = listed(
        f"{_coherence_by_chance(n_trials[name]):.2f} for the {n_trials[name]:g} trials of {name}"
        for name in courses.conditions
        if name in n_trials
    )
    return Drawing(figure, {"chance": chance}, _region_remarks(courses, "coherence"))


def maps(courses: ShownCourses) -> Drawing:
    channel, variants = courses.channels[0], courses.drawn_variants[:_MOST_VARIANTS]
    conditions = courses.conditions[:_MOST_COLUMNS]
    figure = new_figure(height=1.1 + 1.7 * len(variants))
    axes = figure.subplots(len(variants), len(conditions), sharex=True, sharey=True, squeeze=False)
    norm = Normalize(-100, 100)
    for row, variant in zip(axes, variants, strict=True):
        times, freqs, changes = courses.mean_map(variant, channel)
        for ax, change in zip(row, changes, strict=False):
            ax.pcolormesh(times, freqs, change, cmap=SIGNED, norm=norm, rasterized=True)
            ax.axvline(0, color=INK, lw=0.8, ls="--")
            ax.set_facecolor(FAINT)
        title = variant_title(variant).replace(" (", "\n(")
        row[0].set_ylabel(plain(f"{title}\nFrequency (Hz)"), size=8)
    if lowpass := courses.dataset.settings["filter"]["lowpass"]:
        axes[0, 0].set_ylim(0, min(lowpass, freqs[-1] + 0.5))
    n_subjects = courses.rows.groupby("condition")["subject"].nunique()
    for column, name in zip(axes.T, conditions, strict=True):
        column[0].set_title(plain(f"{name} (n = {n_subjects.get(name, 0)})"))
        column[-1].set_xlabel(_TIME_LABEL)
    colour_bar(list(axes.flat), SIGNED, norm, "Change from the baseline (%)", extend="max")
    remarks = _edge_remarks(courses)
    remarks += region_sentences(courses.dataset.settings, [channel], "power")
    if len(courses.conditions) > len(conditions):
        remarks.append(f"The first {len(conditions)} conditions are shown.")
    return Drawing(figure, {"channel": channel}, remarks)
