"""Figures with one row for each variant."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize, to_rgba
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import rounded
from hhtcore.plots.style import FAINT, INK, PALE_SHADES, band_colours, plain
from hhtcore.report.figures.panels import (
    Drawing,
    blank_rows,
    colour_bar,
    draw_cells,
    grid_of,
    label_rows,
    method_colours,
    rows_figure,
    texts_of,
)
from hhtcore.report.results import DatasetResults
from hhtcore.report.spoken_names import band_title


class QualityMeasure(NamedTuple):
    heading: str
    factor: float
    """Converts the table's value to the unit in the heading."""


QUALITY_MEASURES = {
    "mode_mixing": QualityMeasure("Mode mixing\n(%) ↓", 100),
    "orthogonality": QualityMeasure("Orthogonality\nindex, size ↓", 1),
    "imf_share": QualityMeasure("True IMFs\n(%) ↑", 100),
    "alignment": QualityMeasure("Aligned over\nchannels (%) ↑", 100),
    "negative_share": QualityMeasure("Negative\nfrequency (%) ↓", 100),
    "residual_energy": QualityMeasure("Variance in\nresidue (%)", 100),
    "compute_time": QualityMeasure("CPU per\nsignal (ms) ↓", 1000),
}
"""The columns of the table `quality` that help to choose among variants."""

_TRUE_IMF = "A true IMF has as many zero crossings as extrema, or one more or fewer."
_THICKEST_BAR = 0.85
"""As a share of the distance between rows."""


def _group_remarks(dataset: DatasetResults) -> list[str]:
    if dataset.largest_group:
        return ["Signals that differ in length or sampling rate have separate rows."]
    return []


def imf_counts(dataset: DatasetResults) -> Drawing | None:
    summary = dataset.count_summary
    if summary.empty:
        return None
    titles, colours = list(summary["label"]), method_colours(summary)
    figure = rows_figure(titles)
    ax = figure.add_subplot()
    for row, (_, counts) in enumerate(dataset.imf_counts.groupby("label", sort=False)):
        thickness = _THICKEST_BAR * counts["n"] / counts["n"].sum()
        ax.bar(counts["n_imfs"], thickness, bottom=row - thickness / 2, color=colours[row])
    ax.plot(summary["mean"], range(len(summary)), "D", mfc="white", mec=INK)
    for row, mean in enumerate(summary["mean"]):
        ax.text(1, row, f"  mean {mean:.1f}", transform=ax.get_yaxis_transform(), va="center")
    label_rows(ax, titles, colours)
    ax.set_xlabel("Number of IMFs, without the residue")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(axis="y")
    return Drawing(figure, remarks=_group_remarks(dataset))


def _band_legend(dataset: DatasetResults, modes: pd.DataFrame) -> list[Patch]:
    """Give a patch for each band that is the clear band of some IMF, fastest first."""
    bands = dataset.results.config["bands"]
    clear_bands = set(modes.loc[modes["is_clear"], "band"])
    patches = [
        Patch(color=colour, label=plain(band_title(band, bands)))
        for band, colour in reversed(band_colours(bands).items())
        if band in clear_bands
    ]
    if not modes["is_clear"].all():
        patches.append(Patch(color=FAINT, label="no clear band"))
    return patches


def mode_bands(dataset: DatasetResults) -> Drawing | None:
    if dataset.modes.empty:
        return None
    rows = dataset.common_modes
    colour_of_band = band_colours(dataset.results.config["bands"])
    rows = rows.assign(colour=rows["band"].map(colour_of_band).where(rows["is_clear"], FAINT))
    cell_colours = grid_of(rows, "label", "imf", "colour").fillna("white").map(to_rgba)
    frequencies = grid_of(rows, "label", "imf", "weighted_frequency")
    series = rows.drop_duplicates("label")
    legend = _band_legend(dataset, rows)

    figure = rows_figure(list(series["label"]))
    figure.set_figheight(max(figure.get_figheight(), 0.9 + 0.19 * len(legend)))
    ax = figure.add_subplot()
    rgba = np.array(cell_colours.to_numpy().tolist())
    draw_cells(ax, rgba, texts_of(frequencies, rounded), frequencies.columns)
    label_rows(ax, series["label"], method_colours(series))
    ax.set_xlabel("IMF, fastest first")
    figure.legend(handles=legend, loc="outside right center")
    return Drawing(figure, remarks=_group_remarks(dataset))


def quality(dataset: DatasetResults) -> Drawing | None:
    rows = dataset.quality
    if rows.empty:
        return None
    names = [name for name in QUALITY_MEASURES if rows[name].notna().any()]
    titles, colours = list(map(variant_title, rows["variant"])), method_colours(rows)
    figure = rows_figure(titles)
    axes = figure.subplots(1, len(names), squeeze=False)[0]
    for ax, name in zip(axes, names, strict=True):
        heading, factor = QUALITY_MEASURES[name]
        values = rows[name].to_numpy(float) * factor
        known = np.flatnonzero(np.isfinite(values))
        ax.barh(known, values[known], height=0.7, color=[colours[row] for row in known])
        for row in known:
            digits = 3 if values[row] >= 10 else 2
            text = f" {rounded(values[row], digits)}"
            ax.text(values[row], row, text, va="center", size=7.5, in_layout=False)
        ax.set(xlim=(0, 1.65 * (values[known].max() or 1)), xticks=[])  # with room for the texts
        ax.set_title(heading, size=8.5, loc="left")
        ax.spines[:].set_visible(False)
        ax.axvline(0, color=FAINT, zorder=0)
        blank_rows(ax, len(rows))
    label_rows(axes[0], titles, colours)
    return Drawing(figure, remarks=[_TRUE_IMF] if "imf_share" in names else [])


def recovery(dataset: DatasetResults) -> Drawing | None:
    keys = ["method", "variant", "source"]
    rows = dataset.signal_means("recovery", keys, ["correlation"])
    if rows.empty:
        return None
    grid = grid_of(rows, "variant", "source", "correlation")
    titles = list(map(variant_title, grid.index))
    figure = rows_figure(titles)
    ax = figure.add_subplot()
    shades = PALE_SHADES(grid.fillna(0).to_numpy(float))
    draw_cells(ax, shades, texts_of(grid, "{:.2f}".format), grid.columns)
    label_rows(ax, titles, method_colours(rows.drop_duplicates("variant")))
    ax.set_xlabel("Simulated source")
    colour_bar([ax], PALE_SHADES, Normalize(0, 1), "Correlation")
    return Drawing(figure)
