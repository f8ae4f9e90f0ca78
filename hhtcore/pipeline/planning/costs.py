"""Rough estimates of a job's CPU time, memory and disk space, from the size of its recording.

The numbers in the formulas are empirical. They size a job's resources and the calibration's sample.
"""

import math
from collections.abc import Sequence

from hhtcore.config.grids import Variant
from hhtcore.config.model import Storage
from hhtcore.pipeline.jobs import Cost
from hhtcore.sifting.options import OVER_SIFTS_FROM, stop_limits
from hhtcore.storage.blocks import BLOCK_SAMPLES, MEASURING_BLOCK_SAMPLES, UNSTORED_IN_MEMORY

Shape = tuple[int, int, int]
"""(n_epochs, n_channels, n_times)."""

OF_COMPILING = Cost(seconds=10, memory_mb=800)
LOW_PASS_SECONDS_PER_SAMPLE = 1e-7
OF_CLAIMS = Cost(seconds=200, memory_mb=3000)

_MB_PER_VALUE = 8e-6
_SECONDS_PER_JOB = Cost().seconds
_USUAL_SIFTS = 10
_USUAL_OPTIONS = {"n_directions": 64, "n_trials": 100, "n_atoms": 20}
"""The values at which `Method.cost` holds. A method's time is about proportional to each."""
_USUAL_MODES = 5
_USUAL_ITERATIONS = 250
_TRANSFORM_SHARE = 0.1
"""The share of VMD's time that each channel takes besides the iterations."""
_ITERATED_MASKS = 3
"""How many masks are tried for a mode."""
_SHARED_NOISE_TIME, _PAIRED_NOISE_TIME = 0.55, 0.75
"""The time of CEEMDAN with each option, as a share of its time with the defaults."""
_POOL_SIGNALS_PER_MODE = 8
"""Each mode of a pool of shared noise is as large as this many long signals."""
_VALUES_PER_ATOM = 7
_FEATURES_PER_CHANNEL = 60
_USUAL_EVENTS = 9
"""The number of different events that a recording is guessed to have."""
_FUSION_FACTOR = 6
"""A fusion takes this many times as long as a single detector."""


def _values_per_sample(variant: Variant, n_times: int) -> float:
    """Return how many numbers a result holds for each sample of its input, with any residue."""
    method, options = variant.entry, variant.known_options
    if method.is_variational:
        return 1 + variant.options["n_modes"]
    if method.kind == "modes":
        return 1 + min(options.get("max_imfs") or math.inf, math.log2(n_times + 1))
    if method.kind == "atoms":
        n_atoms = options.get("n_atoms", _USUAL_OPTIONS["n_atoms"])
        return 1 + _VALUES_PER_ATOM * n_atoms / n_times
    n_cells = method.n_cells / options.get("resolution", 1)
    frames_per_sample = min(options.get("max_frames", 0) / n_times, 1)
    return 2 + n_cells * frames_per_sample


def _block_samples(variant: Variant, shape: Shape, n_threads: int) -> int:
    """Return the number of samples that a method works on at once."""
    _, n_channels, n_times = shape
    n_signals_at_once = n_channels if variant.entry.channels else min(n_threads, n_channels)
    return min(math.prod(shape), max(BLOCK_SAMPLES, n_signals_at_once * n_times))


def of_preprocessing(shape: Shape, file_shape: Shape) -> Cost:
    n_read = math.prod(file_shape)
    epochs_mb = math.prod(shape) * _MB_PER_VALUE
    return Cost(
        seconds=_SECONDS_PER_JOB + 2e-7 * n_read,
        memory_mb=500 + 6 * n_read * _MB_PER_VALUE + 3 * epochs_mb,
        disk_mb=epochs_mb,
    )


def expected_sifts(variant: Variant, n_times: int) -> float:
    """Return the sifts per mode, as measured on white and pink noise of 500 to 1.4M samples."""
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
    return min(sifts, stop_limits(options, multivariate=is_multivariate)["max_sifts"])


def _variational_scale(variant: Variant, n_channels: int) -> float:
    """Return VMD's time as a multiple of its time with the default options."""
    options = variant.options
    relative_modes = options["n_modes"] / _USUAL_MODES
    never_settles = options["tau"] > 0 or options["threshold"] == 0
    # On EEG, the iterations grow as the square of the number of modes.
    iterations = math.inf if never_settles else _USUAL_ITERATIONS * relative_modes**2
    fitting = min(iterations, options["max_iterations"]) / _USUAL_ITERATIONS
    if variant.entry.channels:  # one fit serves all channels
        fitting /= n_channels
    return relative_modes * (_TRANSFORM_SHARE + fitting)


