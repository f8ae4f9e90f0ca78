"""The answers about band power for three or more sides, interactions, covariates and regions."""

import pandas as pd
import pytest
from scipy import stats

from hhtcore.report.answers import answers_of
from hhtcore.report.courses import courses_of
from hhtcore.report.figures import contrasts
from hhtcore.report.html.analysis_text import statistics_sentences
from hhtcore.report.html.answers_text import contrast_sentences
from hhtcore.report.html.courses_text import course_sentences
from hhtcore.report.html.tables import contrast_tables
from hhtcore.report.results import StudyResults
from tests.pipeline.running import tables_from
from tests.report.designs import GROUPS, LOADS, WITHOUT_AGE, designs_study, write_subjects
from tests.report.studies import EMD, dataset_with
from tests.report.test_answers import ABSENT, PAIRED, PLACE, result, study

LOAD = {"conditions": LOADS}
PAIRS = ["low - middle", "low - high", "middle - high"]


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    folder = tmp_path_factory.mktemp("designs")
    write_subjects(folder)
    tables_from(folder, designs_study())
    return StudyResults(folder / "results/study").datasets[0]


@pytest.fixture(scope="module")
def answers(dataset):
    return {answer.name: answer for answer in answers_of(dataset)}


def said(answer):
    return list(contrast_sentences(answer))


def effects(sentences):
    return [text.split(" is a clear effect")[0] for text in sentences if "is a clear eff" in text]


def test_three_conditions_lead_with_the_overall_test(answers):
    sentences = said(answers["load"])
    assert sentences[0].startswith("A clear effect")
    assert "alpha power at back differs among low, middle and high" in sentences[0]
    assert "repeated-measures ANOVA with the Greenhouse–Geisser correction: F(" in sentences[0]
    assert effects(sentences) == ["The pair low − high", "The pair middle − high"]
    text = " ".join(sentences)
    assert "dB lower in low than in high (95 % interval" in text and "may still differ" in text
    assert "The region back is the mean power of O1 and O2." in sentences


def test_the_f_in_the_sentence_is_that_of_the_spectrum(answers):
    values = answers["interaction"].subject_values()
    expected = stats.f_oneway(*(values[group].dropna() for group in GROUPS), equal_var=False)
    first = said(answers["interaction"])[0]
    assert "differs among group “a”, “b” and “c” (Welch ANOVA: F(2, " in first
    assert f") = {float(f'{expected.statistic:.3g}'):g};" in first


def test_an_interaction_is_a_difference_of_differences(answers):
    sentences = said(answers["interaction"])
    assert "the difference in theta power at Cz (high minus low) differs" in sentences[0]
    assert effects(sentences) == [f"The pair (high − low), group a − {group}" for group in "bc"]
    text = " ".join(sentences)
    assert "theta power at Cz is" not in text and "difference of differences" in text
    # Beta differs between the groups, but alike in both conditions.
    assert not any("beta" in text for text in sentences if "effect" in text)


def test_a_covariate_explains_a_difference_between_groups(answers):
    unadjusted = answers["sites"].subject_values().mean()
    assert unadjusted["north"] > unadjusted["south"] + 3
    first, *others = said(answers["sites"])
    assert first.startswith("No clear effect") and "adjusted for age" in first
    assert "5 and 6 subjects; Hedges's g of the adjusted difference" in first
    assert f"These subjects were left out: {WITHOUT_AGE} (no value of age)." in others
    drawing = contrasts.contrast(answers["sites"])
    assert "unadjusted" in drawing.figure.axes[0].get_title()
    assert "adjusted for age" in drawing.remarks[-1]


def test_figures_name_every_level_and_pair_but_map_no_region(answers):
    left, right = contrasts.contrast(answers["load"]).figure.axes
    assert [label.get_text().split("\n")[0] for label in left.get_xticklabels()] == LOADS
    titles = [pair.replace("-", "−") for pair in PAIRS]
    assert [label.get_text() for label in right.get_yticklabels()][::3] == titles
    scalp = contrasts.scalp(answers["load"])
    assert [ax.get_title() for ax in scalp.figure.axes][3:] == titles
    assert scalp.words["starred_channels"] == "3 channels"


def test_the_table_and_the_methods_name_the_tests(dataset):
    table = contrast_tables(dataset)[0]
    rows = pd.DataFrame(table.rows, columns=table.headings)
    assert list(rows["Test"].unique()) == ["overall", *(p.replace("-", "−") for p in PAIRS)]
    assert (rows["F"].str.startswith("F(") <= (rows["Test"] == "overall")).all()
    text = " ".join(statistics_sentences(dataset))
    for words in "back (O1, O2)", "Greenhouse", "Welch's ANOVAs", "least-squares model with age":
        assert words in text


def three_loads(root, tables, contrast=LOAD, **asked):
    conditions = {name: {"runs": [run]} for run, name in enumerate(LOADS)}
    asked |= {"conditions": conditions, "contrasts": {"eyes": contrast}}
    return dataset_with(root, tables, asked=asked, people={"site": "string"})


