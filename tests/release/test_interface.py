"""All that a released version offered is still there, and means the same. More may be added."""

import json
from pathlib import Path

import pytest

from hhtcore.storage.reserved_names import reserved_names
from hhtcore.storage.schemas import TABLES
from tests.release.interface import interface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def broken(released, current, path=""):
    """Name each entry that went or changed, and each new one that a caller would have to give."""
    if released == "required" and path.endswith("/default"):
        return []  # a caller may go on giving what has become optional
    if not (isinstance(released, dict) and isinstance(current, dict)):
        return [] if released == current else [f"{path} was {released!r}, is {current!r}"]
    problems = []
    for key, value in released.items():
        if key in current:
            problems += broken(value, current[key], f"{path}/{key}")
        else:
            problems.append(f"{path}/{key} is gone")
    for key in current.keys() - released.keys():
        new = current[key] if isinstance(current[key], dict) else {}
        if new.get("required") is True or new.get("default") == "required":
            problems.append(f"{path}/{key} is new and required")
    return problems


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_is_gone_or_changed(path):
    assert broken(json.loads(path.read_text()), interface()) == []


def test_the_comparison_sees_each_kind_of_break():
    released = {"f": {"x": {"place": 0}, "n": {"default": "3"}}}
    assert broken(released, {"f": released["f"] | {"more": {"default": "1"}}, "g": {}}) == []
    assert broken(released, {"f": {"x": {"place": 1}, "y": {"default": "required"}}}) == [
        "/f/x/place was 0, is 1",
        "/f/n is gone",
        "/f/y is new and required",
    ]


def test_an_argument_may_become_optional_but_not_required():
    required, optional = {"x": {"default": "required"}}, {"x": {"default": "None"}}
    assert broken(required, optional) == []
    assert broken(optional, required) == ["/x/default was 'None', is 'required'"]


def test_the_first_release_is_pinned():
    assert RELEASES[0].name == "0.1.0.json"


@pytest.mark.parametrize("key", ["subject", "variant"])
def test_a_new_column_takes_a_users_name_only_where_the_two_would_clash(key):
    columns = json.loads((RELEASES[0].parent / "6b806f2.json").read_text())["columns"]
    released = {name for table in columns.values() for name in table}
    tables = [table for table in TABLES.values() if key in table.keys]
    clashing = {column.name for table in tables for column in table.columns}
    assert reserved_names(key) == released | clashing
