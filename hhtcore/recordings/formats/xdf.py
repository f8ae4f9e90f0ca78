"""Opening an XDF file of Lab Streaming Layer: one stream of EEG, and all streams of markers."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
import pyxdf

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.events.event import Marker
from hhtcore.recordings.formats.read_errors import truncation_note
from hhtcore.recordings.formats.stored import Stored, annotations_of
from hhtcore.recordings.formats.time_stamps import (
    JOIN_MARKER,
    loss_warning,
    rates_differ,
    timing_of,
)
from hhtcore.recordings.notes import WarningNote

_SMOOTHING_SECONDS = 10
_MNE_TYPES = {"eog": "eog", "ecg": "ecg", "emg": "emg"}
_MNE_TYPES |= dict.fromkeys(("", "eeg", "exg"), "eeg")
_MNE_TYPES |= dict.fromkeys(("stim", "trigger", "trg", "marker", "markers"), "stim")


class _Stream(NamedTuple):
    name: str
    type: str
    sfreq: float
    """The nominal rate. It is 0 for a stream without regular samples."""
    stamps: Floats
    values: Any
    """(n_times, n_channels): an array of numbers, or lists of texts."""
    channels: list[Any]
    has_clock_offsets: bool
    host: str

    @property
    def is_markers(self) -> bool:
        is_text = not isinstance(self.values, np.ndarray)
        is_irregular_code = not is_text and not self.sfreq and self.values.shape[1] == 1
        is_typed_so = any(word in self.type for word in ("marker", "event", "trigger", "stim"))
        return is_text or is_typed_so or (is_irregular_code and self.type != "eeg")


class _ErrorLog(logging.Handler):
    """pyxdf logs the damage that it meets, and goes on."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def _child(node: Any, name: str) -> Any:
    """Return the first element of that name in pyxdf's form of XML, or empty text."""
    children = node.get(name) if isinstance(node, dict) else None
    return (children[0] if children else None) or ""


def _stream(content: dict[str, Any]) -> _Stream:
    info = content["info"]
    channels = _child(_child(info, "desc"), "channels")
    return _Stream(
        name=_child(info, "name"),
        type=_child(info, "type").lower(),
        sfreq=float(_child(info, "nominal_srate") or 0),
        stamps=np.asarray(content["time_stamps"], float),
        values=content["time_series"],
        channels=channels.get("channel", []) if isinstance(channels, dict) else [],
        has_clock_offsets=len(content.get("clock_times", ())) > 0,
        host=_child(info, "hostname"),
    )


def _load(path: Path) -> tuple[list[_Stream], list[str]]:
    """Return the streams that have samples, all on the recorder's clock, and any damage."""
    log, logger = _ErrorLog(), logging.getLogger("pyxdf")
    logger.addHandler(log)
    try:
        # pyxdf's removal of jitter would spread a short loss of samples over the whole recording.
        contents, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
    finally:
        logger.removeHandler(log)
    return [_stream(content) for content in contents if len(content["time_stamps"])], log.messages


def _choose_stream(path: Path, streams: Sequence[_Stream], wanted: str | None) -> _Stream:
    signals = [stream for stream in streams if not stream.is_markers and len(stream.stamps) > 1]
    if not signals:
        raise InputError(f"{path}: has no stream with samples of a signal.")
    if wanted is None:
        chosen = [stream for stream in signals if stream.type == "eeg"] or signals
    else:
        chosen = [stream for stream in signals if stream.name.lower() == wanted.lower()]
    names = [stream.name for stream in chosen or signals]
    if not chosen:
        raise InputError(
            f"{path}: xdf_stream: {unknown_name_message('stream', str(wanted), names)}"
        )
    if len(chosen) > 1:
        raise InputError(
            f"{path}: several streams may be the EEG: {listed(names)}. Name one with the key "
            "xdf_stream, or with --xdf-stream. Streams of the same name cannot be told apart."
        )
    return chosen[0]


def _without_jitter(stamps: Floats, sfreq: float) -> Floats:
    """Fit a line to stamps without a break, and let it follow their slow drift."""
    if len(stamps) < 2:
        return stamps
    samples = np.arange(len(stamps))
    line = stamps[0] + np.polyval(np.polyfit(samples, stamps - stamps[0], 1), samples)
    window = max(round(_SMOOTHING_SECONDS * sfreq), 1)
    drift = pd.Series(stamps - line).rolling(window, center=True, min_periods=1).mean()
    return line + drift.to_numpy()


