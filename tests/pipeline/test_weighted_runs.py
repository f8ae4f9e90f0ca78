"""A subject's runs count by their time or their trials."""

from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import metrics

from hhtcore.detection.cross_validation import Scores
from hhtcore.detection.metrics import per_subject
from hhtcore.detection.trials import LabelledEpochs, Labels
from hhtcore.erp.averages import evoked_tables
from hhtcore.erp.settings import Erp
from hhtcore.statistics.subject_means import ConditionRows, band_means, mean_density
from tests.pipeline.trials import SFREQ, comparisons_from, study_of
from tests.signals import tone


def write_run(path, seconds, amplitude, gap=None):
    n_times = seconds * SFREQ
    x = amplitude * tone(10, n_times, SFREQ) + np.random.default_rng(seconds).normal(size=n_times)
    raw = mne.io.RawArray([x * 1e-6], mne.create_info(["Oz"], SFREQ, "eeg"), verbose="error")
    if gap:
        raw.set_annotations(mne.Annotations(*gap, "BAD_movement"))
    raw.save(path, verbose="error")


def test_uncut_runs_count_by_their_time_outside_gaps(tmp_path):
    write_run(tmp_path / "1_1_raw.fif", 40, amplitude=10)
    write_run(tmp_path / "1_2_raw.fif", 4, amplitude=30)
    write_run(tmp_path / "2_1_raw.fif", 40, amplitude=10)
    write_run(tmp_path / "2_2_raw.fif", 40, amplitude=30, gap=(4, 36))
    write_run(tmp_path / "3_1_raw.fif", 40, amplitude=np.sqrt((40 * 10**2 + 4 * 30**2) / 44))
    config = study_of(["welch"], conditions={"rest": {"runs": [1, 2]}}, aperiodic=True)
    tables = comparisons_from(tmp_path, config)
    expected = 10 * np.log10((40 * 10**2 + 4 * 30**2) / 44 / 2)
    for name in "subject_means", "spectrum_means":
        alpha = tables[name].query("measure == 'power' and band == 'alpha'")
        assert_allclose(alpha["value"], [expected] * 3, atol=0.1)
    periodic = tables["subject_means"].query("measure == 'periodic_power' and band == 'alpha'")
    assert np.ptp(periodic["value"]) < 1
    density = tables["condition_spectra"].query("8 < frequency < 13")["density"]
    assert 10 * np.log10((10 ** (density / 10)).sum() / 2) == pytest.approx(expected, abs=0.3)


def test_epochs_of_one_length_give_the_plain_mean_to_the_bit_at_any_rate():
    rng = np.random.default_rng(0)
    parts = []
    for n_epochs, sfreq in (7, 128), (30, 250):
        bands = pd.DataFrame({"channel": "Cz", "band": "alpha", "power": rng.random(n_epochs)})
        density = pd.DataFrame(rng.random((1, 9)), ["Cz"])
        parts.append(ConditionRows(bands, None, density, n_epochs, (sfreq + 1) / sfreq, sfreq))
    plain = pd.concat([part.bands for part in parts]).groupby(["channel", "band"]).mean()
    assert_array_equal(band_means(parts, ["power"]), plain)
    assert_array_equal(mean_density(parts), (parts[0].density + parts[1].density) / 37)


def test_a_subjects_evoked_wave_is_the_mean_of_all_its_trials_by_any_spelling():
    trials = np.random.default_rng(0).normal(size=(22, 1, 50))
    recordings = []
    for data, channel in (trials[:20], "T5"), (trials[20:], "P7"):
        epochs = SimpleNamespace(
            data=data, sfreq=50, tmin=0, times=np.arange(50) / 50, channels=(channel,)
        )
        columns = {"subject": np.full(len(data), "1"), "is_target": np.ones(len(data), bool)}
        labelled = LabelledEpochs(epochs, np.ones(len(data), bool), columns)
        recordings.append((labelled, labelled))
    rows = evoked_tables(recordings, Erp())["grand_averages"]
    assert_allclose(rows["amplitude"], trials.mean(axis=0)[0])


def test_an_aborted_run_counts_by_its_trials_in_the_guess_and_among_averages_of_all_trials():
    """The detector is right in the run of 27 trials, and wrong in the run of 6."""
    recording = np.repeat(["long", "short", "long", "short"], [27, 6, 3, 3])
    n_averaged = np.repeat([1, 0], [33, 6])
    event = np.resize(["a", "b", "c"], 39)
    is_target = event == "a"
    labels = Labels(np.full(39, "1"), recording, event, is_target, n_averaged, 0, 0)
    score = 1.0 * (is_target == (recording == "long"))
    unused = np.zeros(39, int)
    scores = Scores(score, score > 0.5, unused, unused, event, is_target, "subject")
    rates = per_subject(scores, labels)
    assert_allclose(rates[["hit_rate", "guess_accuracy", "balanced_accuracy"]], 27 / 33)
    assert_allclose(rates["auc"], metrics.roc_auc_score(is_target[:33], score[:33]))
