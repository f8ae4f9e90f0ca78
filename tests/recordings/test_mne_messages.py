"""MNE's warnings differ only in their text, so a later MNE must still word them the same."""

import ast
import importlib
import inspect
import warnings
from pathlib import Path

import pytest

from hhtcore.recordings.formats.mne_messages import (
    IGNORED_WARNING_WORDS,
    is_ignored_warning,
    through_mne,
)

IGNORED_PHRASES = {
    "mne.io.edf.edf": [
        "Invalid patient information",
        "Invalid measurement date",
        "Number of records from the header does not match",
        "Highpass cutoff frequency",
        "mixed sampling frequencies and preload=False",
    ],
    "mne.io.brainvision.brainvision": [
        "No info on DataPoints found",
        "No coordinate information found",
        "Online software filter detected",
    ],
    "mne.io.eeglab.eeglab": [
        "Unknown types found",
        "At least one epoch has multiple events",
        "contains no event information",
    ],
    "mne.io.fieldtrip.utils": ["FieldTrip structure does not have an elec or grad field"],
    "mne.channels.montage": ["Not setting position", "found in montage", "Fiducial point"],
    "mne.epochs": ["not chronologically ordered"],
    "mne.utils.check": ["does not conform to MNE naming conventions", "Estimated head radius"],
}


def strings_in(module_name):
    tree = ast.parse(inspect.getsource(importlib.import_module(module_name)))
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = [node for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    return [str(node.value) for node in constants if node not in docstrings]


@pytest.mark.parametrize("module_name", IGNORED_PHRASES)
def test_mne_still_uses_the_words_that_are_ignored(module_name):
    strings = strings_in(module_name)
    for phrase in IGNORED_PHRASES[module_name]:
        assert any(phrase in text for text in strings), f"MNE has reworded '{phrase}'"
        assert is_ignored_warning(phrase)


def test_every_ignored_word_is_checked_against_mne():
    all_phrases = str(list(IGNORED_PHRASES.values())).lower()
    assert [word for word in IGNORED_WARNING_WORDS if word not in all_phrases] == []


def test_other_warnings_become_notes():
    notes = []
    with through_mne(Path("a.edf"), notes):
        warnings.warn("Invalid patient information Anna", RuntimeWarning, stacklevel=1)
        warnings.warn("Channel names are\n not unique.", RuntimeWarning, stacklevel=1)
    assert notes == ["Channel names are not unique."]
