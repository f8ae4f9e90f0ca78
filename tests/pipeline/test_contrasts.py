"""Contrasts through the real steps, on noise whose level is known."""

import shutil
from contextlib import chdir

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hhtcore import InputError
from hhtcore.config.loading import merged
from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.staleness.due_jobs import due_jobs
from hhtcore.statistics.differences import TOO_FEW
from tests.pipeline.running import run_here, tables_from
from tests.pipeline.trials import SFREQ, comparisons_from, study_of, write_trials
from tests.signals import pink, tone

PEOPLE = """participant_id,name,group,age
sub-01,Ada,patient,21
sub-02,Ben,patient,34
sub-03,Cem,patient,n/a
sub-04,Dan,control,45
sub-05,Eva,Control,52
sub-06,Fay,control,28
sub-07,Gus,control,61
sub-08,Hal,sibling,30
"""
STUDY = study_of(
    ["stft"],
    epochs={"tmin": -0.5, "tmax": 1.5},
    participants="people.csv",
    conditions={"loud": {"events": ["A"]}, "soft": {"events": ["B"]}},
    contrasts={
        "level": {"conditions": ["loud", "soft"], "channels": ["pz"], "bands": ["alpha"]},
        "groups": {"by": "group", "groups": ["patient", "control"], "condition": "soft"},
        "few": {"by": "group", "groups": ["sibling", "control"]},
        "age": {"by": "age", "conditions": ["loud", "soft"]},
    },
    time_course=True,
)
DRAWING = {"draw", "figures", "report"}
COMPARING = {"compare", "aggregate_comparisons", "describe"}


