"""Plots of one signal's result: its modes, its spectrum, or the Wigner map of its atoms.

Each takes `epoch` and `channel` to choose the signal, and `ax` to draw into a figure of your own.
A result from `hhtcore.load` knows its channels by name. Amplitudes are labelled as µV.
"""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hhtcore.core.arrays import Floats, ratio
from hhtcore.core.errors import InputError
from hhtcore.core.options import Positive, convert
from hhtcore.core.words import rounded
from hhtcore.plots.selection import select
from hhtcore.plots.style import GREY, INK, SHADES, axes_or_new, method_colour, plain, style
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.wigner import wigner_map
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.spectrum import Spectrum

_MARKED_ATOMS = 30


def _upper_frequency(energy: Floats, edges: Floats) -> float:
    """A limit for a frequency axis: somewhat above 99 % of the energy in the cells."""
    cell = np.searchsorted(np.cumsum(energy), 0.99 * energy.sum()) if energy.any() else -2
    return float(min(max(1.3 * edges[cell + 1], edges[-1] / 10), edges[-1]))


@style()
def plot_modes(
    decomposition: Decomposition,
    sfreq: float | None = None,
    *,
    epoch: int = 0,
    channel: int | str = 0,
    tmin: float | None = None,
    tmax: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Stack a signal, its IMFs and its residue from `tmin` to `tmax` (s).

    Each row has its own scale, given on the right as half its range. A result from `hhtcore.load`
    needs no `sfreq`.
    """
    info = decomposition.info
    if sfreq is None and "sfreq" not in info:
        raise InputError("give sfreq, as this decomposition does not come from a file.")
    sfreq = convert("sfreq", info["sfreq"] if sfreq is None else sfreq, Positive)
    at, title, start = select(decomposition.residue.shape[:-1], info, epoch, channel)
    imfs = decomposition.imfs[at][: decomposition.n_imfs[at]]
    residue = decomposition.residue[at]
    times = start + np.arange(len(residue)) / sfreq
    shown = (times >= (times[0] if tmin is None else tmin)) & (
        times <= (times[-1] if tmax is None else tmax)
    )
    if not shown.any():
        raise InputError(f"tmin to tmax misses the signal ({times[0]:g} to {times[-1]:g} s).")
    rows = np.vstack([imfs.sum(axis=0) + residue, imfs, residue])[:, shown]
    reach = np.ptp(rows, axis=1) / 2
    heights = 0.45 * ratio(rows - (rows.min(axis=1) + reach)[:, None], reach[:, None], empty=0)

    figure, ax = axes_or_new(ax, 8, 1.2 + 0.5 * len(rows))
    colours = [INK, *[method_colour(info.get("method", "emd"))] * len(imfs), GREY]
    for row, colour in enumerate(colours):
        ax.plot(times[shown], heights[row] - row, color=colour, linewidth=0.8)
        scale = f" ±{rounded(reach[row])} µV"
        ax.text(1, -row, scale, transform=ax.get_yaxis_transform(), va="center", size=7.5)
    names = ["Signal", *(f"IMF {n + 1}" for n in range(len(imfs))), "Residue"]
    ax.set_yticks(-np.arange(len(rows)), names)
    ax.set(xlabel="Time (s)", ylim=(0.4 - len(rows), 0.6), title=plain(title), xmargin=0)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    return figure


def _limits(centres: Floats) -> Floats:
    steps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    return np.r_[centres[0] - steps[0] / 2, centres[:-1] + steps / 2, centres[-1] + steps[-1] / 2]


def _draw_map(ax: Axes, times: Floats, freqs: Floats, density: Floats) -> None:
    """`times` and `freqs` are the cells' limits. The root scale keeps weak rhythms in sight."""
    top = np.quantile(density[density > 0], 0.995) if (density > 0).any() else 1.0
    norm = PowerNorm(0.5, 0, top)
    mesh = ax.pcolormesh(times, freqs, density, cmap=SHADES, norm=norm, rasterized=True)
    bar = ax.inset_axes((1.02, 0, 0.03, 1))
    ax.figure.colorbar(mesh, cax=bar, label="µV²/Hz", extend="max", ticks=MaxNLocator(4))
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)", xlim=(times[0], times[-1]))


@style()
def plot_spectrum(
    spectrum: Spectrum,
    *,
    epoch: int = 0,
    channel: int | str = 0,
    fmax: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw a Hilbert spectrum, scalogram or spectrogram as a map, and a single frame as a line.

    By default the frequency axis ends a little above 99 % of the energy.
    """
    at, title, start = select(spectrum.energy.shape[:-2], spectrum.info, epoch, channel)
    energy = spectrum.energy[at]
    edges = spectrum.edges
    fmax = convert("fmax", fmax or _upper_frequency(energy.sum(axis=-1), edges), Positive)
    edges = edges[: max(int(np.searchsorted(edges, fmax)), 1) + 1]
    density = ratio(energy[: len(edges) - 1], np.diff(edges)[:, None], empty=0)
    figure, ax = axes_or_new(ax, 7, 3.6)
    if len(spectrum.times) == 1:
        colour = method_colour(spectrum.info.get("method", "welch"))
        ax.plot(spectrum.freqs[: len(density)], density[:, 0], color=colour)
        ax.set(xlabel="Frequency (Hz)", ylabel="Energy (µV²·s/Hz)", xlim=(0, fmax), ylim=(0, None))
    else:
        times = start + _limits(spectrum.times)
        _draw_map(ax, times, edges, density / spectrum.widths)
        ax.set_ylim(0, fmax)
    ax.set_title(plain(title))
    return figure


@style()
def plot_wigner(
    book: Book,
    *,
    epoch: int = 0,
    channel: int | str = 0,
    fmax: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the Wigner map of a signal's atoms, and mark the centres of the first 30.

    By default the frequency axis ends a little above 99 % of the atoms' energy.
    """
    at, title, start = select(book.residue.shape[:-1], book.info, epoch, channel)
    atoms = book.atoms[at][: book.n_atoms[at]]
    own = replace(book, atoms=atoms, residue=book.residue[at], n_atoms=book.n_atoms[at])
    if fmax is None:
        energy = wigner_map(own, n_freqs=256, n_times=1).density[:, 0]
        fmax = _upper_frequency(energy, np.linspace(0, book.sfreq / 2, 257))
    wigner = wigner_map(own, fmax=fmax, n_freqs=160, n_times=min(len(own.residue), 400))
    figure, ax = axes_or_new(ax, 7, 3.6)
    _draw_map(ax, start + _limits(wigner.times), _limits(wigner.freqs), wigner.density)
    first = atoms[:_MARKED_ATOMS]
    ax.plot(start + first["position"], first["frequency"], "o", ms=3.5, mfc="w", mec=INK, mew=0.6)
    ax.set(ylim=(0, fmax), title=plain(title))
    return figure
