"""Three or more sides and covariates, against pingouin and statsmodels, and in null studies."""

import numpy as np
import pandas as pd
import pingouin
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.anova import anova_lm

from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import contrast_rows
from hhtcore.statistics.courses import SubjectCourses
from hhtcore.statistics.differences import TOO_FEW
from hhtcore.statistics.settings import ALL_EPOCHS, Contrast
from hhtcore.statistics.spectrum_support import spectrum_tests, with_spectrum_support

LOADS = ["low", "middle", "high"]
F_COLUMNS = ["statistic", "df", "df_error", "p", "effect_size"]
N_STUDIES = 1500

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # within pingouin


def people_of(*sizes):
    """The groups a, b, ..., which differ in age."""
    rng = np.random.default_rng(1)
    number = np.repeat(range(len(sizes)), sizes)
    columns = {
        "group": np.array(list("abcd"))[number],
        "age": rng.normal(40 + 10 * number, 10),
        "site": np.resize(["x", "y", "z"], len(number)),
        "score": rng.normal(size=len(number)) + number,
    }
    return pd.DataFrame(columns, [f"s{index}" for index in range(len(number))])


def question_of(people, **keys):
    if keys.get("by") == "group":
        keys["groups"] = list(people["group"].unique())
        by = people["group"].map(keys["groups"][::-1].index)
    else:
        by = people[keys["by"]] if "by" in keys else {}
    adjusted_for = {title: dict(people[title]) for title in keys.get("covariates", ())}
    return ContrastQuestion("q", Contrast(**keys), dict(by), adjusted_for=adjusted_for)


def means_of(values, people, conditions=None):
    """`values` are (n_subjects, n_conditions, n_tests). Each test is a channel."""
    levels = [people.index, conditions or [ALL_EPOCHS], map(str, range(values.shape[-1]))]
    index = pd.MultiIndex.from_product(levels, names=["subject", "condition", "channel"])
    rows = pd.DataFrame({"value": values.ravel()}, index).reset_index()
    return rows.assign(measure="power", band="alpha")


def rows_of(values, people, **keys):
    means = means_of(values, people, keys.get("conditions"))
    return contrast_rows(means, question_of(people, **keys), list(people.index))


def noise(people, spreads=(1,), n_tests=1):
    """Unequal `spreads` of three conditions are far from spherical."""
    rng = np.random.default_rng(2)
    values = rng.normal(size=(len(people), len(spreads), n_tests)) * np.reshape(spreads, (-1, 1))
    return values + rng.normal(size=(len(people), 1, n_tests))


def long_form(values, people, conditions=None):
    return means_of(values, people, conditions).join(people, on="subject")


def test_repeated_measures_equal_pingouins_without_an_incomplete_subject():
    people, conditions = people_of(12), [*LOADS, "top"]
    values = noise(people, (1, 1, 3, 2))
    values[3, 2] = np.nan
    rows = rows_of(values, people, conditions=conditions)
    data = long_form(values, people, conditions).query("subject != 's3'")
    twin = pingouin.rm_anova(data, "value", "condition", "subject", True, effsize="np2").iloc[0]
    expected = twin["F"], 3 * twin["eps"], 30 * twin["eps"], twin["p_GG_corr"], twin["np2"]
    assert_allclose(rows.loc[0, F_COLUMNS].astype(float), expected)
    assert rows.loc[0, ["difference", "difference_low", "difference_high"]].isna().all()
    assert rows["pair"].tolist()[:4] == ["", "low - middle", "low - high", "low - top"]
    assert rows["n"].tolist()[:4] == [11, 12, 11, 12]
    assert rows.loc[0, "missing"] == "s3 (no value of this measure)"


@pytest.mark.parametrize("conditions", [None, LOADS[:2]])
def test_welchs_anova_equals_pingouins(conditions):
    people = people_of(5, 9, 14)
    values = noise(people, (1, 2) if conditions else (1,))
    rows = rows_of(values, people, by="group", conditions=conditions).set_index("pair")
    people["value"] = values[:, 0, 0] - (values[:, 1, 0] if conditions else 0)
    twin = pingouin.welch_anova(people, "value", "group").iloc[0]
    expected = twin[["F", "ddof1", "ddof2", "p_unc", "np2"]].astype(float)
    assert_allclose(rows.loc["", F_COLUMNS].astype(float), expected)
    a, _, c = (group["value"] for _, group in people.groupby("group"))
    expected = a.mean() - c.mean(), stats.ttest_ind(a, c, equal_var=False).pvalue, 5, 14
    actual = rows.loc["a - c", ["difference", "p", "n_first", "n_second"]]
    assert_allclose(actual.astype(float), expected)
    assert (rows["missing"] == "").all()


