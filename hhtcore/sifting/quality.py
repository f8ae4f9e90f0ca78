"""How good a decomposition is, measured from its modes alone."""

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Bools, Floats, Ints, as_signal, ratio


def _sign_changes(values: Floats) -> Ints:
    """Count along the last axis. A run of zeros keeps the sign before it."""
    signs = np.sign(values)
    if not signs.all():
        latest = np.where(signs != 0, np.arange(values.shape[-1]), 0)
        signs = np.take_along_axis(signs, np.maximum.accumulate(latest, axis=-1), axis=-1)
    return (signs[..., 1:] * signs[..., :-1] < 0).sum(axis=-1)


def count_extrema_and_crossings(imfs: Floats) -> tuple[Ints, Ints]:
    return _sign_changes(np.diff(imfs)), _sign_changes(imfs)


def counts_agree(n_extrema: Ints, n_crossings: Ints) -> Bools:
    return np.asarray(np.abs(n_extrema - n_crossings) <= 1)


def is_imf(imfs: ArrayLike) -> Bools:
    """Whether each mode (..., n_times) has as many zero crossings as extrema, give or take one."""
    return counts_agree(*count_extrema_and_crossings(as_signal(imfs, name="imfs")))


def orthogonality(imfs: ArrayLike) -> Floats:
    """Huang's index for modes (..., n_imfs, n_times): Σ_{i≠j} <c_i, c_j> / ||Σ c_i||².

    It is 0 for orthogonal modes, and negative where modes cancel each other.
    """
    modes = as_signal(imfs, name="imfs", multichannel=True)
    return 1 - ratio((modes**2).sum(axis=(-2, -1)), (modes.sum(axis=-2) ** 2).sum(axis=-1))


def mode_mixing(imfs: ArrayLike) -> Floats:
    """The share of energy that neighbouring modes (..., n_imfs, n_times) hold in common.

    With P_i the power spectrum of mode i: Σ_i Σ_f min(P_i, P_i+1) / Σ_i Σ_f P_i. It is 0 when each
    frequency is in one mode only, and grows as an oscillation is split between modes.
    """
    power = np.abs(np.fft.rfft(as_signal(imfs, name="imfs", multichannel=True))) ** 2
    common = np.minimum(power[..., 1:, :], power[..., :-1, :])
    return ratio(common.sum(axis=(-2, -1)), power.sum(axis=(-2, -1)))


def alignment(frequency: ArrayLike) -> Floats:
    """The share of each channel's modes that lie within half an octave of the channels' median.

    `frequency` is (..., n_channels, n_imfs), with NaN or 0 where a channel lacks a mode. A lacking
    mode counts as unaligned if any other channel has it. One channel gives NaN.
    """
    hertz = np.asarray(frequency, dtype=float)
    if hertz.shape[-2] < 2 or not hertz.size:
        return np.full(hertz.shape[:-1], np.nan)
    octaves = np.ma.log2(np.ma.masked_invalid(hertz))
    is_near = np.abs(octaves - np.ma.median(octaves, axis=-2, keepdims=True)) <= 0.5
    n_modes = (hertz > 0).any(axis=-2, keepdims=True).sum(axis=-1)
    return ratio(np.ma.filled(is_near, False).sum(axis=-1), n_modes)


def source_recovery(components: ArrayLike, source: ArrayLike) -> Floats:
    """The correlation of each component (..., n_components, n_times) with a known source.

    The source has shape (..., n_times). A flat component gives 0, and a flat source NaN.
    """
    parts, truth = as_signal(components, name="components"), as_signal(source, name="source")
    parts = parts - parts.mean(axis=-1, keepdims=True)
    truth = (truth - truth.mean(axis=-1, keepdims=True))[..., None, :]
    along = ratio((parts * truth).sum(axis=-1), np.linalg.norm(parts, axis=-1), empty=0)
    return ratio(along, np.linalg.norm(truth, axis=-1))
