"""Plots of one signal's result: its modes, its spectrum, or the Wigner map of its atoms."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, ratio
from hhtcore.core.inputs import rate_of, refuse_mne, require_type, warn_if_transposed
from hhtcore.core.messages import rounded
from hhtcore.core.option_types import Positive, convert
from hhtcore.plots.selection import select, time_axis
from hhtcore.plots.style import (
    GREY,
    INK,
    SHADES,
    axes_or_new,
    density_label,
    method_colour,
    mode_colours,
    plain,
    squared,
    style,
)
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.wigner import WignerMap, wigner_map
from hhtcore.sifting.result import Decomposition, as_decomposition
from hhtcore.spectra.spectrum import Spectrum

MARKED_ATOMS = 30
_LEAST_FMAX = 65.0
"""In Hz. An offset or slow waves can hold nearly all energy, and must not hide gamma or hum."""


def upper_frequency(energy: Floats, edges: Floats) -> float:
    """Choose the end of a frequency axis, so that it shows 99 % of the energy with a margin."""
    if not energy.any():
        return float(edges[-1])
    cell = np.searchsorted(np.cumsum(energy), 0.99 * energy.sum())
    return float(min(max(1.3 * edges[cell + 1], edges[-1] / 10, _LEAST_FMAX), edges[-1]))


@style()
def plot_modes(
    decomposition: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    epoch: int = 0,
    channel: int | str = 0,
    tmin: float | None = None,
    tmax: float | None = None,
    unit: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw a signal, its modes and its residue, one below the other.

    Each row has its own scale, given on the right as half its range. The imaginary part of complex
    modes is drawn paler.

    Parameters
    ----------
    decomposition : Decomposition or array, shape ([n_epochs,] [n_channels,] n_imfs, n_times)
        A result, or its `imfs`, which are drawn under their sum.
    sfreq : float, optional
        The sampling rate in Hz. Leave it out if the result knows its rate. A rate that differs from
        the result's is an error.
    epoch : int
        The epoch to draw, counted from 0, if the leading axes are (n_epochs, n_channels).
    channel : int or str
        The channel to draw, counted from 0, or by name if the result knows its channels.
    tmin : float, optional
        The first time to draw, in seconds. For an epoch around an event, 0 is the event.
    tmax : float, optional
        The last time to draw, in seconds.
    unit : str, optional
        The signal's unit, for the labels, if the result does not know it. Nothing is converted, and
        an unknown unit is not labelled.
    ax : matplotlib.axes.Axes, optional
        The axes to draw into; by default those of a new figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        It shows in a notebook, and its ``savefig`` writes a file.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = np.cos(2 * np.pi * 30 * t) + 2 * np.cos(2 * np.pi * 5 * t)
    >>> figure = hhtcore.plot_modes(hhtcore.emd(x), 250, tmax=1, unit="µV")
    >>> figure.savefig("modes.png")
    """
    if not isinstance(decomposition, Decomposition):
        refuse_mne("decomposition", decomposition)
        warn_if_transposed("decomposition", decomposition, depth=2)
    sfreq = rate_of(decomposition, sfreq)
    return draw_modes(
        decomposition, sfreq, epoch=epoch, channel=channel, tmin=tmin, tmax=tmax, unit=unit, ax=ax
    )