def test_the_interaction_equals_pingouins_with_the_epsilon_within_groups():
    people = people_of(6, 8, 7)
    values = noise(people, (1, 1, 3))
    values[:6, 2] += 2
    rows = rows_of(values, people, by="group", conditions=LOADS)
    data = long_form(values, people, LOADS)
    twin = pingouin.mixed_anova(data, "value", "condition", "subject", "group").iloc[2]
    wide = pd.DataFrame(values[..., 0], people.index)
    epsilon = pingouin.epsilon(wide - wide.groupby(people["group"]).transform("mean"))
    dfs = epsilon * twin["DF1"], epsilon * twin["DF2"]
    expected = twin["F"], *dfs, stats.f.sf(twin["F"], *dfs), twin["np2"]
    assert_allclose(rows.loc[0, F_COLUMNS].astype(float), expected)
    assert rows["pair"].tolist()[3:5] == ["low - middle, b - c", "low - high, a - b"]


@pytest.mark.parametrize(("by", "term"), [("group", "first"), ("score", "score")])
def test_an_adjusted_difference_is_the_coefficient_of_statsmodels(by, term):
    people = people_of(9, 13)
    people["months"] = 12 * people["age"]
    people["year"] = 2011.1
    people.loc["s0", "site"] = "alone"
    values = noise(people, (1, 2))
    values[4] = np.nan
    covariates = ["age", "site", "months", "year"]
    row = rows_of(values, people, by=by, conditions=LOADS[:2], covariates=covariates).iloc[0]
    data = people.assign(y=values[:, 0, 0] - values[:, 1, 0], first=1 * (people["group"] == "a"))
    fit = smf.ols(f"y ~ {term} + age + site", data).fit()
    expected = fit.params[term], *fit.conf_int().loc[term], fit.pvalues[term], 21
    actual = row[["difference", "difference_low", "difference_high", "p", "n"]]
    assert_allclose(actual.astype(float), expected)
    if by == "score":
        t = fit.tvalues[term]
        assert_allclose(row["effect_size"], t / np.sqrt(t**2 + fit.df_resid))


def test_three_adjusted_groups_equal_statsmodels():
    people = people_of(7, 9, 8)
    values = noise(people)
    rows = rows_of(values, people, by="group", covariates=["age", "site"]).set_index("pair")
    data = people.assign(y=values.ravel())
    twin = anova_lm(smf.ols("y ~ group + age + site", data).fit(), typ=2)
    expected = *twin.loc["group", ["F", "df"]], 18, twin.loc["group", "PR(>F)"]
    assert_allclose(rows.loc["", F_COLUMNS[:4]].astype(float), expected)
    fit = smf.ols("y ~ group + age + site", data.query("group != 'a'")).fit()
    expected = -fit.params["group[T.c]"], fit.pvalues["group[T.c]"]
    assert_allclose(rows.loc["b - c", ["difference", "p"]].astype(float), expected)


def test_three_conditions_by_a_number_equal_a_model_with_a_level_for_each_subject():
    people = people_of(14)
    values = noise(people, (1, 1, 3))
    row = rows_of(values, people, by="score", conditions=LOADS, covariates=["age"]).iloc[0]
    data = long_form(values, people, LOADS)
    data["middle"], data["high"] = (1 * (data["condition"] == name) for name in LOADS[1:])
    reduced = "value ~ subject + middle + high + (middle + high):age"
    full = smf.ols(f"{reduced} + (middle + high):score", data).fit()
    assert_allclose(row["statistic"], full.compare_f_test(smf.ols(reduced, data).fit())[0])


