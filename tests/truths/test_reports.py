"""Planted truths through all the real steps, down to the report's sentences and marks."""

from contextlib import chdir

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hhtcore
from hhtcore.config.loading import merged
from hhtcore.config.methods import METHODS
from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.staleness.due_jobs import due_jobs
from hhtcore.report.answers import answers_of
from hhtcore.report.figures import contrasts
from hhtcore.report.figures.calibration import calibration
from hhtcore.report.html.findings import answers
from hhtcore.report.html.methods_text import methods_paragraph
from hhtcore.report.results import StudyResults
from tests.pipeline.running import tables_from
from tests.pipeline.trials import comparisons_from, study_of
from tests.truths.planted import shaped, simulated_takes, with_truth, write_recording

N_SUBJECTS = 6
ASKED = {
    "epochs": {"length": 4},
    "conditions": {"raised": {"runs": [1]}, "plain": {"runs": [2]}},
    "contrasts": {"planted": {"conditions": ["raised", "plain"]}},
}
PLUGIN = """
import hhtcore

def leaky(x, sfreq) -> hhtcore.Spectrum:
    spectrum = hhtcore.fourier_spectrum(x, sfreq)
    is_alpha = (spectrum.freqs >= 8) & (spectrum.freqs < 13)
    alpha = spectrum.energy[..., is_alpha, :].sum(axis=-2)
    spectrum.energy[..., abs(spectrum.freqs - 6).argmin(), :] += 1000 * alpha
    return spectrum
"""


def write_subjects(folder, change, seconds=12):
    for subject in range(N_SUBJECTS):
        x = simulated_takes(subject, seconds)[0]
        write_recording(folder / f"s{subject}_1_raw.fif", change(x))
        write_recording(folder / f"s{subject}_2_raw.fif", x)
    return folder


def raise_alpha(x):
    return with_truth(x, "alpha", None)


def dataset_in(folder):
    return StudyResults(folder / "results/study").datasets[0]


def said(folder):
    return [finding.sentence for finding in answers(dataset_in(folder))]


@pytest.fixture(scope="module")
def every_method(tmp_path_factory):
    folder = write_subjects(tmp_path_factory.mktemp("every"), raise_alpha)
    waves = np.hanning(64) * np.cos(2 * np.pi * np.outer([2, 10, 20], np.arange(64) / 128))
    few = {"n_trials": 4}
    options = {"eemd": few, "ceemdan": few, "waveform_mp": {"waveforms": waves.tolist()}}
    return folder, tables_from(folder, study_of(dict.fromkeys(METHODS) | options, **ASKED))


def test_with_every_method_only_alpha_is_confirmed(every_method):
    folder, tables = every_method
    power = tables["contrasts"].query("measure == 'power'")
    assert set(power.query("support == 'confirmed'")["band"]) == {"alpha"}
    assert set(power.query("support == 'confirmed'")["method"]) == set(METHODS)
    assert power.query("support == 'method_only'")["method"].nunique() > 10
    assert_allclose(
        power["spectrum_difference"], np.where(power["band"] == "alpha", 3, 0), atol=0.3
    )
    assert set(tables["calibration"]["method"]) == set(METHODS)
    assert tables["contrasts"].query("measure != 'power'")["support"].isna().all()
    assert "none" not in {*tables["contrasts"]["variant"], *tables["subject_means"]["variant"]}
    sentences = said(folder)
    assert sentences[0].startswith("A clear effect: in the signal's own spectrum, alpha power at")
    assert not any("theta" in text for text in sentences if "effect" in text)
    assert any("The spectrum does not" in text for text in sentences)
    assert not any("missed" in text for text in sentences)


def test_stars_and_filled_dots_are_only_for_what_is_confirmed(every_method):
    folder, tables = every_method
    (answer,) = answers_of(dataset_in(folder))
    cells = contrasts.agreement(answer).figure.axes[0].texts
    assert {cell.get_position()[0] for cell in cells if "*" in cell.get_text()} == {2}
    assert {cell.get_position()[0] for cell in cells if "?" in cell.get_text()} >= {1, 3}
    drawn = calibration(dataset_in(folder)).figure.axes[0]
    emd = tables["calibration"].query("method == 'emd'")["response"]
    assert_allclose([float(cell.get_text()) for cell in drawn.texts], emd, atol=0.051)