@style()
def draw_modes(
    modes: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    epoch: int = 0,
    channel: int | str = 0,
    tmin: float | None = None,
    tmax: float | None = None,
    unit: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw as `plot_modes` does. Without a sampling rate, the axis counts samples."""
    result = as_decomposition(modes, "decomposition")
    sfreq = result.sfreq if sfreq is None else rate_of(result, sfreq)
    batch = result.residue.shape[:-1]
    position, title, start, unit = select(batch, result.info, epoch, channel, unit)
    imfs, residue = result.imfs[position][: result.n_imfs[position]], result.residue[position]
    times, shown, xlabel = time_axis(len(residue), sfreq, start, tmin, tmax)
    rows = np.vstack([imfs.sum(axis=0) + residue, imfs, residue])[:, shown]
    names = ["Signal", *(f"IMF {n + 1}" for n in range(len(imfs))), "Residue"]
    if not isinstance(modes, Decomposition):  # bare modes have no residue, so no signal either
        rows, names = rows[:-1], ["Sum", *names[1:-1]]
    parts = np.array([rows.real, rows.imag] if np.iscomplexobj(rows) else [rows])
    half_ranges = np.ptp(parts, axis=(0, 2)) / 2
    middles = parts.min(axis=(0, 2)) + half_ranges
    heights = 0.45 * ratio(parts - middles[:, None], half_ranges[:, None], empty=0)

    figure, ax = axes_or_new(ax, 8, 1.2 + 0.5 * len(rows))
    imf_colour = method_colour(result.info.get("method", "emd"))
    colours = [INK] + [imf_colour] * len(imfs) + [GREY]
    for row in range(len(rows)):
        for part, alpha in zip(heights, (None, 0.35), strict=False):
            ax.plot(times[shown], part[row] - row, color=colours[row], linewidth=0.8, alpha=alpha)
        scale = f" ±{rounded(half_ranges[row])} {plain(unit or '')}".rstrip()
        ax.text(1, -row, scale, transform=ax.get_yaxis_transform(), va="center", size=7.5)
    ax.set_yticks(-np.arange(len(rows)), names)
    ax.set(xlabel=xlabel, ylim=(0.4 - len(rows), 0.6), title=plain(title), xmargin=0)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    return figure


def cell_edges(centres: Floats) -> Floats:
    steps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    return np.r_[centres[0] - steps[0] / 2, centres[:-1] + steps / 2, centres[-1] + steps[-1] / 2]


def colour_limit(density: Floats) -> float:
    """Choose the top of a map's colour scale, which the highest 0.5 % of the cells exceed."""
    return float(np.quantile(density[density > 0], 0.995)) if (density > 0).any() else 1.0


def _draw_map(ax: Axes, times: Floats, freqs: Floats, density: Floats, unit: str | None) -> None:
    """Draw cells with the edges `times` and `freqs`. A square-root scale shows weak rhythms too."""
    norm = PowerNorm(0.5, 0, colour_limit(density))
    mesh = ax.pcolormesh(times, freqs, density, cmap=SHADES, norm=norm, rasterized=True)
    bar = ax.inset_axes((1.02, 0, 0.03, 1))
    ax.figure.colorbar(mesh, cax=bar, label=density_label(unit), extend="max", ticks=MaxNLocator(4))
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)", xlim=(times[0], times[-1]))


def _draw_each_mode(ax: Axes, freqs: Floats, densities: Floats) -> None:
    present = np.flatnonzero(densities.any(axis=-1))
    for index, colour in zip(present, mode_colours(len(present)), strict=True):
        ax.plot(freqs, densities[index], color=colour, label=f"IMF {index + 1}")
    if len(present):
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(present) // 16)


