"""Instantaneous amplitude, phase and frequency."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, as_signal, ratio
from hhtcore.core.inputs import inherited, require
from hhtcore.core.loading import load_object
from hhtcore.core.options import checked, rate_of
from hhtcore.core.results import BaseResult
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.cells import row_blocks
from hhtcore.spectra.fourier import bins_of

Estimator = Literal["hilbert", "normalized", "quadrature"]
PARTS = ("amplitude", "phase", "frequency")


@dataclass(frozen=True, eq=False, repr=False)
class Instantaneous(BaseResult):
    """Each mode as ``amplitude * cos(phase)``, as `hilbert` returns it.

    Attributes
    ----------
    amplitude : array, shape (..., n_times)
        In the unit of the modes, whose shape it has.
    phase : array, shape (..., n_times)
        In radians, unwrapped.
    frequency : array, shape (..., n_times)
        In Hz. Negative values, where the phase runs backwards, are kept.
    negative_share : array, shape (...)
        The share of each mode's samples whose frequency is negative.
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
    >>> imfs = np.array([np.cos(2 * np.pi * 20 * t), 2 * np.cos(2 * np.pi * 5 * t)])
    >>> h = hhtcore.hilbert(imfs, 250)
    >>> np.allclose(h.amplitude * np.cos(h.phase), imfs)
    True
    """

    amplitude: Floats
    phase: Floats
    frequency: Floats
    info: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __repr__(self) -> str:
        contents = f"{self.amplitude.shape[-1]} samples"
        return self._summary(contents, self.amplitude.shape[:-1], self.sfreq)

    def plot(self, **options: Any) -> Any:
        """Draw the amplitude and frequency of one signal's modes over time.

        Parameters
        ----------
        **options
            `epoch`, `channel`, `tmin`, `tmax` and `unit` as for `plot_modes`, and `figure` as for
            `plot_cleaning`.

        Returns
        -------
        figure : matplotlib.figure.Figure
            Two panels, with a line for each mode.
        """
        return load_object("hhtcore.plots.instantaneous:plot_instantaneous")(self, **options)

    @property
    def sfreq(self) -> float | None:
        """The signal's sampling rate in Hz, or None if it is not known."""
        return self.info.get("sfreq")

    @property
    def negative_share(self) -> Floats:
        """The share of each mode's samples whose frequency is negative."""
        return np.asarray((self.frequency < 0).mean(-1))


@checked
def hilbert(
    imfs: Decomposition | ArrayLike, sfreq: float | None = None, *, estimator: Estimator = "hilbert"
) -> Instantaneous:
    """Estimate the instantaneous amplitude, phase and frequency of modes.

    The frequency at a sample is the mean of the phase steps to its two neighbours, times ``sfreq /
    (2 * pi)``. Modes that are all zero give zeros.

    Parameters
    ----------
    imfs : Decomposition or array, shape (..., n_times)
        A result or its `imfs`, in any unit. A result that a study made between gaps is taken
        stretch by stretch. Of padded epochs, the values are those taken with the padding, if the
        study used this estimator.
    sfreq : float, optional
        The sampling rate in Hz. It may be left out if a result knows it, and must then not differ.
    estimator : {"hilbert", "normalized", "quadrature"}
        How a mode's instantaneous amplitude and frequency are estimated: from its analytic signal
        (hilbert), or from its envelope and the Hilbert transform (normalized) or direct quadrature
        (quadrature) of its carrier.

        The analytic signal is x + iH[x]. The carrier F is the mode divided by its envelope, and its
        phase is that of F + iH[F] or of F ± i·sqrt(1 - F²).

    Returns
    -------
    h : Instantaneous
        Its `amplitude`, `phase` in radians and `frequency` in Hz have the shape of the modes.

    References
    ----------
    Huang et al. (2009). On instantaneous frequency. Advances in Adaptive Data Analysis 1:177–229.
    doi:10.1142/S1793536909000096

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> imfs = np.array([np.cos(2 * np.pi * 20 * t), 2 * np.cos(2 * np.pi * 5 * t)])
    >>> h = hhtcore.hilbert(imfs, 250)
    >>> h.amplitude[:, 500].round(1).tolist(), h.frequency[:, 500].round(1).tolist()
    ([1.0, 2.0], [20.0, 5.0])
    """
    sfreq = rate_of(imfs, sfreq)
    if isinstance(imfs, Decomposition):
        h = instantaneous_of(imfs, sfreq, estimator)
        return replace(h, info=inherited(imfs, sfreq, per_mode=True))
    imfs = as_signal(imfs, name="imfs")
    modes = imfs.reshape(-1, imfs.shape[-1])
    amplitude, phase, frequency = (np.zeros(imfs.shape) for _ in PARTS)
    h = Instantaneous(amplitude, phase, frequency, {"sfreq": sfreq})
    present = np.flatnonzero(modes.any(-1))
    for block in row_blocks(len(present), modes.shape[1]):
        rows = present[block]
        part = _estimated(modes[rows], sfreq, estimator)
        for name in PARTS:
            getattr(h, name).reshape(modes.shape)[rows] = getattr(part, name)
    return h


