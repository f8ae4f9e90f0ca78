from dataclasses import replace

import edfio
import numpy as np
import pytest

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.writing import write_recording
from tests.recordings.samples import noise, read, write_edf


@pytest.fixture
def recording(tmp_path):
    return read(write_edf(tmp_path / "in.edf"), crop={"tmin": 3, "tmax": 7})


@pytest.mark.parametrize("file_format", ["edf", "fif"])
@pytest.mark.parametrize("sfreq", [12.8, 160, 256, 1000 / 3, 600.614990234375, 5000])
@pytest.mark.parametrize("n_times", [7, 1009, 9632])
def test_any_length_and_rate_round_trips(tmp_path, recording, file_format, sfreq, n_times):
    x = noise(n_times) * [[1], [1], [0]] + [[0], [-75_000], [0]]
    marks = ((3 + 5 / sfreq, 0.0, "Žába 1"),)
    path = tmp_path / f"out.{file_format}"
    original = replace(recording, data=x[None], sfreq=sfreq, annotations=marks)
    write_recording(path, original, file_format)
    again = read(path)
    np.testing.assert_allclose(again.data[0], x, atol=0.01)
    assert again.sfreq == pytest.approx(sfreq, rel=1e-7)
    assert [(round(at * sfreq), text) for at, _, text in again.annotations] == [(5, "Žába 1")]


def test_edf_has_shifted_events_and_no_date(tmp_path, recording):
    write_recording(tmp_path / "out.edf", recording, "edf")
    edf = edfio.read_edf(tmp_path / "out.edf")
    assert [(mark.onset, mark.text) for mark in edf.annotations] == [(1, "T2"), (3, "T1")]
    np.testing.assert_allclose(edf.signals[0].data, noise()[0, 600:1400], atol=0.01)
    assert edf.local_patient_identification == "X X X X"
    assert edf.local_recording_identification == "Startdate X X X X"


@pytest.mark.parametrize(
    ("change", "message"),
    [({"channels": ("č", "b", "c")}, "name 'č'"), ({"data": np.ones((2, 3, 9))}, "not 2 epochs")],
)
def test_a_refusal_leaves_no_file(tmp_path, recording, change, message):
    with pytest.raises(InputError, match=message):
        write_recording(tmp_path / "out.edf", replace(recording, **change), "edf")
    assert [path.name for path in tmp_path.iterdir()] == ["in.edf"]