def of_decomposition(
    variant: Variant, stored: Shape, storage: Storage, n_threads: int, padded: Shape | None = None
) -> Cost:
    """`stored` is the size of the epochs, and `padded` their size with any padding."""
    options = dict(variant.known_options)
    shape = padded or stored
    _, n_channels, n_times = shape
    if "n_directions" in options:
        options["n_directions"] = options["n_directions"] or max(64, 2 * n_channels)
    scale = math.prod(options.get(name, usual) / usual for name, usual in _USUAL_OPTIONS.items())
    scale *= expected_sifts(variant, n_times) / _USUAL_SIFTS
    if variant.entry.is_variational:
        scale *= _variational_scale(variant, n_channels)
    if options.get("iterate_masks"):
        scale *= _ITERATED_MASKS
    if options.get("shared_noise"):
        scale *= _SHARED_NOISE_TIME
    elif options.get("paired_noise") and variant.entry.holds_trials:
        scale *= _PAIRED_NOISE_TIME
    seconds = _SECONDS_PER_JOB + 1e-6 * variant.entry.cost * scale * math.prod(shape)

    values_per_sample = _values_per_sample(variant, n_times)
    n_directions = options.get("n_directions", 0)
    values_in_memory = 3 * (1 + values_per_sample) * _block_samples(variant, shape, n_threads)
    signals_per_thread = n_directions / 8
    if options.get("shared_noise"):
        values_in_memory += _POOL_SIGNALS_PER_MODE * values_per_sample * n_times
        signals_per_thread += 3 * _POOL_SIGNALS_PER_MODE  # one mode, copied in both directions
    elif variant.entry.holds_trials:
        signals_per_thread += options["n_trials"]
    values_in_memory += n_threads * signals_per_thread * n_times + 4 * n_directions**2
    if padded and variant.entry.kind == "modes":  # with amplitude, phase and frequency
        values_in_memory *= 3
        values_per_sample *= 4
    disk_mb = math.prod(stored) * values_per_sample * _MB_PER_VALUE
    if storage.dtype == "float32":
        disk_mb /= 2
    return Cost(seconds, 400 + values_in_memory * _MB_PER_VALUE, disk_mb)


def of_measuring(variant: Variant, shape: Shape, *, phase_locking: bool = False) -> Cost:
    n_epochs, n_channels, n_times = shape
    values_per_sample = _values_per_sample(variant, n_times)
    block_samples = max(MEASURING_BLOCK_SAMPLES, n_times)
    values_in_memory = block_samples * (2 * values_per_sample + 30)
    seconds_per_value = 7e-8
    if phase_locking:  # it holds a whole epoch, and pairs all channels for each shift
        values_in_memory += 5 * n_channels * n_times * values_per_sample
        seconds_per_value += 2e-8 * n_channels
    rows_mb = 2e-3 * n_epochs * n_channels  # in the job's shard, and again in the tables
    return Cost(
        seconds=_SECONDS_PER_JOB + seconds_per_value * math.prod(shape) * values_per_sample,
        memory_mb=600 + 8 * rows_mb + values_in_memory * _MB_PER_VALUE,
        disk_mb=rows_mb,
    )


def of_rebuilding(variant: Variant, shape: Shape, n_components: int) -> Cost:
    """Rebuilding reads a result in the same blocks as measuring does."""
    measuring = of_measuring(variant, shape)
    return Cost(n_components * measuring.seconds, measuring.memory_mb)


def of_features(decomposing: Cost, n_detectors: int) -> Cost:
    """Detectors hold a whole result, and its instantaneous amplitude, phase and frequency."""
    result_mb = decomposing.disk_mb
    return Cost(seconds=0.01 * result_mb * n_detectors, memory_mb=800 + 8 * result_mb)


def unstored(decomposing: Cost, *later_work: Cost) -> Cost:
    """Return the cost of one job that decomposes, and then uses the result without storing it."""
    parts = decomposing, *later_work
    result_mb = min(decomposing.disk_mb, UNSTORED_IN_MEMORY / 1e6)
    return Cost(
        seconds=sum(part.seconds for part in parts),
        memory_mb=max(part.memory_mb for part in parts) + result_mb,
        disk_mb=sum(part.disk_mb for part in later_work),
    )


