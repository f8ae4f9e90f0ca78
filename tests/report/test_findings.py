import math

import pytest

from hhtcore.report.html.findings import answers, diagnostics
from hhtcore.report.html.methods_text import methods_paragraph
from hhtcore.report.html.references import references
from hhtcore.report.results import StudyResults
from hhtcore.sifting.options import LENGTH_REMEDY
from tests.report.studies import (
    EMD,
    MP,
    NONE,
    dataset_with,
    detector,
    known_tables,
    recording,
    write_study,
)

LDA = detector("lda", NONE, 0.75, 0)


def sentences(root, tables=(), **settings):
    dataset = dataset_with(root, tables, **settings)
    return [finding.sentence for finding in answers(dataset) + diagnostics(dataset)]


def test_findings_of_known_tables(tmp_path):
    text = " ".join(sentences(tmp_path))
    for words in (
        "top detector is Hilbert–Huang rule on EMD (Rilling's rule) (AUC 0.800",
        "0.780 to 0.820; hits 70 %, false alarms 25 %",
        "Next comes LDA (AUC 0.750",
        "0.730 to 0.770; hits 65 %, false alarms 25 %",
        "The decomposition beats its matched control",
        "against Window mean (+0.070 AUC, paired interval +0.050 to +0.090)",
        "30 % after 1 repetition (20 subjects) and 60 % after 2 repetitions (10 subjects)",
        "Chance is 12 %",
        "2 recordings of 2 subjects, with 2 epochs and 2 variants",
        "4.5 with EMD (Rilling's rule); 7.0 with MEMD (16 directions)",
        "IMF 1 lies in beta (75 % of signals; mean 16 Hz)",
        "IMFs 2–3 lie in delta (100 % of signals)",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([LDA, detector("a", EMD, 0.8, 0.05, over_control=0.02)], "No decomposition beats"),
        (
            [
                LDA,
                detector("a", EMD, 0.8, 0.05, over_control=-0.003),
                detector("b", MP, 0.78, 0.03, over_control=0.03),
            ],
            "in 1 of 2 comparisons: b on Matching Pursuit (1 atom) against Window mean (+0.030",
        ),
        (
            [LDA, detector("a", EMD, 0.7, -0.05, over_control=0.1)],
            "does not beat the best baseline, LDA",
        ),
        (
            [LDA, detector("a", EMD, 0.8, 0.05, half_width=math.nan, over_control=0.05)],
            "Without an interval",
        ),
        ([LDA], "Only baselines were scored"),
        ([LDA, detector("a", EMD, 0.8, 0.05)], "No matched control was scored for a,"),
        ([LDA | {"split": "within_subject"}], "trained on the subject that it scores"),
        ([LDA | {"split": "across_sessions"}], "trained on other sessions"),
        ([LDA | {"split": "time", "n_subjects": 1}], "split by time"),
        ([LDA | {"n_subjects": 4}], "only 4 subjects"),
        ([LDA, detector("a", EMD, 0.7, -0.05)], "picked from 2 results after the scores were seen"),
        (
            [LDA, detector("a", {"method": "best", "variant": "best"}, 0.7, -0.05)],
            "chosen inside the training folds",
        ),
    ],
)
def test_the_verdict_follows_the_paired_interval(tmp_path, rows, expected):
    assert expected in " ".join(sentences(tmp_path, {"detection": rows}))


def test_a_fusions_weights_are_summed_over_variants(tmp_path):
    fusion = {"detector": "fusion", "method": "best", "variant": "best"}
    members = [("xdawn", "none", 0.6), ("mode_features", "a", 0.1), ("mode_features", "b", 0.3)]
    weights = [fusion | {"member": m, "member_variant": v, "weight": w} for m, v, w in members]
    tables = {"detection": [detector("fusion", fusion, 0.8, 0)], "fusion_weights": weights}
    text = " ".join(sentences(tmp_path, tables))
    assert "Fusion has AUC 0.800" in text
    assert "xDAWN (60 %) and IMF features (40 %)" in text
    assert "IMFs or atoms get 40 %" in text


@pytest.mark.parametrize(
    ("auc", "is_no_better", "may_be_chance"),
    [(0.44, True, False), (0.51, False, True), (0.53, False, False)],
)
def test_a_top_detector_at_chance_is_called_so(tmp_path, auc, is_no_better, may_be_chance):
    text = " ".join(sentences(tmp_path, {"detection": [detector("lda", NONE, auc, 0)]}))
    assert ("no better than chance" in text) == is_no_better
    assert ("The interval of LDA includes 0.5" in text) == may_be_chance


def test_subjects_without_a_score_are_named(tmp_path):
    scored = NONE | {"detector": "lda", "subject": "1", "n_averaged": 1, "auc": 0.7}
    text = " ".join(sentences(tmp_path, {"detection_subjects": [scored]}))
    assert "1 subject (10) could not be scored" in text


def test_shuffled_labels_are_named(tmp_path):
    text = " ".join(sentences(tmp_path, evaluation={"shuffle_labels": True}))
    assert "labels were shuffled" in text


def test_methods_give_the_parameters_and_cite_only_what_was_used(tmp_path):
    results = StudyResults(write_study(tmp_path, known_tables()))
    paragraph = methods_paragraph(results.datasets[0])
    for part in (
        "high-pass filtered at 0.3 Hz (zero-phase Butterworth",
        "from -0.5 to 1.49 s",
        "(Huang et al., 1998), and ended each mode's sifting by Rilling's rule or by Huang's SD",
        "beta 13–30 Hz and gamma from 30 Hz",
        "averages of 10 and all trials",
    ):
        assert part in paragraph
    assert "low-pass" not in paragraph
    assert [reference.split()[0] for reference in references(results)] == ["Doe", "Huang"]


