"""The features of the detectors that learn a model. They read all channels.

In every function, `tmin` and `tmax` are the start and the end of the time window that is read, in
seconds from the event. A `tmax` of None is the end of the epoch. `clip` limits the voltages to
between -`clip` and +`clip` µV.
"""

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.option_types import Count, Positive
from hhtcore.core.options import checked
from hhtcore.detection.band_splitting import atom_parts, filter_parts, mode_parts, wavelet_parts
from hhtcore.detection.trials import Trials, modes_of
from hhtcore.detection.windows import bin_means, clipped, samples_in
from hhtcore.spectra.bands import BAND_PRESETS, band_energy, instantaneous_band_energy
from hhtcore.spectra.fourier import welch
from hhtcore.spectra.hilbert import Instantaneous, instantaneous_of

_BANDS = {name: BAND_PRESETS["standard"][name] for name in ("delta", "theta", "alpha", "beta")}
_EDGES = [low for low, _ in _BANDS.values()][1:]  # Hz: where theta, alpha and beta begin
_SHAPE_BINS = 16
_WAVEFORM_BINS = 50
_COMPRESSED_BINS = 25
_MAX_COVARIANCE_CHANNELS = 8  # with more, the pairs of channels would outnumber all other features
_SLOW_EDGES = (4.0, 13.0)  # Hz
_DEFAULT_CLIP = 150.0  # µV
_LINEAR_RANGE = 20.0  # µV: about the size of a P300
_POWER_FLOOR = 0.01  # µV²: keeps the logarithm of an empty band finite


def _compress(x: Floats) -> Floats:
    """Subtract the median and shrink large voltages, so that a blink cannot dominate a trial."""
    return np.arcsinh((x - np.median(x, axis=-1, keepdims=True)) / _LINEAR_RANGE)


def _shape_and_powers(parts: Floats, trials: Trials, tmin: float, tmax: float | None) -> Floats:
    """The shape of the slow wave, and each band's log power in both halves of the window.

    `parts` is (n_rows, n_channels, n_bands, n_times). The slow wave is delta plus theta.
    """
    parts = parts[..., samples_in(trials.times, tmin, tmax)]
    slow_wave = _compress(parts[:, :, :2].sum(axis=2))
    power = np.log1p(bin_means(parts**2, 2))
    power_by_band = np.moveaxis(power, 2, 0)
    return np.concatenate([bin_means(slow_wave, _SHAPE_BINS), *power_by_band], axis=-1)


@checked
def mode_features(trials: Trials, *, tmin: float = 0.0, tmax: float | None = None) -> Floats:
    """The shape of the slow wave and the power in four bands, from IMFs summed by frequency."""
    return _shape_and_powers(mode_parts(trials, _EDGES), trials, tmin, tmax)


@checked
def atom_features(trials: Trials, *, tmin: float = 0.0, tmax: float | None = None) -> Floats:
    """The shape of the slow wave and the power in four bands, from atoms summed by frequency."""
    return _shape_and_powers(atom_parts(trials, _EDGES), trials, tmin, tmax)


@checked
def wavelet_features(trials: Trials, *, tmin: float = 0.0, tmax: float | None = None) -> Floats:
    """The shape of the slow wave and the power in four bands, from Mexican-hat wavelets."""
    return _shape_and_powers(wavelet_parts(trials, _EDGES), trials, tmin, tmax)


@checked
def filter_features(trials: Trials, *, tmin: float = 0.0, tmax: float | None = None) -> Floats:
    """The shape of the slow wave and the power in four bands, from fixed band-pass filters."""
    return _shape_and_powers(filter_parts(trials, _EDGES), trials, tmin, tmax)


def _matrix_log1p(covariances: Floats) -> Floats:
    """The matrix logarithm of each covariance matrix plus the identity."""
    variances, axes = np.linalg.eigh(covariances)
    return axes * np.log1p(np.maximum(variances, 0))[..., None, :] @ axes.swapaxes(-1, -2)


def _with_covariances(parts: Floats, trials: Trials, tmin: float, tmax: float | None) -> Floats:
    """`_shape_and_powers`, and each band's covariance of channels in both halves of the window."""
    n_rows, n_channels = parts.shape[:2]
    n_picks = min(n_channels, _MAX_COVARIANCE_CHANNELS)
    picks = np.linspace(0, n_channels - 1, n_picks).round().astype(int)
    bands = parts[:, picks][..., samples_in(trials.times, tmin, tmax)].swapaxes(1, 2)
    features = [_shape_and_powers(parts, trials, tmin, tmax)]
    for half in np.array_split(bands, 2, axis=-1):
        logarithm = _matrix_log1p(half @ half.swapaxes(-1, -2) / half.shape[-1])
        features.append(logarithm[..., *np.triu_indices(n_picks)])
    return np.hstack([values.reshape(n_rows, -1) for values in features])


def wavelet_covariances(trials: Trials, *, tmin: float = 0.0, tmax: float | None = None) -> Floats:
    """`wavelet_features`, and the covariances between channels in each band."""
    return _with_covariances(wavelet_parts(trials, _EDGES), trials, tmin, tmax)


