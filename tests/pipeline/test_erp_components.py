"""The components of the plain average, from recordings to the table `contrasts`."""

import re

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from hhtcore.core.errors import InputError
from hhtcore.erp.components import measurement_error
from hhtcore.erp.distortions import with_artefact_cautions
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.settings import Contrast
from tests.pipeline.erp_studies import CHANNELS, P300, bump, erp_study, write_subject
from tests.pipeline.trials import SFREQ, comparisons_from

N_SUBJECTS = 7
WAVES = {"rare": bump(8), "usual": bump(2), "twin": bump(2)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The first subject has a second, short run. Only `rare` has few trials."""
    folder = tmp_path_factory.mktemp("erps")
    counts = {"rare": 8, "usual": 24, "twin": 24}
    for number in range(N_SUBJECTS):
        write_subject(folder / f"s{number}_1_raw.fif", WAVES, counts, seed=number)
    write_subject(folder / "s0_2_raw.fif", WAVES, 2, noise=20, seed=99)
    return folder


@pytest.fixture(scope="module")
def tables(folder):
    named = {"channels": ["back"], "components": ["P300"]}
    config = erp_study(
        events=list(WAVES),
        regions={"back": ["cz", "Pz"]},
        components={"P300": P300, "rising": {"tmin": 0.36, "tmax": 0.41}},
        contrasts={
            "oddball": {"conditions": ["rare", "usual"], **named},
            "null": {"conditions": ["twin", "usual"], **named},
        },
    )
    return comparisons_from(folder, config)


@pytest.fixture(scope="module")
def epochs_by_subject(folder):
    """MNE's epochs, with the region as one more channel."""
    by_subject = {}
    for number in range(N_SUBJECTS):
        runs = []
        for path in sorted(folder.glob(f"s{number}_*_raw.fif")):
            raw = mne.io.read_raw(path, preload=True, verbose="error")
            region = mne.channels.combine_channels(raw, {"back": [1, 2]}, verbose="error")
            raw.add_channels([region], force_update_info=True)
            runs.append(mne.Epochs(raw, tmin=-0.2, tmax=0.79, preload=True, verbose="error"))
        by_subject[f"s{number}"] = mne.concatenate_epochs(runs, verbose="error")
    return by_subject


def plain(rows, query):
    return rows[rows["variant"] == "none"].query(query)


def mean_amplitudes(epochs):
    return 1e6 * epochs.average().crop(0.3, 0.6).data.mean(axis=1)


def test_amplitudes_and_their_errors_are_those_of_mne(tables, epochs_by_subject):
    means = plain(tables["subject_means"], "component == 'P300' and condition == 'rare'")
    for subject, epochs in epochs_by_subject.items():
        rare = epochs["rare"]
        rows = means[(means["subject"] == subject) & (means["measure"] == "mean_amplitude")]
        assert list(rows["channel"]) == [*CHANNELS, "back"]
        assert (rows["n_epochs"] == len(rare)).all()
        np.testing.assert_allclose(rows["value"], mean_amplitudes(rare), atol=1e-6)
        error = mne.stats.erp.compute_sme(rare, 0.3, 0.6 + 1.5 / SFREQ)  # it leaves out its end
        np.testing.assert_allclose(rows["standard_error"], 1e6 * error, rtol=1e-6)
        _, latency, amplitude = (
            rare.average()
            .pick("Pz")
            .get_peak(tmin=0.3, tmax=0.6, mode="pos", return_amplitude=True)
        )
        at_pz = means[(means["subject"] == subject) & (means["channel"] == "Pz")]
        values = at_pz.set_index("measure")["value"]
        assert values["peak_latency"] == pytest.approx(latency)
        assert values["peak_amplitude"] == pytest.approx(1e6 * amplitude)


def test_the_contrast_is_scipys_test_and_a_region_is_one_test(tables, epochs_by_subject):
    tests = plain(tables["contrasts"], "component == 'P300' and measure == 'mean_amplitude'")
    rows = tests[tests["channel"] == "back"].set_index("contrast")
    rare, usual = (
        np.array([mean_amplitudes(epochs[event])[-1] for epochs in epochs_by_subject.values()])
        for event in ("rare", "usual")
    )
    planted = 0.75 * bump(6)[50:81].mean()
    assert rows.loc["oddball", "difference"] == pytest.approx((rare - usual).mean())
    assert rows.loc["oddball", "difference_low"] < planted < rows.loc["oddball", "difference_high"]
    assert rows.loc["oddball", "p_adjusted"] == pytest.approx(stats.ttest_rel(rare, usual).pvalue)
    assert rows.loc["oddball", "p_adjusted"] < 0.05 < rows.loc["null", "p_adjusted"]
    assert list(rows["n_tests"]) == [1, 1]


def test_only_peaks_of_unequal_counts_get_the_caution(tables):
    tests = plain(tables["contrasts"], "component == 'P300'")
    noted = tests[tests["note"].str.contains("unequal numbers of trials")]
    assert set(noted["contrast"]) == {"oddball"}
    assert set(noted["measure"]) == {"peak_amplitude", "peak_latency"}


def test_few_trials_are_not_taken_for_quiet_ones():
    counts = np.tile([3, 60], 2000)
    rng = np.random.default_rng(0)
    means = pd.DataFrame(
        {
            "subject": np.repeat(np.arange(2000), 2).astype(str),
            "condition": ["few", "many"] * 2000,
            "n_epochs": counts,
            "standard_error": [measurement_error(rng.normal(size=n)) for n in counts],
        }
    ).assign(measure="mean_amplitude", channel="Pz", band="P300")
    tests = pd.DataFrame({"band": ["P300"], "note": [""]})
    pair = ContrastQuestion("c", Contrast(conditions=("few", "many")), {})
    assert with_artefact_cautions(means, tests, pair)["note"].item() == ""
    means.loc[means["condition"] == "few", "standard_error"] *= 2
    factor = re.search(
        r"vary (\S+) times", with_artefact_cautions(means, tests, pair)["note"].item()
    )
    assert float(factor[1]) == pytest.approx(2, abs=0.15)


def test_a_window_on_a_slope_is_flagged(tables, epochs_by_subject):
    query = "channel == 'Pz' and measure == 'peak_latency'"
    means = plain(tables["subject_means"], f"{query} and condition == 'rare'")
    on_edge = means.groupby("component")["is_on_edge"].agg(list)
    slopes = [one["rare"].average().crop(0.36, 0.41).data[2] for one in epochs_by_subject.values()]
    assert on_edge["rising"] == [not len(signal.find_peaks(slope)[0]) for slope in slopes]
    assert any(on_edge["rising"])
    assert not any(on_edge["P300"])
    notes = plain(tables["contrasts"], f"{query} and contrast == 'oddball'").set_index("component")
    assert "no local peak" in notes.loc["rising", "note"]
    assert "no local peak" not in notes.loc["P300", "note"]


def test_the_waves_are_those_of_mne_and_a_cluster_covers_the_planted_one(tables, epochs_by_subject):
    evokeds = {
        event: [epochs[event].average() for epochs in epochs_by_subject.values()] for event in WAVES
    }
    grand = {event: 1e6 * mne.grand_average(evokeds[event]).data[2] for event in WAVES}
    rare = tables["condition_waves"].query("channel == 'Pz' and condition == 'rare'")
    np.testing.assert_allclose(rare["amplitude"], grand["rare"], atol=1e-6)
    wave = tables["difference_waves"].query("channel == 'Pz' and contrast == 'oddball'")
    np.testing.assert_allclose(wave["difference"], grand["rare"] - grand["usual"], atol=1e-6)
    clusters = tables["wave_clusters"].query("channel == 'back' and p < 0.05")
    (cluster,) = clusters.itertuples()
    assert cluster.contrast == "oddball"
    assert cluster.start < 0.45 < cluster.end


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"components": {"P300": {"tmin": 0.3, "tmax": 1}}}, "components.P300.*run only from"),
        ({"components": {"P3": P300}}, "contrasts.oddball.*P3"),
        ({"components": None}, "give the window of P300"),
        ({"epochs": {"length": 1}}, "needs epochs around events"),
        ({"epochs": None, "conditions": None, "contrasts": None}, "not cut into epochs"),
        ({"regions": {"back": ["Pz", "Oz"]}}, "regions.back.*Oz"),
    ],
)
def test_what_cannot_be_measured_is_refused(tmp_path, settings, message):
    write_subject(tmp_path / "s_1_raw.fif", {"rare": bump(1), "usual": bump(1)}, 3)
    with pytest.raises(InputError, match=message):
        comparisons_from(tmp_path, erp_study(**settings))


def test_a_missing_baseline_is_named(tmp_path):
    write_subject(tmp_path / "s_1_raw.fif", {"rare": bump(1), "usual": bump(1)}, 3)
    tables = comparisons_from(tmp_path, erp_study(epochs={"tmin": -0.2, "tmax": 0.79}))
    notes = plain(tables["contrasts"], "component == 'P300'")["note"]
    assert notes.str.contains("No baseline").all()
