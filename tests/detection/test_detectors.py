import functools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hhtcore.core.errors import InputError
from hhtcore.core.options import options_of
from hhtcore.detection.cross_validation import cross_validate
from hhtcore.detection.detectors import DEFAULT_DETECTORS, DETECTORS
from hhtcore.detection.metrics import per_subject
from hhtcore.detection.settings import Evaluation
from tests.detection.simulate import decomposed, design, oddball

POWER = ["band_power", "mode_band_power"]
P300 = [name for name in DETECTORS if name not in POWER]
LABELS = design(8, 80)


@functools.cache
def study(needs, **planted):
    return decomposed(oddball(LABELS.is_target, **planted), needs)


def rates(name, trials, labels=LABELS):
    detector = DETECTORS[name]
    candidates = {"only": detector.features(trials)}
    scores = cross_validate(detector, candidates, labels, Evaluation(n_folds=4))
    return per_subject(scores, labels).mean(numeric_only=True)


@pytest.mark.parametrize("name", P300)
def test_a_strong_p300_is_found(name):
    means = rates(name, study(DETECTORS[name].needs, p300=60))
    assert means["auc"] > 0.95
    assert means["guess_accuracy"] == 1
    assert means["hit_rate"] > 0.9
    # The published rule has no threshold: the leading atom of noise is often in the window too.
    assert means["false_alarm_rate"] < (0.5 if name == "mp_rule" else 0.1)


@pytest.mark.parametrize("name", POWER)
def test_a_rhythm_with_random_phase_is_found_by_its_power(name):
    assert rates(name, study(DETECTORS[name].needs, alpha=20))["auc"] > 0.95


@pytest.mark.parametrize("name", DETECTORS)
def test_shuffled_labels_land_at_chance(name):
    planted = {"alpha": 20} if name in POWER else {"p300": 60}
    detector = DETECTORS[name]
    candidates = {"only": detector.features(study(detector.needs, **planted))}
    shuffles = [Evaluation(n_folds=2, shuffle_labels=True, seed=seed) for seed in range(8)]
    by_subject = pd.concat(
        per_subject(cross_validate(detector, candidates, LABELS, settings), LABELS)
        for settings in shuffles
    )
    # One shuffle's AUC has a standard deviation of up to 0.04, so the mean of eight has 0.014.
    assert by_subject["auc"].mean() == pytest.approx(0.5, abs=0.045)
    assert by_subject["balanced_accuracy"].mean() == pytest.approx(0.5, abs=0.045)


@pytest.mark.parametrize("name", DETECTORS)
def test_features_of_a_row_depend_on_that_row_alone(name):
    detector = DETECTORS[name]
    trials = oddball(np.arange(6) < 2, p300=60)
    together = detector.features(decomposed(trials, detector.needs))
    alone = detector.features(decomposed(replace(trials, data=trials.data[:1]), detector.needs))
    np.testing.assert_allclose(alone, together[:1], atol=1e-8)


@pytest.mark.parametrize("name", DETECTORS)
def test_features_have_one_shape_at_any_rate_and_with_no_modes_or_atoms(name):
    detector = DETECTORS[name]
    recordings = [oddball(np.arange(4) < 2, p300=60, sfreq=sfreq) for sfreq in (128.0, 160.0)]
    recordings.append(replace(recordings[0], data=np.zeros_like(recordings[0].data)))
    features = [detector.features(decomposed(trials, detector.needs)) for trials in recordings]
    assert features[0].shape == features[1].shape == features[2].shape
    assert np.isfinite(features).all()


@pytest.mark.parametrize("name", ["lda", "xdawn", "xdawn_latency", "filter_features"])
@pytest.mark.parametrize("n_channels", [1, 64])
def test_few_trials_with_one_channel_or_many_dependent_and_flat_ones(name, n_channels):
    labels = design(2, 30)
    trials = oddball(labels.is_target, p300=60, channels=tuple(map(str, range(n_channels))))
    if n_channels > 1:
        trials.data[:, 1] = trials.data[:, 2]
        trials.data[:, 0] = 0
    assert rates(name, trials, labels)["auc"] > 0.95


def test_flat_data_is_at_chance_or_refused():
    labels = design(2, 20)
    trials = oddball(labels.is_target)
    trials.data[:] = 0
    assert rates("lda", trials, labels)["auc"] == 0.5
    with pytest.raises(InputError, match="every channel is flat"):
        rates("xdawn", trials, labels)


@pytest.mark.parametrize("name", DETECTORS)
def test_a_window_outside_the_epoch_is_refused(name):
    detector = DETECTORS[name]
    trials = decomposed(oddball(np.arange(2) < 1), detector.needs)
    with pytest.raises(InputError, match=r"window from 2 to 3 s .* runs from -0\.1 to 0\.99 s"):
        detector.features(trials, tmin=2, tmax=3)


@pytest.mark.parametrize("name", [name for name in DETECTORS if DETECTORS[name].needs != "signal"])
def test_a_missing_decomposition_is_named(name):
    with pytest.raises(InputError, match=f"needs {DETECTORS[name].needs}"):
        DETECTORS[name].features(oddball(np.arange(2) < 1))


def test_the_table_is_complete_without_options():
    assert set(DEFAULT_DETECTORS) <= set(DETECTORS)
    for detector in DETECTORS.values():
        assert {"tmin", "tmax"} <= set(options_of(detector.features))
        assert detector.needs == "signal" or not detector.baseline


def test_the_table_and_the_settings_import_nothing_heavy():
    script = (
        "import sys, hhtcore.detection.detectors, hhtcore.detection.settings; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"sklearn", "pyriemann", "scipy", "pywt", "numba", "pandas", "mne"} & set(loaded)
