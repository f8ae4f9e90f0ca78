"""`classify`, from the config to its tables."""

import re
import shutil
from contextlib import chdir

import mne
import numpy as np
import pandas as pd
import pytest
import yaml

from hhtcore.classification.nuisances import same_person_caution, signal_facts
from hhtcore.classification.shared_channels import shared_channels
from hhtcore.cli import check
from hhtcore.config.study import study_from
from hhtcore.core.errors import InputError
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.rules import REPORT_RULES
from hhtcore.pipeline.workers.skipping import write_placeholder
from tests.pipeline.running import run_here, tables_from
from tests.pipeline.trials import SFREQ, comparisons_from, study_of, write_trials
from tests.recordings.samples import as_raw, write_signals, write_table

EMD = {"emd": {"max_imfs": 3}}
BANDS = {"alpha": [8, 13]}
EPOCHS = {"events": ["a", "b"], "tmin": 0, "tmax": 0.99}
CONDITIONS = {"a": {"events": ["a"]}, "b": {"events": ["b"]}}
PLUGIN = "from sklearn.naive_bayes import GaussianNB\n\ndef model():\n    return GaussianNB()\n"


@pytest.fixture(autouse=True)
def _without_permutations(monkeypatch):
    """They take most of the time, and have their own tests."""
    monkeypatch.setattr("hhtcore.classification.evaluation.permutation_p", lambda validation: 1.0)


def signal(seed, alpha=0.0, n_times=200, sfreq=SFREQ):
    noise = np.random.default_rng(seed).standard_normal(n_times)
    return noise + alpha * np.sin(2 * np.pi * 10 * np.arange(n_times) / sfreq)


def write_groups(folder, of_patient=None, of_control=None, n_times=200, sfreq=SFREQ, alpha=4.0):
    """Four patients, who have alpha in their first channel, and four controls."""
    for number in range(8):
        is_patient = number < 4
        names = (of_patient if is_patient else of_control) or ["Cz"]
        shape = (n_times, sfreq) if is_patient else (200, SFREQ)
        signals = {name: signal([number, n], 0, *shape) for n, name in enumerate(sorted(names))}
        signals[min(names)] = signal(number, alpha * is_patient, *shape)
        write_signals(folder / f"s{number}_1.edf", {n: signals[n] for n in names}, sfreq=shape[1])
    rows = [(f"s{n}", "patient" if n < 4 else "control", 20 + n, "x") for n in range(8)]
    write_table(folder / "people.tsv", ("subject", "group", "age", "fold"), *rows)


def groups_study(methods=EMD, **problem):
    dataset = {
        "source": "files",
        "files": "*.edf",
        "labels": "{subject}_{run}.edf",
        "participants": {"file": "people.tsv", "columns": ["fold"]},
        "classify": {"ill": {"by": "group"} | problem},
    }
    return {
        "datasets": {"d": dataset},
        "methods": methods,
        "bands": BANDS,
        "evaluation": {"n_folds": 2},
    }


def plan_of(folder, config):
    with chdir(folder):
        return plan_study(study_from(config, (folder,)))


def control_note(folder, config):
    (note,) = comparisons_from(folder, config | {"methods": {}})["classification"]["note"]
    return note


def test_subjects_are_classified_alike_with_kept_and_discarded_decompositions(tmp_path):
    write_groups(tmp_path)
    tables = comparisons_from(tmp_path, groups_study())
    rows = tables["classification"]
    variant = rows["variant"][1]
    assert rows["variant"].tolist() == ["filter_bank", variant, f"{variant}+filter_bank"]
    assert rows["method"].tolist() == ["none", "emd", "emd"]
    assert rows[["unit", "n", "note"]].drop_duplicates().values.tolist() == [["subject", 8, ""]]
    assert (rows["balanced_accuracy"] > 0.8).all()
    gains = rows["balanced_accuracy"] - rows["balanced_accuracy"][0]
    assert rows["control_difference"][1:].tolist() == pytest.approx(gains[1:].tolist())
    assert set(tables["predictions"]["fold"]) == {0, 1}  # and not the participants' column
    assert tables["confusion"]["n"].sum() == len(tables["predictions"]) == 24
    assert tables["subject_means"].empty

    config = groups_study() | {"study": "other", "storage": {"decompositions": "discard"}}
    pd.testing.assert_frame_equal(comparisons_from(tmp_path, config)["classification"], rows)


def test_channels_are_matched_by_name_and_a_missing_one_tells_nothing(tmp_path):
    write_groups(tmp_path, ["Cz", "T3", "Pz"], ["T7", "Cz"])
    tables = comparisons_from(tmp_path, groups_study({}))
    assert tables["classification"]["note"][0] == (
        "The classifiers read only the 2 channels that all recordings have. Left out: Pz."
    )
    importance = tables["feature_importance"].dropna(subset="channel").set_index("channel")
    assert importance["importance"].sort_values().index.tolist() == ["T7", "Cz"]
    channels = {"s0": ["Cz", "T3", "Pz"], "s4": ["T7", "Cz"]}
    assert shared_channels(channels, ["t3"]).indices == {"s0": [1], "s4": [0]}
    with pytest.raises(InputError, match="Pz is missing in s4"):
        shared_channels(channels, ["Pz"])


