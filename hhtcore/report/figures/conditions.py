"""Spectra, time courses and maps by condition."""

import itertools
import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hhtcore.config.titles import variant_title
from hhtcore.plots.style import FAINT, GREY, INK, SIGNED, CaptionedFigure, band_colours, plain
from hhtcore.report.answers import answers_of, row_title
from hhtcore.report.courses import ShownCourses
from hhtcore.report.figures.panels import colour_bar, condition_colours, small_multiples, titled
from hhtcore.report.results import DatasetResults
from hhtcore.spectra.bands import named_bands
from hhtcore.statistics.differences import mean_interval
from hhtcore.statistics.referee import CONFIRMED
from hhtcore.statistics.settings import NO_DECOMPOSITION

_MOST_PANELS = 6
_TOP_FREQUENCY = 45.0
_TIME = "Time from the event (s)"


def _legend(figure: Figure, colours: dict[str, str], counts: pd.Series) -> None:
    keys = [
        Line2D([], [], color=colour, lw=2, label=plain(f"{name} (n = {counts[name]})"))
        for name, colour in colours.items()
        if name in counts
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=min(len(keys), 4))


def _band_strip(ax: Axes, data: DatasetResults, top: float) -> None:
    bands = data.results.config["bands"]
    colours = band_colours(bands)
    for name, (low, high) in named_bands(bands).items():
        if low < top:
            ax.axvspan(low, min(high, top), 0, 0.03, color=colours[name], lw=0)
            middle = (low + min(high, top)) / 2
            place = ax.get_xaxis_transform()
            ax.text(middle, 0.05, plain(name), transform=place, ha="center", size=6.5, rotation=90)


def condition_spectra(data: DatasetResults) -> CaptionedFigure | None:
    if not data.settings.get("conditions"):
        return None
    present = data.totals("condition_spectra", ["channel"])["channel"]
    places = [answer.place[0] for answer in answers_of(data) if len(answer.candidates)]
    channels = [*places, *present[present.isin(["Cz", "Pz"])], *present][:1]
    rows = data.table("condition_spectra", channel=channels, variant=data.leads()[:_MOST_PANELS])
    if rows.empty:
        return None
    top = min(data.settings["filter"]["lowpass"] or _TOP_FREQUENCY, rows["frequency"].max())
    rows = data.in_variant_order(rows[rows["frequency"] <= top])
    variants = rows.groupby("variant", sort=False)
    labels = "Frequency (Hz)", "Power (dB re 1 µV²/Hz)"
    title = f"Spectra by condition at {channels[0]}"
    figure, axes = small_multiples(data, title, len(variants), labels)
    figure.set_figheight(figure.get_figheight() + 0.3)
    colours = condition_colours(data, rows["condition"].unique())
    for ax, (variant, panel) in zip(axes, variants, strict=True):
        for name, own in panel.sort_values("frequency").groupby("condition"):
            ax.plot(own["frequency"], own["density"], color=colours[name])
            ends = own["density_low"], own["density_high"]
            ax.fill_between(own["frequency"], *ends, color=colours[name], alpha=0.15, lw=0)
        ax.set_title(plain(variant_title(variant)), size=8.5)
        _band_strip(ax, data, top)
    peak = rows["density"].max()
    floor = max(rows["density"].min(), peak - 45)
    axes[0].set(xlim=(0, top), ylim=(floor - 0.25 * (peak - floor) - 1, peak + 4))
    _legend(figure, colours, rows.groupby("condition")["n"].max())
    return CaptionedFigure(
        figure,
        "Means over subjects with 95 % intervals, by one variant of each method. The intervals "
        "hold the differences between people, so a paired effect can be clear where they overlap.",
    )


def _mark_event(ax: Axes, courses: ShownCourses) -> None:
    ax.axvline(0, color=INK, lw=0.8, ls="--")
    ax.axvspan(*courses.baseline, color=FAINT, alpha=0.5, lw=0, zorder=0)
    ax.margins(x=0)


def _draw_course(ax: Axes, rows: pd.DataFrame, column: str, colours: dict[str, str]) -> None:
    for name, own in rows.groupby("condition"):
        values = own.pivot(index="subject", columns="time", values=column)
        mean, low, high, _ = mean_interval(values.to_numpy(float))
        ax.plot(values.columns, mean, color=colours[name])
        # A few subjects' intervals would flatten the means, so they do not set the scale.
        limits = ax.dataLim.frozen()
        ax.fill_between(values.columns, low, high, color=colours[name], alpha=0.13, lw=0)
        ax.dataLim.set(limits)
    ax.margins(y=0.25)


def _panels(
    courses: ShownCourses, title: str, variants: list[str]
) -> tuple[Figure, Iterator[tuple[Axes, dict[str, str]]]]:
    """A row for each variant, and a column for each channel and band."""
    places = list(itertools.product(courses.channels, courses.bands))[:4]
    figure = titled(courses.data, title, 1.4 + 1.7 * len(variants))
    axes = figure.subplots(len(variants), len(places), sharex=True, sharey="row", squeeze=False)
    colours = band_colours(courses.data.results.config["bands"])
    for column, (channel, band) in zip(axes.T, places, strict=True):
        chip = {"facecolor": "none", "edgecolor": colours[band], "linewidth": 2}
        column[0].set_title(plain(f"{band} at {channel}"), bbox=chip, pad=10)
        column[-1].set_xlabel(_TIME)
    for ax, variant in zip(axes[:, -1], variants, strict=True):
        name = plain(textwrap.fill(row_title(variant), 18))
        ax.text(1.02, 0.5, name, transform=ax.transAxes, va="center", size=8.5)
    keys = (
        {"variant": variant, "channel": channel, "band": band}
        for variant, (channel, band) in itertools.product(variants, places)
    )
    return figure, zip(axes.flat, keys, strict=True)


