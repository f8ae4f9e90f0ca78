"""The cautions on the recordings reach the pairs that they concern, and the overall test."""

import numpy as np
import pandas as pd

from hhtcore.pipeline.steps.compare_cautions import with_cautions_for_some_tests
from hhtcore.pipeline.steps.recording_cautions import RecordingCautions
from hhtcore.pipeline.tasks.comparing import CompareSpectrum
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import contrast_rows
from hhtcore.statistics.settings import Contrast

SUBJECTS = [f"s{number}" for number in range(12)]
QUESTION = ContrastQuestion("q", Contrast(conditions=("a", "b", "c")), {})
BANDS = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}


def means_with(gain):
    keys = {"subject": SUBJECTS, "condition": list("abc"), "band": list(BANDS)}
    rows = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame(index=False)
    values = np.random.default_rng(0).normal(size=len(rows)) + gain * (rows["condition"] == "c")
    return rows.assign(measure="power", channel="Cz", value=values)


def has_note(rows, text):
    return rows.loc[rows["note"].str.contains(text), "pair"].unique().tolist()


def test_few_trials_in_the_last_condition():
    means = means_with(0)
    means["n_epochs"] = np.where(means["condition"] == "c", 2, 50)
    rows = contrast_rows(means, QUESTION, SUBJECTS)
    rows = with_cautions_for_some_tests(rows, QUESTION, means, dict.fromkeys("abc", frozenset()))
    assert has_note(rows, "unequal numbers") == ["", "a - c", "b - c"]
    assert rows.loc[0, "note"].startswith("For (a - c) and (b - c): Few")


def test_a_gain_a_far_recording_and_a_copy_in_the_last_condition():
    means = means_with(6)
    rows = contrast_rows(means, QUESTION, SUBJECTS)
    spectrum = rows.join(rows[["p", "difference", "difference_high"]].add_prefix("spectrum_"))
    parts = means[["subject", "condition"]].drop_duplicates()
    names = parts["subject"] + parts["condition"]
    parts = parts.assign(
        recording=names,
        seconds=1.0,
        channels=[["Cz"]] * len(parts),
        setup=None,
        checksum=names.replace("s1c", "s2c"),
        far_factor=np.where(names == "s0c", 1000, np.nan),
    )
    frames = {
        CompareSpectrum.TESTS: spectrum,
        CompareSpectrum.PARTS: parts,
        CompareSpectrum.LOSSES: pd.DataFrame(columns=["contrast", "message"]),
        CompareSpectrum.REGIONS: pd.DataFrame(columns=["region", "channel"]),
    }
    rows = RecordingCautions(frames, BANDS).added_to(rows, QUESTION, means)
    assert has_note(rows, "A gain that differs") == ["", "a - c", "b - c"]
    assert has_note(rows, "includes s0c") == ["", "a - c", "b - c"]
    assert rows["note"].str.contains("s1c = s2c").all()
