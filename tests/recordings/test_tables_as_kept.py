"""Tables with columns of their own, errors of spreadsheets, rows per session and code pages."""

import pytest

from hhtcore.config.resolved import option_columns
from hhtcore.config.study import study_from
from hhtcore.core.errors import InputError
from hhtcore.recordings.channels.tables import read_channels_table
from hhtcore.recordings.formats.sheets import read_sheet
from hhtcore.recordings.notes import warning_messages
from hhtcore.recordings.sources.participants import read_participants

EVENT_COLUMNS = dict.fromkeys(("onset", "duration", "trial_type", "value"), ())


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_text(text, encoding=encoding)
        return tmp_path / "table.csv"

    return write


def column(path, title="age", notes=None, **keys):
    return read_participants(path, ["1", "2"], [title], [] if notes is None else notes, **keys)[
        title
    ]


@pytest.mark.parametrize("other", ["subject_id", "subject", "ID", "Participant_ID"])
def test_the_bids_title_names_the_subjects(table, other):
    path = table(f"{other},participant_id,age\n2,sub-1,20\n1,sub-2,30")
    assert column(path) == {"1": "20", "2": "30"}
    assert column(path, other) == {"1": "2", "2": "1"}


def test_two_inexact_titles_are_refused_only_if_they_differ(table):
    assert column(table("ID,Subject,age\n1,1,20")) == {"1": "20"}
    with pytest.raises(InputError, match=r"ID and Subject both give.*'participant_id'"):
        column(table("ID,Subject,age\n2,1,20"))


def test_a_requested_column_is_never_taken_for_another(table):
    assert column(table("id,age,Age\n1,20,old")) == {"1": "20"}
    with pytest.raises(InputError, match="may mean the column AGE or Age"):
        column(table("id,AGE,Age\n1,20,old"))
    with pytest.raises(InputError, match="two columns have the title 'age'"):
        column(table("id,age,age\n1,20,21"))


def test_events_and_channels_may_have_columns_of_their_own(table):
    notes = []
    (row,) = read_sheet(
        table("onset,TrialType,trial_type,value1\n1,x,a,7"), EVENT_COLUMNS, 1, notes
    )
    assert (row.cells["trial_type"], row.cells["value"]) == ("a", "")
    assert row.by_title["TrialType"] == "x"
    path = table("name,Status,status,unit,units\nCz,good,bad,V,uV")
    assert read_channels_table(path, ["Cz"], notes) == [("", "uV", True)]
    assert notes == []
    read_channels_table(table("name,staus,types\nCz,bad,a"), ["Cz"], notes)
    (warning,) = warning_messages(notes)
    assert "Did you mean 'status'" in warning


@pytest.mark.parametrize(
    "error", ["#N/A", "#NV", "#N/D", "#Н/Д", "#SAKNAS!", "#¡DIV/0!", "#ЗНАЧ!", "#NULL!", "Err:502"]
)
def test_a_spreadsheets_error_is_a_missing_value(table, error):
    notes = []
    assert column(table(f"id;age\n1;{error}\n2;30"), notes=notes) == {"2": "30"}
    assert f"1 ({error})" in notes[0]


def test_a_value_may_begin_like_an_error(table):
    assert column(table("id,team\n1,#A\n2,#2"), "team") == {"1": "#A", "2": "#2"}


def test_a_row_per_session(table):
    path = table(
        "participant_id,session_id,sex,age,score\n"
        "sub-1,ses-a,F,20,5\nsub-1,ses-b,f,21,n/a\nsub-2,ses-a,M,30,6\nsub-2,ses-b,,30.0,7"
    )
    notes = []
    assert column(path, "sex", notes) == {"1": "F", "2": "M"}
    assert "another row of the same subject, for: 2" in notes[0]
    for sessions in None, {"1": {"a", "b"}}, {"1": {"a", "c"}}:
        with pytest.raises(InputError, match=r"line 3: .* '1' has another age: '21' after '20'"):
            column(path, sessions=sessions)
    second = {"1": {"b"}, "2": {"b"}}
    assert column(path, sessions=second) == {"1": "21", "2": "30.0"}
    assert column(path, "sex", sessions=second) == {"1": "f", "2": "M"}
    assert column(path, "score", sessions=second) == {"2": "7"}


def test_a_limit_is_no_number_but_may_be_a_group(table, tmp_path):
    table("id,age\n1,89+\n2,30\n3,<18\n4,41")

    def study(**contrast):
        dataset = {"source": "eegmmidb", "subjects": "1-4", "runs": 1, "participants": "table.csv"}
        dataset["contrasts"] = {"c": {"by": "age", **contrast}}
        return study_from({"datasets": {"d": dataset}}, (tmp_path,))

    correlated = study()
    (dataset,) = correlated.datasets
    assert list(dataset.comparisons.questions[0].covariate.values()) == [30, 41]
    assert "(89+)" in dataset.listing.warnings[0] and "(<18)" in dataset.listing.warnings[0]
    assert option_columns(correlated).participant_types == {"age": "int64"}
    (dataset,) = study(groups=["89+", "<18"]).datasets
    assert list(dataset.comparisons.questions[0].covariate.values()) == [1, 0]
    assert dataset.listing.warnings == []


def test_thousands_are_noticed_beside_a_limit_and_without_decimal_commas(table):
    with pytest.raises(InputError, match="Write 1200"):
        column(table("id;age\n1;1.200\n2;5000+"))
    for other, n_warnings in ("980", 1), ("2", 0), ("980.5", 0):
        notes = []
        column(table(f"id\tage\n1\t1.200\n2\t{other}"), notes=notes)
        assert len(warning_messages(notes)) == n_warnings


def test_western_text_is_read(table):
    words = "contrôle Größe niño São Hélène même Søren Næss città 5µV 37°C français l’été Zoë må"
    for word in words.split():
        assert column(table(f"id;group\n1;{word}", "cp1252"), "group") == {"1": word}


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1250", "męski Łódź léčba střední nő bărbat liječen dítě zdrową"),
        ("cp1251", "м ж да"),
        ("cp1253", "Α Θ"),
        ("cp1254", "kadın sağ yaşlı"),
        ("cp1255", "ז"),
        ("cp1257", "vīrietis kairė"),
        ("cp1258", "Đa"),
        ("cp932", "男 女"),
        ("gbk", "男 男女 A组"),
        ("big5", "男 女"),
        ("cp949", "남 여"),
        ("mac_roman", "männlich contrôle niño"),
        ("cp850", "männlich größer"),
    ],
)
def test_text_in_another_code_page_is_refused(table, encoding, words):
    for word in words.split():
        with pytest.raises(InputError, match=r"not UTF-8.*Save the file"):
            column(table(f"id;group\n1;{word}\n", encoding), "group")


def test_another_code_page_does_no_harm_in_a_column_that_is_not_used(table):
    assert column(table("id;name;age\n1;Paweł;20", "cp1250")) == {"1": "20"}
