"""Splitting trials by frequency, in one form for every decomposition.

Each splitter takes ascending `edges` in Hz and returns (n_rows, n_channels, len(edges) + 1,
n_times): the part below the first edge, those between edges, and the part above the last. The
shape does not depend on how many modes or atoms a signal has.
"""

from collections.abc import Sequence

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.detection.trials import Trials
from hhtcore.pursuit.book import Book
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import Instantaneous, instantaneous_of, weighted_frequency

_OCTAVES = 2 ** np.arange(-0.5, 5)  # 0.7 to 23 Hz
_OCTAVE_GAIN = 1.975  # the summed gain of Mexican hats an octave apart


def modes_of(trials: Trials) -> Decomposition:
    if not isinstance(trials.decomposition, Decomposition):
        raise InputError("this detector needs modes: use a method such as emd or memd.")
    return trials.decomposition


def book_of(trials: Trials) -> Book:
    if not isinstance(trials.decomposition, Book):
        raise InputError("this detector needs atoms: use a Matching Pursuit method such as mp.")
    return trials.decomposition


def _members(frequency: Floats, edges: Sequence[float]) -> Floats:
    """(..., n_parts, n): 1 where a component of `frequency`, (..., n), belongs to a part."""
    part = np.digitize(frequency, edges)[..., None, :]
    return (part == np.arange(len(edges) + 1)[:, None]).astype(float)


def _one_channel(modes: Decomposition, index: int) -> Decomposition:
    at = np.s_[:, index : index + 1]
    stored = {
        name: Instantaneous(h.amplitude[at], h.phase[at], h.frequency[at])
        for name, h in modes.info.get("instantaneous", {}).items()
    }
    return Decomposition(
        modes.imfs[at],
        modes.residue[at],
        modes.n_imfs[at],
        modes.sifts[at],
        modes.converged[at],
        {"instantaneous": stored},
    )


def mode_parts(trials: Trials, edges: Sequence[float], channel: int | None = None) -> Floats:
    """Sum whole IMFs by weighted frequency, in all channels or one. The residue is slowest."""
    modes = modes_of(trials) if channel is None else _one_channel(modes_of(trials), channel)
    frequency = np.nan_to_num(weighted_frequency(instantaneous_of(modes, trials.sfreq)))
    parts = _members(frequency, edges) @ modes.imfs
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
    return _members(octaves, edges) @ coefficients / _OCTAVE_GAIN


def filter_parts(trials: Trials, edges: Sequence[float]) -> Floats:
    """Fixed band-pass filters: the control for the others. Cosines avoid a jump at the ends."""
    from scipy.fft import dct, idct

    n_times = trials.data.shape[-1]
    frequency = np.arange(n_times) * trials.sfreq / (2 * n_times)
    return idct(dct(trials.data)[:, :, None] * _members(frequency, edges))
