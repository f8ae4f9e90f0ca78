from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from hhtcore.recordings.preprocessing.chain import preprocess
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.simulation.session import simulate_blinks
from hhtcore.recordings.sources.fetch import fetch
from hhtcore.recordings.sources.listing import list_recordings


def simulated(locations, subjects=1, **keys):
    dataset = RecordingSettings(source="simulated", subjects=subjects, **keys)
    (recording,) = list_recordings(dataset, locations)
    return recording, preprocess(recording, fetch(recording, locations), dataset.preprocessing())


def test_files_depend_on_the_settings_and_subject_alone(tmp_path, locations):
    def checksums(cache, subjects, seed=0):
        plan = {"seed": seed, "n_stimuli": 9}
        dataset = RecordingSettings(source="simulated", subjects=subjects, simulation=plan)
        into = replace(locations, cache=tmp_path / cache)
        return [fetch(recording, into).checksums for recording in list_recordings(dataset, into)]

    four = checksums("a", "all")
    assert [len(files) for files in four] == [1, 3, 1, 3]
    assert len({digest for files in four for digest in files.values()}) == 8
    assert checksums("b", [3, 4]) == four[2:]
    assert checksums("a", 1, seed=1) != four[:1]
    for path in tmp_path.glob("a/simulated/*/sub-1.edf"):
        path.write_bytes(b"spoilt")
    assert checksums("a", 1) == four[:1]


@pytest.mark.parametrize("subject", [1, 2])
def test_without_background_the_sources_sum_to_the_data(locations, subject):
    _, epoched = simulated(
        locations,
        subject,
        simulation={"background": 0, "beta": 0, "blinks": 200, "n_stimuli": 30},
        channels=["Pz", "Fp1"],
        reference="average",
        filter={"highpass": 0.5, "lowpass": 60},
        resample=200,
        epochs={"tmin": -0.1, "tmax": 1, "baseline": [None, 0], "reject": 80},
    )
    assert set(epoched.sources) == {"alpha", "theta", "blinks", "mains", "p300"}
    assert epoched.counts["n_rejected"] > 0
    np.testing.assert_allclose(sum(epoched.sources.values()), epoched.data, atol=0.01)


def test_spectra_and_topographies(locations):
    _, epoched = simulated(locations)
    expected = {"alpha": (10, "O1"), "theta": (6, "Fz"), "beta": (20, "Cz")}
    for name, (peak, channel) in expected.items():
        frequencies, power = welch(epoched.sources[name][0], 250, nperseg=500)
        assert frequencies[power.sum(0).argmax()] == pytest.approx(peak, rel=0.1)
        assert epoched.channels[power.sum(1).argmax()] == channel
    assert welch(epoched.sources["mains"][0, 0], 250, nperseg=250)[1].argmax() == 50
    assert epoched.channels[epoched.sources["blinks"][0].max(1).argmax()] == "Fp1"
    _, power = welch((epoched.data - sum(epoched.sources.values()))[0], 250, nperseg=500)
    slope = np.polyfit(np.log(frequencies[4:200]), np.log(power.mean(0)[4:200]), 1)[0]
    assert slope == pytest.approx(-1, abs=0.05)


def test_only_the_picked_digit_evokes_a_p300(locations):
    recording, epoched = simulated(locations, channels="Pz", epochs={"tmin": 0, "tmax": 1})
    is_target, p300 = np.array(epoched.events) == recording.target, epoched.sources["p300"][:, 0]
    assert (is_target.sum(), p300[~is_target].any()) == (10, False)
    average = epoched.data[is_target, 0].mean(0)
    assert average[(epoched.times > 0.3) & (epoched.times < 0.5)].mean() > 5


def test_blinks():
    trace = simulate_blinks(6000, 100, np.random.default_rng(0), amplitude=50)
    assert (np.diff((trace > 25).astype(int)) == 1).sum() == 12
    assert 40 <= trace.max() <= 60
