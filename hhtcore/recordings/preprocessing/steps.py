"""The one list of the steps that change the signal before epochs are cut.

Continuous recordings, files that hold epochs and the sources of a simulation all go through
`STEPS`. To add a step:

1. Add its config key to `Preprocessing`.
2. Write a function from `Signal` to `Signal`, and add it to `STEPS`. If the step cannot work on a
   file that holds epochs, set `needs_continuous`, and such files refuse the key. Say in
   side_effects.py which changes of the spectrum deserve a warning.
3. Add its sentence to the methods paragraph, in report/html/preprocessing_text.py. The sentences
   are kept there so that rewording one does not make preprocessing run again.

A key that acts on channels, events or epochs needs no entry in `STEPS`. If it needs a continuous
recording, list it in `_OTHER_CONTINUOUS_KEYS`. tests/recordings/test_every_key.py fails for any key
that files with epochs ignore, or that the paragraph omits.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.recordings.epoched import BandChange
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.preprocessing import side_effects
from hhtcore.recordings.preprocessing.band_changes import Excerpt, StepChange, spectra_of
from hhtcore.recordings.preprocessing.blinks import BlinkData, remove_blinks
from hhtcore.recordings.preprocessing.filters import apply_filter, resample_stretch
from hhtcore.recordings.preprocessing.segments import Signal
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.traces import Traces


@dataclass(frozen=True, kw_only=True)
class Step:
    key: str
    """The config key that turns the step on."""
    apply: Callable[[Signal, Traces, Preprocessing, list[str]], Signal]
    """It is always called, and leaves the values as they are if the key is not set."""
    side_effects: Callable[[StepChange, Preprocessing], Iterable[str]] | None = None
    """It returns a warning for each change of the spectrum that the step is not meant to make."""
    is_linear: bool
    """A simulation's sources go through the linear steps too, so that they add up to the data."""
    needs_continuous: bool


def _rereference(
    signal: Signal, traces: Traces, settings: Preprocessing, notes: list[str]
) -> Signal:
    """Subtract the reference, and drop the rows that only the reference or interpolation needed."""
    data = signal.data[: len(traces.takes_reference)]
    if traces.reference_rows:
        reference = signal.data[traces.reference_rows].mean(axis=0)
        data = data - np.outer(traces.takes_reference, reference)
    return replace(signal, data=data)


def _filter(signal: Signal, traces: Traces, settings: Preprocessing, notes: list[str]) -> Signal:
    """Filter each segment. Even without a filter, the gaps are zero from here on."""
    return signal.map_segments(
        lambda segment, _start: apply_filter(segment, signal.sfreq, settings.filter), signal.sfreq
    )


def _resample(signal: Signal, traces: Traces, settings: Preprocessing, notes: list[str]) -> Signal:
    new_sfreq = settings.resample or signal.sfreq
    if new_sfreq == signal.sfreq:
        return signal
    return signal.map_segments(
        lambda segment, start: resample_stretch(segment, start, signal.sfreq, new_sfreq), new_sfreq
    )


def _remove_blinks(
    signal: Signal, traces: Traces, settings: Preprocessing, notes: list[str]
) -> Signal:
    if settings.remove_blinks:
        recording = BlinkData(
            data=signal.data,
            sfreq=signal.sfreq,
            stretches=signal.segments,
            names=traces.analysed_names + traces.helper_names,
            positions=signal.positions,
            eeg_rows=traces.rows_to_clean,
            eye_rows=traces.eye_rows,
        )
        notes.append(remove_blinks(recording, settings.remove_blinks))
    return signal


STEPS = (
    Step(
        key="reference",
        apply=_rereference,
        side_effects=side_effects.of_reference,
        is_linear=True,
        needs_continuous=False,
    ),
    Step(
        key="filter",
        apply=_filter,
        side_effects=side_effects.of_filter,
        is_linear=True,
        needs_continuous=False,
    ),
    Step(
        key="resample",
        apply=_resample,
        side_effects=side_effects.of_resampling,
        is_linear=True,
        needs_continuous=False,
    ),
    Step(
        key="remove_blinks",
        apply=_remove_blinks,
        side_effects=side_effects.of_blink_removal,
        is_linear=False,
        needs_continuous=True,
    ),
)
LINEAR_STEPS = tuple(step for step in STEPS if step.is_linear)

_OTHER_CONTINUOUS_KEYS = ("crop", "epochs.length", "epochs.pad")
_EVENT_FINDING_KEYS = (
    "events.column",
    "events.file",
    "events.channel",
    "events.mask",
    "events.consecutive",
)
"""These are not refused, because a dataset may mix continuous files and files that hold epochs."""


def apply_steps(
    steps: Sequence[Step], signal: Signal, traces: Traces, settings: Preprocessing, notes: list[str]
) -> Floats:
    """Take a signal with the rows of `traces` through `steps`. Return the analysed channels."""
    for step in steps:
        signal = step.apply(signal, traces, settings, notes)
    return signal.data[: len(traces.analysed_names)]


def apply_and_measure_steps(
    steps: Sequence[Step],
    signal: Signal,
    traces: Traces,
    excerpt: Excerpt | None,
    settings: Preprocessing,
    notes: list[str],
) -> tuple[Floats, tuple[BandChange, ...]]:
    """Do as `apply_steps` does, and also return how each step changed the bands."""
    names = traces.analysed_names
    if excerpt is None or not any(_is_set(settings, step.key) for step in steps):
        return apply_steps(steps, signal, traces, settings, notes), ()
    rows: list[BandChange] = []
    spectra = spectra_of(signal, len(names), excerpt)
    for step in steps:
        signal = step.apply(signal, traces, settings, notes)
        if _is_set(settings, step.key):
            change = StepChange(spectra, spectra_of(signal, len(names), excerpt), names)
            rows += change.rows(step.key)
            if step.side_effects:
                notes += [WarningNote(message) for message in step.side_effects(change, settings)]
            spectra = change.after
    return signal.data[: len(names)], tuple(rows)


def _is_set(settings: Preprocessing, key: str) -> bool:
    """Whether a key such as ``crop`` or ``epochs.pad`` differs from its default."""
    section_name, _, name = key.rpartition(".")
    section = getattr(settings, section_name) if section_name else settings
    if section is None:
        return False
    return getattr(section, name) != type(section).model_fields[name].default


def check_keys_for_stored_epochs(settings: Preprocessing, notes: list[str]) -> None:
    """Refuse the keys that need a continuous recording, and warn of those that find events."""
    step_keys = [step.key for step in STEPS if step.needs_continuous]
    for key in (*step_keys, *_OTHER_CONTINUOUS_KEYS):
        if _is_set(settings, key):
            raise InputError(f"the file holds epochs, and {key} needs a continuous recording.")
    for key in _EVENT_FINDING_KEYS:
        if _is_set(settings, key):
            notes.append(
                WarningNote(f"{key} was not used: the file holds epochs, each with its own event.")
            )
