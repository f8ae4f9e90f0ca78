"""Instantaneous amplitude, phase and frequency."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, as_signal, ratio
from hhtcore.core.options import Positive, checked, convert
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.cells import row_blocks

Estimator = Literal["hilbert", "normalized", "quadrature"]


@dataclass(frozen=True, eq=False)
class Instantaneous:
    """Each mode as ``amplitude * cos(phase)``. All arrays have the shape of the modes."""

    amplitude: Floats
    phase: Floats
    """In radians, unwrapped."""
    frequency: Floats
    """In Hz. Negative values, where the phase runs backwards, are kept."""
    info: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def negative_share(self) -> Floats:
        """The share of each mode's samples whose frequency is negative."""
        return np.asarray((self.frequency < 0).mean(-1))


@checked
def hilbert(imfs: ArrayLike, sfreq: float, *, estimator: Estimator = "hilbert") -> Instantaneous:
    """Estimate the instantaneous amplitude, phase and frequency of modes (..., n_times).

    The frequency at a sample is the mean of the phase steps to its two neighbours, times
    sfreq/2π. Modes that are all zero give zeros.

    Parameters
    ----------
    estimator
        "hilbert" takes the analytic signal x + iH[x]. The other two first divide the mode by its
        envelope, which is then the amplitude, and take the phase of the carrier F from F + iH[F]
        ("normalized") or from F ± i·sqrt(1 - F²) ("quadrature"). See Huang et al., "On
        instantaneous frequency".
    """
    imfs = as_signal(imfs, name="imfs")
    sfreq = convert("sfreq", sfreq, Positive)
    modes = imfs.reshape(-1, imfs.shape[-1])
    amplitude, phase, frequency = (np.zeros(imfs.shape) for _ in range(3))
    present = np.flatnonzero(modes.any(-1))
    for block in row_blocks(len(present), modes.shape[1]):
        rows = present[block]
        amplitude.reshape(modes.shape)[rows], angle = _polar(modes[rows], estimator)
        phase.reshape(modes.shape)[rows], steps = _unwrap(angle)
        frequency.reshape(modes.shape)[rows] = steps * (sfreq / (2 * np.pi))
    return Instantaneous(amplitude, phase, frequency)


def instantaneous_of(d: Decomposition, sfreq: float, estimator: Any = "hilbert") -> Instantaneous:
    """`hilbert` of a study's modes: as taken with their padding, or stretch by stretch."""
    if estimator in d.info.get("instantaneous", ()):
        return d.info["instantaneous"][estimator]
    if d.info.get("stretches") is None:
        return hilbert(d.imfs, sfreq, estimator=estimator)
    whole = Instantaneous(*np.zeros((3, *d.imfs.shape)))
    for start, stop in d.info["stretches"]:
        part = hilbert(d.imfs[..., start:stop], sfreq, estimator=estimator)
        for name in "amplitude", "phase", "frequency":
            getattr(whole, name)[..., start:stop] = getattr(part, name)
    return whole


def placed_power(h: Instantaneous) -> Floats:
    """Each sample's power, amplitude²/2, or zero if its frequency is negative and has no place."""
    return h.amplitude**2 * (h.frequency >= 0) / 2


def weighted_frequency(h: Instantaneous) -> Floats:
    """Each mode's mean frequency, weighted by `placed_power`. NaN for a mode that has none."""
    weights = placed_power(h)
    return ratio((weights * h.frequency).sum(axis=-1), weights.sum(axis=-1))


def _polar(modes: Floats, estimator: Estimator) -> tuple[Floats, Floats]:
    if estimator == "hilbert":
        quadrature = _hilbert_transform(modes)
        return np.abs(modes + 1j * quadrature), np.arctan2(quadrature, modes)
    from hhtcore.spectra.envelope import split_envelope  # only these estimators load numba

    envelope, carrier = split_envelope(modes)
    transform = _hilbert_transform if estimator == "normalized" else _direct_quadrature
    return envelope, np.arctan2(transform(carrier), carrier)


def _hilbert_transform(x: Floats) -> Floats:
    """Delay every frequency by a quarter turn. The inverse FFT drops 0 Hz and Nyquist."""
    varying = x - x[:, :1]  # so that a constant gives exact zeros, not rounding noise
    return np.fft.irfft(-1j * np.fft.rfft(varying), x.shape[-1])


def _direct_quadrature(carrier: Floats) -> Floats:
    """sin φ from cos φ: it is positive where the cosine falls."""
    slope = np.gradient(carrier, axis=-1) if carrier.shape[-1] > 1 else np.zeros_like(carrier)
    return np.where(slope > 0, -1, 1) * np.sqrt(np.maximum(1 - carrier**2, 0))


def _unwrap(angle: Floats) -> tuple[Floats, Floats]:
    """Return the continuous phase, and its step per sample."""
    if angle.shape[-1] == 1:
        return angle, np.zeros_like(angle)
    turns = np.rint(np.diff(angle) / (2 * np.pi))
    angle[:, 1:] -= 2 * np.pi * np.cumsum(turns, axis=-1)
    return angle, np.gradient(angle, axis=-1)
