"""Samples in text, MATLAB and NumPy files, as people save them."""

import hashlib
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

from hhtcore.cli.main import main
from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.time_stamps import timing_of
from hhtcore.recordings.preprocessing.chain import read_epoched
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.recording import Locations
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.fetch import fetch
from hhtcore.recordings.sources.listing import list_recordings
from tests.recordings.samples import noise, notes_text

NAMES = ["Fz", "Cz", "Pz"]
X = noise(400).round(2)
FRAME = pd.DataFrame(X.T, columns=NAMES)
CSV = FRAME.to_csv(index=False)
BARE = pd.DataFrame(X.T).to_csv(index=False, header=False)
SAMPLES = np.arange(400)


def read(path, content=None, keys=None, **numeric):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    settings = Preprocessing(numeric_files={"sfreq": 100, **numeric}, **keys or {})
    return read_epoched(path, settings)[0]


def with_columns(header=True, **columns):
    return FRAME.assign(**columns).to_csv(index=False, header=header)


NAMED = {
    "plain": CSV,
    "row index": FRAME.to_csv(),
    "decimal commas": FRAME.to_csv(sep=";", decimal=",", index=False),
    "quoted decimal commas": FRAME.to_csv(decimal=",", index=False),
    "spaces and decimal commas": FRAME.to_csv(sep=" ", decimal=",", index=False),
    "UTF-16": FRAME.to_csv(sep="\t", index=False).encode("utf-16"),
    "BOM and CRLF": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "titles": "Study 7,,\nRate,100,\n\n" + CSV + "End of file\n",
    "comments": "%Raw EEG\n%Sample Rate = 100 Hz\n" + CSV.replace(",", ", "),
    "NumPy's header": "# " + CSV,
    "final separators": CSV.replace("\n", ",\n"),
    "R's row names": FRAME.to_csv(index_label=False),
    "rows": FRAME.T.to_csv(),
    "rows without a header": FRAME.T.to_csv(header=False),
    "units in titles": (FRAME / 1000).add_suffix(" (mV)").to_csv(index=False),
    "row of units": "Fz,Cz,Pz\nV,V,V\n" + (FRAME / 1e6).to_csv(index=False, header=False),
    "other columns": with_columns(time=SAMPLES / 100, label=SAMPLES // 200, who="P1"),
    "row of remarks": "Fz,Cz,Pz\n-,-,-\n" + BARE,
    "cut last line": CSV + "1.5,2",
}
UNNAMED = {
    "plain": BARE,
    "numbered by pandas": pd.DataFrame(X.T).to_csv(),
    "rows": pd.DataFrame(X).to_csv(index=False, header=False, sep=" "),
    "rows numbered by pandas": pd.DataFrame(X).to_csv(),
    "other columns": with_columns(
        False, t=1.7e9 + SAMPLES / 100, n=SAMPLES % 256, y=SAMPLES // 200
    ),
}


@pytest.mark.parametrize("form", NAMED)
def test_a_table_with_names_gives_its_samples(tmp_path, form):
    result = read(tmp_path / "a.csv", NAMED[form])
    assert list(result.channels) == NAMES and not result.warnings
    np.testing.assert_allclose(result.data[0], X)


@pytest.mark.parametrize("form", UNNAMED)
def test_a_table_without_names_gives_its_samples(tmp_path, form):
    result = read(tmp_path / "a.TXT", UNNAMED[form])
    assert result.channels == ("Ch1", "Ch2", "Ch3") and not result.warnings
    np.testing.assert_allclose(result.data[0], X)
    assert list(read(tmp_path / "a.TXT", channel_names=NAMES).channels) == NAMES


def test_one_column_with_decimal_commas_is_not_two_columns(tmp_path):
    path = tmp_path / "a.txt"
    np.testing.assert_allclose(
        read(path, "\n".join(map(str, X[0])).replace(".", ",")).data[0], X[:1]
    )
    pairs = "".join(f"{a:.0f},{b:.0f}\n" for a, b in X[:2].T + 500)
    with pytest.raises(InputError, match="decimal comma, or two columns"):
        read(path, pairs)
    assert read(path, channel_names=["C3", "C4"]).data.shape == (1, 2, 400)


def test_openbci_has_only_its_electrodes_as_eeg(tmp_path):
    frame = pd.DataFrame(X.T + 9000).add_prefix("EXG Channel ")
    frame.insert(0, "Sample Index", SAMPLES % 256)
    frame[["Accel Channel 0", "Other", "Analog Channel 0"]] = noise(400, seed=1).T
    frame["Timestamp (Formatted)"] = pd.date_range("2024-01-01 23:59:58", periods=400, freq="10ms")
    result = read(tmp_path / "a.txt", "%OpenBCI Raw EEG Data\n" + frame.to_csv(index=False))
    np.testing.assert_allclose(result.data[0], X + 9000)
    assert not result.warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV + "1,2\n" + BARE, "line 402: has 2 values"),
        (CSV + "1,oops,2\n" + BARE, "line 402: 'oops' is not a number"),
        ("Fz,Cz,Pz\n1.5,#REF!,2.5\n" + BARE, "line 2: '#REF!' is not a number"),
        (FRAME.melt().to_csv(index=False), "one column names the electrodes"),
        ("Only words\n", "no table of numbers"),
        ("", "no table of numbers"),
    ],
    ids=["ragged", "text", "first row", "long form", "words", "empty"],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv", content)


