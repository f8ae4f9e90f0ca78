"""Putting together all that a recording's files and the config say about its channels."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.channels.bad_search import with_found_bads
from hhtcore.recordings.channels.channel import BY_SIGNAL, Channel, Position, find_channels
from hhtcore.recordings.channels.kinds import Evidence, Kind, decide_kinds, kind_of_type
from hhtcore.recordings.channels.online_reference import with_online_reference
from hhtcore.recordings.channels.positions import (
    on_sphere,
    position_in,
    positions_agree,
    standard_position,
)
from hhtcore.recordings.channels.tables import (
    ChannelsTableRow,
    read_channels_table,
    read_electrodes_table,
)
from hhtcore.recordings.formats.sidecars import Role
from hhtcore.recordings.formats.stored import Stored
from hhtcore.recordings.names import channel_name
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.units import MICROVOLTS_PER, voltage_unit

_N_PIECES = 5
_PIECE_SAMPLES = 1024


def _standard_names(labels: Sequence[str]) -> list[str]:
    """Return each label's standard spelling, unless two channels would then share a name."""
    names = [channel_name(label) for label in labels]
    counts = Counter(names)
    return [name if counts[name] == 1 else label for name, label in zip(names, labels, strict=True)]


def _label_in_file(label: str, labels: Sequence[str]) -> str:
    """Remove the number that MNE adds to each of the channels that share a label."""
    stem = re.sub(r"-\d$", "", label)
    is_numbered_by_mne = f"{stem}-0" in labels and f"{stem}-1" in labels
    return stem if is_numbered_by_mne else label


def _units(stored: Stored, table_rows: Sequence[ChannelsTableRow]) -> list[str]:
    """Return the file's units. The table's unit is used where only the table gives a voltage."""
    units = []
    for file_unit, row in zip(stored.units, table_rows, strict=True):
        use_table = not voltage_unit(file_unit) and voltage_unit(row.unit)
        units.append(row.unit if use_table else file_unit)
    return units


def _in_microvolts(trace: Floats, unit: str) -> Floats:
    return trace * MICROVOLTS_PER[voltage_unit(unit) or "uV"]


def pieces_in_microvolts(stored: Stored, picks: list[int], units: Sequence[str]) -> list[Floats]:
    """Read pieces from all over the recording, in µV. Each channel keeps its sampling rate."""
    traces: dict[int, Floats] = {}
    for rate in {stored.rates[i] for i in picks}:
        picks_at_rate = [i for i in picks if stored.rates[i] == rate]
        n_times = round(stored.duration * rate)
        spans = [slice(None)]
        if n_times > 2 * _N_PIECES * _PIECE_SAMPLES:
            starts = (np.arange(_N_PIECES) + 0.5) * n_times // _N_PIECES
            spans = [slice(int(start), int(start) + _PIECE_SAMPLES) for start in starts]
        traces.update(zip(picks_at_rate, stored.values(picks_at_rate, [], spans), strict=True))
    return [_in_microvolts(traces[i], units[i]) for i in picks]


def _stated_positions(
    stored: Stored, tables: Mapping[Role, Path], montage: str | None, notes: list[str]
) -> list[Position | None]:
    """Return the positions from the key `montage`, or else `electrodes.tsv`, or else the file."""
    labels = stored.raw.ch_names
    if montage:
        return [position_in(montage, channel_name(label)) for label in labels]
    points = {}
    if "electrodes" in tables:
        points = read_electrodes_table(
            tables["electrodes"], tables.get("coordsystem"), labels, notes
        )
    if not points:
        sensors = zip(stored.raw.info["chs"], stored.raw.get_channel_types(), strict=True)
        points = {sensor["ch_name"]: sensor["loc"][:3] for sensor, kind in sensors if kind == "eeg"}
    by_label = on_sphere(points)
    return [by_label.get(label) for label in labels]


def _stated_or_standard_positions(
    stated: list[Position | None], names: list[str], kinds: list[Kind], notes: list[str]
) -> list[Position | None]:
    standard = [
        standard_position(name) if kind.is_10_05 else None
        for name, kind in zip(names, kinds, strict=True)
    ]
    if not positions_agree(stated, standard):
        notes.append(
            "The file's positions are far from those of its electrodes' names, so the names' "
            "were used. The key montage gives others."
        )
        return standard
    return stated if any(stated) else standard


