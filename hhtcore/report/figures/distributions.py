"""Figures of how energy and atoms spread over frequency, for a whole dataset."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hhtcore.config.titles import variant_title
from hhtcore.plots.style import INK, log_scale, new_figure, plain
from hhtcore.report.figures.panels import (
    Drawing,
    limit_variants,
    line_styles,
    method_colours,
    small_multiples,
)
from hhtcore.report.results import DatasetResults

MOST_IMFS = 7
_MOST_LINES = 8
_MOST_PANELS = 9
_SUM_OF_IMFS = 0
"""The `imf` of the rows of the table `spectra` that hold a whole spectrum."""
_FREQUENCY_LABEL, _DENSITY_LABEL = "Frequency (Hz)", "Power (µV²/Hz)"
_LEAST_FMAX = 30
_ABOVE_DRIFT = 2
"""In Hz. An offset or a drift can be so large that, seen from its peak, no EEG would be shown."""


def _set_limits(ax: Axes, spectra: pd.DataFrame) -> None:
    """Show the frequencies within 30 dB of the EEG's peak, and four decades of power below it."""
    density = spectra.groupby("frequency")["density"].max()
    highest = density.max() or 1.0
    peak = max(density[density.index >= _ABOVE_DRIFT], default=0) or highest
    last_strong = max(density.index[density >= peak / 1e3], default=np.inf)
    fmax = min(max(1.1 * last_strong, _LEAST_FMAX), density.index.max())
    ax.set(xlim=(0, fmax), ylim=(peak / 1e4, 2 * highest))
    log_scale(ax.yaxis)


def spectra(dataset: DatasetResults) -> Drawing | None:
    rows = dataset.spectra[dataset.spectra["imf"] == _SUM_OF_IMFS]
    with_modes = dataset.variants.loc[dataset.variants["kind"] == "modes", "variant"]
    rows = rows[~rows["variant"].isin(with_modes) | (rows["estimator"] == "hilbert")]
    rows, remarks = limit_variants(dataset, rows, _MOST_LINES)
    if rows.empty:
        return None
    if rows["variant"].isin(with_modes).any():
        remarks.insert(0, "For a method that gives IMFs, this is the marginal Hilbert spectrum.")
    panels = [rows]
    if rows["variant"].nunique() > _MOST_LINES:
        kinds = rows["method"].map(lambda method: dataset.results.methods[method].kind)
        panels = [panel for _, panel in rows.groupby(kinds, sort=False)]
    figure = new_figure(height=1.6 + 2.4 * len(panels))
    axes = figure.subplots(len(panels), squeeze=False)[:, 0]
    for ax, panel in zip(axes, panels, strict=True):
        _set_limits(ax, rows)
        styles = line_styles(method_colours(panel.drop_duplicates("variant")))
        variants = panel.groupby("variant", sort=False)
        for (variant, spectrum), line in zip(variants, styles, strict=True):
            label = plain(variant_title(variant))
            ax.plot(spectrum["frequency"], spectrum["density"], label=label, **line)
        ax.set(xlabel=_FREQUENCY_LABEL, ylabel=_DENSITY_LABEL)
        ax.grid()
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return Drawing(figure, remarks=remarks)


def mode_spectra(dataset: DatasetResults) -> Drawing | None:
    rows = dataset.spectra_of_modes
    rows, remarks = limit_variants(dataset, rows[rows["estimator"] == "fourier"], _MOST_PANELS)
    if (rows["imf"] == _SUM_OF_IMFS).all():
        return None
    if dataset.largest_group:
        remarks.append(
            f"Only the signals of {dataset.largest_group} are shown, because another length or "
            "sampling rate gives other IMFs."
        )
    variants = rows.groupby("variant", sort=False)
    figure, axes = small_multiples(len(variants), xlabel=_FREQUENCY_LABEL, ylabel=_DENSITY_LABEL)
    _set_limits(axes[0], rows[rows["imf"] == _SUM_OF_IMFS])
    n_imfs = min(rows["imf"].max(), MOST_IMFS)
    styles: dict[int, dict[str, Any]] = {_SUM_OF_IMFS: {"color": INK, "ls": ":", "label": "Sum"}}
    for imf, shade in enumerate(mpl.colormaps["plasma"](np.linspace(0.85, 0, n_imfs)), start=1):
        styles[imf] = {"color": shade, "ls": "-" if imf % 2 else "--", "label": f"IMF {imf}"}
    for ax, (variant, panel) in zip(axes, variants, strict=True):
        for imf, spectrum in panel[panel["imf"] <= n_imfs].groupby("imf"):
            ax.plot(spectrum["frequency"], spectrum["density"], **styles[imf])
        ax.set_title(plain(variant_title(variant)), size=8.5)
    handles = [Line2D([], [], **line) for line in styles.values()]
    figure.legend(handles=handles, loc="outside right center")
    return Drawing(figure, remarks=remarks)


def _binned(atoms: pd.DataFrame) -> pd.DataFrame:
    """Move each atom to the centre of its bin of one hertz and one octave of scale."""
    return atoms.assign(
        frequency=np.floor(atoms["frequency"]) + 0.5, scale=2 ** np.round(np.log2(atoms["scale"]))
    )


def _draw_histogram(ax: Axes, counts: pd.Series, line: dict[str, Any]) -> None:
    ax.plot(counts.index, 100 * counts / counts.sum(), marker=".", ms=3, **line)


def atoms(dataset: DatasetResults) -> Drawing | None:
    keys = ["method", "variant", "atom"]
    energies = dataset.signal_means("atoms", keys, ["energy"])
    energies, remarks = limit_variants(dataset, energies, _MOST_LINES)
    if energies.empty:
        return None
    bin_keys = ["variant", "frequency", "scale"]
    bins = dataset.totals("atoms", bin_keys, prepare=_binned, weights=dataset.signal_weights)
    # A steady tone has a nominal scale of 1000 epochs, which would squeeze the axis.
    longest_scale = 2 ** np.ceil(np.log2(2 * dataset.recordings["duration"].max()))
    bins["scale"] = bins["scale"].clip(upper=longest_scale)
    figure = new_figure(height=3.8)
    by_rank, by_frequency, by_scale = figure.subplots(1, 3)
    styles = line_styles(method_colours(energies.drop_duplicates("variant")))
    for (variant, ranks), line in zip(energies.groupby("variant", sort=False), styles, strict=True):
        label = plain(variant_title(variant))
        by_rank.plot(
            ranks["atom"], ranks["energy"], label=label, marker="o", markevery=[-1], **line
        )
        of_variant = bins[bins["variant"] == variant]
        per_hertz = of_variant.groupby("frequency")["weight"].sum()
        every_hertz = np.arange(0.5, per_hertz.index.max() + 1)
        _draw_histogram(by_frequency, per_hertz.reindex(every_hertz, fill_value=0), line)
        _draw_histogram(by_scale, of_variant.groupby("scale")["weight"].sum(), line)
    log_scale(by_rank.xaxis, steps=(1, 2, 5))
    is_within_three_decades = energies["energy"].max() < 1e3 * energies["energy"].min()
    log_scale(by_rank.yaxis, steps=(1, 2, 5) if is_within_three_decades else (1,))
    log_scale(by_scale.xaxis)
    by_rank.set(xlabel="Atom, in the order found", ylabel="Mean energy (µV²·s)")
    by_frequency.set(xlabel=_FREQUENCY_LABEL, ylabel="Atoms (% per Hz)", ylim=(0, None))
    by_scale.set(xlabel="Scale (s)", ylabel="Atoms (% per octave)", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=min(len(styles), 4))
    return Drawing(figure, remarks=remarks)