@pytest.fixture(scope="module")
def leaky(tmp_path_factory):
    folder = write_subjects(tmp_path_factory.mktemp("leaky"), raise_alpha)
    (folder / "leaky_method.py").write_text(PLUGIN)
    config = study_of(["leaky_method:leaky"], **ASKED) | {"storage": {"decompositions": "discard"}}
    config = merged(config, {"datasets": {"d": {"contrasts": {"planted": {"bands": ["theta"]}}}}})
    return folder, config, tables_from(folder, config)


def test_a_plugins_leak_is_measured_and_told_though_no_decomposition_is_kept(leaky):
    folder, _, tables = leaky
    theta = tables["contrasts"].query("measure == 'power' and band == 'theta'")
    assert_allclose(theta[["difference", "leakage"]], 3, atol=0.25)
    assert set(theta["support"]) == {"method_only"}
    sentences = said(folder)
    assert sentences[0].startswith("No clear effect") and "theta" in sentences[0]
    assert any("passes about as much into theta" in text for text in sentences)
    (answer,) = answers_of(dataset_in(folder))
    dots = contrasts.contrast(answer).figure.axes[1].collections[1]
    assert (dots.get_facecolors() == 1).all()


@pytest.mark.parametrize(
    ("changes", "n_calibrations"),
    [
        ({"datasets": {"d": {"contrasts": {"more": {"conditions": ["plain", "raised"]}}}}}, 0),
        ({"datasets": {"d": {"conditions": {"third": {"runs": [1]}}, "aperiodic": True}}}, 0),
        ({"methods": ["leaky_method:leaky", "welch"]}, 1),
        ({"bands": {"theta": [4, 7]}}, 1),
    ],
)
def test_a_calibration_is_repeated_only_if_it_would_change(leaky, changes, n_calibrations):
    folder, config, _ = leaky
    with chdir(folder):
        due = due_jobs(plan_study(study_from(merged(config, changes), (folder,))))
    assert [job.rule for job in due].count("calibrate") == n_calibrations


def test_calibration_follows_the_contrasts_unless_it_is_set(leaky):
    folder, *_ = leaky
    with chdir(folder):
        counts = []
        for asked in ASKED, {}:
            for setting in {}, {"calibration": False}, {"calibration": True}:
                plan = plan_study(study_from(study_of("welch", **asked) | setting, (folder,)))
                counts.append(len(plan.of_rule("calibrate")))
    assert counts == [1, 0, 1, 0, 0, 1]


def test_without_calibration_the_spectrum_still_judges(tmp_path):
    write_subjects(tmp_path, raise_alpha)
    tables = tables_from(
        tmp_path, study_of({"emd": {"stop": "fixed"}}, **ASKED) | {"calibration": False}
    )
    power = tables["contrasts"].query("measure == 'power'")
    assert set(power.query("support == 'confirmed'")["band"]) == {"alpha"}
    assert tables["calibration"].empty and power["leakage"].isna().all()
    assert any("Other bands do differ there (alpha by +3" in text for text in said(tmp_path))


def test_long_recordings_are_calibrated_on_excerpts_between_their_gaps(tmp_path):
    x = simulated_takes(0, 400)[0]
    x[:, 20_000:22_000] = 0
    write_recording(tmp_path / "s0_1_raw.fif", x)
    config = study_of({"welch": {}, "mp": {"n_atoms": 400}}) | {"calibration": True}
    rows = comparisons_from(tmp_path, config)["calibration"].query(
        "planted_band == band == 'alpha'"
    )
    assert rows["is_excerpt"].tolist() == [True, True]
    assert rows.set_index("method")["response"]["welch"] == pytest.approx(3, abs=0.15)


def test_a_slope_with_a_rhythm_on_it_and_poor_fits(tmp_path):
    """Alpha rises by 6 dB on a steeper background. One subject's spectrum is no power law."""

    def change(x):
        return raise_alpha(raise_alpha(with_truth(x, "slope", None)))

    write_subjects(tmp_path, change, seconds=60)
    combed = shaped(simulated_takes(9, 60)[0], lambda f: 100 ** np.sin(2 * f))
    write_recording(tmp_path / "odd_1_raw.fif", change(combed))
    write_recording(tmp_path / "odd_2_raw.fif", combed)
    tables = tables_from(tmp_path, study_of("welch", aperiodic={"fmin": 2, "fmax": 35}, **ASKED))
    rows = tables["contrasts"].query("channel == 'O1'").set_index(["variant", "measure", "band"])
    origins = rows.loc["welch"].loc["power"]["origin"].to_dict()
    assert origins == dict.fromkeys(origins, "slope") | {"alpha": "rhythm"}
    fitted = rows.loc["none"]
    assert fitted["difference"]["aperiodic_exponent", ""] == pytest.approx(0.4, abs=0.1)
    assert fitted["difference"]["periodic_power", "alpha"] == pytest.approx(6, abs=0.7)
    assert set(fitted["note"]) == {"The 1/f fit is poor in odd."}
    assert set(tables["aperiodic_fits"].query("is_poor")["subject"]) == {"odd"}
    means = tables["subject_means"].query("variant == 'none'")
    assert set(means["measure"]) == {"aperiodic_exponent", "aperiodic_offset", "periodic_power"}
    assert any("poor in 4 of 28 fits" in text for text in said(tmp_path))
    assert "from 2 to 35 Hz with specparam" in methods_paragraph(dataset_in(tmp_path))


