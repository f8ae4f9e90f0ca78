"""The filters that a file states in words: in an EDF header, or in BIDS's `_eeg.json`."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

_NUMBER = r"(\d*[.,]?\d+)"
_EDF_ENTRY = re.compile(
    rf"\b(hpf?|lpf?|tc|n|notch)\s*[:=]?\s*(?:{_NUMBER}\s*(khz|hz|s(?:ec)?\b)?|dc|off|none|nan)"
)
_JSON_VALUE = re.compile(rf"{_NUMBER} ?(khz|hz|s)?")
_NOT_A_CUTOFF = re.compile(r"order|slope|roll|transition|width|sampl")
_CUTOFF_KEY = re.compile(r"cut|freq|hz|pass|notch|constant")
_KINDS_IN_JSON = {
    "notch": r"notch|bandstop",
    "highpass": r"highpass|timeconstant",
    "lowpass": r"lowpass|antialias",
}
_SIDES_OF_A_BAND_PASS = {"highpass": r"low(er)?(cut|freq)", "lowpass": r"(high|upper)(cut|freq)"}
_SAYS_NOTHING = ("", "n/a", "na", "none", "unknown", "no filter", "no filtering", "off", "dc")


class StatedFilters(NamedTuple):
    """The defaults are for what is not stated. Frequencies are in Hz."""

    highpass: float = 0
    lowpass: float = math.inf
    notch: float = 0
    unread: tuple[str, ...] = ()
    """Statements that hold a number, but no cut-off that could be told from the words."""


def narrowest(statements: Iterable[StatedFilters]) -> StatedFilters:
    every = [StatedFilters(), *statements]
    return StatedFilters(
        highpass=max(stated.highpass for stated in every),
        lowpass=min(stated.lowpass for stated in every),
        notch=max(stated.notch for stated in every),
        unread=tuple(sorted({text for stated in every for text in stated.unread})),
    )


def _stated(kind: str, number: str, unit: str | None) -> StatedFilters:
    value = float(number.replace(",", "."))
    if not value:
        return StatedFilters()
    if unit == "khz":
        value *= 1000
    elif unit and unit.startswith("s"):  # a time constant
        value = 1 / (2 * math.pi * value)
    if kind == "highpass":
        return StatedFilters(highpass=value)
    return StatedFilters(lowpass=value) if kind == "lowpass" else StatedFilters(notch=value)


def _unread(text: str) -> StatedFilters:
    text = " ".join(text.split()).strip(" ;,")
    return StatedFilters(unread=(text,) if re.search(r"\d", text) else ())


def filters_in_edf(text: str) -> StatedFilters:
    """Read a signal's prefiltering field, such as ``HP:0.3s LP:70Hz N:50Hz``."""
    text = text.lower()
    statements = [_unread(_EDF_ENTRY.sub("", text).replace("hz", "Hz"))]
    for name, number, unit in _EDF_ENTRY.findall(text):
        if number:
            kind = {"h": "highpass", "t": "highpass", "l": "lowpass", "n": "notch"}[name[0]]
            statements.append(_stated(kind, number, "s" if name == "tc" else unit))
    return narrowest(statements)


def _leaves(value: Any, keys: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(inner, (*keys, key))
    elif value is not None:
        yield keys, str(value).strip().lower()


def _kind_of(keys: list[str]) -> str | None:
    """The innermost key that names a kind of filter decides."""
    for patterns in _KINDS_IN_JSON, _SIDES_OF_A_BAND_PASS:
        for key in reversed(keys):
            for kind, pattern in patterns.items():
                if re.search(pattern, key):
                    return kind
    return None


def filters_in_json(filters: Any) -> StatedFilters:
    """Read a value of `HardwareFilters`, such as ``{"Highpass": {"Cutoff (Hz)": 0.1}}``."""
    statements = []
    for keys, text in _leaves(filters):
        plain_keys = [re.sub(r"[ _-]", "", key.lower()) for key in keys]
        last_key = plain_keys[-1] if keys else ""
        if text in _SAYS_NOTHING or _NOT_A_CUTOFF.search(last_key):
            continue
        kind, match = _kind_of(plain_keys), _JSON_VALUE.fullmatch(text)
        if kind and match and _CUTOFF_KEY.search(last_key):
            unit = "s" if "timeconstant" in last_key else match[2]
            statements.append(_stated(kind, match[1], unit))
        elif re.search(r"\d", text):
            statements.append(_unread(": ".join([*keys, text]).lower()))
    return narrowest(statements)
