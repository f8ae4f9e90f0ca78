"""The report's answers, from tables whose values are written here."""

import math

import h5py
import numpy as np
import pytest
from matplotlib.colors import to_hex

from hhtcore.report.answers import answers_of
from hhtcore.report.courses import courses_of
from hhtcore.report.figures import conditions, contrasts
from hhtcore.report.figures.band_power import band_power
from hhtcore.report.figures.comparisons import mode_bands
from hhtcore.report.figures.recording_quality import recording_quality
from hhtcore.report.html.findings import answers
from hhtcore.report.html.methods_text import methods_paragraph
from hhtcore.report.html.tables import contrast_tables
from hhtcore.report.wording import p_value
from hhtcore.storage import hdf5
from tests.report.studies import EMD, MP, dataset_with, recording

CONDITIONS = {"shut": {"runs": [1]}, "open": {"runs": [2]}}
PAIRED = {"conditions": ["shut", "open"]}
PLACE = {"channel": "Pz", "band": "alpha", "measure": "power"}
ABSENT = (0.1, 0.8, "absent")
POWERS = {"shut": [10.0, 14.0, 12.0, 20.0], "open": [9.0, 10.0, 8.0, None]}


def result(keys, difference, p, in_spectrum=(5, 0.004, "shown"), **columns):
    row = {"contrast": "eyes", "test": "paired t", "missing": "", "note": ""}
    for prefix, size, adjusted in ("", difference, p), ("spectrum_", *in_spectrum[:2]):
        test = {"difference": size, "effect_size": size / 2, "p": adjusted / 2, "n_tests": 2}
        test |= {"difference_low": size - 1, "difference_high": size + 1, "p_adjusted": adjusted}
        row |= {f"{prefix}{name}": value for name, value in (test | {"n": 3}).items()}
    is_shown = in_spectrum[2] == "shown"
    row["support"] = "spectrum_only" if is_shown else "none"
    if p < 0.05:
        agrees = is_shown and difference * in_spectrum[0] > 0
        row["support"] = "confirmed" if agrees else "method_only"
    row["spectrum_verdict"] = in_spectrum[2]
    return keys | PLACE | row | columns