def _check_montage_fits(
    path: Path, montage: str, channels: Sequence[Channel], notes: list[str]
) -> None:
    eeg = [channel for channel in channels if channel.kind == "eeg"]
    unplaced = [channel.name for channel in eeg if not channel.position]
    if not unplaced:
        return
    problem = f"the montage {montage} lacks {listed(unplaced, limit=6)}"
    if len(unplaced) > len(eeg) / 2:
        raise InputError(f"{path}: {problem}, so it belongs to another cap.")
    notes.append(f"Without a position, as {problem}.")


def _bad_marks(
    stored: Stored, names: list[str], table_rows: Sequence[ChannelsTableRow], bads: Sequence[str]
) -> dict[int, str]:
    """Return where each bad channel is marked as bad, by the channel's number."""
    marks = dict.fromkeys(find_channels(bads, names, f"{stored.path}: bads"), "bads")
    for i, row in enumerate(table_rows):
        if row.is_bad:
            marks[i] = "channels.tsv"
    for label in stored.raw.info["bads"]:
        marks[stored.raw.ch_names.index(label)] = "the file"
    return marks


def _kinds_in_config(path: Path, names: list[str], settings: Preprocessing) -> dict[int, str]:
    kinds = {}
    for name, kind in (settings.channel_types or {}).items():
        (index,) = find_channels([name], names, f"{path}: channel_types")
        kinds[index] = kind
    return kinds


def _kinds_in_file(stored: Stored) -> list[str]:
    """If a format states no types, MNE guesses them. Only its trigger channels are then trusted."""
    return [
        kind_of_type(mne_type) if stored.states_types or mne_type == "stim" else ""
        for mne_type in stored.raw.get_channel_types()
    ]


def describe_channels(
    stored: Stored, tables: Mapping[Role, Path], settings: Preprocessing, notes: list[str]
) -> list[Channel]:
    """Decide the name, unit, kind and position of each channel, and whether it is bad."""
    labels = stored.raw.ch_names
    names = _standard_names(labels)
    table_rows = [ChannelsTableRow()] * len(labels)
    if "channels" in tables:
        table_rows = read_channels_table(tables["channels"], labels, notes)
    units = _units(stored, table_rows)
    kinds_in_config = _kinds_in_config(stored.path, names, settings)
    kinds_in_file = _kinds_in_file(stored)
    positions = _stated_positions(stored, tables, settings.montage, notes)

    evidence = [
        Evidence(
            label=_label_in_file(label, labels),
            unit=units[i],
            in_config=kinds_in_config.get(i, ""),
            in_table=kind_of_type(table_rows[i].type),
            in_file=kinds_in_file[i],
            has_position=positions[i] is not None,
        )
        for i, label in enumerate(labels)
    ]

    def read_pieces(picks: list[int]) -> list[Floats]:
        return pieces_in_microvolts(stored, picks, units)

    def read_whole(pick: int) -> Floats:
        return _in_microvolts(stored.values([pick], [])[0], units[pick])

    kinds = decide_kinds(evidence, read_pieces)
    if not settings.montage:
        positions = _stated_or_standard_positions(positions, names, kinds, notes)

    bad_marks = _bad_marks(stored, names, table_rows, settings.listed_bads)
    channels = [
        Channel(
            name=names[i],
            sfreq=stored.rates[i],
            unit=units[i],
            kind=kind.name,
            reason=kind.reason,
            is_assumed=kind.is_assumed,
            marked_bad_by=bad_marks.get(i, BY_SIGNAL if kind.fault else ""),
            fault=kind.fault,
            position=positions[i],
        )
        for i, kind in enumerate(kinds)
    ]
    if settings.montage:
        _check_montage_fits(stored.path, settings.montage, channels, notes)
    channels = with_online_reference(
        stored.path, channels, labels, settings, read_pieces, read_whole, notes
    )
    if settings.find_bads:
        channels = with_found_bads(stored, channels, settings.crop, settings.unit, notes)
    return channels
