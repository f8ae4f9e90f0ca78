"""Paired and shared noise against the defaults: the speed, the accuracy, and invented locking."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

import hhtcore
from benchmarks.common import (
    CHECKOUT,
    EARLIER_COMMIT,
    SFREQ,
    Row,
    best_times_in_checkouts,
    checkout_of,
    duration,
    eeg,
    verdict,
)
from hhtcore.core.arrays import Floats
from tests.sifting.ensembles import (
    KNOWN_SIGNALS,
    independent_epochs,
    known_parts,
    locking,
    locking_over_time,
    recovery_errors,
    same_noise_for_all,
)

_PAIRED, _SHARED = {"paired_noise": True}, {"shared_noise": True}
_METHODS = {
    "CEEMDAN": (hhtcore.ceemdan, [_PAIRED, _SHARED, _PAIRED | _SHARED]),
    "EEMD": (hhtcore.eemd, [_PAIRED]),
}
_N_SEEDS = 24
_N_EPOCHS = 400
_NULL_OPTIONS = {"n_trials": 20, "max_imfs": 5}
"""Few trials leave much noise in the modes."""
_MOST_BY_CHANCE = 4
"""Chance alone gives about 2 for the largest of 30 values, as some bands have only a few bins."""
_MOST_EXCESS_PLV = 0.02

_Method = Callable[..., hhtcore.Decomposition]


def _named(title: str, options: dict[str, bool]) -> str:
    if not options:
        return f"{title}, defaults"
    return f"{title}, {' and '.join(key.removesuffix('_noise') for key in options)} noise"


def _speed(x: Floats, earlier: Path, target: float) -> Iterator[Row]:
    """The target is against the earlier commit. Today's defaults are faster than that commit."""
    default, new = "ceemdan(x, n_threads=1)", f"ceemdan(x, n_threads=1, **{_PAIRED | _SHARED})"
    calls = (earlier, default), (CHECKOUT, default), (CHECKOUT, new)
    before, of_defaults, now = best_times_in_checkouts(x, *calls)
    work = f"{len(x)} x {x.shape[1]}, against commit {EARLIER_COMMIT}"
    for options, seconds in ({}, of_defaults), (_PAIRED | _SHARED, now):
        value = f"{before / seconds:.2f}x ({duration(seconds)} against {duration(before)})"
        judged = [f"{target}x", verdict(before / seconds >= target)] if options else ["", ""]
        yield [f"{_named('CEEMDAN', options)}: speed on {work}", value, *judged]


def _accuracy(title: str, method: _Method, choices: list[dict[str, bool]]) -> Iterator[Row]:
    """An option may exceed the defaults' error by two standard errors of the difference."""
    for signal in KNOWN_SIGNALS:
        parts = known_parts(signal, _N_SEEDS)
        default = recovery_errors(method, parts)
        for options in choices:
            errors = recovery_errors(method, parts, **options)
            limit = default.mean() + 2 * (errors - default).std(ddof=1) / np.sqrt(_N_SEEDS)
            yield [
                f"{_named(title, options)}: relative error on {signal}",
                f"{errors.mean():.4f} (defaults {default.mean():.4f})",
                f"at most {limit:.4f}",
                verdict(errors.mean() <= limit),
            ]


def _power_of_modes() -> Iterator[Row]:
    """How far each choice moves the mean power of the first modes of epochs of real EEG."""
    band_pass = butter(4, (1, 30), "bandpass", fs=SFREQ, output="sos")
    epochs = sosfiltfilt(band_pass, eeg(4, 50 * 160)).reshape(-1, 160)

    def decibels(**options: int) -> Floats:
        imfs = hhtcore.ceemdan(epochs, max_imfs=4, **options).imfs
        return 10 * np.log10(np.mean(imfs**2, axis=(0, 2)))

    default = decibels()
    choices = {_named("CEEMDAN", options): options for options in _METHODS["CEEMDAN"][1]}
    for name, options in {"CEEMDAN, another seed": {"seed": 1}, **choices}.items():
        shifts = ", ".join(f"{shift:+.2f}" for shift in decibels(**options) - default)
        yield [f"{name}: mean power of modes 1 to 4 minus the defaults'", f"{shifts} dB", "", ""]


def _null_modes(method: _Method, options: dict[str, bool]) -> Floats:
    return method(independent_epochs(_N_EPOCHS), **_NULL_OPTIONS, **options).imfs


def _largest_locking(imfs: Floats) -> tuple[str, float]:
    """Return each measure's largest value over modes and bands, as text, and the largest of all."""
    largest = {name: values.max() for name, values in locking(imfs).items()}
    text = ", ".join(f"{name} {value:.1f}" for name, value in largest.items())
    return text, max(largest.values())


def _null(title: str, method: _Method, choices: list[dict[str, bool]]) -> Iterator[Row]:
    unshared = {}
    for options in [{}, *choices]:
        name = _named(title, options)
        imfs = _null_modes(method, options)
        text, largest = _largest_locking(imfs)
        yield [
            f"{name}: squared locking over chance in independent epochs, worst mode and band",
            text,
            f"at most {_MOST_BY_CHANCE}",
            verdict(largest <= _MOST_BY_CHANCE),
        ]
        # Pairs alone raise the chance level, as they leave less broadband noise in the first mode.
        is_paired = "paired_noise" in options
        if "shared_noise" not in options:
            unshared[is_paired] = locking_over_time(imfs)
        else:
            excess = (locking_over_time(imfs) - unshared[is_paired]).max()
            yield [
                f"{name}: PLV within these epochs minus that without sharing, worst mode",
                f"{excess:+.3f}",
                f"at most {_MOST_EXCESS_PLV}",
                verdict(excess <= _MOST_EXCESS_PLV),
            ]
    for options in {}, _PAIRED:
        with same_noise_for_all():
            text, _ = _largest_locking(_null_modes(method, options))
        name = f"{_named(title, options)}: squared locking if all signals got the very same noise"
        yield [name, text, "", ""]


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        earlier = checkout_of(EARLIER_COMMIT, Path(folder))
        yield from _speed(eeg(64, 320), earlier, 2.5)
        yield from _speed(eeg(1, 9600), earlier, 1.7)
    measured: list[Row] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a few modes of short epochs cancel
        measured += _power_of_modes()
        for section in _accuracy, _null:
            for title, (method, choices) in _METHODS.items():
                measured += section(title, method, choices)
    yield from measured
