"""A recording's channels and events, as text for a terminal."""

import textwrap
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.messages import printable
from hhtcore.recordings.channels.choice import choose_channels
from hhtcore.recordings.events.event import count_events, listed_counts
from hhtcore.recordings.formats.reading import OpenFile, files_at, open_file
from hhtcore.recordings.notes import note_texts
from hhtcore.recordings.preprocessing.gap_marks import describe_gaps
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.timeline import find_gaps
from hhtcore.recordings.preprocessing.traces import load_traces

_LINE_WIDTH = 100
_TITLE_WIDTH = 20
_MOST_EVENT_NAMES = 500


def _line(title: str, text: str) -> str:
    """Return the title, with the text wrapped in a column beside it."""
    return textwrap.fill(
        printable(text),
        _LINE_WIDTH,
        initial_indent=title.ljust(_TITLE_WIDTH),
        subsequent_indent=" " * _TITLE_WIDTH,
    )


def _note_signal_problems(file: OpenFile, settings: Preprocessing, notes: list[str]) -> None:
    try:
        choice = choose_channels(file.path, file.channels, settings, notes)
        traces = load_traces(file, choice, settings, notes)
    except InputError as error:  # the channels are still listed, to help choose usable ones
        notes.append(f"Not usable with the default settings: {error}")
        return
    if traces.n_trimmed:
        notes.append(f"The last {traces.n_trimmed} samples are padding, and are trimmed.")
    gaps = find_gaps(file, traces, settings.gaps, notes)
    notes += describe_gaps(gaps, traces.span)


def _duration(file: OpenFile, sfreq: float) -> str:
    epochs = file.stored.epochs
    if epochs is None:
        return f"{file.stored.duration:g} s"
    tmax = epochs.tmin + (epochs.n_times - 1) / sfreq
    return f"{len(epochs.names)} epochs from {epochs.tmin:g} to {tmax:g} s"


def describe_recording(path: str | Path, settings: Preprocessing | None = None) -> str:
    """List the channels and events that a config can name, and the notes from reading the file."""
    notes: list[str] = []
    settings = settings or Preprocessing()
    file = open_file(files_at(path), settings, notes)
    _note_signal_problems(file, settings, notes)
    eeg_names = [channel.name for channel in file.channels if channel.is_good_eeg]
    other_names = [channel.name for channel in file.channels if channel.kind != "eeg"]
    bad_names = [
        channel.name for channel in file.channels if channel.kind == "eeg" and channel.marked_bad_by
    ]
    rates = sorted({channel.sfreq for channel in file.channels})
    lines = [
        _line("File", str(path)),
        _line("Sampling rate", ", ".join(f"{rate:g} Hz" for rate in rates)),
        _line("Duration", _duration(file, rates[0])),
        _line(f"EEG channels ({len(eeg_names)})", ", ".join(eeg_names) or "none"),
        *([_line("Bad EEG channels", ", ".join(bad_names))] if bad_names else []),
        _line("Other channels", ", ".join(other_names) or "none"),
        _line("Events", listed_counts(count_events(file.events or []), _MOST_EVENT_NAMES)),
    ]
    lines += [_line("Note", note) for note in note_texts(notes)]
    return "\n".join(lines)
