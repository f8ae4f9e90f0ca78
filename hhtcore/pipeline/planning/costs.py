"""Rough time, memory and disk of a job, from the size of its recording."""

import math
from collections.abc import Sequence

from hhtcore.config.grids import Variant
from hhtcore.config.model import Storage
from hhtcore.pipeline.jobs import Cost
from hhtcore.sifting.options import OVER_SIFTS_FROM, limits_of
from hhtcore.storage.blocks import BLOCK_SAMPLES, UNSTORED_IN_MEMORY

Shape = tuple[int, int, int]
"""(n_epochs, n_channels, n_times)."""

_MB_PER_VALUE = 8e-6
_PER_JOB = Cost().seconds
_USUAL_SIFTS = 10
_USUAL = {"n_directions": 64, "n_trials": 100, "n_atoms": 20}
"""The values at which `Method.cost` holds. Time is about proportional to each."""
_USUAL_MODES = 5
_USUAL_ITERATIONS = 250
_TRANSFORM_SHARE = 0.1
"""Of the cost of VMD, what each channel takes besides the iterations."""
_ITERATED_MASKS = 3
"""How many masks are tried for a mode."""


def _values_per_sample(variant: Variant, n_times: int) -> float:
    """How many numbers a result holds for each sample of its input."""
    method = variant.entry
    if method.is_variational:
        return 1 + variant.options["n_modes"]
    if method.kind == "modes":
        return 1 + min(variant.known_options.get("max_imfs") or math.inf, math.log2(n_times + 1))
    if method.kind == "atoms":
        return 1 + 7 * variant.known_options.get("n_atoms", _USUAL["n_atoms"]) / n_times
    n_cells = method.n_cells / variant.known_options.get("resolution", 1)
    return 2 + n_cells * min(variant.known_options.get("max_frames", 0) / n_times, 1)


def _block_samples(variant: Variant, shape: Shape, n_threads: int) -> int:
    together = shape[1] if variant.entry.channels else min(n_threads, shape[1])
    return min(math.prod(shape), max(BLOCK_SAMPLES, together * shape[2]))


def of_preprocessing(shape: Shape, file_shape: Shape) -> Cost:
    n_read = math.prod(file_shape)
    size = math.prod(shape) * _MB_PER_VALUE
    return Cost(_PER_JOB + 2e-7 * n_read, 500 + 6 * n_read * _MB_PER_VALUE + 3 * size, size)


def expected_sifts(variant: Variant, n_times: int) -> float:
    """Per mode, as measured on white and pink noise of 500 to 1,400,000 samples."""
    options = variant.known_options
    if "stop" not in options:
        return _USUAL_SIFTS
    is_multivariate = variant.entry.multivariate
    stop = options["stop"]
    if stop == "fixed":
        sifts = options["n_sifts"]
    elif stop not in OVER_SIFTS_FROM:
        sifts = 4
    elif is_multivariate:
        sifts = _USUAL_SIFTS
    elif stop == "sd":
        sifts = 70 * (n_times / 512) ** 0.75
    else:
        sifts = _USUAL_SIFTS * max(n_times / 4000, 1) ** 0.7
    return min(sifts, limits_of(options, multivariate=is_multivariate)["max_sifts"])


def _variational_scale(variant: Variant, n_channels: int) -> float:
    """Time over that at the defaults. On EEG, iterations grow as the square of the modes."""
    options = variant.options
    modes = options["n_modes"] / _USUAL_MODES
    never_settles = options["tau"] > 0 or options["threshold"] == 0
    iterations = math.inf if never_settles else _USUAL_ITERATIONS * modes**2
    fitting = min(iterations, options["max_iterations"]) / _USUAL_ITERATIONS
    if variant.entry.channels:  # one fit serves them all
        fitting /= n_channels
    return modes * (_TRANSFORM_SHARE + fitting)


