"""What BIDS's `_eeg.json` says about the reference and the filters. Both are free in form."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hhtcore.core.errors import InputError
from hhtcore.core.files import read_text
from hhtcore.recordings.formats.filter_text import StatedFilters, filters_in_json, narrowest
from hhtcore.recordings.formats.sidecars import Role
from hhtcore.recordings.names import electrode_name, modern_name
from hhtcore.recordings.notes import WarningNote

JSON_ROLES: tuple[Role, ...] = ("inherited_eeg_json", "eeg_json")
"""The keys of a later file replace those of an earlier file."""

_NOTHING = ("", "n/a", "na", "none", "unknown")
_ABOUT_THE_GROUND = re.compile(r"[^,;(]*\b(ground|gnd)[^,;]*")
_MASTOID, _EAR = r"[ _-]*mastoids?", r"[ _-]*ear[ -]?(lobe)?s?\b"
_SITES_IN_WORDS = {
    rf"left{_MASTOID}": "M1",
    rf"right{_MASTOID}": "M2",
    rf"(linked|both|averaged?|left and right){_MASTOID}": "M1 M2",
    rf"left{_EAR}": "A1",
    rf"right{_EAR}": "A2",
    rf"(linked|both|averaged?|left and right){_EAR}": "A1 A2",
    r"vertex": "Cz",
}
_PLACES_WITHOUT_SITE = {"cms": "CMS", "common mode sense": "CMS", "nose": "the nose"}
_NEW_REFERENCE = re.compile(r"re-?referenc\w*")
_AVERAGE = re.compile(r"\b(average|avg|car)\b")
OWN_AVERAGE = "the average of the file's channels"


class StatedSetup(NamedTuple):
    """The defaults are for what is not stated."""

    reference: str = ""
    """In a standard spelling, so that two descriptions of one reference are equal."""
    filters: StatedFilters = StatedFilters()


def _standard_reference(text: str) -> str:
    """Turn ``single electrode placed on FCZ`` into ``FCz``. Unknown words are kept, in quotes."""
    text = " ".join(text.lower().split())
    if text in _NOTHING:
        return ""
    about_reference = _ABOUT_THE_GROUND.sub("", text) or text
    about_reference = _NEW_REFERENCE.split(about_reference)[-1] or about_reference  # the latest
    for word, place in _PLACES_WITHOUT_SITE.items():
        if word in about_reference:
            return place
    words = re.findall(r"[a-z]+\d*", about_reference)
    sites = {modern_name(name) for word in words if (name := electrode_name(word))}
    if not sites:
        for pattern, names in _SITES_IN_WORDS.items():
            if re.search(pattern, about_reference):
                sites.update(names.split())
    if not sites and _AVERAGE.search(about_reference):
        return OWN_AVERAGE
    return " with ".join(sorted(sites)) or f"'{text}'"


def _read_object(path: Path, notes: list[str]) -> dict[str, Any]:
    """The signal can be read without this file, so a fault in it gives only a warning."""
    try:
        content = json.loads(read_text(path))
    except (json.JSONDecodeError, InputError) as error:
        problem = str(error).removeprefix(f"{path}: ").rstrip(".")
    else:
        if isinstance(content, dict):
            return content
        problem = "it is not a JSON object"
    notes.append(
        WarningNote(
            f"The reference and filters in {path.name} are not compared. The cause: {problem}."
        )
    )
    return {}


def read_stated_setup(tables: Mapping[Role, Path], notes: list[str]) -> StatedSetup:
    """Read a recording's `_eeg.json`, which inherits the keys that it lacks."""
    content: dict[str, Any] = {}
    for role in JSON_ROLES:
        if role in tables:
            content |= _read_object(tables[role], notes)
    filters = [content.get("HardwareFilters"), content.get("SoftwareFilters")]
    return StatedSetup(
        reference=_standard_reference(str(content.get("EEGReference") or "")),
        filters=narrowest(map(filters_in_json, filters)),
    )