@pytest.mark.parametrize("correction", ["fdr", "bonferroni"])
def test_pairs_are_corrected_together(correction):
    people = people_of(8)
    values = noise(people, (1, 1, 1), n_tests=4) + np.reshape([0, 1, 2], (-1, 1))
    rows = rows_of(values, people, conditions=LOADS, correction=correction)
    assert rows["n_tests"].tolist() == [4] * 4 + [12] * 12
    _, expected = pingouin.multicomp(rows["p"][4:].to_numpy(), method=correction)
    by_pair = rows["p"][4:].to_numpy().reshape(3, 4)
    alone = np.ravel([pingouin.multicomp(p, method=correction)[1] for p in by_pair])
    assert_allclose(rows["p_adjusted"][4:], np.maximum(expected, alone))


def test_a_third_group_that_differs_everywhere_lends_no_effect_to_two_like_groups():
    people = people_of(6, 6, 6)
    values = np.random.default_rng(5).normal(size=(18, 1, 60))
    values[12:] += 10
    rows = rows_of(values, people, by="group")
    alike = rows[rows["pair"] == "a - b"]
    alone = rows_of(values[:12], people[:12], by="group")
    assert alike["p"].min() < 0.03
    assert_allclose(alike["p_adjusted"], alone["p_adjusted"])


@pytest.mark.parametrize(
    ("sizes", "keys", "note"),
    [
        ((2,), {"conditions": LOADS}, TOO_FEW),
        ((5, 5, 2), {"by": "group"}, TOO_FEW),
        ((3, 3), {"by": "group", "covariates": ["age", "site"]}, "with these covariates"),
        ((5, 5), {"by": "group", "covariates": ["ward"]}, "cannot be told apart from group"),
    ],
)
def test_what_cannot_be_tested_says_why(sizes, keys, note):
    people = people_of(*sizes).assign(ward=lambda rows: "ward " + rows["group"])
    row = rows_of(noise(people, (1,) * len(keys.get("conditions", "1"))), people, **keys).iloc[0]
    assert np.isnan(row["p"])
    assert note in row["note"]


@pytest.mark.parametrize(
    "keys", [{"conditions": LOADS}, {"by": "group"}, {"by": "score", "covariates": ["age"]}]
)
def test_equal_or_missing_values_give_no_test(keys):
    people = people_of(4, 4, 4)
    values = np.full((12, len(keys.get("conditions", "1")), 2), [0.1, np.nan])
    rows = rows_of(values, people, **keys)
    assert rows["p"].isna().all()
    assert (rows["note"] != "").all()


def null_values(people, group_spreads, keys):
    """Age changes the values, and their differences between the conditions, if it is adjusted."""
    spreads = (0.5, 0.5, 3)[: len(keys.get("conditions", "1"))]
    values = noise(people, spreads, N_STUDIES)
    values *= np.repeat(group_spreads, people.groupby("group").size())[:, None, None]
    if "by" in keys:  # a difference between the conditions is no interaction
        values += np.arange(len(spreads))[:, None]
    if "covariates" in keys:
        values += np.outer(people["age"] / 5, 1 + np.arange(len(spreads)))[..., None]
    return values


@pytest.mark.parametrize(
    ("sizes", "spreads", "keys"),
    [
        ((12,), (1,), {"conditions": LOADS}),
        ((7, 12, 20), (3, 2, 1), {"by": "group"}),
        ((7, 12, 20), (3, 2, 1), {"by": "group", "conditions": LOADS[:2]}),
        ((7, 14), (1, 1), {"by": "group", "conditions": LOADS}),
        ((14,), (1,), {"by": "score", "conditions": LOADS}),
        ((8, 14), (1, 1), {"by": "group", "covariates": ["age", "site"]}),
        ((8, 14), (1, 1), {"by": "score", "covariates": ["age"]}),
        ((6, 8, 10), (1, 1, 1), {"by": "group", "covariates": ["age"]}),
        ((6, 8, 10), (1, 1, 1), {"by": "group", "conditions": LOADS, "covariates": ["age"]}),
    ],
)
def test_null_studies_give_5_per_cent_of_false_positives(sizes, spreads, keys):
    people = people_of(*sizes)
    rows = rows_of(null_values(people, spreads, keys), people, **keys)
    assert (rows["p"] < 0.05).groupby(rows["pair"]).mean().between(0.032, 0.068).all()
    assert rows["note"].str.contains("equal spreads").mean() < 0.02