def instantaneous_of(d: Decomposition, sfreq: float, estimator: Any = "hilbert") -> Instantaneous:
    """`hilbert` of a study's modes: as taken with their padding, or stretch by stretch."""
    if estimator in d.info.get("instantaneous", ()):
        return d.info["instantaneous"][estimator]
    if d.info.get("stretches") is None:
        return hilbert(d.imfs, sfreq, estimator=estimator)
    whole = Instantaneous(*np.zeros((3, *d.imfs.shape)))
    for start, stop in d.info["stretches"]:
        part = hilbert(d.imfs[..., start:stop], sfreq, estimator=estimator)
        for name in PARTS:
            getattr(whole, name)[..., start:stop] = getattr(part, name)
    return whole


def placed_power(h: Instantaneous) -> Floats:
    """Each sample's power, amplitude²/2, or zero if its frequency is negative and has no place."""
    return h.amplitude**2 * (h.frequency >= 0) / 2


def weighted_frequency(h: Instantaneous) -> Floats:
    """Each mode's mean frequency, weighted by `placed_power`. NaN for a mode that has none."""
    weights = placed_power(h)
    return ratio((weights * h.frequency).sum(axis=-1), weights.sum(axis=-1))


def frequency_of_modes(result: Decomposition | Instantaneous) -> Floats:
    """`weighted_frequency`, in cycles per sample if a decomposition does not know its rate."""
    if isinstance(result, Decomposition):
        return weighted_frequency(instantaneous_of(result, result.sfreq or 1.0))
    require("frequency", result, Decomposition, Instantaneous)
    return weighted_frequency(result)


def _polar(real: Floats, imag: Floats, sfreq: float) -> Instantaneous:
    from hhtcore.spectra.kernels.polar import to_polar  # here, as reading a result needs no numba

    parts = np.empty((3, *real.shape))
    real, imag = (np.ascontiguousarray(x).reshape(-1, x.shape[-1]) for x in (real, imag))
    to_polar(real, imag, sfreq, *parts.reshape(3, *real.shape))
    return Instantaneous(*parts)


def hilbert_of_bins(modes: Floats, bins: np.ndarray, sfreq: float) -> Instantaneous:
    """The plain estimator, for a caller that has `bins_of` the modes.

    It delays every frequency by a quarter turn. The inverse FFT drops 0 Hz and Nyquist.
    """
    return _polar(modes, np.fft.irfft(-1j * bins, modes.shape[-1]), sfreq)


def _estimated(modes: Floats, sfreq: float, estimator: Estimator) -> Instantaneous:
    if estimator == "hilbert":
        return hilbert_of_bins(modes, bins_of(modes), sfreq)
    from hhtcore.spectra.kernels.envelope import split_envelope

    envelope, carrier = split_envelope(modes)
    if estimator == "normalized":
        return replace(hilbert_of_bins(carrier, bins_of(carrier), sfreq), amplitude=envelope)
    return replace(_polar(carrier, _direct_quadrature(carrier), sfreq), amplitude=envelope)


def _direct_quadrature(carrier: Floats) -> Floats:
    """sin φ from cos φ: it is positive where the cosine falls."""
    slope = np.gradient(carrier, axis=-1) if carrier.shape[-1] > 1 else np.zeros_like(carrier)
    return np.where(slope > 0, -1, 1) * np.sqrt(np.maximum(1 - carrier**2, 0))
