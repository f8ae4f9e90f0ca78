"""How time and memory follow threads and length."""

import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import hhtcore
from benchmarks.common import SFREQ, Row, best_times, eeg, verdict
from hhtcore.measures.modes import measure_modes
from hhtcore.measures.rows import Signals
from hhtcore.spectra.bands import with_gaps

_EMD = partial(hhtcore.emd, stop="fixed", max_imfs=6)
_MEMD = partial(hhtcore.memd, stop="fixed", max_imfs=6)
_MP = partial(hhtcore.matching_pursuit, sfreq=SFREQ)


def _threads(work: str, call: Callable[..., Any]) -> Row:
    with_one, with_two = partial(call, n_threads=1), partial(call, n_threads=2)
    is_same = np.array_equal(with_one().residue, with_two().residue)
    slow, quick = best_times(with_one, with_two, budget=5)
    speed_up = slow / quick
    value = f"{speed_up:.2f}x, {'identical' if is_same else 'different'} bits"
    return [f"Two threads: {work}", value, "1.7x", verdict(speed_up >= 1.7 and is_same)]


def _length(work: str, method: Callable[..., Any], n_channels: int, n_times: int) -> Row:
    short, long = (
        partial(method, eeg(n_channels, n), n_threads=1) for n in (n_times, 10 * n_times)
    )
    slow, quick = best_times(long, short, budget=5)
    ratio = slow / quick
    return [
        f"Time at ten times {n_times} samples: {work}",
        f"{ratio:.1f}x",
        "12x",
        verdict(ratio <= 12),
    ]


def _memory(work: str, method: Callable[..., Any], x: np.ndarray) -> Row:
    method(x[:, :100])
    tracemalloc.start()  # the kernels cannot allocate, so NumPy's arrays are all there is
    result = method(x, n_threads=1)
    peak = tracemalloc.get_traced_memory()[1] + x.nbytes
    tracemalloc.stop()
    ratio = peak / (x.nbytes + result.imfs.nbytes + result.residue.nbytes)
    return [
        f"Peak memory over input plus output: {work}",
        f"{ratio:.1f}x",
        "3x",
        verdict(ratio < 3),
    ]


def _measuring() -> Row:
    x = eeg(16, 19_000)[None]
    sift = partial(hhtcore.emd, x, stop="fixed", n_threads=1)
    measure = partial(measure_modes, sift(), Signals(x, SFREQ), with_gaps("standard"), ["hilbert"])
    measuring, sifting = best_times(measure, sift, budget=5)
    ratio = measuring / sifting
    work = "Measuring the modes of 16 x 19000, over sifting them 10 times each"
    return [work, f"{ratio:.1f}x", "2.5x", verdict(ratio <= 2.5)]


def rows() -> Iterator[Row]:
    warnings.filterwarnings("ignore", "The stop rule 'rilling' over-sifts|A signal's modes hold")
    yield _measuring()
    epochs = eeg(64, 9600).reshape(-1, 4, 320)
    yield _threads("EMD, 64 x 9600", partial(hhtcore.emd, eeg(64, 9600)))
    yield _threads("MEMD, 60 epochs of 4 x 320", partial(hhtcore.memd, epochs[:60]))
    yield _threads("MP, 480 signals of 320", partial(_MP, epochs[:120]))
    yield _threads("one MEMD, 16 x 9600", partial(_MEMD, eeg(16, 9600)))
    yield _threads("one MEMD, 3 x 96000", partial(_MEMD, eeg(3, 96_000)))
    yield _threads("one CEEMDAN, 9600", partial(hhtcore.ceemdan, eeg(1, 9600)))
    yield _threads("one CEEMDAN, 96000", partial(hhtcore.ceemdan, eeg(1, 96_000)))
    for n_times in (9600, 57_600):
        yield _length("EMD, 60 sifts", _EMD, 1, n_times)
        yield _length("MEMD, 3 channels, 60 sifts", _MEMD, 3, n_times)
    yield _length("MP, 200 atoms", partial(_MP, n_atoms=200), 1, 57_600)
    yield _memory("EMD, 64 x 9600", hhtcore.emd, eeg(64, 9600))
    yield _memory("MEMD, 3 x 96000", _MEMD, eeg(3, 96_000))
    yield _memory("MEMD, 64 x 9600", _MEMD, eeg(64, 9600))
    yield _memory("EEMD, 16 x 9600", hhtcore.eemd, eeg(16, 9600))
    yield _memory("CEEMDAN, 16 x 9600", hhtcore.ceemdan, eeg(16, 9600))
    yield _memory("CEEMDAN, 1 x 96000", hhtcore.ceemdan, eeg(1, 96_000))