def study(root, rows=(), contrast=PAIRED, tables=(), **asked):
    means = [
        EMD | PLACE | {"subject": str(s), "condition": name, "value": value, "age": 20 + s // 2}
        for name, values in POWERS.items()
        for s, value in enumerate(values)
        if value
    ]
    tables = {"contrasts": rows, "spectrum_means": means, "detection": []} | dict(tables)
    asked |= {"conditions": CONDITIONS, "contrasts": {"eyes": contrast} if rows else None}
    return dataset_with(root, tables, asked=asked, people={"age": "int64"})


def said(dataset):
    return [finding.sentence for finding in answers(dataset)]


def test_a_contrast_in_plain_words(tmp_path):
    rows = [result(MP, 4, 0.01), result(EMD, 3, 0.02), result(EMD, 9, 0.6, ABSENT, band="beta")]
    rows[1]["missing"] = "3 (no epochs in open)"
    main, variants, selection, elsewhere, left_out = said(study(tmp_path, rows))
    assert main.startswith("A clear effect")
    for words in (
        "own spectrum, alpha power at Pz is 5 dB higher in shut than in open",
        "+4 to +6 dB; 3 subjects; Cohen's dz = 2.50",
        "p = 0.002, and p = 0.004 corrected over 2 tests",
    ):
        assert words in main
    assert "Both variants find it too (+3 to +4 dB)" in variants
    assert "of 2 tests" in selection and "overstated" in selection
    assert "No other channel or band" in elsewhere and "(1 test)" in elsewhere
    assert "left out: 3 (no epochs in open)" in left_out


@pytest.mark.parametrize(
    ("p", "in_spectrum", "words"),
    [
        (0.01, (5, 0.004, "shown"), "finds it too"),
        (0.5, (5, 0.004, "shown"), "does not find it"),
        (0.5, ABSENT, "finds no clear difference"),
    ],
)
def test_a_single_variant_is_named_and_agrees_with_no_other(tmp_path, p, in_spectrum, words):
    dataset = study(tmp_path, [result(EMD, 3, p, in_spectrum)])
    text = " ".join(said(dataset))
    assert f"EMD (Rilling's rule) {words}" in text and "variant" not in text
    assert contrasts.agreement(answers_of(dataset)[0]) is None


SHOWN = (5, 0.004, "shown")


@pytest.mark.parametrize(
    ("emd", "mp", "in_spectrum", "opening", "words"),
    [
        ((-3, 0.01), (-4, 0.01), (-5, 0.01, "shown"), "A clear", "5 dB lower in shut than in open"),
        ((3, 0.01), (4, 0.06), SHOWN, "A clear", "Matching Pursuit (1 atom) does not (+4 dB)"),
        ((3, 0.01), (-4, 0.01), SHOWN, "A clear", "The spectrum shows the opposite (+5 dB)"),
        ((3, 0.5), (4, 0.5), SHOWN, "Only the signal's own", "not counted as an effect"),
        ((3, 0.01), (4, 0.01), ABSENT, "No clear", "does not show this (+0.1 dB)"),
        ((3, 0.01), (4, 0.01), (3, 0.07, "absent"), "No clear", "+3 dB has a corrected p = 0.07"),
        ((3, 0.01), (4, 0.01), (0.3, 0.01, "spill"), "No clear", "taper spills in"),
        ((3, 0.5), (4, 0.5), ABSENT, "No clear", "No variant finds a clear difference"),
        ((3, math.nan), (4, math.nan), (3, math.nan, "absent"), "No test is", "with 3 subjects"),
        ((math.nan,) * 2, (math.nan,) * 2, SHOWN, "Only the", "No variant puts any power there"),
        ((math.nan,) * 2, (math.nan,) * 2, (math.nan, math.nan, "absent"), "There is no", "value"),
    ],
)
def test_the_verdict_follows_the_spectrum(tmp_path, emd, mp, in_spectrum, opening, words):
    rows = [result(EMD, *emd, in_spectrum), result(MP, *mp, in_spectrum)]
    text = " ".join(said(study(tmp_path, rows)))
    assert text.startswith(opening) and words in text


def test_the_named_place_leads_though_another_is_stronger(tmp_path):
    rows = [
        result(EMD, 1, 0.3, ABSENT),
        result(EMD, 9, 0.001, band="beta"),
    ]
    first, _, last = said(study(tmp_path, rows, PAIRED | {"bands": ["alpha"]}))
    assert first.startswith("No clear effect") and "alpha power" in first
    assert last.endswith("show effects: beta at Pz (+5 dB).")


@pytest.mark.parametrize(
    ("p", "in_spectrum", "measure", "expected_from_power", "words"),
    [
        (0.001, SHOWN, "peak_frequency", None, "there are effects on peak frequency (+5 Hz in"),
        (0.02, SHOWN, "peak_frequency", None, None),
        (0.001, ABSENT, "peak_frequency", None, "not counted as effects"),
        (0.001, SHOWN, "relative_power", None, "explain the differences in relative power"),
        (0.001, ABSENT, "mode_frequency", 1.6, "explain the differences in mode frequency"),
        (0.001, ABSENT, "mode_frequency", -1.6, "not counted as effects"),
    ],
)
def test_other_measures_are_corrected_together_and_explained(
    tmp_path, p, in_spectrum, measure, expected_from_power, words
):
    """There are two measures and two variants, so a p of 0.02 becomes 0.08."""
    keys = {"measure": measure, "expected_from_power": expected_from_power}
    rows = [result(EMD, 3, 0.01), result(EMD, 2, 0.9, ABSENT, measure="mean_frequency")]
    rows += [result(EMD, 2, p, in_spectrum, **keys), result(MP, 2, 0.9, in_spectrum, **keys)]
    further_sentences = said(study(tmp_path, rows))[2:]
    assert len(further_sentences) == (1 if words else 0)
    assert all(words in sentence for sentence in further_sentences)


def test_a_p_just_under_the_limit_is_not_rounded_up_to_it():
    assert [p_value(p) for p in (0.04999, 0.05, 0.0004)] == ["p = 0.0499", "p = 0.05", "p < 0.001"]


@pytest.mark.parametrize(
    ("contrast", "test", "points"),
    [
        (PAIRED, "paired t", [[10, 14, 12], [9, 10, 8]]),
        ({"by": "age", "groups": [21, 20], "condition": "shut"}, "Welch t", [[12, 20], [10, 14]]),
        (PAIRED | {"by": "age"}, "Pearson r", [[1, 4, 4]]),
    ],
)
def test_the_figure_has_each_subject_and_each_variant(tmp_path, contrast, test, points):
    rows = [result(EMD, 3, 0.02, test=test), result(MP, 4, 0.2, test=test)]
    dataset = study(tmp_path, rows, contrast)
    (answer,) = answers_of(dataset)
    left, right = contrasts.contrast(answer).figure.axes
    dots = [drawn for drawn in left.collections if drawn.get_paths()[0].codes is not None]
    assert [side.get_offsets()[:, 1].compressed().tolist() for side in dots] == points
    assert right.collections[1].get_offsets().tolist() == [[5, 0], [3, 1], [4, 2]]
    is_filled = (right.collections[1].get_facecolors() < 1).any(axis=1)
    assert is_filled.tolist() == [True, True, False]
    cells = contrasts.agreement(answer).figure.axes[0].texts
    assert [cell.get_text() for cell in cells] == ["2.5*", "1.5*", "2.0"]
    assert contrast_tables(dataset)[0].rows[1][:4] == [
        "EMD (Rilling's rule)",
        "power (dB)",
        "3",
        "3",
    ]
    assert test.split()[0] in methods_paragraph(dataset)


@pytest.fixture
def timed(tmp_path):
    """Subjects whose power falls by 20, 30 and 40 % after the event. The last is far stronger."""
    times, falls = np.array([-0.5, -0.25, 0.5, 1.0]), np.array([20, 30, 40])
    changes = np.where(times > 0, -falls[:, None], 0)
    rows = [
        EMD
        | PLACE
        | {"subject": str(subject), "condition": "shut", "time": time, "change": change}
        | {"power": 100 + change, "spill": 0, "n_epochs": 200}
        for subject, course in enumerate(changes.tolist())
        for time, change in zip(times.tolist(), course, strict=True)
    ]
    cluster = EMD | PLACE | {"contrast": "eyes", "start": 0.5, "end": 1.0, "p": 0.01}
    cluster |= {"family": "all channels and bands", "support": "confirmed", "is_shown": True}
    cluster |= {"difference": -25, "spectrum_difference": -25, "spectrum_p": 0.01}
    tables = {"time_courses": rows, "spectrum_courses": rows}
    tables |= {"clusters": [cluster], "spectrum_clusters": [cluster]}
    epochs = {"tmin": -0.5, "tmax": 1.49, "pad": 1}
    dataset = study(
        tmp_path, [result(EMD, 3, 0.01)], tables=tables, time_course=True, epochs=epochs
    )
    density = (1 + changes / 100) * [[1], [1], [1000]]
    with hdf5.create(
        tmp_path / "time_frequency/eeg/emd_stop-rilling.h5", "time_frequency", {}
    ) as file:
        file.update(times=times, freqs=[0.5, 1.5])
        file["density"] = density[:, None, None, None] * [[1], [1e-6]]
        for name, value in ("conditions", "shut"), ("channels", "Pz"):
            file[name] = np.array([value], h5py.string_dtype())
    return dataset


def test_a_time_course_in_words_and_lines(timed):
    *_, change, cluster = said(timed)
    assert "a clear fall in shut (−30 %; 95 % interval −55 to −5.2 %; 3 subjects" in change
    assert "around 0.5 to 1 s: by −25 percentage points" in cluster
    _, ax = conditions.time_courses(courses_of(timed)).figure.axes
    assert ax.lines[0].get_ydata().tolist() == [0, 0, -30, -30]
    assert list(ax.lines[-1].get_xdata()) == [0.5, 1]
    assert conditions.coherence(courses_of(timed)) is None


def test_no_subject_outweighs_the_others_in_a_map(timed):
    *_, (change,) = courses_of(timed).mean_map("emd_stop-rilling", "Pz")
    np.testing.assert_allclose(change[0], [0, 0, -30, -30], atol=0.5)
    assert np.isnan(change[1]).all()


def test_a_band_has_one_colour(tmp_path):
    dataset = study(tmp_path)
    legend = mode_bands(dataset).figure.legends[0]
    pairs = zip(legend.get_texts(), legend.get_patches(), strict=True)
    of_modes = {text.get_text(): to_hex(patch.get_facecolor()) for text, patch in pairs}
    ticks = band_power(dataset).figure.axes[0].xaxis.get_major_ticks()
    of_power = {tick.label1.get_text(): tick.tick1line.get_markeredgecolor() for tick in ticks}
    assert len(set(of_modes.values())) == 3 and of_modes.items() < of_power.items()


def test_the_worst_recording_comes_first(tmp_path):
    rows = [recording("1"), recording("2", gap_seconds=3.0), recording("3", n_rejected=3)]
    ax = recording_quality(study(tmp_path, tables={"recordings": rows})).figure.axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["s3r1", "s2r1", "s1r1"]
    assert [text.get_text() for text in ax.texts[:3]] == ["0", "0", "75"]


def test_a_band_that_the_filter_removes_leads_only_with_a_difference_and_a_warning(tmp_path):
    def sentences_with(name, in_gamma):
        rows = [result(EMD, 1, 0.9, ABSENT), result(EMD, 2, 0.01, in_gamma, band="gamma")]
        (tmp_path / name).mkdir()
        return said(study(tmp_path / name, rows, filter={"lowpass": 30}))

    no_difference = sentences_with("absent", (2, 0.3, "absent"))
    assert "alpha power" in no_difference[0]
    assert "filter removes" not in " ".join(no_difference)
    difference = sentences_with("shown", (2, 0.01, "shown"))
    assert "gamma power" in difference[0]
    assert "filter removes most of gamma" in " ".join(difference)


def test_a_difference_in_the_spectrum_alone_is_not_called_nothing(tmp_path):
    rows = [result(EMD, 3, 0.02), result(EMD, 0, 0.9, band="beta")]
    text = " ".join(said(study(tmp_path, rows)))
    assert "differences in beta at Pz" in text and "not counted as effects" in text
    assert "No other channel" not in text


def test_an_interaction_is_named_with_both_of_its_differences(tmp_path):
    contrast = PAIRED | {"by": "age", "groups": [20, 21]}
    (answer,) = answers_of(study(tmp_path, [result(EMD, 3, 0.02)], contrast))
    assert answer.whole_difference == "(shut − open), age 20 − 21"
