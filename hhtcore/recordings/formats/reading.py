"""Opening any supported file through MNE, and reading its channels in µV."""

import gzip
import html
import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import edfio
import mne
import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.recordings.formats import headers
from hhtcore.recordings.formats.brainvision import open_brainvision
from hhtcore.recordings.formats.events import (
    Marker,
    pause_markers,
    read_events_table,
    trigger_markers,
)
from hhtcore.recordings.names import channel_name, electrode_name, event_name, is_stimulus
from hhtcore.recordings.preprocessing.settings import MICROVOLTS_PER, voltage_unit
from hhtcore.recordings.recording import LocalFiles

_NOT_EEG = re.compile(
    r"eog|ecg|ekg|emg|(?<![a-z])(resp|status|trig|sti\b|stim|marker|event|photic|s[pa]o2|pleth"
    r"|pulse|temp\b|gsr|exg|aux|acc|gyro|misc)",
    re.IGNORECASE,
)
_MNE_EDF_GAINS = {"µV": 1e-6, "\x83\xcaV": 1e-6, "uV": 1e-6, "mV": 1e-3}
# MNE's remarks on dates, people, montages and file names: private, or no matter for the samples.
_IRRELEVANT = re.compile(
    r"patient|date|naming conv|DataPoints|filter|pass|coordinate|position|montage|head radius"
    r"|preload",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Channel:
    name: str
    is_eeg: bool
    sfreq: float
    unit: str
    """As the file states it."""
    gain: float
    """What MNE multiplies the file's values by."""


@dataclass(frozen=True)
class OpenFile:
    path: Path
    raw: mne.io.BaseRaw
    channels: list[Channel]
    markers: list[Marker] | None
    """None if they are kept in a file that is missing."""
    marks: list[Marker]
    """All that may declare a gap: `markers`, and the file's own if a table has replaced them."""


@contextmanager
def _through_mne(path: Path, notes: list[str]) -> Iterator[None]:
    """Turn MNE's warnings into notes, and its failures into a message that names the file."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # the parsers raise all kinds on a damaged file
            cause = error.strerror if isinstance(error, OSError) and error.strerror else error
            raise InputError(f"{path}: cannot be read: {cause or type(error).__name__}") from error
    for warning in caught:
        text = " ".join(str(warning.message).split())
        if warning.category is RuntimeWarning and not _IRRELEVANT.search(text):
            notes.append(text)


def _read_edf(path: Path, include: list[str] | None = None) -> mne.io.BaseRaw:
    read = mne.io.read_raw_bdf if headers.format_of(path) == ".bdf" else mne.io.read_raw_edf
    try:
        return read(path, include=include, exclude_after_unique=True)
    except Exception as error:  # MNE wraps the decoding error in a plain Exception
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        return read(path, include=include, exclude_after_unique=True, encoding="latin1")


def _read_fif(path: Path) -> mne.io.BaseRaw:
    if path.name.endswith((".fif", ".fif.gz")):
        raw = mne.io.read_raw_fif(path)
    else:  # MNE refuses an upper-case name, but takes an open file
        with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
            raw = mne.io.read_raw_fif(file, preload=True)
    # FIF text is Latin-1; MNE writes other letters as character references, and leaves them so.
    escaped = {text for text in raw.annotations.description if "&#" in text}
    raw.annotations.rename({text: html.unescape(text) for text in escaped})
    return raw


def _channels(
    raw: mne.io.BaseRaw, units: Sequence[str], gains: Sequence[float], rates: Sequence[float]
) -> list[Channel]:
    labels = raw.ch_names
    kinds = raw.get_channel_types()
    spellings = Counter(map(channel_name, labels))
    eeg_kind = "eeg" if "eeg" in kinds else "misc"  # MNE calls a channel with an odd unit misc
    any_voltage = any(map(voltage_unit, units))
    channels = []
    for label, kind, unit, gain, rate in zip(labels, kinds, units, gains, rates, strict=True):
        is_voltage = bool(voltage_unit(unit) or electrode_name(label)) or not any_voltage
        is_usable = label not in raw.info["bads"] and not _NOT_EEG.search(label)
        name = channel_name(label) if spellings[channel_name(label)] == 1 else label
        channels.append(
            Channel(name, kind == eeg_kind and is_voltage and is_usable, rate, unit, gain)
        )
    return channels


def _open_edf(path: Path) -> tuple[mne.io.BaseRaw, list[Channel]]:
    header = headers.read_edf_header(path)
    read = edfio.read_bdf if headers.format_of(path) == ".bdf" else edfio.read_edf
    if header.may_have_gaps and not read(path).is_continuous:
        raise InputError(f"{path}: the recording has gaps (EDF+D). Export each part on its own.")
    raw = _read_edf(path)
    gains = [_MNE_EDF_GAINS.get(unit, 1.0) for unit in header.units]
    units = [
        unit.replace("Âµ", "µ").replace("Î¼", "µ").replace("\x83\xca", "µ") for unit in header.units
    ]
    return raw, _channels(raw, units, gains, header.rates)


def _markers(raw: mne.io.BaseRaw, marks: mne.Annotations) -> list[Marker]:
    markers = [
        (float(onset - raw.first_time), float(duration), event_name(str(text)))
        for onset, duration, text in zip(
            marks.onset, marks.duration, marks.description, strict=True
        )
    ]
    triggers = [raw.ch_names[i] for i in mne.pick_types(raw.info, stim=True)]
    if triggers and not any(is_stimulus(name) for *_, name in markers):
        combined = [name for name in triggers if name in ("STI101", "STI 014")] or triggers
        trace = raw.get_data([raw.ch_names.index(combined[0])])[0]
        markers += trigger_markers(trace, raw.info["sfreq"])
    return sorted(markers)


def files_at(path: str | Path) -> LocalFiles:
    """One file outside any study, with its sidecars."""
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such file.")
    return LocalFiles(main=Path(path), sidecars=tuple(headers.sidecars_of(Path(path))))


def open_file(files: LocalFiles, notes: list[str]) -> OpenFile:
    """Read a file's channels and events. A table among the sidecars replaces its own events."""
    path = files.main
    kind = headers.format_of(files.main)
    if kind is None:
        raise InputError(f"{path}: not a supported recording ({', '.join(headers.FORMATS)}).")
    with _through_mne(path, notes):
        if kind in (".edf", ".bdf"):
            raw, channels = _open_edf(path)
            marks = raw.annotations
        elif kind == ".vhdr":
            header = headers.read_brainvision_header(path)
            raw, marks = open_brainvision(header, notes)
            rows = [header.entries[f"ch{i + 1}"].split(",") for i in range(len(raw.ch_names))]
            units = ["".join(row[3:4]).replace("Â", "") or "µV" for row in rows]
            gains = [channel["range"] for channel in raw.info["chs"]]
            channels = _channels(raw, units, gains, [raw.info["sfreq"]] * len(units))
        else:
            raw = mne.io.read_raw_eeglab(path) if kind == ".set" else _read_fif(path)
            unit, gain = ("µV", 1e-6) if kind == ".set" else ("V", 1.0)
            n = len(raw.ch_names)
            marks = raw.annotations
            channels = _channels(raw, [unit] * n, [gain] * n, [raw.info["sfreq"]] * n)
        markers = None if marks is None else _markers(raw, marks)
    own = list(markers or ())
    for table in files.sidecars:
        if table.suffix.lower() in (".tsv", ".csv", ".txt"):
            markers = read_events_table(table)
    if markers is None:
        notes.append("The marker file (.vmrk) is missing or unusable, so there are no events.")
    elif n_late := sum(onset > raw.n_times / raw.info["sfreq"] for onset, *_ in markers):
        notes.append(f"{n_late} markers lie past the end of the recording.")
    if kind == ".bdf" and "Status" in raw.ch_names:
        with _through_mne(path, notes):
            own += pause_markers(raw.get_data(["Status"])[0], raw.info["sfreq"])
    return OpenFile(path, raw, channels, markers, sorted({*own, *(markers or ())}))


def read_microvolts(
    file: OpenFile, picks: Sequence[int], unit: str | None, notes: list[str], last: float = math.inf
) -> tuple[Floats, float]:
    """Return the `last` seconds of the picked channels, and the highest of their rates."""
    channels = [file.channels[i] for i in picks]
    sfreq = max(channel.sfreq for channel in channels)
    if slower := [channel.name for channel in channels if channel.sfreq < sfreq]:
        notes.append(
            f"Stored at a lower rate and interpolated to {sfreq:g} Hz: {', '.join(slower)}."
        )
    with _through_mne(file.path, notes):
        raw = file.raw
        labels = [file.raw.ch_names[i] for i in picks]
        if len({channel.sfreq for channel in file.channels}) > 1:
            raw = _read_edf(file.path, labels).load_data()  # else MNE adopts the fastest rate
        start = int(max(raw.n_times - max(last * sfreq, 1), 0))
        data = raw.get_data([raw.ch_names.index(label) for label in labels], start=start)
    for trace, channel in zip(data, channels, strict=True):
        trace /= channel.gain
        trace *= MICROVOLTS_PER[unit or voltage_unit(channel.unit) or "uV"]
    odd = [c for c in channels if unit is None and voltage_unit(c.unit) is None]
    if odd:
        stated = ", ".join(sorted({f"'{channel.unit}'" for channel in odd}))
        notes.append(
            f"The unit of {', '.join(c.name for c in odd)} is missing or unknown ({stated}) and "
            "was taken as µV; set `unit` if it is another."
        )
    return np.asarray(data), sfreq
