"""The shipped studies' contrasts, cut down to cheap methods, against MNE and SciPy."""

import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal, stats

from hhtcore.config.loading import read_config
from tests.pipeline.trials import comparisons_from
from tests.statistics import twin
from tests.workflow.project import CHECKOUT

BANDS = {"delta": (0, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 125)}
CHANNELS = ["Fz", "O1", "O2"]


def shipped(name, **changes):
    return read_config(CHECKOUT / "config" / f"{name}.yaml") | changes


def filtered(x, sfreq, low, high):
    x = signal.sosfiltfilt(
        signal.butter(4, low, "high", fs=sfreq, output="sos"),
        x,
        padtype="even",
        padlen=int(20 * sfreq),
    )
    return signal.sosfiltfilt(signal.butter(8, high, fs=sfreq, output="sos"), x)


def arithmetic_levels(path):
    """In dB, by channel and band."""
    raw = mne.io.read_raw_edf(path, verbose="error")
    x = raw.get_data([f"EEG {name}" for name in CHANNELS], units="uV")
    x = x[:, :-1000]  # the files end with two seconds of no EEG
    x = signal.resample_poly(filtered(x, 500, 0.5, 40), 1, 2, axis=1)
    epochs = x[:, : x.shape[1] // 2500 * 2500].reshape(len(x), -1, 2500)
    means = epochs.mean(axis=-1, keepdims=True)
    freqs, density = signal.welch(epochs - means, 250, nperseg=500, detrend=False)
    power = [
        np.trapezoid(density[..., (freqs >= low) & (freqs <= high)], dx=0.5)
        for low, high in BANDS.values()
    ]
    power[0] += density[..., 0] / 4 + means[..., 0] ** 2  # the bin at 0 Hz counts in full
    by_channel = np.mean(power, axis=-1).T
    occipital = by_channel[1:].mean(axis=0)
    return 10 * np.log10([*by_channel, occipital]).ravel()


def adjusted_groups(y, is_first, age):
    fit = sm.OLS(y, np.column_stack([is_first, age, np.ones(len(y))])).fit()
    return {
        "difference": fit.params[0],
        "difference_low": fit.conf_int()[0, 0],
        "p": fit.pvalues[0],
    }


def test_arithmetic_agrees_with_scipy_on_the_edf_files(shared, tmp_path):
    config = shipped("arithmetic", methods=["welch"], mirror=str(shared / "data"))
    config["datasets"]["arithmetic"]["channels"] = CHANNELS
    contrasts = config["datasets"]["arithmetic"]["contrasts"]
    contrasts["unadjusted"] = contrasts["good_vs_poor"] | {"covariates": None}
    rows = comparisons_from(tmp_path, config)["contrasts"].query("measure == 'power'")

    folder = shared / "data/physionet/eegmat/1.0.0"
    people = pd.read_csv(folder / "subject-info.csv")[:12]
    rest, task = (
        np.array([arithmetic_levels(folder / f"{name}_{run}.edf") for name in people["Subject"]]).T
        for run in (1, 2)
    )
    is_good = people["Count quality"].to_numpy() == 1
    results = {
        "task_vs_rest": list(map(twin.paired, task, rest)),
        "good_vs_poor": [adjusted_groups(y, is_good, people["Age"]) for y in task],
        "unadjusted": [twin.groups(y[is_good], y[~is_good]) for y in task],
        "subtractions": [twin.correlation(people["Number of subtractions"], y) for y in task],
    }
    index = pd.MultiIndex.from_product([[*CHANNELS, "occipital"], BANDS])
    for name, tests in results.items():
        expected = pd.DataFrame(tests, index)
        is_named = index.isin([("occipital", "alpha")]) & (name == "task_vs_rest")
        expected["p_adjusted"] = expected.groupby(is_named)["p"].transform(twin.benjamini_hochberg)
        actual = rows[rows["contrast"] == name].set_index(["channel", "band"]).loc[index]
        assert_allclose(actual[expected.columns], expected, atol=2e-3, err_msg=name)
        assert set(actual["n"]) == {12}
        assert set(actual["note"]) == set(actual["missing"]) == {""}


def test_the_default_study_finds_its_planted_contrast_and_nothing_else(tmp_path):
    config = shipped("config", methods={"emd": {}, "mp": {"n_atoms": 5}})
    rows = comparisons_from(tmp_path, config)["contrasts"].query("measure == 'power'")
    actual = rows.query("p_adjusted < 0.05")
    assert actual[["contrast", "method", "channel", "band", "note"]].to_numpy().tolist() == [
        ["p300", method, "Pz", "delta", ""] for method in ("emd", "mp")
    ]
    assert actual["difference"].between(1.5, 3).all()


@pytest.fixture(scope="module")
def physionet(shared, tmp_path_factory):
    config = shipped("physionet", mirror=str(shared / "data"), detectors=[])
    datasets = config["datasets"]
    del datasets["imagery"], datasets["motor"]["methods"]["mp"]
    datasets["whole"] |= {
        "channels": ["O1", "O2"],
        "methods": {"emd": {"stop": "fixed"}, "welch": {}},
    }
    datasets["motor"]["channels"] = ["C3", "C4"]
    return comparisons_from(tmp_path_factory.mktemp("physionet"), config)


def test_occipital_alpha_is_12_db_higher_with_eyes_closed(physionet):
    rows = physionet["contrasts"].query("contrast == 'closed_vs_open' and measure == 'power'")
    rows = rows.query("band == 'alpha'")
    assert len(rows) == 4
    assert_allclose(rows["difference"], 12, atol=1)
    assert (rows["p_adjusted"] < 0.01).all()


def mu_change(path):
    """From the periodograms of the second around each of some times after the cues of T1."""
    raw = mne.io.read_raw_edf(path, verbose="error")
    x = np.pad(raw.get_data("C3..")[0] - raw.get_data().mean(axis=0), 80)
    cues = raw.annotations.onset[raw.annotations.description == "T1"]

    def power(first, last):
        starts = np.rint(160 * np.add.outer(cues, np.arange(first, last + 0.1, 0.25))).astype(int)
        _, density = signal.periodogram(x[starts[..., None] + np.arange(160)], 160, "hann")
        return np.trapezoid(density[..., 8:14]).mean()

    return 100 * (power(0.5, 3.5) / power(-1, -0.25) - 1)


def test_mu_power_at_c3_falls_by_about_30_per_cent_in_imagery(physionet, shared):
    expected = [mu_change(shared / f"data/eegmmidb/S00{n}/S00{n}R06.edf") for n in (1, 2, 3, 4)]
    rows = physionet["time_courses"].query("channel == 'C3' and band == 'alpha'")
    rows = rows.query("condition == 'imagined fists' and 0.5 <= time <= 3.5")
    change = rows.groupby(["method", "subject"])["change"].mean().unstack()
    assert list(change.index) == ["cwt", "emd", "stft"]
    assert_allclose(change.loc["stft"], expected, atol=1.5)
    assert_allclose(change.mean(axis=1), -30, atol=3)


def p300_by_mne(header, target):
    """The mean amplitude at Pz of the targets and of the other digits, in µV."""
    raw = mne.io.read_raw_brainvision(header, verbose="error").pick("Pz").load_data(verbose="error")
    for edges, order in ((0.3, None), 4), ((None, 30), 8):
        butterworth = {"order": order, "ftype": "butter"}
        raw.filter(*edges, method="iir", iir_params=butterworth, verbose="error")
    codes = {f"Stimulus/S  {digit}": digit for digit in range(1, 10)}
    events, _ = mne.events_from_annotations(raw, codes, verbose="error")
    epochs = mne.Epochs(raw, events, tmin=-0.1, tmax=1, reject={"eeg": 5e-3}, verbose="error")
    amplitudes = epochs.load_data().crop(0.3, 0.6).get_data(units="uV").mean(axis=(1, 2))
    is_target = epochs.events[:, 2] == target
    return amplitudes[is_target].mean() - amplitudes[~is_target].mean()


def test_the_p300_at_pz_is_that_of_mne(shared, tmp_path):
    subjects = [29, 38, 109]
    config = shipped("p300", methods=["welch"], mirror=str(shared / "data"), calibration=False)
    config["datasets"]["gtn"]["subjects"] = subjects
    config["detectors"] = ["window_mean"]
    rows = comparisons_from(tmp_path, config)["contrasts"]
    (test,) = rows.query("measure == 'mean_amplitude' and channel == 'Pz'").itertuples()

    folder = shared / "data/gtn"
    targets = pd.read_csv(folder / "catalog.tsv", sep="\t", index_col="subject")["target"]
    differences = [
        p300_by_mne(folder / f"sub-{subject}/eeg/sub-{subject}_eeg.vhdr", targets[subject])
        for subject in subjects
    ]
    # MNE's epochs are not resampled, which moves the ends of the window and of the baseline.
    assert test.difference == pytest.approx(np.mean(differences), rel=0.01)
    assert test.p == pytest.approx(stats.ttest_1samp(differences, 0).pvalue, rel=0.05)