def filter_covariances(trials: Trials, *, tmin: float = 0.0, tmax: float | None = None) -> Floats:
    """`filter_features`, and the covariances between channels in each band."""
    return _with_covariances(filter_parts(trials, _EDGES), trials, tmin, tmax)


@checked
def compressed_waveform(trials: Trials, *, tmin: float = 0.0, tmax: float | None = None) -> Floats:
    """The signal of each channel in 25 time bins, with large voltages shrunk by an arcsinh."""
    inside = trials.data[..., samples_in(trials.times, tmin, tmax)]
    return bin_means(_compress(inside), _COMPRESSED_BINS)


def _binned(
    x: Floats, trials: Trials, tmin: float, tmax: float | None, clip: float | None, n_bins: int
) -> Floats:
    """Cut the time window out of `x`, clip it, and average it in `n_bins` equal time bins."""
    return bin_means(clipped(x[..., samples_in(trials.times, tmin, tmax)], clip), n_bins)


@checked
def window_means(
    trials: Trials,
    *,
    tmin: float = 0.0,
    tmax: float | None = None,
    clip: Positive | None = 150.0,
    n_windows: Count = 20,
) -> Floats:
    """The mean voltage of each channel in `n_windows` equal windows."""
    return _binned(trials.data, trials, tmin, tmax, clip, n_windows)


@checked
def waveform(
    trials: Trials, *, tmin: float = 0.0, tmax: float | None = None, clip: Positive | None = 150.0
) -> Floats:
    """The signal of each channel, averaged in 50 time bins."""
    return _binned(trials.data, trials, tmin, tmax, clip, _WAVEFORM_BINS)


@checked
def mode_waveform(
    trials: Trials,
    *,
    tmin: float = 0.0,
    tmax: float | None = None,
    clip: Positive | None = 150.0,
    fmax: Positive = 13.0,
) -> Floats:
    """The sum of the residue and of the IMFs slower than `fmax` Hz, averaged in 50 time bins."""
    return _binned(mode_parts(trials, [fmax])[:, :, 0], trials, tmin, tmax, clip, _WAVEFORM_BINS)


@checked
def atom_waveform(
    trials: Trials,
    *,
    tmin: float = 0.0,
    tmax: float | None = None,
    clip: Positive | None = 150.0,
    fmax: Positive = 13.0,
) -> Floats:
    """The sum of the atoms slower than `fmax` Hz, averaged in 50 time bins."""
    return _binned(atom_parts(trials, [fmax])[:, :, 0], trials, tmin, tmax, clip, _WAVEFORM_BINS)


def _slow_bands_as_channels(
    parts: Floats, trials: Trials, tmin: float, tmax: float | None
) -> Floats:
    """The two slowest parts of each channel in 50 time bins. Each part counts as a channel."""
    slow = parts[:, :, :2].reshape(len(parts), -1, parts.shape[-1])
    return _binned(slow, trials, tmin, tmax, _DEFAULT_CLIP, _WAVEFORM_BINS)


def wavelet_bands(trials: Trials, *, tmin: float = 0.0, tmax: float | None = None) -> Floats:
    """Each channel's waveform below 4 Hz and at 4-13 Hz, from Mexican-hat wavelets."""
    return _slow_bands_as_channels(wavelet_parts(trials, _SLOW_EDGES), trials, tmin, tmax)


def filter_bands(trials: Trials, *, tmin: float = 0.0, tmax: float | None = None) -> Floats:
    """Each channel's waveform below 4 Hz and at 4-13 Hz, from fixed band-pass filters."""
    return _slow_bands_as_channels(filter_parts(trials, _SLOW_EDGES), trials, tmin, tmax)


def _log_power(energy: Floats, duration: float) -> Floats:
    return np.log(energy / duration + _POWER_FLOOR)


@checked
def band_power(trials: Trials, *, tmin: float = 0.0, tmax: float | None = None) -> Floats:
    """Each channel's log power in delta, theta, alpha and beta, from Welch's spectrum."""
    x = trials.data[..., samples_in(trials.times, tmin, tmax)]
    # The mean is removed to match `mode_band_power`, which leaves out the residue.
    spectrum = welch(x - x.mean(axis=-1, keepdims=True), trials.sfreq, window=1.0)
    return _log_power(band_energy(spectrum, _BANDS), x.shape[-1] / trials.sfreq)


@checked
def mode_band_power(trials: Trials, *, tmin: float = 0.0, tmax: float | None = None) -> Floats:
    """Each channel's log power in delta, theta, alpha and beta, from the Hilbert spectrum."""
    inside = samples_in(trials.times, tmin, tmax)
    whole = instantaneous_of(modes_of(trials), trials.sfreq)
    cut = Instantaneous(
        whole.amplitude[..., inside], whole.phase[..., inside], whole.frequency[..., inside]
    )
    energy = instantaneous_band_energy(cut, trials.sfreq, _BANDS).sum(axis=2)
    return _log_power(energy, cut.phase.shape[-1] / trials.sfreq)
