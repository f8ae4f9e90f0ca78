"""Refusing names that would share a file or folder on macOS and Windows.

They are refused on Linux too, as results are copied from one machine to another.
"""

import os
import unicodedata
from collections.abc import Iterable

from hhtcore.core.errors import InputError

_RESULTS = "results"


def _composed(name: str) -> str:
    """Write é as one character, and not as e with an accent after it."""
    return unicodedata.normalize("NFC", name)


def _as_macos_compares(name: str) -> str:
    return _composed(unicodedata.normalize("NFD", name).casefold())


def check_distinct(kind: str, names: Iterable[str], remedy: str = "Rename one of them.") -> None:
    """Refuse two names that differ only in case, or only in the code points of the same letters.

    `kind` says in the plural what is named.
    """
    first_spellings: dict[str, str] = {}
    for name in names:
        first = first_spellings.setdefault(_as_macos_compares(name), name)
        if first == name:
            continue
        if _composed(first) == _composed(name):
            difference = f"how their letters are encoded ({first!a} and {name!a})"
        else:
            difference = "upper and lower case"
        raise InputError(
            f"the {kind} {first!r} and {name!r} differ only in {difference}. Their names become "
            f"file names, which macOS and Windows may not tell apart. {remedy}"
        )


def check_study_folder(study: str) -> None:
    """Refuse a new study that would, on macOS, overwrite the results of an existing study."""
    if not (os.path.isdir(_RESULTS) and os.access(_RESULTS, os.R_OK)):
        return
    existing = [_composed(name) for name in os.listdir(_RESULTS)]
    if study in existing:
        return
    for name in existing:
        if _as_macos_compares(name) == _as_macos_compares(study):
            raise InputError(
                f"study: {study!r} differs only in upper and lower case from the existing folder "
                f"{_RESULTS}/{name}, and on macOS the two would be one folder. Write {name!r} to "
                "continue that study, or choose another name."
            )
