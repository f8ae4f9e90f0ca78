"""Names that would be one file on macOS."""

import unicodedata
from pathlib import Path

import pytest

from hhtcore.config.path_names import check_distinct
from hhtcore.config.study import load_study, study_from
from hhtcore.core.errors import InputError
from tests.recordings.samples import noises, write_signals

PLUGINS = """
import hhtcore
from sklearn.linear_model import LogisticRegression

def split(x, sfreq, *, mode: str = "a") -> hhtcore.Decomposition: ...
def Model(): return LogisticRegression()
def model(): return LogisticRegression()
"""
EPOCHS = {"tmin": -0.1, "tmax": 0.8}
CONDITIONS = {"a": {"events": ["target"]}, "A": {"events": ["nontarget"]}}
SIMULATED = {"source": "simulated", "epochs": EPOCHS, "conditions": CONDITIONS}
PAIR = {"conditions": ["a", "A"]}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(**keys):
    return study_from({"datasets": {"d": SIMULATED | keys}, "methods": ["welch"]}, (Path.cwd(),))


@pytest.mark.parametrize(
    ("key", "kind", "section"),
    [
        ("contrasts", "contrasts", PAIR),
        ("classify", "problems", PAIR),
        ("components", "components", {"tmin": 0.2, "tmax": 0.5}),
    ],
)
def test_sections_that_differ_only_in_case_are_refused(key, kind, section):
    with pytest.raises(InputError, match=f"datasets.d: the {kind} 'Late' and 'late' .* Rename"):
        study(**{key: {"Late": section, "late": section}})


def test_datasets_that_differ_only_in_case_are_refused():
    with pytest.raises(InputError, match="datasets 'Rest' and 'rest' differ only in upper"):
        study_from({"datasets": {"Rest": SIMULATED, "rest": SIMULATED}}, ())


def test_plugins_that_differ_only_in_case_are_refused():
    Path("cased_plugins.py").write_text(PLUGINS)
    with pytest.raises(InputError, match=r"variants '.*mode-B' and '.*mode-b'"):
        study(methods={"cased_plugins:split": {"mode": ["B", "b"]}})
    classifiers = ["cased_plugins:Model", "cased_plugins:model"]
    with pytest.raises(InputError, match=r"classifiers '.*:Model' and '.*:model'"):
        study(classify={"p": PAIR | {"classifiers": classifiers}})


def test_subjects_are_refused_but_their_recordings_never_share_a_name():
    for folder, name in ("1", "Anna"), ("2", "anna"):
        Path(folder).mkdir()
        write_signals(Path(folder, f"{name}.edf"), noises(["Cz"]))
    files = {"source": "files", "files": "*/*.edf", "conditions": None, "epochs": None}
    with pytest.raises(InputError, match=r"subjects 'Anna' and 'anna' .* one person"):
        study(**files, labels="{subject}.edf")
    (dataset,) = study(**files, labels="{subject}/*.edf").datasets
    assert len({recording.name.casefold() for recording in dataset.recordings}) == 2


def test_conditions_may_differ_only_in_case():
    (dataset,) = study(contrasts={"c": PAIR}).datasets
    assert set(dataset.comparisons.conditions) == {"a", "A"}


def test_two_encodings_of_a_letter_are_refused_and_shown():
    with pytest.raises(InputError, match=r"encoded \('Ren\\xe9' and 'Rene\\u0301'\)"):
        check_distinct("subjects", ["Ren\xe9", "Rene", "Ren\xe9", "Rene\u0301"])


def test_a_new_study_may_not_take_the_folder_of_another():
    Path("results", unicodedata.normalize("NFD", "Étude")).mkdir(parents=True)
    config = {"datasets": {"d": SIMULATED}, "methods": ["welch"]}
    assert load_study([], config | {"study": "Étude"}).config.study == "Étude"
    with pytest.raises(InputError, match=r"'étude' differs only .* results/Étude"):
        load_study([], config | {"study": "étude"})