def changed(**changes):
    return merged(STUDY, {"datasets": {"d": changes}})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Alpha at Pz doubles after A, and is ten times as large in patients. Subject 7 lacks A."""
    folder = tmp_path_factory.mktemp("contrasts")
    (folder / "people.csv").write_text(PEOPLE)
    for subject in range(1, 9):
        events = np.array(["B"] * 6 if subject == 7 else ["A", "B"] * 3)
        trials = pink(6, 2, 3 * SFREQ, seed=subject)
        gain = 1 + np.outer(events == "A", np.arange(3 * SFREQ) >= SFREQ)
        trials[:, 1] += (100 if subject <= 3 else 10) * gain * tone(10, 3 * SFREQ, SFREQ)
        write_trials(folder / f"{subject:02}_1_raw.fif", trials, events, lead=1)
    return folder


@pytest.fixture(scope="module")
def tables(folder):
    return tables_from(folder, STUDY)


@pytest.fixture
def copy(folder, tables, tmp_path):
    return shutil.copytree(folder, tmp_path / "copy")


def alpha_at_pz(tables):
    rows = tables["contrasts"].query("measure == 'power' and channel == 'Pz' and band == 'alpha'")
    return rows.set_index("contrast")


def test_the_planted_levels_are_found_as_the_first_minus_the_second(tables):
    rows = alpha_at_pz(tables)
    expected = [10 * np.log10(0.25 + 0.75 * 4), 20, 0]
    assert_allclose(rows["difference"][["level", "groups", "age"]], expected, atol=0.15)
    assert rows["test"].tolist() == ["paired t", "Welch t", "Welch t", "Pearson r"]
    assert (rows["p_adjusted"][["level", "groups"]] < 1e-6).all()
    assert rows["n_tests"][["level", "groups"]].tolist() == [1, 10]
    assert rows["note"][["level", "age"]].tolist() == ["", ""]
    assert rows["note"]["groups"].endswith("another value of group, and were left out: 08.")
    assert rows["note"]["few"].startswith(TOO_FEW)
    assert np.isnan(rows["p"]["few"])


def test_missing_subjects_are_named(tables):
    rows = alpha_at_pz(tables)
    assert rows["n"].to_dict() == {"level": 7, "groups": 7, "few": 5, "age": 6}
    lacks_loud = "07 (no epochs in loud)"
    assert rows["missing"].tolist() == [lacks_loud, "", "", f"{lacks_loud}; 03 (no value of age)"]


def test_the_planted_cluster_is_found_and_a_correlation_has_none(tables):
    assert set(tables["clusters"]["contrast"]) == {"level", "groups", "few"}
    rows = tables["clusters"].query("contrast == 'level' and family.str.contains('named')")
    row = rows.loc[rows["mass"].idxmax()]
    assert (row["channel"], row["band"], row["end"], row["p"]) == ("Pz", "alpha", 1.5, 1 / 64)
    assert row["start"] == pytest.approx(0, abs=0.3)


def test_only_the_named_columns_of_participants_reach_the_results(tables, folder):
    for name in "recordings", "bands", "subject_means", "time_courses":
        people = tables[name].groupby("subject")[["group", "age"]].first()
        assert_allclose(people["age"], [21, 34, np.nan, 45, 52, 28, 61, 30])
        assert people["group"]["08"] == "sibling"
    assert not any("name" in rows for rows in tables.values())
    texts = [path for path in (folder / "results").rglob("*") if path.suffix in (".json", ".yaml")]
    assert texts
    assert not any("Fay" in path.read_text() for path in texts)


def test_each_epoch_has_its_condition(tables):
    pairs = set(tables["bands"][["event", "condition"]].itertuples(index=False))
    assert pairs == {("A", "loud"), ("B", "soft")}


@pytest.mark.parametrize(
    ("changes", "also_due"),
    [
        ({"contrasts": {"level": {"conditions": ["soft", "loud"]}}}, set()),
        ({"contrasts": {"new": {"conditions": ["soft", "loud"]}}}, set()),
        ({"time_course": {"baseline": [-0.4, -0.2]}}, set()),
        ({"conditions": {"first": {"runs": [1]}}}, {"time_course", "spectrum", "aggregate"}),
    ],
)
def test_a_changed_question_repeats_no_decomposition_or_measure(copy, changes, also_due):
    with chdir(copy):
        assert {job.rule for job in due_jobs(plan_study(study_from(STUDY, (copy,))))} == DRAWING
        due = {job.rule for job in due_jobs(plan_study(study_from(changed(**changes), (copy,))))}
    assert due - {"aggregate_detection"} == DRAWING | COMPARING | also_due


def test_an_edited_table_of_participants_repeats_the_comparison(copy):
    (copy / "people.csv").write_text(PEOPLE.replace("sibling,30", "sibling,31"))
    with chdir(copy):
        due = {job.rule for job in due_jobs(plan_study(study_from(STUDY, (copy,))))}
    assert due - {"aggregate_detection"} == DRAWING | COMPARING | {"aggregate"}


def recompared(folder, config):
    def write(plan):
        run_here(plan.of_rule("time_course") + plan.of_rule("compare"))
        run_here(plan.of_rule("aggregate_comparisons"))

    return tables_from(folder, config, write)


def test_an_event_that_no_epoch_has_is_named(copy, tables):
    rows = alpha_at_pz(recompared(copy, changed(conditions={"loud": {"events": ["A", "AA"]}})))
    assert rows["note"]["level"] == "No epoch of loud has the event AA."
    assert rows["note"]["groups"] == alpha_at_pz(tables)["note"]["groups"]
    with pytest.raises(InputError, match="no epoch is in the condition loud"):
        recompared(copy, changed(conditions={"loud": {"events": ["AA"]}}))


def test_a_channel_that_no_recording_has_is_refused(copy):
    with pytest.raises(InputError, match=r"contrasts\.level\.channels: .*Oz"):
        recompared(copy, changed(contrasts={"level": {"channels": ["Oz"]}}))


def test_noise_gives_false_positives_at_the_stated_rate_and_unequal_counts_a_caution(tmp_path):
    """Each channel and band is a separate experiment."""
    events = ["A"] * 8 + ["B"] * 8 + ["C"]
    channels = [f"E{number}" for number in range(40)]
    for subject in range(10):
        trials = (5 + subject) * pink(len(events), len(channels), 110, seed=subject)
        write_trials(tmp_path / f"{subject}_1_raw.fif", trials, events, channels)
    config = study_of(
        ["fourier"],
        epochs={"tmin": 0, "tmax": 1},
        conditions={name: {"events": [name]} for name in "ABC"},
        contrasts={"equal": {"conditions": ["A", "B"]}, "unequal": {"conditions": ["C", "B"]}},
    )
    config["bands"] = {f"from {low}": [low, low + 2] for low in range(2, 42, 2)}
    rows = comparisons_from(tmp_path, config)["contrasts"].dropna(subset="p")
    rows = rows.assign(is_false=rows["p"] < 0.05).set_index(["contrast", "measure"]).sort_index()
    rates = rows.groupby(["contrast", "measure"])["is_false"].mean()
    assert_allclose(rates["equal"], 0.05, atol=0.025)
    assert rates["unequal", "power"] > 0.07
    notes = rows.groupby(["contrast", "measure"])["note"].agg("".join)
    cautioned = notes.index[notes.str.startswith("Few and unequal numbers of trials")]
    assert set(cautioned) == {("unequal", m) for m in ("power", "peak_frequency", "mean_frequency")}


def test_unlike_lengths_and_too_few_atoms_are_cautioned(tmp_path):
    """One atom takes the theta rhythm, and leaves alpha."""
    for subject in range(3):
        for run, n in (1, 3 * SFREQ), (2, 6 * SFREQ):
            x = 20 * tone(6, n, SFREQ) + 5 * tone(10, n, SFREQ) + pink(1, 2, n, seed=subject)
            write_trials(tmp_path / f"{subject}_{run}_raw.fif", x, ["A"])
    config = study_of(
        {"mp": {"n_atoms": 1}, "welch": {}},
        conditions={"short": {"runs": [1]}, "long": {"runs": [2]}},
        contrasts={"length": {"conditions": ["long", "short"]}},
    )
    rows = comparisons_from(tmp_path, config)["contrasts"].query("measure == 'power'")
    notes = rows.query("channel == 'Cz'").set_index(["method", "band"])["note"]
    assert notes["mp"].str.contains("signals have 3 and 6 s").all()
    assert "Raise n_atoms" in notes["mp", "alpha"]
    assert "Raise n_atoms" not in notes["mp", "theta"]
    assert set(notes["welch"]) == {""}