@style()
def plot_spectrum(
    spectrum: Spectrum,
    *,
    epoch: int = 0,
    channel: int | str = 0,
    fmax: float | None = None,
    unit: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw one signal's spectrum: as a map of power per Hz, or as a line if it has a single frame.

    If the spectrum is split by mode, each mode gets a line, while a map shows the modes' sum.

    Parameters
    ----------
    spectrum : Spectrum
        Its leading axes are ([n_epochs,] [n_channels]).
    epoch : int
        The epoch to draw, counted from 0, if the leading axes are (n_epochs, n_channels).
    channel : int or str
        The channel to draw, counted from 0, or by name if the result knows its channels.
    fmax : float, optional
        The end of the frequency axis in Hz. By default the axis covers 99 % of the energy, and
        reaches at least 65 Hz if the sampling rate allows.
    unit : str, optional
        The signal's unit, for the labels, if the result does not know it. Nothing is converted, and
        an unknown unit is not labelled.
    ax : matplotlib.axes.Axes, optional
        The axes to draw into; by default those of a new figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        It shows in a notebook, and its ``savefig`` writes a file.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 6 * np.exp(-np.pi * ((t - 2) / 0.5) ** 2) * np.cos(2 * np.pi * 10 * t)
    >>> figure = hhtcore.plot_spectrum(hhtcore.cwt(x, 250), fmax=30, unit="µV")
    >>> figure.savefig("scalogram.png")
    """
    require_type("spectrum", spectrum, Spectrum)
    per_mode = spectrum.info.get("per_mode", False)
    batch = spectrum.energy.shape[: -3 if per_mode else -2]
    position, title, start, unit = select(batch, spectrum.info, epoch, channel, unit)
    energy = spectrum.energy[position].sum(axis=0) if per_mode else spectrum.energy[position]
    edges = spectrum.edges
    fmax = convert("fmax", fmax or upper_frequency(energy.sum(axis=-1), edges), Positive)
    edges = edges[: max(int(np.searchsorted(edges, fmax)), 1) + 1]
    density = ratio(energy[: len(edges) - 1], np.diff(edges)[:, None], empty=0)
    figure, ax = axes_or_new(ax, 7, 3.6)
    if len(spectrum.times) == 1:
        freqs = spectrum.freqs[: len(density)]
        if per_mode:
            _draw_each_mode(
                ax, freqs, spectrum.energy[position][:, : len(freqs), 0] / np.diff(edges)
            )
        else:
            ax.plot(freqs, density[:, 0], color=method_colour(spectrum.info.get("method", "welch")))
        ylabel = f"Energy ({squared(unit)}·s/Hz)" if unit else "Energy per Hz"
        ax.set(xlabel="Frequency (Hz)", ylabel=ylabel, xlim=(0, fmax), ylim=(0, None))
    else:
        times = start + cell_edges(spectrum.times)
        _draw_map(ax, times, edges, density / spectrum.widths, unit)
        ax.set_ylim(0, fmax)
    ax.set_title(plain(title))
    return figure


def map_of_one_signal(
    book: Book, position: tuple[int, ...], fmax: float | None = None
) -> tuple[np.ndarray, WignerMap, float]:
    """Give a signal's atoms, their map as fine as a picture needs, and its highest frequency."""
    atoms = book.atoms[position][: book.n_atoms[position]]
    signal_book = replace(
        book, atoms=atoms, residue=book.residue[position], n_atoms=book.n_atoms[position]
    )
    if fmax is None:
        energy = wigner_map(signal_book, n_freqs=256, n_times=1).density[:, 0]
        fmax = upper_frequency(energy, np.linspace(0, book.sfreq / 2, 257))
    n_times = min(len(signal_book.residue), 400)
    return atoms, wigner_map(signal_book, fmax=fmax, n_freqs=160, n_times=n_times), fmax


@style()
def plot_wigner(
    book: Book | WignerMap,
    *,
    epoch: int = 0,
    channel: int | str = 0,
    fmax: float | None = None,
    unit: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the Wigner map of one signal's atoms, and mark the centres of the first 30.

    Parameters
    ----------
    book : Book or WignerMap
        Its leading axes are ([n_epochs,] [n_channels]). A finished map is drawn whole, and without
        marks.
    epoch : int
        The epoch to draw, counted from 0, if the leading axes are (n_epochs, n_channels).
    channel : int or str
        The channel to draw, counted from 0, or by name if the result knows its channels.
    fmax : float, optional
        The end of the frequency axis in Hz. By default the axis covers 99 % of the energy, and
        reaches at least 65 Hz if the sampling rate allows.
    unit : str, optional
        The signal's unit, for the labels, if the result does not know it. Nothing is converted, and
        an unknown unit is not labelled.
    ax : matplotlib.axes.Axes, optional
        The axes to draw into; by default those of a new figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        It shows in a notebook, and its ``savefig`` writes a file.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 6 * np.exp(-np.pi * ((t - 2) / 0.5) ** 2) * np.cos(2 * np.pi * 10 * t)
    >>> book = hhtcore.matching_pursuit(x, 250, n_atoms=1)
    >>> hhtcore.plot_wigner(book, fmax=30).savefig("wigner.png")
    """
    require_type("book", book, Book, WignerMap)
    batch = book.residue.shape[:-1] if isinstance(book, Book) else book.density.shape[:-2]
    position, title, start, unit = select(batch, book.info, epoch, channel, unit)
    if isinstance(book, WignerMap):
        figure, ax = axes_or_new(ax, 7, 3.6)
        freqs = cell_edges(book.freqs)
        _draw_map(ax, start + cell_edges(book.times), freqs, book.density[position], unit)
        ax.set(ylim=(freqs[0], convert("fmax", fmax or freqs[-1], Positive)), title=plain(title))
        return figure
    atoms, wigner, fmax = map_of_one_signal(book, position, fmax)
    figure, ax = axes_or_new(ax, 7, 3.6)
    _draw_map(ax, start + cell_edges(wigner.times), cell_edges(wigner.freqs), wigner.density, unit)
    marked = atoms[:MARKED_ATOMS]
    ax.plot(start + marked["position"], marked["frequency"], "o", ms=3.5, mfc="w", mec=INK, mew=0.6)
    ax.set(ylim=(0, fmax), title=plain(title))
    return figure