def test_other_differences_between_the_classes_are_named(tmp_path):
    write_groups(tmp_path, n_times=800, sfreq=200, alpha=0)
    for number in 5, 6, 7:
        shutil.copy(tmp_path / "s4_1.edf", tmp_path / f"s{number}_1.edf")
    note = control_note(tmp_path, groups_study())
    assert "rate is 100 Hz in control" in note and "4 s in patient" in note
    assert "Copies of one recording lie in different folds" in note


def test_pooled_conditions_that_go_with_the_classes_are_named(tmp_path):
    write_groups(tmp_path)
    config = groups_study()
    runs = {"closed": {"runs": ["2"]}, "either": {"runs": ["1", "2"]}}
    config["datasets"]["d"]["conditions"] = runs
    for number in range(3):
        (tmp_path / f"s{number}_1.edf").rename(tmp_path / f"s{number}_2.edf")
    assert "unequal shares of the condition closed." in control_note(tmp_path, config)


def test_files_as_subjects_shuffling_and_a_lone_control_are_named(tmp_path):
    write_groups(tmp_path, ["Cz", "Pz"], ["Cz", "Pz"])
    config = groups_study(classifiers="csp", shuffle_labels=True)
    config["evaluation"] = {"n_folds": 3}
    del config["datasets"]["d"]["labels"]
    rows = [(f"s{n}_1", "ab"[n % 2] if n < 7 else "n/a", "x") for n in range(8)]
    write_table(tmp_path / "people.tsv", ("subject", "group", "fold"), *rows)
    (note,) = comparisons_from(tmp_path, config)["classification"]["note"]
    for text in "its own subject", "shuffled", "csp runs only", "1 subject (s7_1)":
        assert text in note


def test_the_control_is_compared_on_the_recordings_that_a_variant_has(tmp_path):
    write_groups(tmp_path)

    def write(plan):
        run_here(plan.of_rule("compile", "preprocess", "decompose"))
        write_placeholder(plan.of_rule("decompose")[0].output, "too short", False)
        rules = "extract_features", "label_classes", "classify", "aggregate_comparisons"
        run_here(plan.of_rule(*rules))

    rows = tables_from(tmp_path, groups_study(), write)["classification"]
    assert rows["n"].tolist() == [8, 7, 7] and rows["control_difference"][1:].notna().all()
    assert rows["note"].str.contains("skipped 1 recording").tolist() == [False, True, True]


def write_runs(folder, events_of, n_subjects=1):
    for subject in range(n_subjects):
        for run in range(2):
            events = events_of(subject)
            trials = [
                [signal([subject, run, n, c], 4 * (event == "ab"[c]), 100) for c in range(2)]
                for n, event in enumerate(events)
            ]
            write_trials(folder / f"s{subject}_{run}_raw.fif", np.array(trials), events)


def test_conditions_are_classified_by_csp_and_by_a_plugin_run_by_run(tmp_path):
    write_runs(tmp_path, lambda subject: list("abcabbaab"))
    (tmp_path / "own_bayes.py").write_text(PLUGIN)
    problem = {"conditions": ["a", "b"], "split": "within_subject"}
    problem["classifiers"] = ["csp", "own_bayes:model"]
    epochs = EPOCHS | {"events": ["a", "b", "c"]}
    config = study_of({}, epochs=epochs, conditions=CONDITIONS, classify={"ab": problem})
    tables = comparisons_from(tmp_path, config | {"bands": BANDS})
    rows, predictions = tables["classification"], tables["predictions"]
    assert rows[["unit", "n"]].values.tolist() == [["epoch", 16]] * 2
    assert (rows["balanced_accuracy"] > 0.8).all()
    assert predictions["true_class"].tolist() == ["abcabbaab"[n] for n in predictions["epoch"]]
    assert (predictions.groupby("recording")["fold"].nunique() == 1).all()


