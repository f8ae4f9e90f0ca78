"""Cutting epochs out of results that were computed with more signal on either side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.piecewise.stretches import Run
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import Instantaneous, hilbert
from hhtcore.spectra.spectrum import Spectrum


def cut_modes(
    wide: Decomposition,
    rows: Ints,
    starts: Ints,
    epochs: Floats,
    sfreq: float,
    estimators: Sequence[Any],
) -> Decomposition:
    """Give `epochs` (n_epochs, n_channels, n_times) the modes of the signals that they lie in.

    Each lies in one of the `rows` of `wide`, from its sample in `starts`. The Hilbert transform has
    ends of its own, so it is taken before the cut too, and kept in the result's `info`.
    """
    n_times = epochs.shape[-1]

    def cut(array: Floats) -> Floats:
        places = zip(rows, starts, strict=True)
        return np.stack([array[row, ..., start : start + n_times] for row, start in places])

    instantaneous = {}
    for estimator in estimators:
        h = hilbert(wide.imfs, sfreq, estimator=estimator)
        phase = cut(h.phase)
        phase -= 2 * np.pi * np.rint(phase[..., :1] / (2 * np.pi))
        instantaneous[estimator] = Instantaneous(cut(h.amplitude), phase, cut(h.frequency))
    imfs = cut(wide.imfs)
    return Decomposition(
        imfs,
        epochs - imfs.sum(axis=-2),
        wide.n_imfs[rows],
        wide.sifts[rows],
        wide.converged[rows],
        {"instantaneous": instantaneous},
    )


def padded_map(
    run: Run, padded: Floats, n_pad: int, sfreq: float, options: Mapping[str, Any]
) -> Spectrum:
    """The map of the epochs within `padded`. A frame across an edge keeps its share of energy."""
    n_times = padded.shape[-1] - 2 * n_pad
    own = dict(options)
    if "max_frames" in own:  # frames as long as without padding
        own["max_frames"] = math.ceil(padded.shape[-1] / math.ceil(n_times / own["max_frames"]))
    wide = run(padded, own)
    centres = wide.times - n_pad / sfreq
    first, last = -0.5 / sfreq, (n_times - 0.5) / sfreq
    starts, stops = (np.clip(centres + side * wide.widths / 2, first, last) for side in (-1, 1))
    widths = stops - starts
    kept = widths > 1e-6 / sfreq
    energy = wide.energy[..., kept] * (widths / wide.widths)[kept]
    return Spectrum(energy, wide.freqs, wide.edges, (starts + stops)[kept] / 2, widths=widths[kept])