def test_missing_values_are_a_gap(tmp_path):
    frame = FRAME.copy()
    frame.iloc[200:205] = np.nan
    result = read(tmp_path / "a.csv", frame.to_csv(index=False))
    assert result.stretches.tolist() == [[0, 200], [205, 400]]


@pytest.mark.parametrize(
    ("title", "values", "key"),
    [
        ("Marker0", (0, 1, 2), None),
        ("code", (0, 1, 2), "code"),
        ("code", (np.nan, 1, 2), 4),
        ("Event", ("", "face", "house"), None),
    ],
)
def test_a_marker_column_gives_events(tmp_path, title, values, key):
    markers = [values[0]] * 400
    markers[100], markers[250] = values[1:]
    keys = {"epochs": {"tmin": 0, "tmax": 0.2}}
    result = read(tmp_path / "a.csv", with_columns(**{title: markers}), keys, marker_column=key)
    assert result.events == tuple(map(str, values[1:]))
    np.testing.assert_allclose(result.data[:, :, 0], X.T[[100, 250]])


JITTER = np.random.default_rng(0).uniform(0, 0.03, 40).repeat(10)
LOST = SAMPLES + 30 * (SAMPLES >= 200)


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"time": SAMPLES * 10}, None),
        ({"time": SAMPLES / 100 + JITTER}, None),
        ({"time": SAMPLES // 10 / 10}, None),
        ({"time": SAMPLES / 102.4}, "give 102.4 Hz"),
        ({"time": SAMPLES * 4}, "give 250 Hz"),
        ({"time": pd.date_range("2024-01-01", periods=400, freq="8ms")}, "give 125 Hz"),
        ({"time": (SAMPLES + (SAMPLES >= 200)) / 100}, "first at 2 s: about 1 sample got"),
        ({"time": LOST / 100 + JITTER}, "jump in 1 place, first at 2 s"),
        ({"counter": LOST % 128}, "first at 2 s: about 30 samples"),
    ],
)
def test_time_stamps_show_a_wrong_rate_and_lost_samples(tmp_path, columns, warning):
    result = read(tmp_path / "a.csv", with_columns(**columns))
    assert [warning in text for text in result.warnings] == ([True] if warning else [])
    if warning and "first at" in warning:
        assert result.stretches.tolist() == [[0, 200], [200, 400]]


