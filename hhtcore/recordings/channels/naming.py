"""What labels say: about each channel by itself, and about the montage that they form together."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hhtcore.recordings.names import electrode_name

_WORD_START = r"(?<![a-z])"
_PATTERN_OF_KIND = {
    "eog": rf"eog|{_WORD_START}([hv]eo[lrgu]?|[lr]oc|eye)(?![a-z])",
    "ecg": r"ecg|ekg",
    "emg": rf"emg|{_WORD_START}(chin|leg)",
    "trigger": rf"{_WORD_START}(status|trig|sti(?![a-z])|stim|marker|mrk|trg|event|din? ?\d)",
    "other": (
        rf"{_WORD_START}(resp|photic|s[pa]o2|pleth|pulse|temp(?![a-z])|temperat|gsr|exg|aux|acc"
        r"|gyro|misc|dc ?\d|count|time.?stamp|battery|quality|cq(?![a-z])|snor|thor|abdo|effort)"
        r"|flow"
    ),
}
_SITE = r"([a-z]{1,3}?(?:z|\d{1,2}h?))"
_REFERENCE = r"(?:[a-z]{1,3}(?:z|\d{1,2})|ref|avg?|car|c?le|ler|re|ar|lm|rm|g\d|[am]1\+?[am]2)"
_DERIVATION = re.compile(rf"{_SITE}\.* ?[-_:/ (] ?\(?({_REFERENCE})\)?|{_SITE}{_SITE}|{_SITE}'+")
"""Labels such as ``C3-M2``, ``FCz(ref)``, ``Fp1F7`` and ``Cz'``."""
_BEYOND_10_05 = re.compile(r"cb[12z]|sp[12]|[lr]m|[lr]pa|[lr][ _-]?mast\w*|mast\w*[ _-]?[lr12]")
"""Common electrodes that the 10-05 system lacks, such as ``CB1`` and the mastoids."""
_NUMBERED = re.compile(
    r"([a-h]|l|r|ch|chan|channel|eeg|el|elec|electrode|)[ _-]*\d{1,3}[ab]?(-ref)?"
)
"""Labels such as ``E65``, ``B7`` and ``Ch 3``."""
_NUMBERED_AND_10_05 = re.compile(r"[AM][12]|[CF]([1-9]|10)")
"""A1 and C3 may be electrodes or numbers. C17 and A9 look like electrodes, but are only numbers."""
_UNNAMED_INPUT = re.compile(r"(ch|chan|channel|)[ _-]*\d+(-ref)?")
"""What an amplifier calls an input that was given no electrode's name."""

_FEWEST_FOR_WHOLE_CAP = 8
_FEWEST_FOR_NUMBERED_CAP = 4
_FEWEST_BESIDE_SPARE_INPUTS = 3
"""Beside this many named electrodes, labels such as ``Ch5`` are spare inputs."""
_MOST_EYE_ELECTRODES = 4
"""Sleep labs call their eye electrodes ``E1``, ``E2`` and so on."""
_MOST_SENSORS = 12
"""If more labels than this are unknown, they may be electrodes of a cap that is not known here."""


def kind_by_name(label: str) -> str | None:
    """Return the kind of signal other than EEG that a label names, or None."""
    for kind, pattern in _PATTERN_OF_KIND.items():
        if re.search(pattern, label.lower()):
            return kind
    return None


def says_eeg(label: str) -> bool:
    """Whether a label begins with its type, as the EDF+ label ``EEG Fpz-Cz`` does."""
    return label.lower().startswith("eeg")


def _bare(label: str) -> str:
    """Return a label in lower case, and without its type."""
    return re.sub(r"^eeg[ .:_-]*|^pol ", "", label.strip().lower())


def sites_of(label: str) -> tuple[str, ...]:
    """Return the 10-05 electrodes in a label, such as ``("C3", "M2")`` for ``EEG C3-M2``.

    The result is empty unless the label begins with such an electrode.
    """
    electrode = electrode_name(_bare(label))
    if electrode:
        return (electrode,)
    match = _DERIVATION.fullmatch(_bare(label))
    if not match:
        return ()
    electrodes = [electrode_name(part) for part in match.groups() if part]
    if electrodes[0] is None:
        return ()
    return tuple(electrode for electrode in electrodes if electrode)


def is_off_the_scalp(site: str) -> bool:
    """Whether a site is an earlobe or a mastoid, such as ``A1`` or ``M2``."""
    return site[0] in "AM" and site[1].isdigit()


