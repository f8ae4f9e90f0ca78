"""Opening any supported file, deciding what its channels and events are, and reading it in µV."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.recordings.channels.channel import Channel
from hhtcore.recordings.channels.description import describe_channels
from hhtcore.recordings.events.event import Event, Marker
from hhtcore.recordings.events.gathering import gather_events
from hhtcore.recordings.formats.brainvision import open_brainvision
from hhtcore.recordings.formats.edf import open_edf
from hhtcore.recordings.formats.eeg_json import JSON_ROLES, StatedSetup, read_stated_setup
from hhtcore.recordings.formats.fif import open_fif
from hhtcore.recordings.formats.matlab import open_eeglab, open_fieldtrip
from hhtcore.recordings.formats.mne_messages import through_mne
from hhtcore.recordings.formats.numeric.opening import open_numeric
from hhtcore.recordings.formats.placeholders import refuse_placeholders
from hhtcore.recordings.formats.sidecars import Folders, parts_on_disk, tables_of
from hhtcore.recordings.formats.stored import Stored
from hhtcore.recordings.formats.suffixes import (
    format_advice,
    format_of,
    has_numeric_suffix,
    is_file_or_recording_folder,
)
from hhtcore.recordings.formats.vendors import open_vendor_format
from hhtcore.recordings.formats.xdf import open_xdf
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.recording import LocalFiles
from hhtcore.recordings.units import MICROVOLTS_PER, voltage_unit


@dataclass(frozen=True)
class OpenFile:
    """An opened file, with its channels and events interpreted."""

    stored: Stored
    channels: list[Channel]
    events: list[Event] | None
    """The events. None if they are kept in a separate file that is missing."""
    marks: list[Marker]
    """The markers that may declare a gap: `events`, and any that a table of events replaced."""
    stated: StatedSetup
    """What BIDS's `_eeg.json` says."""

    @property
    def path(self) -> Path:
        return self.stored.path


def files_at(path: str | Path, events: str | None = None) -> LocalFiles:
    """Find a file and its sidecars, outside any study. `events` is the key `events.file`."""
    main = Path(path)
    if not is_file_or_recording_folder(main):
        if not main.is_dir():
            refuse_placeholders(main)
        raise InputError(f"{path}: there is no such file.")
    folders = Folders()
    roles = tables_of(main.absolute(), folders, events)
    tables = {role: Path(table) for table, role in roles.items()}
    sidecars = (*parts_on_disk(main, folders), *tables.values())
    return LocalFiles(main=main, sidecars=sidecars, tables=tables)


def _open_stored(path: Path, settings: Preprocessing, notes: list[str]) -> Stored:
    if settings.numeric_files and has_numeric_suffix(path):
        return open_numeric(path, settings.numeric_files, settings.events, settings.unit, notes)
    if settings.numeric_files:
        notes.append("The file states its rate and its channels, so numeric_files was not used.")
    allow_truncated = settings.allow_truncated
    match format_of(path):
        case None:
            raise InputError(f"{path}: not a supported recording. {format_advice(path)}")
        case ".edf" | ".bdf":
            return open_edf(path, allow_truncated, notes)
        case ".vhdr" | ".ahdr":
            return open_brainvision(path, allow_truncated, notes)
        case ".fif" | ".fif.gz":
            return open_fif(path, notes)
        case ".set":
            return open_eeglab(path, notes)
        case ".mat":
            return open_fieldtrip(path)
        case ".xdf":
            return open_xdf(path, settings.xdf_stream, allow_truncated, notes)
        case _:
            return open_vendor_format(path, notes)


def open_file(files: LocalFiles, settings: Preprocessing, notes: list[str]) -> OpenFile:
    optional = [files.tables.get(role) for role in JSON_ROLES]
    refuse_placeholders(files.main, *(path for path in files.sidecars if path not in optional))
    with through_mne(files.main, notes):
        stored = _open_stored(files.main, settings, notes)
    channels = describe_channels(stored, files.tables, settings, notes)
    events_table = files.tables.get("events")
    in_file = [channel for channel in channels if channel.is_in_file]
    events, marks = gather_events(stored, in_file, events_table, settings.events, notes)
    return OpenFile(stored, channels, events, marks, read_stated_setup(files.tables, notes))


def _values(file: OpenFile, picks: Sequence[int], span: slice, notes: list[str]) -> Floats:
    """Read the picked channels in the file's units. An added reference is a row of zeros."""
    is_in_file = [file.channels[i].is_in_file for i in picks]
    if all(is_in_file):
        return file.stored.values(picks, notes, [span])
    # Another channel of the same rate stands in, so that the row gets the right length.
    rates = list(file.stored.rates)
    stand_ins = [i if i < len(rates) else rates.index(file.channels[i].sfreq) for i in picks]
    distinct = list(dict.fromkeys(stand_ins))
    data = file.stored.values(distinct, notes, [span])[[distinct.index(i) for i in stand_ins]]
    data[np.logical_not(is_in_file)] = 0
    return data


def read_microvolts(
    file: OpenFile, picks: Sequence[int], unit: str | None, notes: list[str], last: float = math.inf
) -> tuple[Floats, float]:
    """Read the picked channels in µV, at the highest of their rates. Also return that rate.

    A `unit` overrides the units that the file states. Only the `last` seconds are read.
    """
    channels = [file.channels[i] for i in picks]
    sfreq = max(channel.sfreq for channel in channels)
    if slower := [channel.name for channel in channels if channel.sfreq < sfreq]:
        notes.append(
            f"Stored at a lower rate and interpolated to {sfreq:g} Hz: {', '.join(slower)}."
        )
    start = None if last == math.inf else -max(math.ceil(last * sfreq), 1)
    data = _values(file, picks, slice(start, None), notes)
    for trace, channel in zip(data, channels, strict=True):
        trace *= MICROVOLTS_PER[unit or voltage_unit(channel.unit) or "uV"]
    without_unit = [channel for channel in channels if voltage_unit(channel.unit) is None]
    if without_unit and unit is None:
        names = ", ".join(channel.name for channel in without_unit)
        stated = ", ".join(sorted({f"'{channel.unit}'" for channel in without_unit}))
        notes.append(
            f"The unit of {names} is missing or unknown ({stated}) and "
            "was taken as µV; set `unit` if it is another."
        )
    return data, sfreq