@pytest.mark.parametrize("peaks", [(2.5, 5.5), (20, 30)])
def test_two_added_rhythms_are_not_called_a_slope(tmp_path, peaks):
    def change(x):
        return shaped(x, lambda f: 1 + sum(5 * np.exp(-((f - peak) ** 2)) for peak in peaks))

    write_subjects(tmp_path, change, seconds=40)
    rows = tables_from(tmp_path, study_of("welch", aperiodic=True, **ASKED))["contrasts"]
    assert "rhythm" in set(rows["origin"]) and not {"slope", "mixed"} & set(rows["origin"])
    assert "confirmed" not in set(rows.query("measure == 'aperiodic_exponent'")["support"])


def test_unlike_rates_are_named_as_a_cause_of_gamma_for_every_method(tmp_path):
    for subject in range(3):
        x = simulated_takes(subject, 8)[0]
        write_recording(tmp_path / f"s{subject}_1_raw.fif", x)
        raw = mne.io.read_raw(tmp_path / f"s{subject}_1_raw.fif", preload=True, verbose="error")
        raw.resample(256).save(tmp_path / f"s{subject}_2_raw.fif", verbose="error")
    tables_from(tmp_path, study_of({"welch": {}, "emd": {"stop": "fixed"}}, **ASKED))
    (caution,) = (text for text in said(tmp_path) if "a difference in gamma, in the spec" in text)
    assert "applies to" not in caution


def test_the_fit_finds_a_known_background_without_any_condition(tmp_path):
    white = np.random.default_rng(0).standard_normal((2, 128 * 300)) * 8  # 1 µV²/Hz
    write_recording(
        tmp_path / "s0_1_raw.fif", shaped(white, lambda f: 100 / np.maximum(f, 0.5) ** 2)
    )
    config = study_of("welch", aperiodic=True, filter={"lowpass": 30})
    fits = comparisons_from(tmp_path, config)["aperiodic_fits"]
    assert_allclose(fits[["offset", "exponent", "fmin", "fmax"]], [[2, 2, 2, 24]] * 2, atol=0.07)
    assert set(fits["condition"]) == {"all epochs"}


def test_a_range_that_cannot_be_fitted_is_refused_and_a_bent_one_is_noted(tmp_path):
    write_recording(tmp_path / "s0_1_raw.fif", simulated_takes(0, 8)[0])
    with pytest.raises(hhtcore.InputError, match="aperiodic: the fit would run from 16 to 24"):
        study_from(
            study_of("welch", aperiodic=True, filter={"highpass": 8, "lowpass": 30}), (tmp_path,)
        )
    with pytest.raises(hhtcore.InputError, match=r"aperiodic\.fmax is 70 Hz.*128 Hz"):
        comparisons_from(tmp_path, study_of("welch", aperiodic={"fmax": 70}))
    bent = study_from(
        study_of("welch", aperiodic={"fmax": 35}, filter={"lowpass": 30}), (tmp_path,)
    )
    assert "low-pass at 30 Hz" in bent.datasets[0].comparisons.notes[0]


def test_a_study_of_an_earlier_release_is_drawn_with_nothing_confirmed(tmp_path):
    write_subjects(tmp_path, raise_alpha)
    rows = tables_from(tmp_path, study_of(["welch", "stft"], **ASKED))["contrasts"]
    tables = tmp_path / "results/study/tables"
    rows.loc[:, :"note"].to_parquet(tables / "contrasts.parquet")
    for path in [*tables.glob("spectrum_*"), *tables.glob("*calibration*"), *tables.glob("aper*")]:
        path.unlink()
    figures = hhtcore.plot_study(tmp_path / "results/study")
    assert {"d-contrast_planted", "d-agreement_planted"} <= set(figures)
    cells = pd.Series([cell.get_text() for cell in figures["d-agreement_planted"].axes[0].texts])
    assert not cells.str.contains("*", regex=False).any() and cells.str.endswith("?").any()