@pytest.mark.parametrize("keys", [{"conditions": LOADS}, {"covariates": ["age"]}])
def test_a_small_group_that_varies_more_gives_a_warning_and_a_large_one_does_not(keys):
    people = people_of(8, 24)
    for spreads, is_liberal in ((3, 1), True), ((1, 3), False):
        rows = rows_of(null_values(people, spreads, keys), people, by="group", **keys)
        rows = rows[rows["pair"] == ""]
        is_warned = rows["note"].str.contains("equal spreads")
        assert ((rows["p"] < 0.05).mean() > 0.12) == is_liberal
        assert ((rows["p"] < 0.05) & ~is_warned).mean() < 0.05
        assert is_warned.any() == is_liberal


def test_without_its_covariate_the_null_study_has_an_effect():
    people = people_of(8, 14)
    values = null_values(people, (1, 1), {"covariates": ["age"]})
    assert (rows_of(values, people, by="group")["p"] < 0.05).mean() > 0.25


def test_the_spectrum_judges_the_overall_test_by_its_pairs():
    """Each case is one channel."""
    people = people_of(10)
    question, subjects = question_of(people, conditions=LOADS), list(people.index)
    same, lopsided = noise(people, (0.1, 0.1, 0.1)), noise(people, (0.1, 0.1, 20))
    same, rise = same - same.mean(axis=0), np.reshape([0, 0, 1], (-1, 1))
    one_pair = lopsided - lopsided.mean(axis=0) + np.reshape([0, 1, 0], (-1, 1))
    cases = [  # the variant's values, the spectrum's, its spill, and the overall row's results
        (same + rise, same + rise, 0, "confirmed", "shown"),
        (same + rise, same, 0, "method_only", "absent"),
        (same - rise, same + rise, 0, "method_only", "shown"),
        (same, same + rise, 0, "spectrum_only", "shown"),
        (same + rise, same + rise, 0.1, "method_only", "spill"),
        (one_pair, one_pair, 0, "none", "absent"),
    ]
    of_variant, of_spectrum, spills, supports, verdicts = zip(*cases, strict=True)
    means = means_of(np.dstack(of_spectrum), people, LOADS)
    spill = np.resize(spills, len(means)) * (means["condition"] == "high")
    means = means.assign(spill_below=0.0, spill_above=spill, untapered=means["value"])
    spectrum = spectrum_tests(means, question, subjects, {"alpha": (8, 13)})
    rows = with_spectrum_support(rows_of(np.dstack(of_variant), people, conditions=LOADS), spectrum)
    rows = rows.set_index("pair")
    for pair in "", "low - high", "middle - high":
        assert tuple(rows.loc[pair, "support"]) == supports
        assert tuple(rows.loc[pair, "spectrum_verdict"]) == verdicts
    # In the last case this pair differs, but the overall test is not significant.
    alone = rows.loc["low - middle"]
    assert set(alone["support"]) == {"none"}
    assert alone["spectrum_verdict"].tolist() == ["absent"] * 5 + ["chance"]
    assert "does not count" in alone["note"].iloc[-1]


def clusters_of(question, people):
    change = noise(people, (1, 1, 1), 5)[:, :, None, None]
    change[:, 0] += 9
    counts = np.ones(change.shape[:3], int)
    axes = list(people.index), LOADS, ["Cz"], ["alpha"], np.arange(5.0)
    return SubjectCourses(*axes, counts, change, change, change).cluster_rows(question, 100)


def test_clusters_are_corrected_over_the_pairs_and_say_that_they_are_not_adjusted():
    people = people_of(7)
    pair = question_of(people, conditions=LOADS).pairs()["low - high"]
    alone = clusters_of(question_of(people, conditions=["low", "high"]), people)
    assert_allclose(clusters_of(pair, people)["p"], 3 * alone["p"])
    assert clusters_of(pair, people[:6])["note"].tolist() == [TOO_FEW]  # p cannot go below 3/32
    people = people_of(5, 5)
    question = question_of(people, by="group", condition="low", covariates=["age"])
    assert clusters_of(question, people)["note"].str.contains("not adjusted for age").all()
