"""Tables of numbers that could be misread without a sign of it."""

import numpy as np
import pandas as pd
import pytest
import scipy.io

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.reading import files_at
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.survey import survey
from tests.recordings.test_numeric_files import CSV, FRAME, NAMES, SAMPLES, X, read, with_columns

EPOCHS = {"epochs": {"tmin": 0, "tmax": 0.2}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"


def only_warning(result):
    (warning,) = result.warnings
    return warning


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_may_stand_for_thousands_is_not_silently_a_decimal_mark(path, mark):
    def text(frame, form):
        cells = frame.map(lambda value: format(value, form).replace(",", mark).replace(".", mark))
        return cells.to_csv(sep=";", index=False)

    with pytest.raises(InputError, match="decimals or thousands"):
        read(path, text(FRAME + 1000, ",.0f"))
    assert "marks thousands" in only_warning(read(path, text(10 * FRAME + 42_000, ",.0f")))
    for form in ".3f", "g":
        assert not read(path, text(FRAME + 800.001, form)).warnings


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("clock", [SAMPLES, SAMPLES / 100], ids=["index", "time"])
def test_rows_out_of_order_are_found(path, header, clock):
    frame = FRAME.set_axis(pd.Index(clock, name="time" if clock.dtype == float else None))
    assert not read(path, frame.to_csv(header=header)).warnings
    assert "backwards" in only_warning(read(path, frame[::-1].to_csv(header=header)))
    if header or clock.dtype != float:
        with pytest.raises(InputError, match="not in the order of time"):
            read(path, frame.sample(frac=0.8, random_state=0).to_csv(header=header))


def test_markers_found_by_their_title_are_taken_literally(path):
    held = np.repeat([0, 3, 1, -1, 768, 769, 768, 0], 50)
    result = read(path, with_columns(Marker=held), EPOCHS)
    assert result.events == ("3", "1", "-1", "768", "769", "768")


def test_of_several_columns_of_markers_the_value_is_used(path):
    is_event = SAMPLES % 100 == 50
    emotiv = {"MarkerIndex": is_event.cumsum() * is_event, "MarkerValueInt": 22 * is_event}
    result = read(path, with_columns(**emotiv), EPOCHS)
    assert result.events == ("22",) * 4 and not result.warnings
    result = read(path, with_columns(**emotiv, Trigger=1 * (SAMPLES == 7)), EPOCHS)
    assert "Trigger" in only_warning(result)


@pytest.mark.parametrize(
    ("title", "n_parts", "n_warnings"), [("Subject_ID", 2, 1), ("trial", 2, 0), ("label", 1, 0)]
)
def test_stacked_recordings_are_kept_apart(path, title, n_parts, n_warnings):
    result = read(path, with_columns(**{title: SAMPLES // 250}), {"epochs": {"length": 1}})
    assert result.onsets.tolist() == ([0, 1, 3] if n_parts == 2 else [0, 1, 2, 3])
    assert len(result.warnings) == n_warnings


@pytest.mark.parametrize(
    ("facts", "n_warnings"),
    [
        ({"samplingFreq": 250}, 1),
        ({"hdr": {"Fs": 250}}, 1),
        ({"hdr": {"Fs": 250}, "fsample": 100}, 0),
        ({"motion": {"fs": 250, "x": np.ones(1000)}}, 0),
    ],
)
def test_a_rate_beside_the_samples_is_compared(tmp_path, facts, n_warnings):
    scipy.io.savemat(tmp_path / "a.mat", {"eeg": X, **facts})
    assert len(read(tmp_path / "a.mat", variable="eeg").warnings) == n_warnings


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        (True, {"Time (min)": SAMPLES / 6000}),
        (
            True,
            {"Time": [f"{(59 + s // 60) % 60:02.0f}:{s % 60:05.2f}" for s in 58 + SAMPLES / 100]},
        ),
        (False, {"t": SAMPLES / 100 + np.random.default_rng(0).normal(0, 0.015, 400)}),
    ],
)
def test_stamps_in_other_forms_check_the_rate(path, header, columns):
    result = read(path, with_columns(header, **columns))
    assert len(result.channels) == 3 and not result.warnings
    assert "the time stamps" in only_warning(read(path, sfreq=128))


def test_spare_bytes_are_no_eeg_but_whole_numbers_may_be(path):
    spare = np.random.default_rng(0).integers(0, 256, 400)
    np.testing.assert_allclose(read(path, with_columns(False, spare=spare)).data[0], X)
    eight_bits = (FRAME + 128).round().clip(0, 255).to_csv(index=False, header=False)
    assert len(read(path, eight_bits).channels) == 3


def test_names_that_differ_from_the_header_give_a_warning(path):
    assert not read(path, CSV, channel_names=NAMES).warnings
    assert "their order" in only_warning(read(path, channel_names=NAMES[::-1]))


def test_a_row_with_only_an_event_is_no_sample(path):
    lines = with_columns(TimeStamp=SAMPLES / 100, Elements="").splitlines()
    lines.insert(201, ",,,2.0,/muse/elements/blink")
    result = read(path, "\n".join(lines))
    np.testing.assert_allclose(result.data[0], X)
    keys = {"epochs": {"events": ["/muse/elements/blink"], "tmin": 0, "tmax": 0.2}}
    assert read(path, keys=keys).onsets.tolist() == [2] and not result.warnings


STALLED = np.where((SAMPLES >= 200) & (SAMPLES < 250), 250, SAMPLES)


@pytest.mark.parametrize(
    ("stamps", "counter", "n_warnings"),
    [
        (STALLED, SAMPLES % 256, 0),
        (STALLED, SAMPLES, 0),
        (SAMPLES + 30 * (SAMPLES >= 200), SAMPLES % 256, 0),
        (SAMPLES + 30 * (SAMPLES >= 200), SAMPLES, 1),
        (SAMPLES + 30 * (SAMPLES >= 200), SAMPLES % 300, 1),
        (SAMPLES + 256 * (SAMPLES >= 200), SAMPLES % 256, 1),
    ],
    ids=["stall", "stall and rows", "clock set", "row numbers", "joined rows", "whole round"],
)
def test_a_counter_overrules_the_stamps_where_it_can_know(path, stamps, counter, n_warnings):
    result = read(path, with_columns(time=stamps / 100, counter=counter))
    assert len(result.warnings) == n_warnings


def test_volts_give_a_warning_before_the_run(path):
    path.write_text((FRAME / 1e6).add_prefix("EEG.").to_csv(index=False))
    found = survey(files_at(path), Preprocessing(numeric_files={"sfreq": 100}), [])
    assert list(found.channels) == NAMES and "implausible" in only_warning(found)
    assert not read(path, keys={"unit": "V"}).warnings