@pytest.mark.parametrize(("energy", "is_named"), [(36, True), (3, False)])
def test_a_recording_that_outweighs_the_rest_is_named(tmp_path, energy, is_named):
    bands = [{"recording": f"r{i}", "energy": e} for i, e in enumerate([1, 1, energy, 1, 1])]
    text = " ".join(sentences(tmp_path, {"bands": bands}))
    assert ("One recording" in text) == ("One recording, r2, holds 90 %" in text) == is_named


@pytest.mark.parametrize(("energies", "is_named"), [((9, 1), True), ((6, 4), False), ((5,), False)])
def test_an_outlier_is_named_in_a_small_study_too(tmp_path, energies, is_named):
    bands = [{"recording": f"r{i}", "energy": e} for i, e in enumerate(energies)]
    assert ("One recording, r0" in " ".join(sentences(tmp_path, {"bands": bands}))) == is_named


@pytest.mark.parametrize(
    ("bands", "share"), [(["alpha", "beta"], "50 %"), (["alpha", "beta", "theta"], "33 %")]
)
def test_a_tie_or_a_small_share_is_no_clear_band(tmp_path, bands, share):
    mode = EMD | {"estimator": "hilbert", "recording": "s1r1", "weighted_frequency": 12.0}
    modes = [mode | {"imf": imf, "band": b, "converged": True} for imf in (1, 2) for b in bands]
    text = " ".join(sentences(tmp_path, {"modes": modes}))
    for imf in 1, 2:
        assert f"IMF {imf} has no clear band (alpha in {share} of signals" in text


def imf_rows(imf, band, frequency, n_signals=1):
    row = {"estimator": "hilbert", "recording": "s1r1", "imf": imf, "converged": True}
    return [EMD | row | {"band": band, "weighted_frequency": frequency}] * n_signals


@pytest.mark.parametrize(
    ("n_alpha", "n_beta", "beta_frequency", "words"),
    [
        (101, 99, 14.0, "has no clear band (alpha in 50 % of signals; mean 12 Hz)"),
        (3, 1, 26.0, "has no clear band (alpha in 75 % of signals; mean 14 Hz)"),
        (2, 1, 16.0, "lies in alpha (67 % of signals; mean 12 Hz)"),
    ],
)
def test_a_clear_band_holds_two_thirds_of_the_signals_and_the_mean(
    tmp_path, n_alpha, n_beta, beta_frequency, words
):
    modes = imf_rows(1, "alpha", 10.0, n_alpha) + imf_rows(1, "beta", beta_frequency, n_beta)
    assert f"IMF 1 {words}" in " ".join(sentences(tmp_path, {"modes": modes}))


def test_imfs_below_the_lowest_band_are_given_their_frequencies(tmp_path):
    modes = imf_rows(6, "gap 0-0.5 Hz", 0.3) + imf_rows(7, "gap 0-0.5 Hz", 0.1)
    text = " ".join(sentences(tmp_path, {"modes": modes}, bands="gawedzki"))
    assert "IMFs 6–7 lie outside the named bands, at 0–0.5 Hz" in text and "gap" not in text


def test_counts_are_not_pooled_over_unlike_lengths_or_rates(tmp_path):
    sizes = [(100, 60, 8), (100, 61, 9), (100, 600, 12), (500, 60, 11)]
    tables = {
        "recordings": [recording(str(n), sfreq=s, duration=d) for s, d, n in sizes],
        "imf_counts": [EMD | {"recording": f"s{n}r1", "n_imfs": n} for *_, n in sizes],
        "modes": [],
    }
    assert sorted(s for s in sentences(tmp_path, tables) if "number of IMFs" in s) == [
        f"The mean number of IMFs per signal of {group} with EMD (Rilling's rule)."
        for group in (
            "60 s at 500 Hz is 11.0",
            "600 s at 100 Hz is 12.0",
            "60–61 s at 100 Hz is 8.5",
        )
    ]


def test_gaps_over_sifting_and_capped_modes_are_findings(tmp_path):
    tables = {
        "recordings": [recording("1", n_gaps=2, gap_seconds=3.5, n_in_gaps=4), recording("2")],
        "warnings": [EMD | {"recording": "s1r1", "message": "Any words.", "is_over_sifting": True}],
    }
    text = " ".join(sentences(tmp_path, tables))
    assert "2 gaps of 3.5 s in all, in 1 recording" in text and "removed 4 epochs" in text
    assert f"over-sifts 1 recording with EMD (Rilling's rule). {LENGTH_REMEDY}" in text
    assert "For 1 IMF, sifting reached max_sifts" in text


@pytest.mark.parametrize(("seizure_energy", "is_theta"), [(30.0, False), (3.0, True)])
def test_a_rare_but_strong_rhythm_is_not_hidden_under_the_usual_band(
    tmp_path, seizure_energy, is_theta
):
    usual = [row | {"energy": 1.0} for row in imf_rows(1, "theta", 6.0, n_signals=4)]
    seizure = [row | {"energy": seizure_energy} for row in imf_rows(1, "delta", 3.0)]
    text = " ".join(sentences(tmp_path, {"modes": usual + seizure}))
    assert ("IMF 1 lies in theta" in text) == is_theta
    assert ("more energy in delta" in text) != is_theta
