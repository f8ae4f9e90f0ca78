"""A recording's channels and events, as text for a terminal."""

import textwrap
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.messages import printable
from hhtcore.recordings.channels.choice import choose_channels
from hhtcore.recordings.events.event import count_events, listed_counts
from hhtcore.recordings.formats.reading import files_at, open_file
from hhtcore.recordings.preprocessing.gap_marks import describe_gaps
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.timeline import find_gaps
from hhtcore.recordings.preprocessing.traces import load_traces


def _line(title: str, text: str) -> str:
    """Wrap under the title."""
    return textwrap.fill(
        printable(text), 100, initial_indent=f"{title:<20}", subsequent_indent=" " * 20
    )


def describe_recording(path: str | Path) -> str:
    """List the names that a config can use, and what reading the file brings to light."""
    notes: list[str] = []
    settings = Preprocessing()
    file = open_file(files_at(path), settings, notes)
    eeg = [channel.name for channel in file.channels if channel.is_good_eeg]
    others = [channel.name for channel in file.channels if not channel.is_good_eeg]
    try:
        choice = choose_channels(file.path, file.channels, settings, notes)
        traces = load_traces(file, choice, settings, notes)
    except InputError as error:  # the names below help to choose channels that can be used
        notes.append(f"Not usable with the default settings: {error}")
    else:
        if traces.n_trimmed:
            notes.append(f"The last {traces.n_trimmed} samples are padding, and are trimmed.")
        gaps = find_gaps(file, traces, settings.gaps, notes)
        notes += describe_gaps(gaps, 0, traces.data.shape[1], traces.sfreq)
    rates = sorted({channel.sfreq for channel in file.channels})
    duration = f"{file.stored.duration:g} s"
    if epochs := file.stored.epochs:
        end = epochs.tmin + (epochs.n_times - 1) / rates[0]
        duration = f"{len(epochs.names)} epochs from {epochs.tmin:g} to {end:g} s"
    lines = [
        _line("File", str(path)),
        _line("Sampling rate", ", ".join(f"{rate:g} Hz" for rate in rates)),
        _line("Duration", duration),
        _line(f"EEG channels ({len(eeg)})", ", ".join(eeg) or "none"),
        _line("Other channels", ", ".join(others) or "none"),
        _line("Events", listed_counts(count_events(file.events or []), 500)),
    ]
    return "\n".join(lines + [_line("Note", note) for note in dict.fromkeys(notes)])
