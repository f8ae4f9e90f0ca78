"""What every spectral method returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.loading import load_object
from hhtcore.core.results import BaseResult, count_range
from hhtcore.spectra.cells import rebinned


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(BaseResult):
    """Energy in cells of frequency and time, as every spectral method returns it.

    The cells add up to about ``sum(x**2) / sfreq``, which is µV²·s for a signal in µV.

    Attributes
    ----------
    energy : array, shape (..., n_freqs, n_frames)
        The energy in each cell. Wavelet cells widen with frequency: divide by ``np.diff(edges)``
        for a density.
    freqs : array, shape (n_freqs,)
        The cells' centres in Hz, ascending.
    edges : array, shape (n_freqs + 1,)
        The cells' limits in Hz.
    times : array, shape (n_frames,)
        The frames' centres, in seconds from the first sample.
    widths : array, shape (n_frames,)
        Each frame's duration in seconds. The first and the last frame can be shorter.
    power : array, shape (..., n_freqs, n_frames)
        Each cell's energy per second. Compare frames by this.
    marginal : array, shape (..., n_freqs)
        The energy summed over time.
    sfreq : float or None
        The signal's sampling rate in Hz, if it is known.
    channels : tuple of str or None
        The channels' names, if they are known.
    unit : str or None
        The signal's unit, such as "µV" or "V", if it is known and the same in all channels.
    info : mapping
        What else is known of the signal; see `Decomposition`.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 2 * np.cos(2 * np.pi * 10 * t)
    >>> spectrum = hhtcore.welch(x, 250)
    >>> spectrum
    <Spectrum: 251 frequencies up to 125 Hz, 1 frame, sfreq 250 Hz>
    >>> float(spectrum.power.sum().round(1))  # the signal's mean square
    2.0
    """

    energy: Floats
    freqs: Floats
    edges: Floats
    times: Floats
    info: Mapping[str, Any] = field(default_factory=dict, repr=False)
    widths: Floats = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        """Derive the frames' widths from their centres, if no widths were passed."""
        if len(self.widths):
            return
        # A single frame starts at time 0, so it is twice as long as the time of its centre.
        widths = np.gradient(self.times) if len(self.times) > 1 else 2 * np.asarray(self.times)
        object.__setattr__(self, "widths", widths)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle, also one of release 0.1, which has no widths."""
        vars(self).update({"widths": (), **state})
        self.__post_init__()

    def __repr__(self) -> str:
        frames = count_range(np.asarray(len(self.times)), "frame")
        contents = f"{len(self.freqs)} frequencies up to {self.edges[-1]:g} Hz, {frames}"
        return self._summary(contents, self.energy.shape[:-2], self.sfreq)

    def plot(self, **options: Any) -> Any:
        """Return the figure of `plot_spectrum`, with its options."""
        return load_object("hhtcore.plots.signals:plot_spectrum")(self, **options)

    @property
    def sfreq(self) -> float | None:
        """The signal's sampling rate in Hz, or None if it is not known."""
        return self.info.get("sfreq")

    @property
    def power(self) -> Floats:
        """(..., n_freqs, n_frames): each cell's energy per second. Compare frames by this."""
        return self.energy / self.widths

    @property
    def marginal(self) -> Floats:
        """(..., n_freqs): the energy summed over time."""
        return self.energy.sum(-1)


def join_spectra(parts: Sequence[Spectrum], starts: Floats) -> Spectrum:
    """Join the spectra of stretches that begin at `starts`, in seconds.

    The result has the frequency cells of the longest stretch. It has a single frame if that
    stretch has a single frame.
    """
    longest = max(parts, key=lambda part: part.widths.sum())
    times = np.concatenate([start + part.times for start, part in zip(starts, parts, strict=True)])
    widths = np.concatenate([part.widths for part in parts])
    energies = (rebinned(part.energy, part.edges, longest.edges) for part in parts)
    if len(longest.times) > 1:
        energy = np.concatenate(list(energies), axis=-1)
    else:
        energy = np.asarray(
            sum(part_energy.sum(axis=-1, keepdims=True) for part_energy in energies)
        )
        times = np.average(times, weights=widths, keepdims=True)
        widths = widths.sum(keepdims=True)
    return Spectrum(energy, longest.freqs, longest.edges, times, widths=widths)
