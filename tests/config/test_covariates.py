"""How covariates and longer lists of sides are read, refused and warned of."""

import pandas as pd
import pytest

from hhtcore import InputError
from hhtcore.cli.comparisons import SurveyedComparisons
from hhtcore.config.resolved import option_columns
from hhtcore.config.study import study_from

AGES = [21, 34, 45, 52, 28, 61, 39, 25, 47, 58, 33, 41]
PEOPLE = {"id": range(1, 13), "group": list("aaaaaabbbbbb"), "arm": list("pqr" * 4), "age": AGES}
DATASET = {
    "source": "eegmmidb",
    "subjects": list(range(1, 13)),
    "runs": [1, 2, 3],
    "participants": "people.csv",
    "conditions": {"x": {"runs": [1]}, "y": {"runs": [2]}, "z": {"runs": [3]}, "w": {"runs": [1]}},
}
GROUPS = {"by": "group", "groups": ["a", "b"]}


@pytest.fixture
def study(tmp_path):
    def with_columns(contrast=None, **columns):
        pd.DataFrame(PEOPLE | columns).to_csv(tmp_path / "people.csv", index=False)
        contrasts = {"c": contrast or GROUPS | {"covariates": list(columns)}}
        return study_from({"datasets": {"d": DATASET | {"contrasts": contrasts}}}, (tmp_path,))

    return with_columns


def checked(study):
    return dict(SurveyedComparisons(study.datasets[0], {}, {}).entries())["contrast c"]


def test_subjects_without_a_value_are_named(study):
    result = study(age=["89+", "n/a", *AGES[2:]], sex=list("FfMm" * 3))
    assert checked(result) == (
        "a (4 subjects) minus b (6 subjects), from the column group, measured in all epochs; "
        "adjusted for age (numbers from 25 to 61) and sex (the categories F and M); "
        "subjects left out: 1 and 2"
    )
    lacking, limit = result.datasets[0].comparisons.warnings
    assert "no value of the covariate age, and are left out: 1 and 2" in lacking
    assert "1 (89+)" in limit


def test_check_describes_three_groups_in_three_conditions(study):
    assert checked(study({"by": "arm", "groups": list("pqr"), "conditions": list("xyz")})) == (
        "p (4 subjects), q (4 subjects) and r (4 subjects), from the column arm, measured in "
        "x, y and z; an overall test of the interaction, then 9 pairs"
    )


def test_a_subject_without_a_covariate_is_missing_only_in_its_own_pairs(study):
    result = study({"by": "arm", "groups": list("pqr"), "covariates": "age"}, age=["", *AGES[1:]])
    pairs = result.datasets[0].comparisons.questions[0].pairs().values()
    assert [pair.subjects_without_covariates()["age"] for pair in pairs] == [["1"], ["1"], []]


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"age": AGES, "sex": list("FM" * 6), "code": [0, 1, 1] * 4}, None),
        ({"age": [19, 20, 21] * 4}, None),
        ({"bracket": ["<30", "30-50", "50+"] * 4}, None),
        ({"age": [20, 22, 25, 27, 30, 41, 40, 45, 52, 55, 60, 64]}, "age nearly separates"),
        ({"site": list("uuuuuuuvvvvv")}, "site nearly separates the groups a and b"),
        ({"site": [1, 2, 3] * 4}, "only the values 1, 2 and 3"),
        ({"site": [101, 205, 310] * 4}, "codes of categories"),
        ({"sex": [*"FMFMFMFMFMF", "Male"]}, "adds nothing to the test: 12 (Male)"),
        ({"sex": ["F"] * 12}, "the same in all subjects"),
        ({"age": AGES, "born": [2020 - age for age in AGES]}, "born follows from the other"),
        ({"age": [999, *AGES[1:11], 999]}, "The age of 1 and 12 is 999"),
        ({"number": [1, 3, 5, 7, 9, 11, 2, 4, 6, 8, 10, 12]}, "only numbers the subjects"),
    ],
)
def test_each_doubtful_covariate_gives_one_warning(study, columns, warning):
    warnings = study(**columns).datasets[0].comparisons.warnings
    assert [warning in text for text in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("contrast", "columns", "message"),
    [
        (None, {"age": ["2l", *AGES[1:]]}, "age holds numbers, but also '2l' for the subject 1"),
        (None, {"age": [f"{age} y" for age in AGES]}, "a category of their own"),
        (None, {"age": ["n/a"] * 12}, "no subject of this contrast has a value of age"),
        ({"conditions": ["x", "y"], "covariates": ["age"]}, {}, "`covariates` need `by`"),
        (GROUPS | {"covariates": ["Group"]}, {}, "cannot be a covariate too"),
        (GROUPS | {"covariates": ["age", "Age"]}, {}, "listed twice"),
        (GROUPS | {"covariates": ["height"]}, {}, "column 'height'"),
        ({"conditions": ["x"]}, {}, "needs two or more"),
        ({"conditions": ["x", "y", "x"]}, {}, "two conditions are the same"),
        ({"conditions": ["y", "x", "z", "w"]}, {}, "x and w share epochs"),
        ({"by": "arm", "groups": ["p", "q", "P"]}, {}, "the same: p and P"),
    ],
)
def test_refusals(study, contrast, columns, message):
    with pytest.raises(InputError, match=message):
        study(contrast, **columns)


def test_a_participants_column_keeps_a_name_that_only_contrasts_has(study):
    assert "df" in option_columns(study({"by": "df"}, df=AGES)).participant_types


@pytest.mark.parametrize("codes", [[-1], [0], [99], [999, -999], []])
def test_codes_for_a_missing_value_are_named(study, codes):
    warnings = study(age=[*codes, *AGES[len(codes) :]]).datasets[0].comparisons.warnings
    found = [warning for warning in warnings if "write n/a" in warning]
    assert len(found) == len(codes)
    assert all(f"is {code}," in " ".join(found) for code in codes)


def test_a_letter_beside_its_word_is_named(study):
    (warning,) = study(sex=["F", "Female", "M"] * 4).datasets[0].comparisons.warnings
    assert "both F and Female" in warning
