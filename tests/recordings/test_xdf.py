"""XDF files, written here from the format's specification."""

import struct

import numpy as np
import pytest

from hhtcore.core.errors import InputError
from tests.recordings.samples import noise, read

X = noise(1000)
TIMES = 50 + np.arange(1000) / 100
EPOCHS = {"tmin": 0, "tmax": 0.2}


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, name, kind, stamps, values, sfreq=100, offset=0.0):
    """`offset` is how far the stream's clock is behind the recorder's."""
    is_text = isinstance(values[0], str)
    channels = "".join(
        f"<channel><label>{label}</label><unit>millivolts</unit></channel>"
        for label in ("Fz", "Cz", "Pz")
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{sfreq}</nominal_srate>"
        f"<channel_count>{1 if is_text else 3}</channel_count>"
        f"<channel_format>{'string' if is_text else 'double64'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    samples = struct.pack("<BI", 4, len(stamps))
    for stamp, value in zip(stamps, values, strict=True):
        samples += struct.pack("<Bd", 8, stamp - offset)
        samples += bytes([1, len(value)]) + value.encode() if is_text else (value / 1e3).tobytes()
    identity = struct.pack("<I", number)
    offsets = [struct.pack("<dd", time - offset, offset) for time in (50, 55, 60)]
    parts = [(2, header.encode()), (3, samples), *((4, content) for content in offsets)]
    return b"".join(chunk(tag, identity + content) for tag, content in parts)


def write_xdf(tmp_path, *streams):
    path = tmp_path / "a.xdf"
    path.write_bytes(b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams))
    return path


def markers(*times):
    return stream(9, "Task", "Markers", times, ["go"] * len(times), sfreq=0, offset=20.0)


def test_markers_of_another_clock_meet_their_samples_despite_jitter_and_drift(tmp_path):
    times = 50 + np.arange(1000) / 100.5
    stamps = times + np.random.default_rng(0).normal(0, 0.005, 1000)
    eeg, motion = stream(1, "Amp", "EEG", stamps, X.T), stream(2, "Head", "Mocap", TIMES, 2 * X.T)
    result = read(write_xdf(tmp_path, motion, eeg, markers(*times[[100, 900]])), epochs=EPOCHS)
    assert result.sfreq == 100 and result.channels == ("Fz", "Cz", "Pz") and not result.warnings
    np.testing.assert_allclose(result.data[:, :, 0], X.T[[100, 900]])


def test_lost_samples_do_not_shift_later_markers(tmp_path):
    kept = np.r_[:400, 430:1000]
    eeg = stream(1, "Amp", "EEG", TIMES[kept], X.T[kept])
    result = read(write_xdf(tmp_path, eeg, markers(*TIMES[[100, 390, 415, 900]])), epochs=EPOCHS)
    np.testing.assert_allclose(result.data[:, :, 0], X.T[[100, 900]])
    assert "about 30 samples got lost" in result.warnings[0]


def test_a_wrong_nominal_rate_gives_way_to_the_time_stamps(tmp_path):
    result = read(write_xdf(tmp_path, stream(1, "Amp", "EEG", TIMES, X.T, sfreq=128)))
    assert result.sfreq == 100 and "states 128 Hz" in result.warnings[0]


def test_one_of_two_eeg_streams_must_be_named(tmp_path):
    first, second = stream(1, "A", "EEG", TIMES, 2 * X.T), stream(2, "B", "EEG", TIMES, X.T)
    path = write_xdf(tmp_path, first, second)
    with pytest.raises(InputError, match="several streams may be the EEG: A and B"):
        read(path)
    np.testing.assert_allclose(read(path, xdf_stream="B").data[0], X)
