"""The models of `features` and `csp`."""

import mne
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score

from hhtcore.classification import models
from hhtcore.classification.csp import can_use_csp, csp_input_of, filter_bank_csp_input
from hhtcore.classification.models import (
    FillAndScale,
    csp_model,
    features_model,
    with_preprocessing,
)
from hhtcore.classification.spatial_filters import BandCSP
from hhtcore.core.band_limits import BAND_PRESETS
from hhtcore.core.errors import InputError
from hhtcore.measures.rows import Signals
from hhtcore.sifting.result import as_decomposition

BANDS = BAND_PRESETS["standard"]


def held_out_score(model, values, y, n_train):
    model.fit(values[:n_train], y[:n_train])
    return balanced_accuracy_score(y[n_train:], model.predict(values[n_train:]))


@pytest.mark.parametrize(("effect", "low", "high"), [(1.5, 0.9, 1), (0, 0.35, 0.65)])
def test_a_small_class_is_found_among_many_features(effect, low, high):
    y = np.r_[np.arange(20) < 5, np.arange(100) % 2]
    values = np.random.default_rng(0).normal(size=(120, 30, 70))
    values[..., :3] += effect * y[:, None, None]
    assert low <= held_out_score(features_model(), values, y, 20) <= high


@pytest.mark.parametrize("most", [2000, 100])
def test_outliers_and_missing_values_do_not_hide_an_effect(most, monkeypatch):
    monkeypatch.setattr(models, "_MOST_FOR_EXACT_KERNEL", most)
    monkeypatch.setattr(models, "_MOST_FOR_SCALING", most)
    monkeypatch.setattr(models, "_N_LANDMARKS", 50)
    y = np.arange(300) % 3
    values = np.random.default_rng(0).normal(size=(300, 4))
    values[:, 0] += 6 * (y == 1)
    values[y == 2, 1] = np.nan  # only the indicator tells this class
    values[:, 2], values[3, 0] = np.nan, 1e9
    assert held_out_score(features_model(), values, y, 200) > 0.9


def test_a_missing_frequency_becomes_the_training_mean_and_is_flagged():
    scaler = FillAndScale().fit(np.array([[9.0], [10], [11], [np.nan]]))
    assert scaler.transform(np.array([[np.nan], [10]])).tolist() == [[0, 1], [0, 0]]


def test_a_users_estimator_is_copied_and_gets_no_nan():
    estimator = LogisticRegression()
    values = np.array([[0, np.nan], [1, 2], [8, 3], [9, np.nan]])
    model = with_preprocessing(estimator).fit(values, [0, 0, 1, 1])
    assert model.predict(values).tolist() == [0, 0, 1, 1]
    assert not hasattr(estimator, "coef_")


def rhythms(n_classes, effect):
    """Two modes on six channels with an average reference. Each class has a stronger source."""
    rng = np.random.default_rng(0)
    y = np.arange(120) % n_classes
    times = np.arange(100) / 100
    modes = []
    for frequency in (40, 10):
        freqs = frequency + rng.uniform(-2, 2, (120, 6, 1))
        sources = np.cos(2 * np.pi * (freqs * times + rng.random((120, 6, 1))))
        if frequency == 10:
            sources[np.arange(120), y] *= effect
        mixed = rng.normal(size=(6, 6)) @ sources
        modes.append(mixed - mixed.mean(axis=1, keepdims=True))
    return np.stack(modes, axis=2), y


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("effect", [1, 3])
def test_csp_follows_a_rhythm_whose_number_changes(n_classes, effect):
    modes, y = rhythms(n_classes, effect)
    modes[60:] = modes[60:, :, ::-1].copy()
    signals = Signals(modes.sum(axis=2), 100)
    values = csp_input_of(as_decomposition(modes, "modes"), signals, BANDS)
    control = filter_bank_csp_input(signals, BANDS)
    for inputs in (values, control, np.concatenate([values, control], axis=1)):
        score = held_out_score(csp_model(), inputs.astype(np.float32), y, 60)
        assert score > 0.9 if effect > 1 else score < 1 / n_classes + 0.2


def test_filters_from_covariances_are_those_that_mne_finds_in_the_signals():
    rng = np.random.default_rng(0)
    y = np.arange(20) % 2
    x = rng.normal(size=(2, 5, 5))[y] @ rng.normal(size=(20, 5, 200))
    x /= np.linalg.norm(x, axis=(1, 2), keepdims=True)
    ours = BandCSP().fit_transform((x @ x.swapaxes(1, 2))[:, None], y)
    with mne.use_log_level("warning"):
        theirs = mne.decoding.CSP(4, reg=0.01, component_order="alternate").fit_transform(x, y)
    np.testing.assert_allclose(ours - ours.mean(axis=0), theirs - theirs.mean(axis=0), atol=0.01)


def test_csp_reads_no_band_that_the_study_left_out():
    signals = Signals(rhythms(2, 1)[0].sum(axis=2), 100)
    assert filter_bank_csp_input(signals, BANDS).shape[1] == len(BANDS) + 1
    assert filter_bank_csp_input(signals, {"delta": (0, 4), "alpha": (8, 13)}).shape[1] == 2


def test_csp_needs_aligned_modes():
    assert can_use_csp("memd")
    assert not can_use_csp("emd")


def test_csp_names_the_cause_if_a_class_has_one_example():
    covariances = np.stack([np.diag([1.0, 2.0]), np.diag([2.0, 1.0])])[:, None]
    with pytest.raises(InputError, match="only one training example of each class"):
        csp_model().fit(covariances, np.arange(2))
