"""From a recording's files to its epochs: the order in which everything is done."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.files import sha256
from hhtcore.recordings.channels.choice import channel_uses, choose_channels
from hhtcore.recordings.channels.positions import flat_positions
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.events.event import FILLING_MARKER
from hhtcore.recordings.events.trial_filter import TrialFilter
from hhtcore.recordings.formats.reading import OpenFile, files_at
from hhtcore.recordings.notes import note_texts, warning_messages
from hhtcore.recordings.padding import LONGEST_PAD, EpochPadding
from hhtcore.recordings.preprocessing.band_changes import choose_excerpt
from hhtcore.recordings.preprocessing.epoch_settings import Epochs
from hhtcore.recordings.preprocessing.epoching import Windows, cut_epochs, place_epochs
from hhtcore.recordings.preprocessing.filters import check_edges, is_too_short_to_settle
from hhtcore.recordings.preprocessing.opening import open_for_epochs
from hhtcore.recordings.preprocessing.rejection import drop_counts, reject_and_clip
from hhtcore.recordings.preprocessing.segments import Signal
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.signal_settings import Filter, Gaps
from hhtcore.recordings.preprocessing.steps import (
    LINEAR_STEPS,
    STEPS,
    apply_and_measure_steps,
    apply_steps,
)
from hhtcore.recordings.preprocessing.stored_epochs import (
    drop_stored_epochs_with_gaps,
    excerpt_of_stored_epochs,
    note_short_epochs,
    place_stored_epochs,
)
from hhtcore.recordings.preprocessing.timeline import Timeline, find_gaps, timeline_of
from hhtcore.recordings.preprocessing.traces import Traces, load_traces
from hhtcore.recordings.preprocessing.trial_selection import CutEpochs, select_trials
from hhtcore.recordings.recording import LocalFiles, Recording
from hhtcore.recordings.setup_reading import setup_of
from hhtcore.recordings.simulation.session import simulate

_LONGEST_PAD_IN_RECORDINGS = 10
"""Padding that is more times as long as the recording must be a mistake."""


def _note_short_stretches(signal: Signal, settings: Filter, notes: list[str]) -> None:
    durations = np.diff(signal.segments).ravel() / signal.sfreq
    n_short = sum(is_too_short_to_settle(seconds, settings) for seconds in durations)
    if n_short == len(durations) == 1:
        notes.append(
            f"At {durations[0]:g} s the recording is too short for the high-pass to settle."
        )
    elif n_short:
        notes.append(
            f"{n_short} of the {len(durations)} stretches between gaps are too short for "
            "the high-pass to settle."
        )


def _epoch_padding(
    continuous: Floats, timeline: Timeline, windows: Windows, baselines: Floats, epochs: Epochs
) -> EpochPadding:
    seconds = LONGEST_PAD if epochs.pad == "all" else epochs.pad
    if seconds * timeline.sfreq > _LONGEST_PAD_IN_RECORDINGS * continuous.shape[1]:
        raise InputError(f"epochs.pad is {seconds:g} s, far longer than the recording.")
    return EpochPadding(
        signal=continuous,
        stretches=timeline.stretches,
        starts=windows.starts,
        baselines=baselines,
        n_pad=round(seconds * timeline.sfreq),
        is_whole=epochs.pad == "all",
        clip=epochs.clip or np.inf,
    )


def _as_epoched(file: OpenFile, traces: Traces, data: Floats, windows: Windows) -> Epoched:
    """Fill in the fields that continuous recordings and files with epochs have in common."""
    analysed = [file.channels[i] for i in traces.picks[: len(traces.analysed_names)]]
    annotations = [event.marker for event in file.events or () if event.name != FILLING_MARKER]
    return Epoched(
        data=data,
        sfreq=float(windows.sfreq),
        tmin=windows.tmin,
        channels=traces.analysed_names,
        events=windows.events,
        onsets=windows.onsets,
        positions=flat_positions([channel.position for channel in analysed]),
        annotations=tuple(annotations),
        counts={
            "n_trimmed": traces.n_trimmed,
            "n_gaps": 0,
            "gap_seconds": 0.0,
            **drop_counts(windows.drops),
        },
        drops=tuple(sorted(windows.drops)),
    )


def _from_continuous(
    file: OpenFile,
    traces: Traces,
    sources: dict[str, Floats],
    settings: Preprocessing,
    classes: Sequence[str],
    notes: list[str],
) -> Epoched:
    epochs = settings.epochs
    gaps = find_gaps(file, traces, settings.gaps, notes)
    timeline = timeline_of(traces.span, gaps, settings, notes)
    windows = place_epochs(timeline, file.events, epochs, classes, notes)

    positions = tuple(file.channels[i].position for i in traces.picks)
    signal = Signal(traces.data, traces.span.sfreq, timeline.stretches_in_file, positions=positions)
    _note_short_stretches(signal, settings.filter, notes)
    excerpt = choose_excerpt(timeline.stretches / timeline.sfreq)
    continuous, band_changes = apply_and_measure_steps(
        STEPS, signal, traces, excerpt, settings, notes
    )
    data, baselines = cut_epochs(continuous, windows, epochs)
    data, windows, is_kept = reject_and_clip(data, windows, traces.analysed_names, epochs)

    source_epochs = {}
    for name, source in sources.items():
        source_signal = replace(signal, data=source[traces.picks, traces.span.samples])
        processed = apply_steps(LINEAR_STEPS, source_signal, traces, settings, notes=[])
        source_epochs[name], _ = cut_epochs(processed, windows, epochs)

    stretches = None
    if epochs is None and len(timeline.stretches) > 1:
        stretches = timeline.stretches - windows.starts[0]
    padding = None
    if epochs and epochs.pad:
        padding = _epoch_padding(continuous, timeline, windows, baselines[is_kept], epochs)
    epoched = _as_epoched(file, traces, data, windows)
    return replace(
        epoched,
        counts={**epoched.counts, "n_gaps": timeline.n_gaps, "gap_seconds": timeline.gap_seconds},
        sources=source_epochs,
        stretches=stretches,
        padding=padding,
        band_changes=band_changes,
    )


def _from_stored_epochs(
    file: OpenFile,
    traces: Traces,
    settings: Preprocessing,
    classes: Sequence[str],
    notes: list[str],
) -> Epoched:
    assert file.stored.epochs is not None
    windows = place_stored_epochs(file, settings, classes, notes)
    windows = drop_stored_epochs_with_gaps(file, traces, windows, settings.gaps, notes)
    note_short_epochs(file, settings.filter, notes)

    signal = Signal.of_epochs(traces.data, traces.span.sfreq, file.stored.epochs.n_times)
    excerpt = excerpt_of_stored_epochs(file, windows)
    end_to_end, band_changes = apply_and_measure_steps(
        STEPS, signal, traces, excerpt, settings, notes
    )
    data, _ = cut_epochs(end_to_end, windows, settings.epochs)
    data, windows, _ = reject_and_clip(data, windows, traces.analysed_names, settings.epochs)
    return replace(_as_epoched(file, traces, data, windows), band_changes=band_changes)


def _kept_and_lost(epoched: Epoched) -> CutEpochs:
    kept = zip(epoched.onsets.tolist(), epoched.events, strict=True)
    lost = [(drop.onset, drop.event) for drop in epoched.drops]
    return CutEpochs([*kept, *lost], epoched.sfreq)


def _read(
    files: LocalFiles,
    settings: Preprocessing,
    classes: Sequence[str],
    filters: Mapping[str, TrialFilter],
    sources: dict[str, Floats],
) -> Epoched:
    notes = list(files.notes)
    file = open_for_epochs(files, settings, classes, notes)
    choice = choose_channels(file.path, file.channels, settings, notes)
    traces = load_traces(file, choice, settings, notes)
    try:
        check_edges(settings.filter, traces.span.sfreq)
        if file.stored.epochs:
            epoched = _from_stored_epochs(file, traces, settings, classes, notes)
        else:
            epoched = _from_continuous(file, traces, sources, settings, classes, notes)
        selection = select_trials(
            file, _kept_and_lost(epoched), settings.epochs, classes, filters, notes
        )
    except InputError as error:
        raise InputError(f"{files.main}: {error}") from error
    return replace(
        epoched,
        exclusions=selection.exclusions,
        notes=note_texts(notes),
        warnings=warning_messages(notes),
        channel_uses=channel_uses(file.channels, choice),
        setup=setup_of(file, choice, settings, traces.flat),
    )


def preprocess(
    recording: Recording, files: LocalFiles, settings: Preprocessing, classes: Sequence[str] = ()
) -> Epoched:
    """Read a study's recording, find its gaps, apply `STEPS`, and cut and reject its epochs.

    `classes` are the events that later steps tell apart. If an event has several names, the name
    that is among the `classes` labels its epoch.
    """
    settings = recording.adapt_settings(settings)
    if recording.simulation is None:
        return _read(files, settings, classes, recording.trial_filters, sources={})
    # A simulation has no gaps, but without a background it is flat between its sources.
    without_gap_tests = settings.model_copy(update={"gaps": Gaps.model_validate(False)})
    sources = simulate(recording, recording.simulation).sources
    return _read(files, without_gap_tests, classes, recording.trial_filters, sources)


def read_epoched(path: str | Path, settings: Preprocessing) -> tuple[Epoched, dict[str, str]]:
    """Preprocess one file outside any study. Also return the SHA-256 of each file read, by name."""
    files = files_at(path, settings.events.file)
    epoched = _read(files, settings, classes=(), filters={}, sources={})
    return epoched, {file.name: sha256(file) for file in (files.main, *files.sidecars)}
