"""Deciding which channels are EEG: by stated types, units, names, the montage, and the signal."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hhtcore.core.arrays import Floats
from hhtcore.recordings.channels.naming import (
    is_off_the_scalp,
    is_unnamed_input,
    kind_by_name,
    label_form,
    montage_of,
    says_eeg,
    sites_of,
)
from hhtcore.recordings.channels.signatures import Objection, objections_to_eeg
from hhtcore.recordings.units import voltage_unit

_UNITS_OF_OTHER_QUANTITIES = re.compile(
    r"%|deg.*|°.*|[cgns]|[µum]s|mmhg|cmh2o|mbar|[kh]?pa|bpm|hz|k?ohms?|l/.*|m/s.*|boolean",
    re.IGNORECASE,
)
_KIND_OF_TYPE = {"eeg": "eeg", "ecg": "ecg", "emg": "emg", "stim": "trigger", "trig": "trigger"}
_N_EXAMPLES = 8
"""About this many sure electrodes are read, to compare the doubtful channels with."""
_FEWEST_WITHOUT_EXAMPLES = 3
"""With fewer channels and no sure electrode, one cannot tell which channel is the odd one."""
_HIGHEST_SINGLE_DIGIT = 9
_FEWEST_NAMESAKES = 3
"""A channel is named like its neighbours if this many EEG channels differ only in the number."""

ReadPieces = Callable[[list[int]], list[Floats]]
"""It takes the numbers of channels, and returns a few seconds of each in µV."""


class Evidence(NamedTuple):
    """What is stated about one channel. A kind is empty if its source does not state it."""

    label: str
    unit: str
    in_config: str = ""
    in_table: str = ""
    in_file: str = ""
    has_position: bool = False


class Kind(NamedTuple):
    """The decision about one channel. `Channel` explains the fields."""

    name: str
    reason: str
    is_10_05: bool = False
    """Whether the channel's label means the electrode of the 10-05 system."""
    is_assumed: bool = False
    fault: str = ""


_ASSUMED_EEG = Kind("eeg", "assumed", is_assumed=True)
_WITHOUT_VOLTAGE = Kind("other", "not in a unit of voltage")


def kind_of_type(stated_type: str) -> str:
    """Translate a channel type of MNE or BIDS into a kind. An unknown type gives empty text."""
    word = stated_type.strip().lower()
    if word in ("", "n/a", "unknown"):
        return ""
    if word.endswith("eog"):
        return "eog"
    return _KIND_OF_TYPE.get(word, "other")


def _tells_kinds_apart(kinds: Sequence[str]) -> bool:
    """Whether a list's "EEG" can be trusted. Converters often call every channel EEG."""
    return bool(set(kinds) - {"", "eeg", "trigger"})


def _has_unit_of_other_signal(channel: Evidence) -> bool:
    """An electrode's name outweighs a missing or garbled unit, but not a unit such as ``%``."""
    if voltage_unit(channel.unit):
        return False
    is_named_as_eeg = sites_of(channel.label) or says_eeg(channel.label)
    return bool(_UNITS_OF_OTHER_QUANTITIES.fullmatch(channel.unit)) or not is_named_as_eeg


def _kind_by_itself(
    channel: Evidence, *, file_has_voltages: bool, table_is_trusted: bool
) -> Kind | None:
    """Return the kind if the channel's evidence decides it, or None if the montage must."""
    if channel.in_config:
        return Kind(channel.in_config, "set in channel_types")

    named_kind = kind_by_name(channel.label)
    is_free_input = channel.label.lower().startswith(("exg", "aux", "misc"))
    if channel.in_table == "eeg" and table_is_trusted and (not named_kind or is_free_input):
        return Kind("eeg", "typed so in channels.tsv")
    stated_kind = channel.in_table or channel.in_file
    if stated_kind not in ("", "eeg"):
        where = "channels.tsv" if channel.in_table else "the file"
        if stated_kind == "other" and named_kind:  # the name is more exact
            return Kind(named_kind, f"typed so in {where}")
        return Kind(stated_kind, f"typed so in {where}")

    if named_kind:
        return Kind(named_kind, "named as another kind of signal")
    if file_has_voltages and _has_unit_of_other_signal(channel):
        return _WITHOUT_VOLTAGE
    sites = sites_of(channel.label)
    if len(sites) == 2 and all(is_off_the_scalp(site) for site in sites):
        return Kind("other", "between two reference sites")
    return None


def _kinds_by_themselves(channels: Sequence[Evidence]) -> dict[int, Kind]:
    """Return the kinds that need no look at the montage, by the channel's number."""
    file_has_voltages = any(voltage_unit(channel.unit) for channel in channels)
    table_is_trusted = _tells_kinds_apart([channel.in_table for channel in channels])
    kinds = {}
    for i, channel in enumerate(channels):
        kind = _kind_by_itself(
            channel, file_has_voltages=file_has_voltages, table_is_trusted=table_is_trusted
        )
        if kind is not None:
            kinds[i] = kind

    # OpenBCI calls its electrodes EXG. If no other channel can be EEG, the montage decides on them.
    if len(kinds) == len(channels) and all(kind.name != "eeg" for kind in kinds.values()):
        for i, channel in enumerate(channels):
            if channel.label.lower().startswith("exg") and not channel.in_config:
                del kinds[i]
    return kinds


def _eeg_number(label: str) -> int:
    """Return 27 for ``EEG 27``, and -1 for a label of any other form."""
    match = re.fullmatch(r"eeg\W?(\d+)(-ref)?", label, re.IGNORECASE)
    return int(match[1]) if match else -1


