"""Splitting trials into frequency bands, with the same shape of result for every decomposition.

Each function takes ascending `edges` in Hz and returns (n_rows, n_channels, len(edges) + 1,
n_times). The *parts* along the third axis are the signal below the first edge, between each two
edges, and above the last edge. The shape does not depend on the number of modes or atoms.
"""

from collections.abc import Sequence

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.detection.trials import Trials, book_of, modes_of
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import Instantaneous, instantaneous_of, weighted_frequency

_OCTAVES = 2 ** np.arange(-0.5, 5)  # 0.7 to 23 Hz
_OCTAVE_GAIN = 1.975  # the summed gain of Mexican hats an octave apart


def _membership(frequency: Floats, edges: Sequence[float]) -> Floats:
    """A matrix (..., n_parts, n_components) that is 1 where a component belongs to a part.

    `frequency` is (..., n_components), in Hz.
    """
    part = np.digitize(frequency, edges)[..., None, :]
    return (part == np.arange(len(edges) + 1)[:, None]).astype(float)


def _one_channel(modes: Decomposition, index: int) -> Decomposition:
    channel = np.s_[:, index : index + 1]
    stored = {
        name: Instantaneous(h.amplitude[channel], h.phase[channel], h.frequency[channel])
        for name, h in modes.info.get("instantaneous", {}).items()
    }
    return Decomposition(
        modes.imfs[channel],
        modes.residue[channel],
        modes.n_imfs[channel],
        modes.sifts[channel],
        modes.converged[channel],
        {"instantaneous": stored},
    )


def mode_parts(trials: Trials, edges: Sequence[float], channel: int | None = None) -> Floats:
    """Sum whole IMFs by their weighted frequency. The residue goes into the slowest part.

    With `channel`, an index, only that channel is split.
    """
    modes = modes_of(trials)
    if channel is not None:
        modes = _one_channel(modes, channel)
    frequency = np.nan_to_num(weighted_frequency(instantaneous_of(modes, trials.sfreq)))
    parts = _membership(frequency, edges) @ modes.imfs
    parts[:, :, 0] += modes.residue
    return parts


def atom_parts(trials: Trials, edges: Sequence[float]) -> Floats:
    """Sum atoms by their frequency. What the pursuit left unexplained is dropped."""
    from hhtcore.pursuit.reconstruction import reconstruct

    book = book_of(trials)
    part = np.digitize(book.atoms["frequency"], edges)
    return np.stack([reconstruct(book, keep=part == k) for k in range(len(edges) + 1)], axis=2)


def wavelet_parts(trials: Trials, edges: Sequence[float]) -> Floats:
    """Sum Mexican-hat coefficients, an octave apart, which together rebuild the signal."""
    from hhtcore.spectra.continuous import cwt_coefficients

    octaves = _OCTAVES[trials.sfreq / 2 > _OCTAVES]
    coefficients = cwt_coefficients(trials.data, trials.sfreq, freqs=octaves, wavelet="mexican_hat")
    return _membership(octaves, edges) @ coefficients / _OCTAVE_GAIN


def filter_parts(trials: Trials, edges: Sequence[float]) -> Floats:
    """Split the trials with fixed band-pass filters. This is the control for the decompositions.

    The filters use the cosine transform, which has no jump at the ends of the epoch.
    """
    from scipy.fft import dct, idct

    n_times = trials.data.shape[-1]
    frequency = np.arange(n_times) * trials.sfreq / (2 * n_times)
    return idct(dct(trials.data)[:, :, None] * _membership(frequency, edges))