def test_a_change_reruns_only_what_it_affects(tmp_path):
    write_groups(tmp_path)
    plugin = tmp_path / "edited_bayes.py"
    plugin.write_text(PLUGIN)
    config = groups_study(classifiers=["features", "edited_bayes:model"])
    before = plan_of(tmp_path, config)

    def changed(config):
        planned = plan_of(tmp_path, config).jobs.values()
        jobs = [job for job in planned if job.wildcards and job.rule not in REPORT_RULES]
        return [job for job in jobs if job.key != getattr(before.jobs.get(job.label), "key", "")]

    assert {job.rule for job in changed(groups_study(groups=["patient", "control"]))} == {
        "label_classes",
        "classify",
    }
    plugin.write_text(PLUGIN.replace("NB()", "NB(var_smoothing=0.1)"))
    assert [job.task.classifier for job in changed(config)] == ["edited_bayes:model"] * 2
    del config["datasets"]["d"]["classify"]
    assert changed(config) == []
    assert not plan_of(tmp_path, config).of_rule("extract_features", "label_classes", "classify")


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"by": "age"}, "looks like a quantity"),
        ({"by": "age", "groups": [20, 21]}, "have only one: '20' (s0)"),
        ({"by": "fold"}, "only the value x"),
        ({"groups": ["patient", "contrl"]}, "control"),
        ({"split": "within_subject"}, "nothing to tell apart"),
        ({"classifiers": "feature"}, "module:name"),
        ({"classifiers": "no_model:model"}, "must return a scikit-learn classifier"),
        ({"condition": "rest"}, "define rest under"),
        ({"conditions": ["a", "b"]}, "not both"),
    ],
)
def test_a_problem_without_classes_is_refused(tmp_path, problem, message):
    write_groups(tmp_path)
    (tmp_path / "no_model.py").write_text("def model():\n    return 3\n")
    with pytest.raises(InputError, match=re.escape(message)) as error:
        plan_of(tmp_path, groups_study(**problem))
    assert "classify.ill" in str(error.value)


def test_check_counts_the_classes_and_refuses_shared_epochs(tmp_path, capsys):
    write_runs(tmp_path, lambda subject: list("abaab"))
    classify = {"ab": {"conditions": ["a", "b"]}}
    config = study_of(EMD, epochs=EPOCHS, conditions=dict(CONDITIONS), classify=classify)

    def run_check():
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
        check.main(tmp_path / "config.yaml", None, [], tmp_path)

    run_check()
    assert "classify ab: a (1 subject, 6 epochs)" in capsys.readouterr().out
    followed = {"events": ["a"], "followed_by": {"events": ["b"], "within": 1.5}}
    for condition in {"events": ["a", "b"]}, followed:
        config["datasets"]["d"]["conditions"]["b"] = condition
        with pytest.raises(InputError, match="may be in only one class"):
            run_check()
    with pytest.raises(InputError, match="may be in only one class"):
        control_note(tmp_path, config)


def test_a_design_of_groups_is_an_error_that_points_to_classify(tmp_path):
    write_runs(tmp_path, lambda subject: ["ab"[subject % 2]] * 3, n_subjects=4)
    config = study_of({}, epochs=EPOCHS, design={"target": ["a"]}) | {"detectors": ["lda"]}
    config["evaluation"] = {"n_averaged": [1]}
    with pytest.raises(InputError, match="replace `design` with `classify`"):
        tables_from(tmp_path, config)
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    with pytest.raises(InputError, match="replace `design` with `classify`"):
        check.main(tmp_path / "config.yaml", None, [], tmp_path)


def test_hum_gain_and_order_are_named_and_a_rhythm_is_not(tmp_path):
    times = np.arange(200) / 200
    for subject in range(4):
        for run, name in enumerate(["plain", "hum", "gain", "alpha"]):
            x = 10 * np.random.default_rng([subject, run]).standard_normal((12, 200))
            x += 15 * np.sin(2 * np.pi * {"hum": 50, "alpha": 10}.get(name, 0) * times)
            events = [(second, 0, "ab"[second // 6]) for second in range(12)]
            raw = as_raw({"Cz": x.ravel() * (3 if name == "gain" else 1)}, sfreq=200)
            raw.set_annotations(mne.Annotations(*zip(*events, strict=True)))
            raw.save(tmp_path / f"s{subject}_{name}_raw.fif", verbose="error")
    problems = {name: {"conditions": [name, "plain"]} for name in ("hum", "gain", "alpha")}
    config = study_of(
        {},
        epochs=EPOCHS,
        conditions=CONDITIONS | {name: {"runs": [name]} for name in ("plain", *problems)},
        classify=problems | {"order": {"conditions": ["a", "b"]}},
    )
    rows = comparisons_from(tmp_path, config | {"evaluation": {"n_folds": 2}})["classification"]
    notes = rows.set_index("problem")["note"]
    for problem, text in {"hum": "mains hum", "gain": "gain or unit", "order": "later"}.items():
        assert list(notes.index[notes.str.contains(text)]) == [problem]


def test_names_that_share_a_stem_may_be_one_person():
    visits = [f"P{number}_{visit}" for number in range(4) for visit in ("pre", "post")]
    assert "P0_pre and P0_post look like one person" in same_person_caution(visits)
    assert not same_person_caution(f"site{site}_P{n}" for site in (1, 2) for n in range(4))
    assert not same_person_caution(f"{group}{n}" for group in "PC" for n in range(4))


def test_the_slope_of_a_filter_is_no_hum():
    noise = np.random.default_rng(0).standard_normal(6000)
    filtered = mne.filter.filter_data(noise, 200, None, 40, verbose="error")
    assert signal_facts(filtered, 200)["hum at 50"] == 0
