"""Neuroscan files with room for more samples than their header lists."""

import struct

import mne
import numpy as np
import pytest

from tests.recordings.samples import notes_text, read

SFREQ = 250
SIGNAL = np.random.default_rng(0).normal(0, 200, (3000, 3))


def write_cnt(folder, frames, n_listed, event_at=None):
    data = frames.astype("<i4").tobytes()
    header = bytearray(900 + 75 * 3)
    struct.pack_into("10s12s", header, 225, b"01/02/03", b"04:05:06")
    struct.pack_into("<H4xH", header, 370, 3, SFREQ)
    struct.pack_into("<i18xi", header, 864, n_listed, len(header) + len(data))
    for i, name in enumerate([b"FZ", b"CZ", b"PZ"]):
        struct.pack_into("<10s9x2f32xf8xf", header, 900 + 75 * i, name, i**2, i, 204.8, 0.1)
    events = b"" if event_at is None else struct.pack("<HBBi", 7, 0, 0, len(header) + 12 * event_at)
    (folder / "a.cnt").write_bytes(header + data + struct.pack("<Bii", 1, len(events), 0) + events)
    return folder / "a.cnt"


@pytest.mark.parametrize("tail", [1e4 * SIGNAL, 1e4 * SIGNAL[:1], 0 * SIGNAL[:40]])
def test_other_bytes_after_the_samples_are_left_out(tmp_path, tail):
    path = write_cnt(tmp_path, np.vstack([SIGNAL, tail]), len(SIGNAL), event_at=500)
    epoched = read(path, gaps=False)
    in_mne = mne.io.read_raw_cnt(path, data_format="int32", verbose="error").get_data(units="uV")
    np.testing.assert_allclose(epoched.data[0], in_mne, atol=1e-4)
    assert "was left out" in notes_text(epoched)
    assert not epoched.warnings


@pytest.mark.parametrize(
    ("n_listed", "event_at", "n_warnings"),
    [(3000, None, 0), (0, None, 0), (20, None, 0), (1500, 2500, 0), (1500, None, 1)],
)
def test_a_signal_that_goes_on_is_read_whole(tmp_path, n_listed, event_at, n_warnings):
    epoched = read(write_cnt(tmp_path, SIGNAL, n_listed, event_at))
    np.testing.assert_allclose(epoched.data[0], 0.1 * SIGNAL.astype(int).T, atol=1e-4)
    assert len(epoched.warnings) == n_warnings
