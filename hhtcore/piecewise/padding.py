"""Cutting epochs out of results that were computed with more signal on either side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.piecewise.stretches import MethodCall
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import Instantaneous, hilbert
from hhtcore.spectra.spectrum import Spectrum

_MIN_FRAME_SAMPLES = 1e-6
"""A frame with less than this inside the epoch touches the epoch only by rounding."""


def cut_modes(
    wide: Decomposition,
    rows: Ints,
    starts: Ints,
    epochs: Floats,
    sfreq: float,
    estimators: Sequence[Any],
) -> Decomposition:
    """Cut the modes of `epochs` (n_epochs, n_channels, n_times) out of those of longer signals.

    Epoch i lies in the signal ``rows[i]`` of `wide`, from its sample ``starts[i]`` on. The Hilbert
    transform has edge effects too, so it is taken before the cut and kept in the result's `info`.
    """
    n_times = epochs.shape[-1]

    def cut(array: Floats) -> Floats:
        places = zip(rows, starts, strict=True)
        return np.stack([array[row, ..., start : start + n_times] for row, start in places])

    instantaneous = {}
    for estimator in estimators:
        h = hilbert(wide.imfs, sfreq, estimator=estimator)
        phase = cut(h.phase)
        phase -= 2 * np.pi * np.rint(phase[..., :1] / (2 * np.pi))  # start between -π and π
        instantaneous[estimator] = Instantaneous(cut(h.amplitude), phase, cut(h.frequency))
    imfs = cut(wide.imfs)
    return Decomposition(
        imfs=imfs,
        residue=epochs - imfs.sum(axis=-2),
        n_imfs=wide.n_imfs[rows],
        sifts=wide.sifts[rows],
        converged=wide.converged[rows],
        info={"instantaneous": instantaneous},
    )


def padded_map(
    method: MethodCall, padded: Floats, n_pad: int, sfreq: float, options: Mapping[str, Any]
) -> Spectrum:
    """Compute a time-frequency map of padded epochs, and cut off `n_pad` samples at each end.

    A frame that crosses an end of the epoch keeps the share of its energy that lies inside.
    """
    n_times = padded.shape[-1] - 2 * n_pad
    padded_options = dict(options)
    if "max_frames" in options:  # keep the frames as long as they are without padding
        frame_length = math.ceil(n_times / options["max_frames"])
        padded_options["max_frames"] = math.ceil(padded.shape[-1] / frame_length)
    wide = method(padded, padded_options)
    centres = wide.times - n_pad / sfreq
    epoch_start, epoch_end = -0.5 / sfreq, (n_times - 0.5) / sfreq
    starts = np.clip(centres - wide.widths / 2, epoch_start, epoch_end)
    stops = np.clip(centres + wide.widths / 2, epoch_start, epoch_end)
    widths = stops - starts
    kept = widths > _MIN_FRAME_SAMPLES / sfreq
    energy = wide.energy[..., kept] * (widths / wide.widths)[kept]
    return Spectrum(energy, wide.freqs, wide.edges, (starts + stops)[kept] / 2, widths=widths[kept])
