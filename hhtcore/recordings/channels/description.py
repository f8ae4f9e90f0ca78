"""Putting together all that a recording's files and the config say of its channels."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.channels import positions
from hhtcore.recordings.channels.channel import Channel, Position, find_channels
from hhtcore.recordings.channels.kinds import Evidence, Kind, decide_kinds, kind_of_type
from hhtcore.recordings.channels.tables import read_channels_table, read_electrodes_table
from hhtcore.recordings.formats.sidecars import Role
from hhtcore.recordings.formats.stored import Stored
from hhtcore.recordings.names import channel_name
from hhtcore.recordings.preprocessing.settings import MICROVOLTS_PER, Preprocessing, voltage_unit

_SAMPLE_PIECES = 5
_PIECE_SAMPLES = 1024


def _names(labels: Sequence[str]) -> list[str]:
    spellings = Counter(map(channel_name, labels))
    return [
        channel_name(label) if spellings[channel_name(label)] == 1 else label for label in labels
    ]


def _as_stored(label: str, labels: Sequence[str]) -> str:
    """Without the number that MNE gives to each of the channels that share a label."""
    stem = re.sub(r"-\d$", "", label)
    return stem if {f"{stem}-0", f"{stem}-1"} <= set(labels) else label


def _sample(stored: Stored, picks: list[int], units: Sequence[str]) -> list[Floats]:
    """Pieces from all over the recording, in µV, each channel at its own rate."""
    traces: dict[int, Floats] = {}
    for rate in {stored.rates[i] for i in picks}:
        own = [i for i in picks if stored.rates[i] == rate]
        n_times = round(stored.duration * rate)
        spans = [slice(None)]
        if n_times > 2 * _SAMPLE_PIECES * _PIECE_SAMPLES:
            starts = (np.arange(_SAMPLE_PIECES) + 0.5) * n_times // _SAMPLE_PIECES
            spans = [slice(int(start), int(start) + _PIECE_SAMPLES) for start in starts]
        traces |= dict(zip(own, stored.values(own, [], spans), strict=True))
    return [traces[i] * MICROVOLTS_PER[voltage_unit(units[i]) or "uV"] for i in picks]


def _own_positions(
    stored: Stored, tables: Mapping[Role, Path], montage: str | None, notes: list[str]
) -> list[Position | None]:
    labels = stored.raw.ch_names
    if montage:
        return [positions.position_in(montage, channel_name(label)) for label in labels]
    points = {}
    if "electrodes" in tables:
        points = read_electrodes_table(
            tables["electrodes"], tables.get("coordsystem"), labels, notes
        )
    if not points:
        sensors = zip(stored.raw.info["chs"], stored.raw.get_channel_types(), strict=True)
        points = {sensor["ch_name"]: sensor["loc"][:3] for sensor, kind in sensors if kind == "eeg"}
    return list(map(positions.on_sphere(points).get, labels))


def _positions(
    own: list[Position | None], names: list[str], kinds: list[Kind], notes: list[str]
) -> list[Position | None]:
    standard = [
        positions.standard_position(name) if kind.is_10_05 else None
        for name, kind in zip(names, kinds, strict=True)
    ]
    if not positions.agree(own, standard):
        notes.append(
            "The file's positions are far from those of its electrodes' names, so the names' "
            "were used. The key montage gives others."
        )
        return standard
    return own if any(own) else standard


def _bad_marks(
    stored: Stored, names: list[str], rows: list[dict[str, str]], bads: Sequence[str]
) -> dict[int, str]:
    marks = dict.fromkeys(find_channels(bads, names, f"{stored.path}: bads"), "bads")
    marks |= {i: "channels.tsv" for i, row in enumerate(rows) if row["status"] == "bad"}
    return marks | {stored.raw.ch_names.index(bad): "the file" for bad in stored.raw.info["bads"]}


def describe_channels(
    stored: Stored, tables: Mapping[Role, Path], settings: Preprocessing, notes: list[str]
) -> list[Channel]:
    labels = stored.raw.ch_names
    names = _names(labels)
    rows = [dict.fromkeys(("type", "units", "status"), "")] * len(labels)
    if "channels" in tables:
        rows = read_channels_table(tables["channels"], labels, notes)
    units = [
        row["units"] if not voltage_unit(unit) and voltage_unit(row["units"]) else unit
        for unit, row in zip(stored.units, rows, strict=True)
    ]
    given = {
        find_channels([name], names, f"{stored.path}: channel_types")[0]: kind
        for name, kind in (settings.channel_types or {}).items()
    }
    own = _own_positions(stored, tables, settings.montage, notes)
    evidence = []
    for i, mne_type in enumerate(stored.raw.get_channel_types()):
        in_file = kind_of_type(mne_type) if stored.states_types or mne_type == "stim" else ""
        in_table = kind_of_type(rows[i]["type"])
        evidence.append(
            Evidence(
                _as_stored(labels[i], labels),
                units[i],
                given.get(i, ""),
                in_table,
                in_file,
                bool(own[i]),
            )
        )
    kinds = decide_kinds(evidence, lambda picks: _sample(stored, picks, units))
    placed = own if settings.montage else _positions(own, names, kinds, notes)
    eeg = [i for i, kind in enumerate(kinds) if kind.name == "eeg"]
    if settings.montage and (unplaced := [names[i] for i in eeg if not placed[i]]):
        lacks = f"the montage {settings.montage} lacks {listed(unplaced, 6)}"
        if 2 * len(unplaced) > len(eeg):
            raise InputError(f"{stored.path}: {lacks}, so it is of another cap.")
        notes.append(f"Without a position, as {lacks}.")
    bads = _bad_marks(stored, names, rows, settings.listed_bads)
    return [
        Channel(names[i], stored.rates[i], units[i], *kinds[i][:2], bads.get(i, ""), placed[i])
        for i in range(len(labels))
    ]