def shape_of_averages(trials: Shape, sizes: Sequence[int]) -> Shape:
    """`sizes` are the trials per average. The size 0 gives one average for each event."""
    n_trials, n_channels, n_times = trials
    n_averages = sum(n_trials // size if size else _USUAL_EVENTS for size in sizes)
    return n_averages, n_channels, n_times


def of_evaluation(shapes: Sequence[Shape], *, n_variants: int, is_fusion: bool) -> Cost:
    n_values = n_variants * sum(
        2 * n_epochs * n_channels * min(n_times, 300) for n_epochs, n_channels, n_times in shapes
    )
    seconds = 1 + 1e-6 * n_values
    if is_fusion:
        seconds *= _FUSION_FACTOR
    return Cost(seconds, memory_mb=800 + 2e-5 * n_values)


def _input_values(shapes: Sequence[Shape], with_csp: bool) -> int:
    """Return how many numbers a classifier reads. CSP reads a covariance matrix for each band."""
    return sum(
        n_epochs * n_channels * (_USUAL_MODES * n_channels if with_csp else _FEATURES_PER_CHANNEL)
        for n_epochs, n_channels, _ in shapes
    )


def of_extracting(shapes: Sequence[Shape], *, with_csp: bool) -> Cost:
    """`shapes` are those of a batch of recordings. CSP needs all channels of an epoch at once."""
    longest = max(n_times * (n_channels if with_csp else 1) for _, n_channels, n_times in shapes)
    stored_mb = _input_values(shapes, with_csp) * _MB_PER_VALUE
    working_mb = 60 * max(longest, MEASURING_BLOCK_SAMPLES) * _MB_PER_VALUE
    return Cost(
        seconds=_SECONDS_PER_JOB + sum(0.02 + 2e-6 * math.prod(shape) for shape in shapes),
        memory_mb=700 + working_mb + 2 * stored_mb,
        disk_mb=stored_mb,
    )


def of_classifying(shapes: Sequence[Shape], n_fitted: int, *, with_csp: bool) -> Cost:
    """One model is fitted to `n_fitted` epochs. An SVM's time for each epoch grows with them."""
    n_values = _input_values(shapes, with_csp)
    seconds_per_value = 2e-6 if with_csp else 1e-5 + 5e-8 * n_fitted
    return Cost(5 + seconds_per_value * n_values, memory_mb=1000 + 12 * n_values * _MB_PER_VALUE)


def of_joining(n_files: int) -> Cost:
    return Cost(seconds=0.5 + 0.01 * n_files, memory_mb=1000)


def of_drawing(n_figures: int, n_results: int) -> Cost:
    return Cost(seconds=0.2 + 0.4 * n_figures + 0.001 * n_results, memory_mb=1500)


def of_gathering(n_batches: int) -> Cost:
    """The job may have to draw a figure too, so it needs as much memory as drawing does."""
    return of_drawing(0, 0)._replace(seconds=0.3 + 0.02 * n_batches)


def of_report(n_recordings: int, n_results: int) -> Cost:
    return Cost(seconds=2 + 0.02 * n_recordings + 0.005 * n_results, memory_mb=2000)


def of_comparing(n_files: int, n_values: int) -> Cost:
    """`n_values` counts the values of all subjects, which a permutation test reads many times."""
    return Cost(seconds=0.5 + 0.03 * n_files + 5e-6 * n_values, memory_mb=800 + 3e-4 * n_values)


def of_averaging_courses(n_files: int, n_values: int) -> Cost:
    return of_comparing(n_files, n_values=0)._replace(disk_mb=n_values * 5e-5)


def of_spectrum(shapes: Sequence[Shape], n_fits: int, *, has_courses: bool) -> Cost:
    """`shapes` are one subject's recordings, and `n_fits` counts the fits of the 1/f background."""
    n_samples = sum(math.prod(shape) for shape in shapes)
    sample_seconds = 5e-7 if has_courses else 6e-8
    longest_epoch = max(n_times for _, _, n_times in shapes)
    return Cost(
        seconds=_SECONDS_PER_JOB + sample_seconds * n_samples + 0.01 * n_fits,
        memory_mb=700 + 4 * longest_epoch * _MB_PER_VALUE,
    )


def of_calibration(seconds: float, decomposing: Cost) -> Cost:
    return Cost(seconds, memory_mb=decomposing.memory_mb + 200)


def seconds_per_sample(variant: Variant) -> float:
    """Return the CPU seconds to decompose and measure one sample, to two significant digits.

    The epochs are taken to have an ordinary size. The plan's own sizes are guesses until the files
    are downloaded, so no task may depend on them.
    """
    shape = 100, 8, 1000
    parts = of_decomposition(variant, shape, Storage(), n_threads=1), of_measuring(variant, shape)
    seconds = sum(part.seconds - _SECONDS_PER_JOB for part in parts)
    return float(f"{seconds / math.prod(shape):.2g}")
