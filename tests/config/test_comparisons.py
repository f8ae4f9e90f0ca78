"""What conditions, participants and contrasts mean, and what is refused before any job runs."""

import pytest

from hhtcore import InputError
from hhtcore.config.resolved import option_columns
from hhtcore.config.study import study_from
from hhtcore.recordings.sources.participants import parse_number, read_participants, typed_column
from hhtcore.statistics.conditions import conditions_of

PEOPLE = "id,sex,age,method\nS001,f,21,a\nS002,M,34.5,b\nS003,F,n/a,c\nS004,x,40,d\n"
DATASET = {
    "source": "eegmmidb",
    "subjects": [1, 2, 3, 4],
    "runs": [4, 6],
    "channels": ["C3", "C4"],
    "epochs": {"events": ["T0", "T1", "T2"], "tmin": -1, "tmax": 4},
    "participants": "people.csv",
    "conditions": {
        "rest": {"events": ["rest"]},
        "first": {"events": ["T1"]},
        "fists": {"events": ["both_fists"]},
        "late": {"runs": [6]},
    },
}


@pytest.fixture
def study(tmp_path):
    (tmp_path / "people.csv").write_text(PEOPLE)
    return lambda **more: study_from({"datasets": {"d": DATASET | more}}, (tmp_path,))


def test_an_event_means_what_it_does_in_its_own_run(study):
    memberships = study().datasets[0].comparisons.memberships
    assert conditions_of("T1", memberships["S001R04"]) == ["first"]
    assert conditions_of("T1", memberships["S001R06"]) == ["first", "fists", "late"]
    assert conditions_of("T0", memberships["S001R04"]) == ["rest"]


def test_groups_and_covariates(study):
    contrasts = {"sex": {"by": "Sex", "groups": ["F", "M"]}, "age": {"by": "age"}}
    sex, age = study(contrasts=contrasts).datasets[0].comparisons.questions
    assert (sex.covariate, sex.subjects_in_other_groups) == ({"1": 1, "2": 0, "3": 1}, ("4",))
    assert age.covariate == {"1": 21, "2": 34.5, "4": 40}


def test_a_column_keeps_its_type_and_takes_no_name_of_a_tables_own(study):
    columns = option_columns(
        study(participants={"file": "people.csv", "columns": ["age", "method"]})
    )
    assert columns.participant_types == {"age": "float64", "participant_method": "string"}
    assert columns.participants["d"]["3"] == {"participant_method": "c"}


@pytest.mark.parametrize(
    ("contrast", "message"),
    [
        ({"conditions": ["fist", "rest"]}, "condition 'fist'.*fists"),
        ({"conditions": ["rest", "rest"]}, "the two conditions are the same"),
        ({"conditions": ["fists", "first"]}, "share epochs, as in S001R06"),
        ({"conditions": ["late", "rest"]}, "share epochs"),
        ({"conditions": ["fists", "rest"], "condition": "late"}, "not both"),
        ({"conditions": ["fists", "rest"], "groups": ["F", "M"]}, "`groups` needs `by`"),
        ({"conditions": ["fists", "rest"], "bands": ["mu"]}, "band 'mu'"),
        ({"conditions": ["fists", "rest"], "channels": ["Cz"]}, "channel 'Cz'"),
        ({"condition": "rest"}, "give two `conditions`"),
        ({"by": "height"}, "column 'height'"),
        ({"by": "sex"}, "'f' for the subject 1, which is not a number"),
        ({"by": "sex", "groups": ["F", "W"]}, "no subject has that sex"),
        ({"by": "sex", "groups": ["F", "f"]}, "the two groups are the same"),
    ],
)
def test_a_contrast_that_cannot_be_meant_is_refused(study, contrast, message):
    with pytest.raises(InputError, match=message):
        study(contrasts={"c": contrast})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"conditions": {"a": {"runs": [5]}}}, r"conditions\.a: .*run '5'"),
        ({"conditions": {"a": {"events": ["T3"]}}}, r"conditions\.a: .*event 'T3'"),
        ({"epochs": {"length": 2}}, "events need epochs with events"),
        ({"time_course": {"baseline": [-2, 0]}}, "baseline is -2 to 0 s"),
        ({"time_course": {"window": [1, 5]}}, "window is 1 to 5 s"),
        ({"time_course": True, "epochs": None, "conditions": None}, "needs epochs around events"),
        ({"participants": None, "contrasts": {"c": {"by": "age"}}}, "no participants.tsv"),
    ],
)
def test_other_refusals(study, changes, message):
    with pytest.raises(InputError, match=message):
        study(**changes)


def ages(folder, labels, subjects):
    rows = [f"{label}\t{20 + number}\n" for number, label in enumerate(labels)]
    (folder / "people.tsv").write_text("participant_id\tage\n" + "".join(rows))
    return read_participants(folder / "people.tsv", subjects, ["age"], [])["age"]


@pytest.mark.parametrize("label", ["sub-01", "01", "1", "1.0", "S001"])
def test_spellings_of_one_subject(tmp_path, label):
    assert ages(tmp_path, ["sub-10", label], ["01", "10", "11"]) == {"01": "21", "10": "20"}


def test_a_subject_never_gets_the_row_of_another(tmp_path):
    assert ages(tmp_path, ["sub-01", "sub-1"], ["1", "01"]) == {"01": "20", "1": "21"}
    assert ages(tmp_path, ["sub-01"], ["1", "01"]) == {"01": "20"}


def test_two_rows_for_a_subject_and_none_for_any_are_refused(tmp_path):
    with pytest.raises(InputError, match="a second row for the subject '01'"):
        ages(tmp_path, ["sub-01", "01"], ["01"])
    with pytest.raises(InputError, match="it lists P1, and the dataset has 01"):
        ages(tmp_path, ["P1"], ["01"])


def test_numbers_as_spreadsheets_write_them():
    texts = ["1,5", "−2", "1e3", "1,500", "inf", "12 y"]
    assert list(map(parse_number, texts)) == [1.5, -2, 1000, None, None, None]
    assert typed_column(["007", "12"]) == ["007", "12"]
