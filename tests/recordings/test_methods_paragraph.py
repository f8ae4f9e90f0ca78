"""The values that the methods paragraph gives for preprocessing, and for the bands."""

import pytest

from hhtcore.report.html.methods_text import methods_paragraph
from hhtcore.report.results import StudyResults
from tests.report.studies import recording, write_study


def paragraph(folder, counts=None, keys=None, **config):
    tables = {"recordings": [recording("1", **(counts or {}))]}
    root = write_study(folder, tables, asked=keys or {}, **config)
    return methods_paragraph(StudyResults(root).datasets[0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"filter": {"lowpass": 30, "notch": [50, 100]}}, ["30 Hz", "order 8", "50 and 100 Hz"]),
        ({"source": "urls", "urls": "a.csv", "citation": "Doe 2001."}, ["“Tones” (Doe 2001). "]),
        ({"unit": "uV", "events": {"mask": 255}}, ["in µV", "0xff"]),
        ({"bads": {"1": ["Cz"]}}, ["bad channels for individual subjects"]),
        ({"remove_blinks": {"ica": {"threshold": 0.4, "seed": 7}}}, ["over 0.4", "seed 7"]),
        ({"epochs": {"tmin": 0, "tmax": 1, "pad": "all"}}, ["whole recording", "maps used 4 s"]),
    ],
)
def test_the_values_of_the_keys_are_given(tmp_path, keys, words):
    text = paragraph(tmp_path, keys=keys)
    assert [word for word in words if word not in text] == []


@pytest.mark.parametrize(
    ("counts", "words"),
    [({}, "No gap"), ({"n_gaps": 2}, "left out 2 gaps"), ({"n_in_gaps": 3}, "dropped 3 epochs")],
)
def test_gaps_are_counted_also_in_files_that_hold_epochs(tmp_path, counts, words):
    text = paragraph(tmp_path, counts)
    assert words in text
    assert ("No gap" in text) == (not counts)


def test_only_the_named_bands_are_listed(tmp_path):
    text = paragraph(tmp_path, bands={"beta": [15, 30], "alpha": [8, 12]})
    assert "bands were alpha 8–12 Hz and beta 15–30 Hz." in text
