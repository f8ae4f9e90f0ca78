"""The features of modes, atoms, spectra and fixed filters."""

import numpy as np
import pytest
from scipy import signal
from sklearn.model_selection import cross_val_score

import hhtcore
from hhtcore.classification.features import features_of, filter_bank_features
from hhtcore.classification.models import features_model
from hhtcore.measures.rows import Signals
from hhtcore.sifting.result import as_decomposition

BANDS = hhtcore.BAND_PRESETS["standard"]


def tone(frequency, amplitude, sfreq=200, seconds=4):
    times = np.arange(seconds * sfreq) / sfreq
    return amplitude * np.cos(2 * np.pi * frequency * times + 1)


def by_name(features):
    return dict(zip(features.names, features.values[0, 0], strict=True))


def of_modes(modes, sfreq=200, stretches=None):
    imfs = np.array(modes)[None, None]
    signals = Signals(imfs.sum(axis=2), sfreq, stretches=stretches)
    return by_name(features_of(as_decomposition(imfs, "modes"), signals, BANDS))


def every_kind(x, sfreq):
    signals = Signals(x, sfreq)
    results = hhtcore.emd(x), hhtcore.matching_pursuit(x, sfreq, n_atoms=4), hhtcore.welch(x, sfreq)
    control = filter_bank_features(signals, BANDS)
    return [*(features_of(result, signals, BANDS) for result in results), control]


def test_every_kind_finds_the_power_and_frequency_of_a_tone():
    for features in every_kind(tone(20, 6)[None, None], 200):
        values = by_name(features)
        assert np.exp(values["beta hjorth_activity"]) == pytest.approx(18, rel=0.2)
        assert values["beta weighted_frequency"] == pytest.approx(20, abs=0.3)


def test_the_control_has_every_feature_of_every_kind():
    modes, atoms, spectrum, control = every_kind(tone(20, 6)[None, None], 200)
    assert control.names == modes.names == atoms.names
    assert set(spectrum.names) < set(control.names)


def test_a_further_fast_mode_does_not_move_the_others():
    alone, second = of_modes([tone(10, 5)]), of_modes([tone(45, 1), tone(10, 5)])
    assert second["alpha amplitude"] == pytest.approx(alone["alpha amplitude"])
    assert np.exp(alone["alpha amplitude"]) == pytest.approx(5, rel=0.02)


def test_a_missing_mode_is_nan():
    for name, value in of_modes([tone(10, 5)]).items():
        assert np.isnan(value) != name.startswith("alpha")


def test_a_flat_channel_and_a_band_above_nyquist_are_nan():
    x = np.stack([tone(10, 5, sfreq=60), np.full(240, 0.1)])[None]
    for features in every_kind(x, 60):
        is_gamma = np.char.startswith(features.names, "gamma")
        assert np.isnan(features.values[0, 0, is_gamma]).all()
        assert np.isnan(features.values[0, 1]).all()


def test_a_classifier_cannot_tell_the_sampling_rate_from_the_control():
    noise = np.random.default_rng(0).normal(size=(160, 1, 1500))
    x = signal.sosfilt(signal.butter(8, 45, fs=1000, output="sos"), noise)[..., 500:]
    slow = filter_bank_features(Signals(x[:80, :, ::8], 125), BANDS).values
    fast = filter_bank_features(Signals(x[80:], 1000), BANDS).values
    values, is_fast = np.concatenate([slow, fast]), np.arange(160) >= 80
    assert cross_val_score(features_model(), values, is_fast).mean() < 0.62


def test_gaps_and_offsets_do_not_count():
    whole = tone(10, 5)
    broken = np.concatenate([whole + 300, np.full(170, 1e4), whole - 80])
    stretches = np.array([[0, 800], [970, 1770]])
    expected = of_modes([whole])
    assert of_modes([broken], stretches=stretches) == pytest.approx(expected, abs=1e-6, nan_ok=True)
    np.testing.assert_allclose(
        filter_bank_features(Signals(broken[None, None], 200, 0, {}, stretches), BANDS)[0],
        filter_bank_features(Signals(whole[None, None], 200), BANDS).values,
        atol=1e-6,
    )


@pytest.mark.parametrize("n_times", [2, 5, 40])
def test_short_epochs_give_numbers_or_nan(n_times):
    x = np.random.default_rng(0).normal(size=(2, 2, n_times))
    signals = Signals(x, 500)
    assert not np.isinf(features_of(hhtcore.emd(x), signals, BANDS).values).any()
    assert not np.isinf(filter_bank_features(signals, BANDS).values).any()
