"""A recording before and after cleaning."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, Ints, as_signal, ratio
from hhtcore.core.errors import InputError
from hhtcore.core.inputs import refuse_mne, warn_if_transposed
from hhtcore.core.option_types import Positive, convert
from hhtcore.plots.selection import select
from hhtcore.plots.style import (
    BLUE,
    density_label,
    log_scale,
    new_figure,
    plain,
    save_figure,
    style,
    with_unit,
)
from hhtcore.recordings.epoched import Epoched
from hhtcore.spectra.fourier import welch

_N_CHANNELS = 3
_FMAX = 70.0
"""The end of the spectra in Hz, which is above mains noise at 50 or 60 Hz."""
_BEFORE_COLOUR = "#A6A6A6"


def _most_changed_samples(removed: Floats, n_samples: int) -> Ints:
    """Find the stretch of `n_samples` in which the removed signal has the most energy."""
    cumulative = np.r_[0, np.cumsum((removed - removed.mean()) ** 2)]
    energies = cumulative[n_samples:] - cumulative[:-n_samples]
    return np.argmax(energies) + np.arange(n_samples)


def _power_density(x: Floats, sfreq: float) -> tuple[Floats, Floats]:
    """Give the frequencies above 0 Hz, and the power per Hz at each."""
    spectrum = welch(x, sfreq)
    density = ratio(spectrum.marginal, np.diff(spectrum.edges)) * sfreq / len(x)
    return spectrum.freqs[1:], density[1:]


def _draw_spectra(ax: Axes, before: Floats, after: Floats, sfreq: float) -> None:
    freqs, density = _power_density(before, sfreq)
    ax.plot(freqs, density, color=_BEFORE_COLOUR)
    if (density > 0).any():
        log_scale(ax.yaxis)
        ax.set_ylim(density.max() * 1e-6, density.max() * 3)
    ax.plot(*_power_density(after, sfreq), color=BLUE)


@style()
def plot_cleaning(
    before: ArrayLike,
    after: ArrayLike,
    sfreq: float,
    *,
    channels: Sequence[str] = (),
    epoch: int = 0,
    channel: int | str | None = None,
    duration: float = 10.0,
    unit: str | None = None,
    figure: Figure | SubFigure | None = None,
) -> Figure:
    """Draw traces and spectra before and after cleaning, where the most was removed.

    The traces show the three channels from which the most was removed, around the time of the
    largest change. The spectra cover the whole epoch.

    Parameters
    ----------
    before : array, shape ([n_epochs,] [n_channels,] n_times)
        The signals before cleaning.
    after : array, of the same shape
        The signals after cleaning, in the same unit.
    sfreq : float
        The sampling rate in Hz.
    channels : list of str, optional
        The channels' names.
    epoch : int
        The epoch to draw, counted from 0, if the leading axes are (n_epochs, n_channels).
    channel : int or str, optional
        Draw only this channel, given by its name or counted from 0.
    duration : float
        The length of the traces in seconds.
    unit : str, optional
        The signals' unit, for the labels; by default none is shown.
    figure : matplotlib.figure.Figure or SubFigure, optional
        An empty figure to draw into; by default a new one.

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
    >>> fast = hhtcore.rebuild(hhtcore.emd(x), 250, fmin=15)
    >>> hhtcore.plot_cleaning(x, fast, 250, duration=1, unit="µV").savefig("cleaning.png")
    """
    refuse_mne("before", before)
    refuse_mne("after", after)
    warn_if_transposed("before", before, depth=2)
    old, new = as_signal(before, name="before"), as_signal(after, name="after")
    if old.shape != new.shape:
        raise InputError(f"before and after must have one shape, got {old.shape} and {new.shape}.")
    sfreq, duration = convert("sfreq", sfreq, Positive), convert("duration", duration, Positive)
    n_channels = old.shape[-2] if old.ndim > 1 else 1
    if len(channels) not in (0, n_channels):
        raise InputError(f"channels must hold {n_channels} names, got {len(channels)}.")
    position = select(old.shape[:-1], {"channels": channels}, epoch, channel or 0).position
    of_epoch = position[:-1]
    old, new = np.atleast_2d(old[of_epoch]), np.atleast_2d(new[of_epoch])
    if channel is None:
        losses = np.array([np.var(old[row] - new[row]) for row in range(n_channels)])
        rows = list(np.argsort(-losses, kind="stable")[:_N_CHANNELS])
    else:
        rows = [position[-1] if position else 0]
    n_shown = int(np.clip(round(duration * sfreq), 1, old.shape[-1]))
    shown = _most_changed_samples(old[rows[0]] - new[rows[0]], n_shown)

    figure = figure or new_figure(height=1 + 1.6 * len(rows))
    axes = figure.subplots(len(rows), 2, sharex="col", squeeze=False, width_ratios=[3, 1.2])
    for row, (trace, power) in zip(rows, axes, strict=True):
        for name, x, colour in ("Before", old, _BEFORE_COLOUR), ("After", new, BLUE):
            trace.plot(shown / sfreq, x[row, shown], color=colour, linewidth=0.8, label=name)
        _draw_spectra(power, old[row], new[row], sfreq)
        label = plain(channels[row]) if len(channels) else f"Channel {row}"
        trace.set(ylabel=with_unit(label, unit), xmargin=0)
        power.set_ylabel(density_label(unit))
    axes[0, 0].legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    axes[-1, 0].set_xlabel("Time (s)")
    axes[-1, 1].set(xlabel="Frequency (Hz)", xlim=(0, min(sfreq / 2, _FMAX)))
    return figure.figure


@style()
def save_cleaning_figure(
    path_without_suffix: Path, before: Epoched, after: Epoched, title: str
) -> None:
    figure = new_figure(height=1.2 + 1.6 * min(len(before.channels), _N_CHANNELS), title=title)
    plot_cleaning(
        before.data, after.data, before.sfreq, channels=before.channels, unit="µV", figure=figure
    )
    save_figure(figure, path_without_suffix)