class Montage(NamedTuple):
    """The system that a file's labels follow. The lists have an entry for each label."""

    is_member: list[bool]
    is_10_05: list[bool]
    """Whether the label means the electrode of the 10-05 system. In BioSemi's caps, C3 does not."""
    is_known: bool
    """False if the labels form no known montage. All channels then count as members."""
    description: str = ""
    is_whole_cap: bool = False
    """Whether so many electrodes have 10-05 names that any further electrode would have one too."""


def _is_numbered(label: str) -> bool:
    return bool(_NUMBERED.fullmatch(_bare(label)))


def is_unnamed_input(label: str) -> bool:
    """Whether a label such as ``Ch5`` numbers an amplifier's input, which may hold any signal."""
    return bool(_UNNAMED_INPUT.fullmatch(_bare(label))) and not says_eeg(label)


def label_form(label: str) -> str:
    """Return a text that is the same for labels that differ only in their numbers."""
    return re.sub(r"\d+", "#", label.strip().lower())


def _is_only_numbered(label: str) -> bool:
    """Whether a label is a number in a cap, and cannot also be a 10-05 electrode."""
    sites = sites_of(label)
    may_be_10_05 = sites and _NUMBERED_AND_10_05.fullmatch(sites[0])
    return _is_numbered(label) and not may_be_10_05


def _is_known_electrode(label: str) -> bool:
    return bool(sites_of(label) or _BEYOND_10_05.fullmatch(_bare(label)))


def _is_on_the_scalp(label: str) -> bool:
    sites = sites_of(label)
    return bool(sites) and not is_off_the_scalp(sites[0])


def _is_numbered_cap(only_numbered: Sequence[str], n_named: int) -> bool:
    """Whether the numbered labels are electrodes, and not spare inputs beside `n_named` others."""
    are_unnamed_inputs = all(_UNNAMED_INPUT.fullmatch(_bare(label)) for label in only_numbered)
    if n_named >= _FEWEST_BESIDE_SPARE_INPUTS and are_unnamed_inputs:
        return False
    if len(only_numbered) <= max(n_named, 1):
        return False
    all_say_eeg = all(says_eeg(label) for label in only_numbered)
    return len(only_numbered) >= _FEWEST_FOR_NUMBERED_CAP or all_say_eeg or n_named == 0


def _with_rest_of_net(labels: Sequence[str], is_electrode: list[bool]) -> list[bool]:
    """Add the labels such as ``E17`` in a net of which only some electrodes were renamed."""
    is_in_net = [bool(re.fullmatch(r"e\d{1,3}", _bare(label))) for label in labels]
    if sum(is_in_net) <= _MOST_EYE_ELECTRODES:
        return is_electrode
    return [named or numbered for named, numbered in zip(is_electrode, is_in_net, strict=True)]


def montage_of(labels: Sequence[str]) -> Montage:
    """Recognise the montage from the labels of the channels that may be EEG."""
    is_electrode = [_is_known_electrode(label) for label in labels]
    only_numbered = [label for label in labels if _is_only_numbered(label)]
    n_named = sum(is_electrode) - sum(1 for label in only_numbered if sites_of(label))

    if _is_numbered_cap(only_numbered, n_named):
        pairs = [(_is_numbered(label), _is_known_electrode(label)) for label in labels]
        is_member = [numbered or electrode for numbered, electrode in pairs]
        if is_member.count(False) <= max(_MOST_SENSORS, len(only_numbered)):
            return Montage(
                is_member=is_member,
                is_10_05=[electrode and not numbered for numbered, electrode in pairs],
                is_known=True,
                description="numbered like the electrodes",
            )
    else:
        n_on_scalp = sum(_is_on_the_scalp(label) for label in labels)
        n_unknown = is_electrode.count(False) - len(only_numbered)
        is_whole_cap = n_on_scalp >= _FEWEST_FOR_WHOLE_CAP
        if is_whole_cap or (n_on_scalp > 0 and n_unknown <= _MOST_SENSORS):
            return Montage(
                is_member=_with_rest_of_net(labels, is_electrode),
                is_10_05=is_electrode,
                is_known=True,
                description="in the 10-05 system like the electrodes",
                is_whole_cap=is_whole_cap,
            )
    return Montage(is_member=[True] * len(labels), is_10_05=is_electrode, is_known=False)
