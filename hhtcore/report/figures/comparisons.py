"""Figures with one row per variant. Each function returns None if the dataset has no such rows."""

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize, to_rgba
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import rounded
from hhtcore.plots.style import FAINT, INK, PALE_SHADES, CaptionedFigure, band_colours, plain
from hhtcore.report.figures.panels import (
    blank_rows,
    colour_bar,
    colours_of,
    draw_cells,
    grid_of,
    label_rows,
    rows_figure,
    texts_of,
)
from hhtcore.report.results import DatasetResults
from hhtcore.report.totals import means
from hhtcore.report.wording import percent

COMMON = 0.05
"""An IMF that fewer than this share of the signals reach is left out of figures and findings."""

_UNCLEAR = "no clear band"

QUALITY = {
    "mode_mixing": ("Mode mixing\n(%) ↓", 100),
    "orthogonality": ("Orthogonality\nindex, size ↓", 1),
    "imf_share": ("True IMFs\n(%) ↑", 100),
    "alignment": ("Aligned over\nchannels (%) ↑", 100),
    "negative_share": ("Negative\nfrequency (%) ↓", 100),
    "residual_energy": ("Variance in\nresidue (%)", 100),
    "compute_time": ("CPU per\nsignal (ms) ↓", 1000),
}
"""The measures that tell settings apart: each one's heading, and the factor to its unit."""


def _apart(data: DatasetResults) -> str:
    return " Signals of unlike length or rate have rows of their own." * bool(data.largest_group)


def imf_counts(data: DatasetResults) -> CaptionedFigure | None:
    summary = data.count_summary
    if summary.empty:
        return None
    titles = list(summary["label"])
    figure = rows_figure(data, "IMFs per signal", titles)
    ax = figure.add_subplot()
    colours = colours_of(summary)
    for row, (_, own) in enumerate(data.imf_counts.groupby("label", sort=False)):
        share = own["n"] / own["n"].sum()
        ax.bar(own["n_imfs"], 0.85 * share, 0.8, row - 0.425 * share, color=colours[row])
    ax.plot(summary["mean"], range(len(summary)), "D", mfc="white", mec=INK)
    for row, mean in enumerate(summary["mean"]):
        ax.text(1, row, f"  mean {mean:.1f}", transform=ax.get_yaxis_transform(), va="center")
    label_rows(ax, titles, colours)
    ax.set_xlabel("Number of IMFs, without the residue")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(axis="y")
    return CaptionedFigure(
        figure,
        "A signal is one epoch of one channel. A bar's thickness is the share of signals with "
        f"that count, and the diamond is the mean.{_apart(data)}",
    )


def common_modes(data: DatasetResults) -> pd.DataFrame:
    rows = data.modes
    return rows[rows["n"] >= COMMON * rows.groupby("label")["n"].transform("max")]


def mode_bands(data: DatasetResults) -> CaptionedFigure | None:
    if data.modes.empty:
        return None
    rows = common_modes(data)
    rows = rows.assign(band=rows["band"].where(rows["is_clear"], _UNCLEAR))
    series = rows.drop_duplicates("label")
    bands = grid_of(rows, "label", "imf", "band")
    present = [band for band in data.results.bands if band in set(rows["band"])]
    shades = band_colours(data.results.config["bands"]) | {_UNCLEAR: FAINT}
    if not rows["is_clear"].all():
        present.insert(0, _UNCLEAR)
    colours = np.array([[to_rgba(shades.get(b, "white")) for b in row] for row in bands.to_numpy()])
    frequencies = grid_of(rows, "label", "imf", "weighted_frequency")

    figure = rows_figure(data, "Frequency (Hz) and band of each IMF", list(series["label"]))
    figure.set_figheight(max(figure.get_figheight(), 0.9 + 0.19 * len(present)))
    ax = figure.add_subplot()
    draw_cells(ax, colours, texts_of(frequencies, rounded), bands.columns)
    label_rows(ax, series["label"], colours_of(series))
    ax.set_xlabel("IMF, fastest first")
    patches = [Patch(color=shades[band], label=plain(band)) for band in present[::-1]]
    figure.legend(handles=patches, loc="outside right center")
    return CaptionedFigure(
        figure,
        "The number is the IMF's energy-weighted frequency, as a mean over signals. The colour is "
        "the band that holds it in over half the signals, which need not hold that mean. IMFs that "
        f"under {percent(COMMON)} of the signals reach are left out.{_apart(data)}",
    )


def quality(data: DatasetResults) -> CaptionedFigure | None:
    rows = data.quality
    if rows.empty:
        return None
    names = [name for name in QUALITY if rows[name].notna().any()]
    titles = list(map(variant_title, rows["variant"]))
    figure = rows_figure(data, "Quality and cost of each setting", titles)
    axes = figure.subplots(1, len(names), squeeze=False)[0]
    colours = colours_of(rows)
    for ax, name in zip(axes, names, strict=True):
        heading, factor = QUALITY[name]
        values = rows[name].to_numpy(float) * factor
        known = np.flatnonzero(np.isfinite(values))
        ax.barh(known, values[known], 0.7, color=[colours[row] for row in known])
        for row in known:
            text = f" {rounded(values[row], 2 + (values[row] >= 10))}"
            ax.text(values[row], row, text, va="center", size=7.5, in_layout=False)
        ax.set(xlim=(0, 1.65 * (values[known].max() or 1)), xticks=[])
        ax.set_title(heading, size=8.5, loc="left")
        ax.spines[:].set_visible(False)
        ax.axvline(0, color=FAINT, zorder=0)
        blank_rows(ax, len(rows))
    label_rows(axes[0], titles, colours)
    return CaptionedFigure(
        figure,
        "Which setting should I use? Means over signals; an arrow points to the better side, and a "
        "gap is a measure that does not apply. A true IMF has as many zero crossings as extrema, "
        "give or take one. Prefer the cheapest setting that is as good on what you need.",
    )


def recovery(data: DatasetResults) -> CaptionedFigure | None:
    keys = ["method", "variant", "source"]
    rows = means(data.totals("recovery", keys, ["correlation"]), keys)
    if rows.empty:
        return None
    series = rows.drop_duplicates("variant")
    grid = grid_of(rows, "variant", "source", "correlation")
    titles = list(map(variant_title, grid.index))
    figure = rows_figure(data, "Correlation with each planted source", titles)
    ax = figure.add_subplot()
    shades = PALE_SHADES(grid.fillna(0).to_numpy(float))
    draw_cells(ax, shades, texts_of(grid, "{:.2f}".format), grid.columns)
    label_rows(ax, titles, colours_of(series))
    ax.set_xlabel("Planted source")
    colour_bar([ax], PALE_SHADES, Normalize(0, 1), "Correlation")
    return CaptionedFigure(
        figure,
        "The correlation of each simulated source with the one IMF or atom most like it, as a mean "
        "over the signals that hold the source. 1 is a perfect recovery.",
    )
