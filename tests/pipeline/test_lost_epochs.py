"""Epochs that one condition, event or group lost much more often are warned of."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hhtcore.cli.summary import _uneven_loss_lines
from hhtcore.pipeline.steps.lost_epochs import event_loss_warnings
from hhtcore.statistics.uneven_losses import uneven_loss_warning
from hhtcore.storage.keyed_files import KeyedFile
from tests.pipeline.running import run_here, tables_from
from tests.pipeline.trials import SFREQ, study_of, write_trials


def warning_for(lost, totals):
    counts = pd.DataFrame({"n_lost": lost, "n_kept": np.subtract(totals, lost)})
    return uneven_loss_warning(counts, pd.Series(list("abc")[: len(lost)]))


@pytest.mark.parametrize(
    ("lost", "totals", "is_uneven"),
    [
        ([30, 0], [100, 100], True),
        ([30, 30, 0], [100, 100, 100], True),
        ([0, 0], [100, 100], False),
        ([90], [100], False),
        ([20, 160], [50, 400], False),
        ([2, 0], [5, 5], False),
        ([800, 500], [10_000, 10_000], False),
    ],
)
def test_only_a_large_gap_that_is_no_chance_is_uneven(lost, totals, is_uneven):
    assert bool(warning_for(lost, totals)) == is_uneven


def test_two_sides_are_judged_as_by_fishers_test():
    for n_lost in range(3, 20):
        test = stats.fisher_exact([[n_lost, 20 - n_lost], [2, 28]], alternative="greater")
        assert bool(warning_for([n_lost, 2], [20, 30])) == (test.pvalue < 0.005)


def test_the_warning_reaches_only_the_contrasts_whose_sides_lost_unequally(tmp_path):
    """Only the event B of the patients has artefacts, in both channels."""
    (tmp_path / "people.csv").write_text("subject,kind\n1,ill\n2,ill\n3,well\n4,well\n")
    for subject in range(1, 5):
        trials = np.random.default_rng(subject).normal(0, 10, (24, 2, 2 * SFREQ))
        if subject <= 2:
            trials[1:16:2, :, SFREQ] = 500
        write_trials(tmp_path / f"{subject}_1_raw.fif", trials, ["A", "B"] * 12, lead=0.5)
    groups = {"by": "kind", "groups": ["ill", "well"]}
    config = study_of(
        ["welch"],
        participants="people.csv",
        epochs={"tmin": 0, "tmax": 1, "reject": 200},
        conditions={"a": {"events": ["A"]}, "b": {"events": ["B"]}},
        contrasts={
            "paired": {"conditions": ["a", "b"]},
            "in_a": groups | {"condition": "a"},
            "in_b": groups | {"condition": "b"},
            "both": groups | {"conditions": ["a", "b"]},
        },
    )
    lines = []

    def write(plan):
        needed = set(plan.of_rule("aggregate_comparisons"))
        for job in reversed(plan.jobs.values()):
            if job in needed:
                needed.update(job.before)
        run_here(job for job in plan.jobs.values() if job in needed)
        lines.extend(_uneven_loss_lines(plan))

    tests = tables_from(tmp_path, config | {"calibration": False}, write)["contrasts"]
    expected = {
        "paired": "16 of 48 (33 %) in b and 0 of 48 (0 %) in a",
        "in_b": "16 of 24 (67 %) in the group ill",
        "both": "16 of 24 (67 %) in b of the group ill",
    }
    assert not tests.loc[tests["contrast"] == "in_a", "note"].str.contains("lost").any()
    for line, (name, text) in zip(lines, expected.items(), strict=True):
        assert tests.loc[tests["contrast"] == name, "note"].str.contains(text, regex=False).all()
        assert line.startswith(f"Warning ({name}): Epochs were lost unevenly: {text}")

    paths = tmp_path.glob("results/**/epochs/**/*.h5")
    ((_, message),) = event_loss_warnings([KeyedFile(str(p), {"dataset": "d"}) for p in paths])
    assert "16 of 48 (33 %) in the event B" in message
