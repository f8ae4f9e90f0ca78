"""Instantaneous amplitude, phase and frequency."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, as_signal, ratio
from hhtcore.core.inputs import inherited_info, rate_of, require_type
from hhtcore.core.loading import load_object
from hhtcore.core.options import checked
from hhtcore.core.real_fft import bins_of, hilbert_transform
from hhtcore.core.results import BaseResult
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.cells import row_blocks

Estimator = Literal["hilbert", "normalized", "quadrature"]
DEFAULT_ESTIMATOR: Estimator = "hilbert"
INSTANTANEOUS_ARRAYS = ("amplitude", "phase", "frequency")
"""The names of the arrays of an `Instantaneous`."""


@dataclass(frozen=True, eq=False, repr=False)
class Instantaneous(BaseResult):
    """The instantaneous amplitude, phase and frequency of modes, as `hilbert` returns them.

    Each mode equals ``amplitude * cos(phase)``.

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
    imfs: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    estimator: Estimator = DEFAULT_ESTIMATOR,
) -> Instantaneous:
    """Estimate the instantaneous amplitude, phase and frequency of modes.

    The frequency at a sample is the mean of the phase steps to its two neighbours, times ``sfreq /
    (2 * pi)``. Modes that are all zero give zeros.

    Parameters
    ----------
    imfs : Decomposition or array, shape (..., n_times)
        A result or its `imfs`, in any unit. If a study's result has gaps, each stretch between them
        is transformed by itself. For padded epochs, the values that the study computed with the
        padding are returned, if the study used this estimator.
    sfreq : float, optional
        The sampling rate in Hz. It is not needed for a result that knows its sampling rate.
    estimator : {"hilbert", "normalized", "quadrature"}
        How a mode's instantaneous amplitude and frequency are estimated. `hilbert` uses the mode's
        analytic signal. `normalized` and `quadrature` first divide the mode by its envelope, and
        then take the phase from the Hilbert transform or from direct quadrature, respectively.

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
        return replace(h, info=inherited_info(imfs, sfreq, per_mode=True))
    imfs = as_signal(imfs, name="imfs")
    modes = imfs.reshape(-1, imfs.shape[-1])
    amplitude, phase, frequency = (np.zeros(imfs.shape) for _ in INSTANTANEOUS_ARRAYS)
    h = Instantaneous(amplitude, phase, frequency, {"sfreq": sfreq})
    nonzero_rows = np.flatnonzero(modes.any(-1))
    for block in row_blocks(len(nonzero_rows), modes.shape[1]):
        rows = nonzero_rows[block]
        part = _estimated(modes[rows], sfreq, estimator)
        for name in INSTANTANEOUS_ARRAYS:
            getattr(h, name).reshape(modes.shape)[rows] = getattr(part, name)
    return h


def instantaneous_of(
    d: Decomposition, sfreq: float, estimator: Any = DEFAULT_ESTIMATOR
) -> Instantaneous:
    """Return the values that `d` has stored with its padding, or `hilbert` of each stretch."""
    if estimator in d.info.get("instantaneous", ()):
        return d.info["instantaneous"][estimator]
    if d.info.get("stretches") is None:
        return hilbert(d.imfs, sfreq, estimator=estimator)
    whole = Instantaneous(*np.zeros((3, *d.imfs.shape)))
    for start, stop in d.info["stretches"]:
        part = hilbert(d.imfs[..., start:stop], sfreq, estimator=estimator)
        for name in INSTANTANEOUS_ARRAYS:
            getattr(whole, name)[..., start:stop] = getattr(part, name)
    return whole


def forward_power(h: Instantaneous) -> Floats:
    """Return each sample's power, amplitude²/2, or zero where the frequency is negative."""
    return h.amplitude**2 * (h.frequency >= 0) / 2


def weighted_frequency(h: Instantaneous) -> Floats:
    """Return each mode's mean frequency, weighted by `forward_power`, or NaN if it has no power."""
    weights = forward_power(h)
    return ratio((weights * h.frequency).sum(axis=-1), weights.sum(axis=-1))


def frequency_of_modes(result: Decomposition | Instantaneous) -> Floats:
    """Return `weighted_frequency`, in cycles per sample if the sampling rate is not known."""
    if isinstance(result, Decomposition):
        return weighted_frequency(instantaneous_of(result, result.sfreq or 1.0))
    require_type("frequency", result, Decomposition, Instantaneous)
    return weighted_frequency(result)


def _polar(real: Floats, imag: Floats, sfreq: float) -> Instantaneous:
    """Return the amplitude, phase and frequency of the analytic signal `real` + i·`imag`."""
    # Imported here, as reading a result does not need numba.
    from hhtcore.spectra.kernels.polar import to_polar

    parts = np.empty((len(INSTANTANEOUS_ARRAYS), *real.shape))
    real_rows = np.ascontiguousarray(real).reshape(-1, real.shape[-1])
    imag_rows = np.ascontiguousarray(imag).reshape(real_rows.shape)
    to_polar(
        real_rows, imag_rows, sfreq, *parts.reshape(len(INSTANTANEOUS_ARRAYS), *real_rows.shape)
    )
    return Instantaneous(*parts)


def hilbert_of_bins(modes: Floats, bins: np.ndarray, sfreq: float) -> Instantaneous:
    """Apply the estimator "hilbert" to modes whose `bins_of` the caller has already computed."""
    return _polar(modes, hilbert_transform(bins, modes.shape[-1]), sfreq)


def _estimated(modes: Floats, sfreq: float, estimator: Estimator) -> Instantaneous:
    if estimator == "hilbert":
        return hilbert_of_bins(modes, bins_of(modes), sfreq)
    from hhtcore.spectra.kernels.envelope import split_envelope

    envelope, carrier = split_envelope(modes)
    if estimator == "normalized":
        return replace(hilbert_of_bins(carrier, bins_of(carrier), sfreq), amplitude=envelope)
    return replace(_polar(carrier, _direct_quadrature(carrier), sfreq), amplitude=envelope)


def _direct_quadrature(carrier: Floats) -> Floats:
    """Return sin φ for a carrier cos φ. The sine is positive where the cosine falls."""
    slope = np.gradient(carrier, axis=-1) if carrier.shape[-1] > 1 else np.zeros_like(carrier)
    return np.where(slope > 0, -1, 1) * np.sqrt(np.maximum(1 - carrier**2, 0))