def _objections_by_signal(
    doubtful: list[int], sure: list[int], read_pieces: ReadPieces
) -> dict[int, Objection]:
    """Return why the signal cannot be good EEG, for each doubtful channel of which that is true."""
    if not doubtful or (len(doubtful) < _FEWEST_WITHOUT_EXAMPLES and not sure):
        return {}
    if len(sure) > 1:
        examples = sure[:: max(len(sure) // _N_EXAMPLES, 1)]
        picks = doubtful + examples
    else:  # one electrode is no standard, so all channels are compared with each other
        examples = picks = doubtful + sure
    objections = objections_to_eeg(read_pieces(picks), [i in examples for i in picks])
    of_doubtful = zip(doubtful, objections[: len(doubtful)], strict=True)
    return {i: objection for i, objection in of_doubtful if objection}


def _named_like_the_eeg(
    channels: Sequence[Evidence], kinds: dict[int, Kind], outsiders: list[int]
) -> list[int]:
    """Return the channels that only their names or a garbled unit set apart from the electrodes."""
    forms = Counter(label_form(channels[i].label) for i in kinds if kinds[i].name == "eeg")
    garbled = [
        i
        for i in kinds
        if kinds[i] is _WITHOUT_VOLTAGE
        and not _UNITS_OF_OTHER_QUANTITIES.fullmatch(channels[i].unit)
    ]
    return [
        i
        for i in outsiders + garbled
        if forms[label_form(channels[i].label)] >= _FEWEST_NAMESAKES
        and not is_unnamed_input(channels[i].label)
    ]


def _kind_with_objection(
    channel: Evidence, kind: Kind, objection: Objection, *, is_in_cap: bool
) -> Kind:
    """An odd signal makes one of the cap's electrodes bad, and any other channel not EEG."""
    may_be_marker = objection.may_be_marker and is_unnamed_input(channel.label)
    if objection.may_be_fault and (channel.has_position or (is_in_cap and not may_be_marker)):
        return kind._replace(fault=objection.words)
    return Kind("other", f"its signal {objection.words}")


def _useful_kinds(kinds: list[str]) -> list[str]:
    """Ignore the kind `other` in a list without any EEG, as such a list has no real types."""
    if "eeg" in kinds:
        return kinds
    return ["" if kind == "other" else kind for kind in kinds]


def _without_useless_kinds(channels: Sequence[Evidence]) -> list[Evidence]:
    in_table = _useful_kinds([channel.in_table for channel in channels])
    in_file = _useful_kinds([channel.in_file for channel in channels])
    return [
        channel._replace(in_table=in_table[i], in_file=in_file[i])
        for i, channel in enumerate(channels)
    ]


def decide_kinds(evidence: Sequence[Evidence], read_pieces: ReadPieces) -> list[Kind]:
    """Decide each channel's kind: by its evidence, then by the montage, then by its signal."""
    channels = _without_useless_kinds(evidence)
    kinds = _kinds_by_themselves(channels)
    candidates = [i for i in range(len(channels)) if i not in kinds or kinds[i].name == "eeg"]
    montage = montage_of([channels[i].label for i in candidates])
    file_is_trusted = _tells_kinds_apart([channel.in_file for channel in channels])
    numbers_start_at_one = any(_eeg_number(channel.label) == 1 for channel in channels)

    doubtful, outsiders = [], []
    for i, is_member, is_10_05 in zip(candidates, montage.is_member, montage.is_10_05, strict=True):
        channel = channels[i]
        is_typed_as_eeg = channel.in_table == "eeg" or (
            file_is_trusted and channel.in_file == "eeg"
        )
        # Clinical systems put "EEG" before the name of any input, as in "EEG X1" and "EEG 27".
        has_stray_number = (
            _eeg_number(channel.label) > _HIGHEST_SINGLE_DIGIT and not numbers_start_at_one
        )
        is_spare_input = montage.is_whole_cap or has_stray_number
        if i in kinds:
            kinds[i] = kinds[i]._replace(is_10_05=is_10_05)
        elif is_10_05:
            kinds[i] = Kind("eeg", "named as an electrode", is_10_05=True)
        elif is_typed_as_eeg or channel.has_position:
            kinds[i] = Kind("eeg", "typed or placed as an electrode")
            doubtful.append(i)
        elif is_member and montage.is_known:
            kinds[i] = Kind("eeg", montage.description)
            doubtful.append(i)
        elif is_member or (says_eeg(channel.label) and not is_spare_input):
            kinds[i] = _ASSUMED_EEG
            doubtful.append(i)
        else:
            kinds[i] = Kind("other", f"not {montage.description}")
            outsiders.append(i)
    for i in _named_like_the_eeg(channels, kinds, outsiders):
        kinds[i] = Kind("eeg", "named like the electrodes")
        doubtful.append(i)

    sure = [i for i in candidates if kinds[i].name == "eeg" and i not in doubtful]
    members = [i for i, is_member in zip(candidates, montage.is_member, strict=True) if is_member]
    forms = Counter(label_form(channels[i].label) for i in doubtful + sure)
    for i, objection in _objections_by_signal(doubtful, sure, read_pieces).items():
        has_namesakes = forms[label_form(channels[i].label)] > _FEWEST_NAMESAKES
        is_in_cap = has_namesakes or (montage.is_known and i in members)
        kinds[i] = _kind_with_objection(channels[i], kinds[i], objection, is_in_cap=is_in_cap)
    return [kinds[i] for i in range(len(channels))]
