"""Channel, event and subject names, as files spell them and as people type them."""

import functools
import re
from collections.abc import Sequence

_ROWS = "N NFp Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I"
_ELECTRODE_ROWS = {row.lower(): row for row in [*_ROWS.split(), "A", "M"]}
"""The letters that begin a name in the 10-05 system, by their lower-case spelling."""
_ELECTRODE = re.compile(r"(?:eeg[ _-]*)?(?P<row>[a-z]+?)(?P<place>z|\d{1,2}h?)\.*(?:-(?:ref|le))?")
_TYPE_OR_COMMON_REFERENCE = re.compile(r"^(eeg|pol)[ :_-]+|-(ref|avg|le|cle|ler)$", re.IGNORECASE)
_MODERN_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
"""The electrodes that the 10-10 system renamed. A1 (earlobe) and M1 (mastoid) are two places."""
_OLD_NAME = re.compile(r"(?<![a-z0-9])t[3-6](?![a-z0-9])", re.IGNORECASE)

_TYPED_MARKER = re.compile(
    r"(?P<type>stimulus|response|comment|event|optic|syncstatus|toggle|"
    r"new segment|dc correction|bad interval)/(?P<code>.*)",
    re.IGNORECASE | re.DOTALL,
)
"""A BrainVision marker, as MNE spells it."""
_NUMERIC_CODE = re.compile(r"(?P<stimulus_letter>s?)0*(?P<number>\d+)(?:\.0)?")
_HOUSEKEEPING = re.compile(
    r"(bad|edge)([ _].*)?|boundary|-99(\.0)?|recording (starts|ends)|new segment|dc correction"
    r"|comment|sync on|time 0(/.*)?",
    re.IGNORECASE,
)
_RESPONSE = re.compile(
    r"responses?([ _-].*)?|.*[ _/-]response|(button|key)[ _-]?press", re.IGNORECASE
)


def electrode_name(label: str) -> str | None:
    """Return the 10-05 spelling of a label (``Fc5.``, ``EEG FC5-Ref``), or None if it has none."""
    match = _ELECTRODE.fullmatch(label.strip().lower())
    if match and match["row"] in _ELECTRODE_ROWS:
        return _ELECTRODE_ROWS[match["row"]] + match["place"]
    return None


def channel_name(label: str) -> str:
    """Return the standard spelling of an electrode. Any other label stays as it is."""
    return electrode_name(label) or label.strip()


@functools.lru_cache(maxsize=4096)
def modern_name(label: str) -> str:
    """Replace the old names of electrodes: ``T3`` becomes ``T7``, and ``F7-T3`` ``F7-T7``."""
    return _OLD_NAME.sub(lambda old: _MODERN_NAMES[old[0].upper()], label)


def _without_affixes(label: str) -> str:
    """Remove a label's type and common reference: ``EEG O1-CLE`` becomes ``O1``."""
    return _TYPE_OR_COMMON_REFERENCE.sub("", label.strip())


def matching_channels(name: str, channels: Sequence[str]) -> list[int]:
    """Return the indices of the channels that fit `name` best, in any case or spelling."""
    if name in channels:
        return [channels.index(name)]
    for simplify in channel_name, _without_affixes:
        wanted = simplify(name).casefold()
        matches = [i for i, label in enumerate(channels) if simplify(label).casefold() == wanted]
        if matches:
            return matches
    return []


def find_channel(name: str, channels: Sequence[str]) -> int | None:
    """Return the index of the channel that `name` means, in any case or spelling.

    If no channel has the name, the electrode's older or newer name counts, such as T3 for T7.
    The result is None if no channel fits, or if several fit equally well.
    """
    matches = matching_channels(name, channels)
    if not matches:
        matches = matching_channels(modern_name(name), [modern_name(label) for label in channels])
    return matches[0] if len(matches) == 1 else None


def event_name(text: str) -> str:
    """Return a marker's readable form: ``Stimulus/S  1`` becomes ``S1``."""
    name = re.sub(r"^stimulus/(?=.)", "", text.strip(), flags=re.IGNORECASE).strip()
    return re.sub(r"(^|/)([A-Za-z]) +(\d+)$", r"\1\2\3", name)


def _type_and_code(text: str) -> tuple[str | None, str]:
    """Split a marker: ``S 01`` gives ``("stimulus", "1")``, and ``1`` gives ``(None, "1")``."""
    marker_type, code = None, event_name(text).casefold()
    if typed := _TYPED_MARKER.fullmatch(code):
        marker_type, code = typed["type"], typed["code"]
    if numeric := _NUMERIC_CODE.fullmatch(code):
        code = numeric["number"]
        if marker_type is None and numeric["stimulus_letter"]:
            marker_type = "stimulus"
    return marker_type, code


def _fits_wildcard(pattern: str, name: str) -> bool:
    return pattern.endswith("/*") and name.casefold().startswith(pattern[:-1].casefold())


def same_event(a: str, b: str) -> bool:
    """Whether two names mean the same event, as ``S1``, ``S 1``, ``Stimulus/S  1`` and ``1`` do.

    ``target/*`` means every event that starts with ``target/``.
    """
    if _fits_wildcard(a, b) or _fits_wildcard(b, a):
        return True
    type_a, code_a = _type_and_code(a)
    type_b, code_b = _type_and_code(b)
    types_fit = type_a == type_b or type_a is None or type_b is None
    return code_a == code_b and types_fit


@functools.lru_cache(maxsize=4096)
def is_code(name: str) -> bool:
    """Whether an event's name is a number, or a BrainVision stimulus such as ``S1``."""
    _, code = _type_and_code(name)
    return code.isdecimal()


@functools.lru_cache(maxsize=4096)
def is_stimulus(name: str) -> bool:
    """Whether an event is a stimulus, and not a response, a comment, a boundary or a BAD mark."""
    marker_type, code = _type_and_code(name)
    if not code or marker_type not in (None, "stimulus"):
        return False
    return not (_HOUSEKEEPING.fullmatch(code) or _RESPONSE.fullmatch(code))


def natural_key(text: str) -> tuple[list[str | int], str]:
    """Return a key that sorts ``sub-2`` before ``sub-10``."""
    parts = re.split(r"([0-9]+)", text.casefold())  # the numbers are at the odd places
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], text