def of_decomposition(
    variant: Variant, stored: Shape, storage: Storage, n_threads: int, padded: Shape | None = None
) -> Cost:
    """`padded` is what the method sees, if that is more than is `stored`."""
    options = dict(variant.known_options)
    shape = padded or stored
    _, n_channels, n_times = shape
    if "n_directions" in options:
        options["n_directions"] = options["n_directions"] or max(64, 2 * n_channels)
    scale = math.prod(options.get(key, usual) / usual for key, usual in _USUAL.items())
    scale *= expected_sifts(variant, n_times) / _USUAL_SIFTS
    if variant.entry.is_variational:
        scale *= _variational_scale(variant, n_channels)
    if options.get("iterate_masks"):
        scale *= _ITERATED_MASKS
    seconds = _PER_JOB + 1e-6 * variant.entry.cost * scale * math.prod(shape)

    per_sample = _values_per_sample(variant, n_times)
    working = 3 * (1 + per_sample) * _block_samples(variant, shape, n_threads)
    per_thread = options.get("n_directions", 0) / 8
    if variant.entry.holds_trials:
        per_thread += options["n_trials"]
    working += n_threads * per_thread * n_times + 4 * options.get("n_directions", 0) ** 2
    if padded and variant.entry.kind == "modes":  # with amplitude, phase and frequency
        working *= 3
        per_sample *= 4
    disk = math.prod(stored) * per_sample * _MB_PER_VALUE / (2 if storage.dtype == "float32" else 1)
    return Cost(seconds, 400 + working * _MB_PER_VALUE, disk)


def of_measuring(variant: Variant, shape: Shape, whole_epochs: bool = False) -> Cost:
    per_sample = _values_per_sample(variant, shape[2])
    block = max(BLOCK_SAMPLES // 8, shape[2])
    held = block * (2 * per_sample + 30) + 5 * whole_epochs * shape[1] * shape[2] * per_sample
    rows = 2e-3 * shape[0] * shape[1]  # MB, in its shard and again in the tables
    memory = 600 + 8 * rows + held * _MB_PER_VALUE
    per_value = 7e-8
    if whole_epochs:  # phase locking pairs all channels, and again for each shift
        per_value += 2e-8 * shape[1]
    return Cost(_PER_JOB + per_value * math.prod(shape) * per_sample, memory, rows)


def of_features(decomposing: Cost, n_detectors: int) -> Cost:
    """Detectors take a whole result, and its instantaneous amplitude, phase and frequency."""
    size = decomposing.disk_mb
    return Cost(0.01 * size * n_detectors, 800 + 8 * size)


def unstored(decomposing: Cost, *others: Cost) -> Cost:
    """Of one job that decomposes, and goes on with the result instead of storing it."""
    parts = decomposing, *others
    held = min(decomposing.disk_mb, UNSTORED_IN_MEMORY / 1e6)
    seconds, memory = sum(part.seconds for part in parts), max(part.memory_mb for part in parts)
    return Cost(seconds, memory + held, sum(part.disk_mb for part in others))


def shape_of_averages(trials: Shape, sizes: Sequence[int]) -> Shape:
    """Averaging all trials gives one average for each event, of which there may be about nine."""
    n_trials, n_channels, n_times = trials
    return sum(n_trials // size if size else 9 for size in sizes), n_channels, n_times


def of_evaluation(shapes: Sequence[Shape], n_variants: int) -> Cost:
    n_values = n_variants * sum(2 * shape[0] * shape[1] * min(shape[2], 300) for shape in shapes)
    return Cost(1 + 1e-6 * n_values, 800 + 2e-5 * n_values)


def of_joining(n_files: int) -> Cost:
    return Cost(0.5 + 0.01 * n_files, 1000)


def of_drawing(n_recordings: int, n_results: int) -> Cost:
    return Cost(10 + 0.5 * min(n_recordings, 120) + 0.05 * n_results, 2000)


def of_comparing(n_files: int, n_values: int) -> Cost:
    """`n_values` are those of all subjects, which a permutation test goes through many times."""
    return Cost(0.5 + 0.03 * n_files + 5e-6 * n_values, 800 + 3e-4 * n_values)


def of_spectrum(shapes: Sequence[Shape], n_fits: int, *, has_courses: bool) -> Cost:
    """Of one subject's recordings, and of `n_fits` fits of the 1/f background."""
    n_samples = sum(map(math.prod, shapes))
    seconds = _PER_JOB + (5e-7 if has_courses else 6e-8) * n_samples + 0.01 * n_fits
    longest = max(shape[2] for shape in shapes)
    return Cost(seconds, 700 + 4 * longest * _MB_PER_VALUE)


def per_sample(variant: Variant) -> float:
    """CPU seconds to decompose and measure one sample, in epochs of an ordinary size.

    A plan's sizes are guesses until the files are at hand, so no task may depend on those.
    """
    shape = 100, 8, 1000
    parts = of_decomposition(variant, shape, Storage(), 1), of_measuring(variant, shape)
    return float(f"{sum(part.seconds - _PER_JOB for part in parts) / math.prod(shape):.2g}")
