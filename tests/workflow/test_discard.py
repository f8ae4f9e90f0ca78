"""A study that keeps no decompositions."""

import h5py
import numpy as np
import pandas as pd
import pytest

import hhtcore
from hhtcore.config.study import study_from
from tests.workflow.project import SHORT_SESSION, Project

DISCARD = {"storage": {"decompositions": "discard"}}
STUDY = {
    "study": "test",
    "datasets": {
        "made": {
            "source": "simulated",
            "subjects": [1, 2],
            "simulation": SHORT_SESSION | {"n_stimuli": 24},
            "epochs": {"tmin": -0.1, "tmax": 0.8},
        }
    },
    "methods": {"emd": {"stop": "fixed"}, "mp": {"n_atoms": 3}},
    "detectors": ["mode_band_power", "band_power"],
    "cleaning": {"emd": {"stop": "fixed", "fmax": 20}},
}


@pytest.fixture(scope="module")
def projects(tmp_path_factory):
    kept, discarded = (Project(tmp_path_factory.mktemp(name)) for name in ("kept", "discarded"))
    kept.run(STUDY, cores=1)
    discarded.run(STUDY | DISCARD)
    return kept, discarded


def test_every_table_is_that_of_a_study_that_keeps_them(projects):
    kept, _ = projects
    assert len(kept.table("detection").query("detector == 'mode_band_power'"))
    assert len(kept.table("cleaning"))
    for name in hhtcore.open_study(kept.results()).tables:
        first, second = (
            project.table(name).drop(columns="compute_time", errors="ignore")
            for project in projects
        )
        pd.testing.assert_frame_equal(first, second, check_exact=True, obj=name)


def test_only_one_signal_of_each_result_is_stored(projects):
    kept, discarded = projects
    holding = []
    for path in discarded.results().rglob("*.h5"):
        with h5py.File(path) as file:
            if "residue" in file:
                holding.append(path)
    assert sorted(holding) == sorted(discarded.results().glob("examples/made/*/*.h5"))
    assert len(holding) == 4
    example = hhtcore.load(discarded.results() / "examples/made/sub-1/emd_stop-fixed.h5")
    whole = hhtcore.open_study(kept.results()).load(subject=1, variant="emd_stop-fixed")
    assert example.channels == ("Pz",)
    np.testing.assert_array_equal(example.imfs[0, 0], whole.imfs[0, whole.channels.index("Pz")])


def test_the_picture_of_a_recording_is_the_same(projects):
    figures = [hhtcore.plot_recording(project.results(), "made", "sub-2") for project in projects]
    first, second = ([line.get_ydata() for line in f.axes[0].lines] for f in figures)
    assert len(first) > 2
    np.testing.assert_equal(first, second)


def test_a_rerun_does_what_a_change_affects(projects):
    _, discarded = projects
    assert not discarded.plan(STUDY | DISCARD).jobs
    folds = discarded.plan(STUDY | DISCARD | {"evaluation": {"n_folds": 2}})
    assert folds.of("evaluate")
    assert not folds.of("decompose_and_measure")
    fewer = discarded.plan(STUDY | DISCARD | {"detectors": ["band_power"]})
    assert fewer.of("decompose_and_measure") == {
        f"decompose_and_measure/made/sub-{subject}/emd_stop-fixed" for subject in (1, 2)
    }


def test_what_needs_the_modes_says_so(projects, tmp_path):
    with pytest.raises(hhtcore.InputError, match="decompositions: discard, so it holds only"):
        hhtcore.open_study(projects[1].results()).load(subject=1, variant="emd_stop-fixed")
    with pytest.raises(hhtcore.InputError, match="claims reads the modes"):
        study_from(STUDY | DISCARD | {"claims": True}, (tmp_path,))
