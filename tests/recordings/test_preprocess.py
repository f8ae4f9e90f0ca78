import numpy as np
import pytest

from hhtcore.core.errors import InputError
from tests.recordings.samples import EVENTS, noise, read, tone, write_brainvision, write_edf

EPOCHS = {"tmin": -0.1, "tmax": 1}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.vhdr"


def test_channels_and_reference(path):
    x = np.vstack([noise(), noise(seed=1)[:1]])
    write_brainvision(path, x, names=["FZ", "Cz.", "EEG Pz-Ref", "VEOG"])
    assert read(path).channels == ("Fz", "Cz", "Pz")
    average = read(path, channels=["pz", "veog"], reference="Average")
    np.testing.assert_allclose(average.data[0], x[2:] - x[:3].mean(0), atol=1e-4)
    assert average.positions[0] == pytest.approx([0, -0.4], abs=0.01)
    assert np.isnan(average.positions[1]).all()
    linked = read(path, channels="Fz", reference=["Cz", "Pz"])
    np.testing.assert_allclose(linked.data[0, 0], x[0] - x[1:3].mean(0), atol=1e-4)


def test_filters_keep_the_pass_band_in_phase(path):
    write_brainvision(path, [tone(0.1) + tone(10) + tone(50) + tone(90)], names=["Cz"])
    epoched = read(path, filter={"highpass": 1, "lowpass": 70, "notch": 50}, resample=125)
    expected = tone(10, 5000, 125)
    np.testing.assert_allclose(epoched.data[0, 0, 1000:-1000], expected[1000:-1000], atol=0.3)


@pytest.mark.parametrize("key", ["highpass", "lowpass"])
def test_the_cut_off_halves_the_amplitude(path, key):
    data = read(write_brainvision(path, [tone(32)], names=["Cz"]), filter={key: 32}).data[0, 0]
    np.testing.assert_allclose(data[200:-200], tone(32)[200:-200] / 2, atol=1e-3)


def test_resampling_does_not_alias(path):
    write_brainvision(path, [tone(5) + tone(80)], names=["Cz"])
    data = read(path, resample=100).data[0, 0]
    np.testing.assert_allclose(data[50:-50], tone(5, 4000, 100)[50:-50], atol=0.05)


@pytest.mark.parametrize(("edges", "offset"), [({"highpass": 0.1}, 0), ({"lowpass": 30}, 75_000)])
def test_a_large_offset_does_not_ring(tmp_path, edges, offset):
    plain, lifted = (
        read(write_brainvision(tmp_path / f"{dc}.vhdr", noise() + dc), filter=edges, resample=128)
        for dc in (0, 75_000)
    )
    np.testing.assert_allclose(lifted.data - offset, plain.data, atol=0.05)


def test_only_zeros_on_every_channel_are_padding(path):
    x = noise() + 500
    x[:, -100:] = x[0, -130:] = 0
    write_brainvision(path, x)
    assert read(path, channels="Fz").counts["n_trimmed"] == 100
    assert read(path, channels="Cz", filter={"lowpass": 30}).data.min() > 400


def test_epochs_baseline_rejection_and_clipping(path):
    x = noise()
    x[1, 850] = 1000
    write_brainvision(path, x, events=[(5, 1), *EVENTS])
    epoched = read(path, epochs=EPOCHS | {"baseline": [None, 0], "reject": 500, "clip": 30})
    cuts = np.stack([x[:, at - 20 : at + 201] for at in (400, 1200, 1799)])
    expected = (cuts - cuts[..., :21].mean(-1, keepdims=True)).clip(-30, 30)
    np.testing.assert_allclose(epoched.data, expected, atol=1e-4)
    assert epoched.events == ("S1", "S1", "S2")
    assert epoched.onsets == pytest.approx([2, 6, 8.995])
    assert epoched.times[[0, -1]] == pytest.approx([-0.1, 1])
    no_gaps = {"n_gaps": 0, "gap_seconds": 0, "n_in_gaps": 0}
    assert epoched.counts == {"n_trimmed": 0, "n_outside": 1, "n_rejected": 1, **no_gaps}


def test_the_last_epoch_survives_resampling_if_its_samples_exist(path):
    write_brainvision(path)
    assert read(path, resample=50, epochs=EPOCHS).counts["n_outside"] == 0
    assert read(path, epochs={"tmin": 0, "tmax": 1.005}).counts["n_outside"] == 1


def test_crop_and_fixed_lengths(path):
    write_brainvision(path)
    epoched = read(path, crop={"tmin": 1, "tmax": 6}, epochs={"length": 2, "overlap": 0.5})
    assert epoched.onsets == pytest.approx([1, 2.5, 4])
    np.testing.assert_allclose(epoched.data[2], noise()[:, 800:1200], atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channels": "Oz"}, "no channel 'Oz'.*Fz, Cz, Pz"),
        ({"reference": "avrage"}, "reference: there is no channel 'avrage'"),
        ({"filter": {"lowpass": 100}}, "filter.lowpass is 100 Hz.*Nyquist"),
        ({"filter": {"notch": 120}}, "filter.notch is 120 Hz.*Nyquist"),
        ({"epochs": EPOCHS | {"events": "S7"}}, r"matches S7. Events present: T1 \(2\), T2 \(2\)"),
        ({"epochs": EPOCHS | {"reject": 1}}, "all 4 epochs were rejected"),
        ({"epochs": {"tmin": 0, "tmax": 1e30}}, "none of the 4 epochs"),
        ({"epochs": {"length": 11}}, "cannot be cut from 10 s"),
        ({"epochs": {"length": 0.001}}, "cannot be cut"),
        ({"crop": {"tmin": 10}}, "nothing is left"),
    ],
)
def test_settings_that_do_not_fit_the_file(tmp_path, settings, message):
    with pytest.raises(InputError, match=rf"a\.edf: .*{message}"):
        read(write_edf(tmp_path / "a.edf"), **settings)


def test_flat_channels(path):
    x = noise()
    x[1] = 7
    write_brainvision(path, x)
    epoched = read(path, filter={"highpass": 1})
    assert epoched.notes == ("Flat: Cz.",)
    assert not epoched.data[0, 1].any()
    average = read(path, channels="Fz", reference="average")
    np.testing.assert_allclose(average.data[0, 0], (x[0] - x[2]) / 2, atol=1e-4)
    with pytest.raises(InputError, match="flat: Cz"):
        read(path, channels="Cz")


def test_nan_is_named_and_can_be_left_out(path):
    samples = np.fromfile(write_brainvision(path).with_suffix(".eeg"), "<f4")
    samples[3 * 300 + 1] = np.nan
    samples.tofile(path.with_suffix(".eeg"))
    whole = read(path)
    assert whole.stretches[:, 0].tolist() == [0, 301] and whole.stretches[0, 1] == 300
    assert any("NaN or infinite (Cz)" in note and "at 1.5 s" in note for note in whole.notes)
    assert np.isfinite(read(path, channels="Fz").data).all()
    epoched = read(path, crop={"tmin": 3}, epochs={"events": 2, "tmin": 0, "tmax": 1})
    np.testing.assert_allclose(epoched.data[0], noise()[:, 800:1001], atol=1e-4)
