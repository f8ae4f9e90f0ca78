"""What every spectral method returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.spectra.cells import rebinned


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Energy in cells of frequency and time. The cells add up to about ``sum(x**2) / sfreq``."""

    energy: Floats
    """(..., n_freqs, n_frames), per cell. Divide by ``np.diff(edges)`` for a density."""
    freqs: Floats
    """(n_freqs,): the cells' centres in Hz, ascending."""
    edges: Floats
    """(n_freqs + 1,): the cells' limits in Hz."""
    times: Floats
    """(n_frames,): the frames' centres, in seconds from the first sample."""
    info: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """From a file: `sfreq`, `channels`, `times`, `events`, `parameters` and provenance."""
    widths: Floats = field(default_factory=lambda: np.empty(0))
    """(n_frames,): the seconds that each frame holds. Those at an end can be short."""

    def __post_init__(self) -> None:
        if not len(self.widths):  # built by hand, so the frames are taken to be even
            widths = np.gradient(self.times) if len(self.times) > 1 else 2 * np.asarray(self.times)
            object.__setattr__(self, "widths", widths)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of release 0.1 has no widths."""
        vars(self).update({"widths": (), **state})
        self.__post_init__()

    @property
    def power(self) -> Floats:
        """(..., n_freqs, n_frames): each cell's energy per second. Compare frames by this."""
        return self.energy / self.widths

    @property
    def marginal(self) -> Floats:
        """(..., n_freqs): the energy summed over time."""
        return self.energy.sum(-1)


def pooled(parts: Sequence[Spectrum], starts: Floats) -> Spectrum:
    """Join the spectra of stretches that begin at `starts` (s), in the cells of the longest."""
    longest = max(parts, key=lambda part: part.widths.sum())
    times = np.concatenate([start + part.times for start, part in zip(starts, parts, strict=True)])
    widths = np.concatenate([part.widths for part in parts])
    energies = (rebinned(part.energy, part.edges, longest.edges) for part in parts)
    if len(longest.times) > 1:
        energy = np.concatenate(list(energies), axis=-1)
    else:
        energy = np.asarray(sum(own.sum(axis=-1, keepdims=True) for own in energies))
        times = np.average(times, weights=widths, keepdims=True)
        widths = widths.sum(keepdims=True)
    return Spectrum(energy, longest.freqs, longest.edges, times, widths=widths)
