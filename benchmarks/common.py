"""What the benchmarks share: the real EEG that is timed, the timers, and the table cells."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.recordings.preprocessing.chain import read_epoched
from hhtcore.recordings.preprocessing.settings import Preprocessing

CHECKOUT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("HHT_SHARED") or CHECKOUT / "resources/shared").resolve()
SFREQ = 160.0
EARLIER_COMMIT = "9d064c6"
"""The release against which the ordinary studies and the ensembles are timed."""
_MOST_REPEATS = 30

Row = list[str]


@functools.cache
def _subject_one() -> Floats:
    files = sorted(SHARED.glob("data/eegmmidb/S001/*.edf"))
    if not files:
        sys.exit(f"{SHARED} lacks the recordings. Run `make recordings`, or set HHT_SHARED.")
    return np.hstack([read_epoched(file, Preprocessing())[0].data[0] for file in files])


def eeg(n_channels: int, n_times: int) -> Floats:
    """The first subject's runs, unfiltered and end to end, repeated if more is asked for."""
    data = _subject_one()[:n_channels]
    return np.ascontiguousarray(data[:, np.arange(n_times) % data.shape[1]])


def best_times(*calls: Callable[[], object], budget: float = 10) -> list[float]:
    """Return each call's shortest time in seconds. Each call is repeated for up to `budget` s.

    The calls take turns, so that a slow period of the machine affects all of them.
    """
    best, spent = [np.inf] * len(calls), [0.0] * len(calls)
    for _ in range(_MOST_REPEATS):
        for index, call in enumerate(calls):
            if spent[index] < budget:
                started = time.perf_counter()
                call()
                elapsed = time.perf_counter() - started
                best[index] = min(best[index], elapsed)
                spent[index] += elapsed
    return best


class Usage(NamedTuple):
    seconds: float
    cpu: float
    peak_mb: float


_MEASURER = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=sys.stderr)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)
"""


def run_python(*arguments: object, cwd: Path = CHECKOUT, **environment: str) -> Usage:
    """Run Python with these arguments, and return the time and the memory that it used.

    A small parent process starts it, because a child's peak memory starts at its parent's.
    """
    command = [sys.executable, "-c", _MEASURER, *map(str, arguments)]
    started = time.perf_counter()
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr[-3000:])
    seconds = time.perf_counter() - started
    cpu, peak_mb = done.stdout.split()
    return Usage(seconds, float(cpu), float(peak_mb))


def checkout_of(commit: str, folder: Path) -> Path:
    """Check out an earlier commit of this project inside `folder`."""
    checkout = folder / commit
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", CHECKOUT, checkout], check=True)
    subprocess.run(["git", "-C", checkout, "checkout", "--quiet", commit], check=True)
    return checkout


_TIMED_CALL = """
import sys, time, numpy, hhtcore
x = numpy.load(sys.argv[1])[:, :100]
hhtcore.{call}  # compiles the kernels
x = numpy.load(sys.argv[1])
started = time.process_time()
hhtcore.{call}
print(time.process_time() - started)
"""


def best_times_in_checkouts(x: Floats, *calls: tuple[Path, str]) -> list[float]:
    """Return the shortest CPU time of each call on `x`, such as "emd(x)", in its own checkout."""
    best = [np.inf] * len(calls)
    with tempfile.TemporaryDirectory() as folder:
        signals = Path(folder, "x.npy")
        np.save(signals, x)
        for _ in range(3):
            for index, (checkout, call) in enumerate(calls):
                command = [sys.executable, "-c", _TIMED_CALL.format(call=call), str(signals)]
                seconds = float(subprocess.check_output(command, cwd=checkout))
                best[index] = min(best[index], seconds)
    return best


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"