def _marker_names(stream: _Stream) -> list[str]:
    if not isinstance(stream.values, np.ndarray):
        return ["/".join(filter(None, map(str.strip, texts))) for texts in stream.values]
    names = ["/".join(f"{code:.15g}" for code in codes) for codes in stream.values.tolist()]
    if not stream.sfreq:
        return names
    # A regular stream holds a code for several samples, and zero between the codes.
    is_new = np.r_[True, np.diff(stream.values, axis=0).any(axis=1)] & stream.values.any(axis=1)
    return [name if keep else "" for name, keep in zip(names, is_new, strict=True)]


def _markers(
    stream: _Stream, times: Floats, breaks: Ints, sfreq: float, notes: list[str]
) -> list[Marker]:
    """Put each marker at the sample that was recorded at its time. `times` are the samples'."""
    names = np.array(_marker_names(stream), dtype=object)
    samples = np.full(len(names), np.nan)
    for part in np.split(np.arange(len(times)), breaks):
        start, stop = times[part[0]] - 0.5 / sfreq, times[part[-1]] + 0.5 / sfreq
        is_inside = (stream.stamps >= start) & (stream.stamps <= stop)
        samples[is_inside] = np.interp(stream.stamps[is_inside], times[part], part)
    is_placed = np.isfinite(samples) & (names != "")
    if n_outside := int((names != "").sum() - is_placed.sum()):
        note = (
            f"Left out, as no EEG has their time: {counted(n_outside, 'marker')} of {stream.name}."
        )
        notes.append(WarningNote(note) if n_outside > is_placed.sum() else note)
    pairs = zip(samples[is_placed].tolist(), names[is_placed], strict=True)
    return [(sample / sfreq, 0.0, name) for sample, name in pairs]


def _rate_and_breaks(path: Path, eeg: _Stream, notes: list[str]) -> tuple[float, Ints]:
    timing = timing_of(eeg.stamps, eeg.sfreq)
    if timing is None:
        raise InputError(f"{path}: the stream {eeg.name} has too few different time stamps.")
    sfreq, effective = eeg.sfreq, float(f"{1 / timing.step:.5g}")
    if not sfreq or rates_differ(effective, sfreq):
        stated = f"{sfreq:g} Hz" if sfreq else "no rate"
        notes.append(
            WarningNote(
                f"the stream states {stated}, but its time stamps give {effective:g} Hz, which "
                "was used. Set `resample` to give all recordings one rate."
            )
        )
        sfreq = effective
    elif effective != sfreq:
        notes.append(f"The stated {sfreq:g} Hz was used. The time stamps give {effective:g} Hz.")
    if len(timing.breaks):
        notes.append(loss_warning("the time stamps", timing.breaks, timing.jumps, sfreq))
    return sfreq, timing.breaks


def open_xdf(path: Path, wanted: str | None, allow_truncated: bool, notes: list[str]) -> Stored:
    streams, damage = _load(path)
    eeg = _choose_stream(path, streams, wanted)
    others = [stream.name for stream in streams if stream is not eeg and not stream.is_markers]
    notes.append(
        f"The signal is the stream {eeg.name}."
        + (f" Not read: {listed(others)}." if others else "")
    )
    sfreq, breaks = _rate_and_breaks(path, eeg, notes)
    if damage:
        cause = f"pyxdf could not read all of it ({damage[0].rstrip('.')})"
        notes.append(truncation_note(path, cause, len(eeg.stamps) / sfreq, allow_truncated))
    times = np.concatenate([_without_jitter(part, sfreq) for part in np.split(eeg.stamps, breaks)])
    markers: list[Marker] = [(sample / sfreq, 0.0, JOIN_MARKER) for sample in breaks.tolist()]
    marker_streams = [stream for stream in streams if stream.is_markers]
    if marker_streams:
        notes.append(f"Events come from {listed(stream.name for stream in marker_streams)}.")
    for stream in marker_streams:
        found = _markers(stream, times, breaks, sfreq, notes)
        if len(marker_streams) > 1:  # Two streams may use one code for different things.
            found = [(onset, duration, f"{stream.name}/{name}") for onset, duration, name in found]
        markers += found
        if stream.host != eeg.host and not (stream.has_clock_offsets and eeg.has_clock_offsets):
            notes.append(
                WarningNote(
                    f"{stream.name} and the EEG come from different computers, and the file lacks "
                    "the offsets of their clocks. The times of the events may be wrong."
                )
            )

    n_channels = eeg.values.shape[1]
    channels = eeg.channels if len(eeg.channels) == n_channels else [None] * n_channels
    labels = [_child(channel, "label") or f"Ch{i}" for i, channel in enumerate(channels, 1)]
    types = [_MNE_TYPES.get(_child(channel, "type").lower(), "misc") for channel in channels]
    units = [_child(channel, "unit") for channel in channels]
    raw = mne.io.RawArray(eeg.values.T.astype(float), mne.create_info(labels, sfreq, types))
    return Stored(path, raw, units, [1.0] * n_channels, annotations_of(markers), states_types=True)
