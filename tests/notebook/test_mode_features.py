"""The scikit-learn transformer."""

import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import hhtcore
from hhtcore import InputError, ModeFeatures

TURNS = 2 * np.pi * np.arange(500) / 250
Y = np.arange(24) % 2
X = 0.01 * np.random.default_rng(0).standard_normal((24, 2, 500)) + np.cos(40 * TURNS)
X += (1 + Y[:, None, None]) * np.cos(6 * TURNS)


def model(**settings):
    return make_pipeline(ModeFeatures(250, **settings), StandardScaler(), LogisticRegression())


def test_two_tones_give_their_frequencies_and_amplitudes_under_their_names():
    rows = ModeFeatures(250).set_output(transform="pandas").fit_transform(X)
    assert_allclose(rows["weighted_frequency_ch1_imf1"], 40, rtol=0.02)
    assert_allclose(rows["weighted_frequency_ch1_imf2"], 6, rtol=0.02)
    assert_allclose(rows["amplitude_ch0_imf2"], 1 + Y, rtol=0.05)


def test_a_grid_search_finds_that_the_second_mode_tells_the_classes_apart():
    grid = {"modefeatures__n_slots": [1, 2], "modefeatures__options": [None, {"stop": "fixed"}]}
    search = GridSearchCV(model(features=["hjorth_activity"]), grid, cv=3).fit(X, Y)
    assert search.best_score_ == 1
    restored = pickle.loads(pickle.dumps(search.best_estimator_))
    assert_array_equal(restored.decision_function(X), search.decision_function(X))
    assert clone(restored[0]).get_params() == restored[0].get_params()


@pytest.mark.parametrize(
    ("method", "options"),
    [("emd", {}), ("memd", {"stop": "fixed"}), ("eemd", {"n_trials": 2}), (hhtcore.masked_emd, {})],
)
def test_an_epochs_features_do_not_depend_on_the_others(method, options):
    fitted = ModeFeatures(250, method, options=options).fit(X)
    assert_allclose(fitted.transform(X[3:4]), fitted.transform(X[:5])[3:4], rtol=1e-6, atol=1e-9)


def test_the_width_is_fixed_even_for_a_flat_signal():
    assert_array_equal(ModeFeatures(250).fit_transform(np.ones((2, 50))), np.zeros((2, 14 * 8)))
    assert np.isnan(ModeFeatures(250, fill_value=np.nan).fit_transform(np.ones((2, 50)))).all()


def test_mnes_epochs_go_through_cross_validation_and_name_the_columns():
    epochs = mne.EpochsArray(X, mne.create_info(["Cz", "Pz"], 250, "eeg"), verbose=False)
    assert cross_val_score(model(n_slots=2, features="amplitude"), epochs, Y, cv=2).min() == 1
    fitted = ModeFeatures(250).fit(epochs)
    assert fitted.get_feature_names_out()[8] == "energy_share_Pz_imf1"
    with pytest.raises(InputError, match="fit saw"):
        fitted.transform(epochs.copy().reorder_channels(["Pz", "Cz"]))
    with pytest.raises(InputError, match="X has 250 Hz"):
        ModeFeatures(100).fit(epochs)


def test_mistakes_are_named():
    with pytest.raises(NotFittedError):
        ModeFeatures(250).transform(X)
    with pytest.raises(InputError, match="X has 1 channels, and fit saw 2"):
        ModeFeatures(250).fit(X).transform(X[:, :1])
    with pytest.raises(InputError, match="unknown method 'mp'"):
        ModeFeatures(250, "mp").fit(X)
    with pytest.raises(InputError, match="Did you mean 'kurtosis'"):
        ModeFeatures(250, features=["curtosis"]).fit(X)