@pytest.mark.parametrize("n_lost", [0, 12])
def test_one_lost_packet_shows_among_packets_that_come_late(n_lost):
    samples = np.arange(12_000)
    delays = np.random.default_rng(0).uniform(0, 0.01, 1000).repeat(12)
    stamps = (samples - samples % 12 * 0.6) / 256 + delays
    timing = timing_of(np.delete(stamps, range(6000, 6000 + n_lost)), 256)
    assert timing.breaks.tolist() == ([6000] if n_lost else [])
    assert timing.step == pytest.approx(1 / 256, rel=1e-3)


@pytest.mark.parametrize("array", [X, X.T, X[None]], ids=["rows", "columns", "one epoch"])
def test_arrays_are_read_in_either_orientation(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    scipy.io.savemat(tmp_path / "a.mat", {"run": {"eeg": array, "fs": 250, "label": NAMES}})
    with h5py.File(tmp_path / "b.mat", "w", userblock_size=512) as file:
        file.create_dataset("eeg", data=array.T).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "b.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    for name in "a.npy", "b.mat", "a.mat":
        result = read(tmp_path / name)
        np.testing.assert_allclose(result.data[0], X)
    assert list(result.channels) == NAMES and "states a rate of 250 Hz" in result.warnings[0]


def test_an_array_that_leaves_doubt_is_refused(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"raw": 2 * X, "clean": X})
    with pytest.raises(InputError, match=r"several arrays: raw \(3, 400\)"):
        read(tmp_path / "a.mat")
    np.testing.assert_allclose(read(tmp_path / "a.mat", variable="clean").data[0], X)
    segments = 5 * np.random.default_rng(0).standard_normal((300, 40)).cumsum(axis=1)
    path = tmp_path / "a.npy"
    for array, message in [
        (np.array([{}]), "Pickled objects are never loaded"),
        (np.ones((5, 3, 100)), "which axes"),
        (segments, "time may run along either"),
    ]:
        np.save(path, array)
        with pytest.raises(InputError, match=message):
            read(path)
    assert read(path, channels_in="columns").data.shape[-1] == 300
    assert "variable clean" in notes_text(read(tmp_path / "a.mat", variable="clean"))


@pytest.mark.parametrize("source", ["urls", "files"])
def test_every_table_in_an_archive_is_a_recording(tmp_path, source):
    archive = tmp_path / "mirror" / "copy" / "sets.zip"
    archive.parent.mkdir(parents=True)
    with zipfile.ZipFile(archive, "w") as file:
        for name, trace in zip(["a/1.txt", "b/2.TXT", "README.txt"], X, strict=True):
            file.writestr(name, "\n".join(map(str, trace)))
    digest = hashlib.sha256(archive.read_bytes()).hexdigest()
    (tmp_path / "urls.csv").write_text(f"url,sha256\nhttp://127.0.0.1/sets.zip,{digest}\n")
    place = {source: "urls.csv" if source == "urls" else "mirror/copy/*.zip"}
    keys = {"labels": "{task}/{subject}", "numeric_files": {"sfreq": 100}}
    locations = Locations((tmp_path,), tmp_path / "cache", str(tmp_path / "mirror"))
    recordings = list_recordings(RecordingSettings(source=source, **place, **keys), locations)
    assert [(each.task, each.subject) for each in recordings] == [("a", "1"), ("b", "2")]
    np.testing.assert_allclose(read(fetch(recordings[1], locations).main).data[0], X[1:2])


def test_inspect_asks_for_the_rate_and_takes_it(tmp_path, capsys):
    path = tmp_path / "a.csv"
    path.write_text(CSV)
    assert main(["inspect", str(path)]) != 0
    assert "--sfreq" in capsys.readouterr().err
    assert main(["inspect", str(path), "--sfreq", "100"]) == 0
    assert "Fz, Cz, Pz" in capsys.readouterr().out