def overall_result(p, verdict):
    f = {"statistic": 2.0, "df": 1.5, "df_error": 3.0}
    f |= {f"spectrum_{name}": value for name, value in f.items()}
    row = result(EMD, 1, p, (1, p, verdict), pair="", **f)
    return row | {"difference": None, "spectrum_difference": None}


def test_three_conditions_by_groups(tmp_path):
    means = [
        PLACE | {"subject": str(number), "condition": load, "value": number, "site": site}
        for number, site in enumerate("AABBB")
        for load in LOADS
    ]
    rows = [overall_result(0.01, "shown"), result(EMD, 3, 0.01, pair=PAIRS[1])]
    contrast = LOAD | {"by": "site", "groups": ["A", "B"]}
    dataset = three_loads(tmp_path, {"contrasts": rows, "spectrum_means": means}, contrast)
    (answer,) = answers_of(dataset)
    first, _, pair, *_ = said(answer)
    assert "differences in alpha power at Pz among low, middle and high differ between" in first
    assert "(low minus high) is 5 dB higher in site “A” than in site “B”" in pair
    (legend,) = contrasts.contrast(answer).figure.legends
    assert [text.get_text() for text in legend.texts] == ["A (n = 2)", "B (n = 3)"]
    assert "by mixed ANOVAs" in " ".join(statistics_sentences(dataset))


def test_no_pair_is_an_effect_without_the_overall_test(tmp_path):
    overall = overall_result(0.2, "absent")
    pair = result(EMD, 3, 0.01, (3, 0.01, "chance"), pair=PAIRS[0], support="none")
    (answer,) = answers_of(three_loads(tmp_path, {"contrasts": [overall, pair]}))
    sentences = said(answer)
    assert sentences[0].startswith("No clear effect") and "F(1.5, 3) = 2;" in sentences[0]
    assert not effects(sentences) and "after a significant overall test" in " ".join(sentences)


def test_without_an_overall_test_no_pair_stands_for_the_contrast(tmp_path):
    overall = overall_result(float("nan"), "absent") | {"n": 0, "spectrum_n": 0}
    pair = result(EMD, 0.1, 0.8, ABSENT, pair=PAIRS[0])
    (answer,) = answers_of(three_loads(tmp_path, {"contrasts": [overall, pair]}))
    first, second = said(answer)
    assert first.startswith("No test of whether") and "a contrast of their own" in second


def test_a_cluster_stands_under_its_own_pair(tmp_path):
    cluster = {"contrast": "eyes", "channel": "Pz", "band": "alpha", "start": 0.0, "end": 0.5}
    cluster |= {"family": "all channels and bands", "note": "", "p": 0.6}
    found = {"pair": PAIRS[1], "p": 0.01}
    confirmed = {"support": "confirmed", "spectrum_difference": 20.0, "spectrum_p": 0.01}
    tables = {
        "clusters": [EMD | cluster | {"pair": pair} for pair in PAIRS]
        + [EMD | cluster | found | confirmed],
        "spectrum_clusters": [cluster | found | {"is_shown": True, "difference": 20.0}],
        "time_courses": [EMD | {"condition": "low", "channel": "Pz"}],
    }
    courses = courses_of(three_loads(tmp_path, tables, time_course=True))
    *_, without, with_cluster = course_sentences(courses)
    assert without.startswith("In the pairs low − middle and middle − high: The cluster tests show")
    assert with_cluster.startswith("In the pair low − high: The time courses of eyes differ")


def test_a_region_is_not_counted_among_the_channels(tmp_path):
    places = ["Pz", "Fz", "Cz", "O1", "O2", "back"]
    rows = [result(EMD, 3, 0.01, channel=channel) for channel in places]
    (answer,) = answers_of(study(tmp_path, rows, regions={"back": ["O1", "O2"]}))
    assert "alpha at 4 channels, most clearly Fz, and at back" in " ".join(said(answer))


@pytest.mark.parametrize("differs", [True, False])
def test_band_power_is_short_after_a_component_and_has_no_erp_rows(tmp_path, differs):
    erp = {"measure": "mean_amplitude", "band": "", "component": "P300"}
    rows = [
        result(EMD, 3, 0.01, band="delta") if differs else result(EMD, 0.1, 0.8, ABSENT),
        result(EMD, 9, 0.001, **erp),
        result({"method": "none", "variant": "none"}, 9, 0.001, **erp),
    ]
    contrast = PAIRED | {"components": ["P300"]}
    dataset = study(tmp_path, rows, contrast, components={"P300": {"tmin": 0.3, "tmax": 0.6}})
    (answer,) = answers_of(dataset)
    assert answer.fit_tests.empty and list(answer.tests["measure"]) == ["power"]
    text = " ".join(said(answer))
    assert len(said(answer)) <= 3 and "A clear effect" not in text
    assert ("delta at Pz (+5 dB)" in text) == ("no separate finding" in text) == differs
