import math

import pytest

from hhtcore.recordings.formats.filter_text import StatedFilters, filters_in_edf, filters_in_json


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("HP:0.1Hz LP:75Hz N:50Hz", StatedFilters(0.1, 75, 50)),
        ("HP: DC; LP: 417 Hz", StatedFilters(0, 417)),
        ("HP:0Hz LP:0Hz N:0Hz", StatedFilters()),
        ("HP:0.1s LP:1kHz", StatedFilters(5 / math.pi, 1000)),
        ("TC=0,1 Notch:off", StatedFilters(5 / math.pi)),
        ("No filtering", StatedFilters()),
        ("Bessel 0.5-70Hz", StatedFilters(unread=("bessel 0.5-70Hz",))),
    ],
)
def test_an_edf_header(text, expected):
    stated = filters_in_edf(text)
    assert stated[:3] == pytest.approx(expected[:3])
    assert stated.unread == expected.unread


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"Bandpass": {"Low cutoff (Hz)": 1, "High cutoff (Hz)": 30}}, StatedFilters(1, 30)),
        ({"Anti-aliasing": {"cutoff (Hz)": 90, "Roll-off": "6dB"}}, StatedFilters(0, 90)),
        ({"HighpassFilter": {"TimeConstant (s)": 0.1}}, StatedFilters(5 / math.pi)),
        ({"Notch": {"Frequency": "60 Hz"}, "LowPass": "n/a"}, StatedFilters(notch=60)),
        ({"Text": "low-pass 30 Hz"}, StatedFilters(unread=("text: low-pass 30 hz",))),
        ("n/a", StatedFilters()),
    ],
)
def test_a_json_file(filters, expected):
    stated = filters_in_json(filters)
    assert stated[:3] == pytest.approx(expected[:3])
    assert stated.unread == expected.unread