def _where(rows: pd.DataFrame, keys: dict[str, str]) -> pd.DataFrame:
    return rows[(rows[list(keys)] == pd.Series(keys)).all(axis=1)]


def _over_time(courses: ShownCourses, column: str, title: str, label: str) -> Figure | None:
    rows = courses.rows
    if column in courses.spectrum_rows and len(courses.spectrum_rows):
        rows = pd.concat([courses.spectrum_rows, rows])
    rows = rows.dropna(subset=column)
    shown = [NO_DECOMPOSITION, *courses.leads[:_MOST_PANELS]]
    variants = [name for name in shown if name in set(rows["variant"])]
    if not variants:
        return None
    figure, panels = _panels(courses, title, variants)
    colours = condition_colours(courses.data, courses.conditions)
    found = courses.clusters[courses.clusters["support"] == CONFIRMED]
    contrasts = list(found["contrast"].unique())
    for ax, keys in panels:
        _draw_course(ax, _where(rows, keys), column, colours)
        _mark_event(ax, courses)
        ax.set_ylabel(label)
        ax.label_outer()
        if column == "itc":
            ax.set_ylim(0, 1)
            continue
        ax.axhline(0, color=GREY, lw=0.7, zorder=0)
        for row in _where(found, keys).itertuples():
            y, place = 0.03 + 0.1 * contrasts.index(row.contrast), ax.get_xaxis_transform()
            ax.plot([row.start, row.end], [y, y], color=INK, lw=3, transform=place)
            ax.text(row.start, y + 0.03, plain(row.contrast), transform=place, size=6.5)
    _legend(figure, colours, rows.groupby("condition")["subject"].nunique())
    return figure


def _edge_warning(courses: ShownCourses) -> str:
    if courses.is_padded:
        return ""
    return " Without epochs.pad, a method's edge effects look like changes from the baseline."


def time_courses(courses: ShownCourses) -> CaptionedFigure | None:
    figure = _over_time(courses, "change", "Band power over time", "Change (%)")
    caption = (
        "The trial mean's power against its baseline (grey), as a mean over subjects with its 95 % "
        "interval. The dashed line is the event. A black bar is a cluster that the spectrum "
        f"confirms; its ends are not the effect's.{_edge_warning(courses)}"
    )
    return CaptionedFigure(figure, caption) if figure else None


def coherence(courses: ShownCourses) -> CaptionedFigure | None:
    figure = _over_time(courses, "itc", "Inter-trial coherence", "Coherence")
    counts = courses.rows.groupby("condition")["n_epochs"].median()
    chance = ", ".join(
        f"{np.sqrt(np.pi / counts[name]) / 2:.2f} for the {counts[name]:g} trials of {name}"
        for name in courses.conditions
        if name in counts
    )
    caption = (
        "How alike the phase is from trial to trial, as a mean over subjects with its 95 % "
        f"interval. The dashed line is the event. Random phases give about {chance}."
    )
    return CaptionedFigure(figure, caption) if figure else None


def maps(courses: ShownCourses) -> CaptionedFigure:
    channel, variants = courses.channels[0], courses.leads[:_MOST_PANELS]
    conditions = courses.conditions[:4]
    figure = titled(courses.data, f"Time-frequency maps at {channel}", 1.1 + 1.7 * len(variants))
    axes = figure.subplots(len(variants), len(conditions), sharex=True, sharey=True, squeeze=False)
    norm = Normalize(-100, 100)
    counts = courses.rows.groupby("condition")["subject"].nunique()
    for row, variant in zip(axes, variants, strict=True):
        times, freqs, changes = courses.mean_map(variant, channel)
        for ax, change in zip(row, changes, strict=False):
            ax.pcolormesh(times, freqs, change, cmap=SIGNED, norm=norm, rasterized=True)
            ax.axvline(0, color=INK, lw=0.8, ls="--")
            ax.set_facecolor(FAINT)
        name = variant_title(variant).replace(" (", "\n(")
        row[0].set_ylabel(plain(f"{name}\nFrequency (Hz)"), size=8)
    if lowpass := courses.data.settings["filter"]["lowpass"]:
        axes[0, 0].set_ylim(0, min(lowpass, freqs[-1] + 0.5))
    for column, name in zip(axes.T, conditions, strict=True):
        column[0].set_title(plain(f"{name} (n = {counts.get(name, 0)})"))
        column[-1].set_xlabel(_TIME)
    colour_bar(list(axes.flat), SIGNED, norm, "Change from the baseline (%)", extend="max")
    more = " The first four conditions are shown." * (len(courses.conditions) > 4)
    return CaptionedFigure(
        figure,
        "Means over trials and subjects, each subject scaled to the same mean power. The dashed "
        f"line is the event. Grey frequencies have almost no power in the baseline.{more}"
        f" The spectrum does not check these maps.{_edge_warning(courses)}",
    )
