"""config/papers.yaml, with simulated recordings in place of the public ones."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from hhtcore.config.study import study_from
from hhtcore.core.errors import InputError
from hhtcore.papers import criteria
from hhtcore.papers.claim_data import ClaimData
from hhtcore.papers.verdicts import FAILS, HOLDS, Claim
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.formats.writing import write_recording
from hhtcore.storage import hdf5
from tests.pipeline.running import run_here, up_to_the_tables
from tests.signals import pink, tone

CONFIG = Path(__file__).parents[2] / "config" / "papers.yaml"


def write_motor(path):
    """Strong mains over 1/f noise, with cues that evoke nothing."""
    data = 10 * pink(1, 3, 4800) + 20 * tone(60, 4800, 160)
    cues = tuple((onset, 4.0, "T1") for onset in (4.0, 12.0, 20.0))
    channels, nowhere = ("F7", "C3", "O1"), np.full((3, 2), np.nan)
    write_recording(path, Epoched(data, 160, 0, channels, ("",), np.zeros(1), nowhere, cues), "edf")


def simulated_config():
    """One subject, with a P300 far above the background."""
    config = yaml.safe_load(CONFIG.read_text(encoding="utf-8"))
    for dataset in config["datasets"].values():
        if dataset["source"] == "gtn":
            simulation = {"n_stimuli": 36, "p300": 100, "blinks": 0, "mains": 0}
            dataset |= {"source": "simulated", "subjects": [1], "simulation": simulation}
        else:
            del dataset["subjects"], dataset["runs"]
            dataset |= {"source": "files", "files": ["motor.edf"]}
    config["datasets"]["sweeps"]["crop"] = {"tmax": 5}
    return config


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        write_motor("motor.edf")
        plan = plan_study(study_from(simulated_config(), (folder,)))
        run_here(up_to_the_tables(plan))
    return folder / plan.root


@pytest.fixture(scope="module")
def claims(root):
    return pd.read_parquet(root / "tables" / "claims.parquet").set_index("claim")


def test_every_claim_has_one_full_row(claims):
    defined = [value.claim for value in vars(criteria).values() if isinstance(value, Claim)]
    assert sorted(claims.index) == sorted(defined)
    assert claims.notna().all(axis=None)
    assert not claims.measured.str.contains(r"\bnan\b").any()


def test_verdicts_follow_what_was_planted(claims):
    for planted in criteria.MAINS_MODE, criteria.SINGLE_TRIALS, criteria.MAINS_FILTER:
        assert claims.verdict[planted.claim] == HOLDS
    assert claims.verdict[criteria.CUE_AMPLITUDE.claim] == FAILS


def test_every_figure_has_both_formats_and_a_caption(root):
    folder = root / "work" / "claims"
    captions = json.loads((folder / "captions.json").read_text(encoding="utf-8"))
    files = {f"{name}.{suffix}" for name in captions for suffix in ("png", "svg")}
    assert {file.name for file in folder.iterdir()} == files | {"captions.json"}
    assert "simulated" in captions["two_tones"]
    assert "simulated" in captions["simulated_blinks"]


@pytest.mark.parametrize(
    ("ask", "named"),
    [
        (lambda results: results.decompositions("absent", "emd"), "'absent'"),
        (lambda results: results.variant("sweeps", "memd", n_directions=9), '"n_directions": 9'),
        (lambda results: results.cleaned("eyes_open", fmax=30), "fmax 30"),
    ],
)
def test_what_is_missing_is_named(root, ask, named):
    with pytest.raises(InputError, match=f"{named}.*config/papers.yaml"):
        ask(ClaimData(root))


def test_a_result_that_was_left_out_is_not_used(root, tmp_path):
    results = ClaimData(shutil.copytree(root, tmp_path / "copy"))
    (file,) = (tmp_path / "copy" / "decompositions" / "rest").glob("*/*.h5")
    hdf5.write_skipped(file, "it is flat")
    with pytest.raises(InputError, match="no recording decomposed by emd"):
        results.decompositions("rest", "emd")
