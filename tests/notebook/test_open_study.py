"""A finished study from Python, against its files read directly."""

import numpy as np
import pandas as pd
import pytest

import hhtcore
from hhtcore import InputError
from tests.docs.pages import ROOT
from tests.pipeline.running import tables_from

DATA = {"source": "simulated", "subjects": [1, 2], "runs": [1, 2], "channels": ["Cz", "Pz"]}
DATA |= {"resample": 50, "epochs": {"length": 20}, "design": None}
CONFIG = {"datasets": {"my data": DATA}, "methods": {"emd": {"max_imfs": [2, 4]}, "mp": {}}}
FOUR = "emd_stop-rilling_max_imfs-4"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    tables_from(folder, CONFIG)
    return folder


@pytest.fixture
def study(folder):
    return hhtcore.open_study(folder / "results/study")


def test_a_table_is_its_file_and_can_be_filtered_by_any_column(study):
    whole = pd.read_parquet(study.root / "tables/modes.parquet")
    pd.testing.assert_frame_equal(study.table("modes"), whole)
    selected = study.table("modes", subject=2, imf=[1, 3], converged=True, channel="Pz")
    expected = whole.query("subject == '2' and imf in (1, 3) and converged and channel == 'Pz'")
    assert len(selected) > 0
    pd.testing.assert_frame_equal(selected, expected.reset_index(drop=True))
    assert repr(study).endswith("2 subjects, 4 recordings, 3 variants>")


def test_the_result_that_is_loaded_is_the_one_in_the_tables(study):
    for subject, run in (1, 2), ("sub-02", "1"):
        modes = study.load(subject=subject, run=run, variant=FOUR)
        rows = study.table("modes", subject=str(subject)[-1], run=run, variant=FOUR, imf=1)
        np.testing.assert_allclose(rows["energy"], (modes.imfs[:, :, 0] ** 2).sum(-1).ravel() / 50)
    assert isinstance(study.load(subject=1, run=1, variant="mp_n_atoms-20"), hhtcore.Book)


def test_features_have_a_row_per_epoch_and_equal_the_estimators(study):
    rows = study.features(variant=FOUR)
    assert len(rows) == study.table("recordings")["n_epochs"].sum()
    assert list(study.features().columns) == list(rows.columns)

    modes = study.load(subject=2, run=1, variant=FOUR)
    estimator = hhtcore.ModeFeatures(50, options={"max_imfs": 4}, fill_value=np.nan)
    values = estimator.fit_transform(modes.imfs.sum(-2) + modes.residue)
    names = [n.replace("ch0", "Cz").replace("ch1", "Pz") for n in estimator.get_feature_names_out()]
    of_recording = rows.query("subject == '2' and run == '1'")
    np.testing.assert_allclose(of_recording[names], values, rtol=1e-6, atol=1e-9)


def test_imfs_beyond_the_slots_are_warned_of(study):
    with pytest.warns(UserWarning, match="beyond slot 3; 4 slots would hold all"):
        study.features(n_slots=3)


def test_the_figures_are_the_reports(study):
    assert "my data-imf_counts" in study.figures()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.table("mode"), "Did you mean 'modes'"),
        (lambda s: s.table("modes", chanel="Pz"), "Did you mean 'channel'"),
        (lambda s: s.table("modes", channel="PZ"), "no rows of 'PZ'. Did you mean 'Pz'"),
        (lambda s: s.table("modes", imf="first"), "imf: the column holds int64"),
        (lambda s: s.load(subject=1, variant=FOUR), "2 recordings fit. They differ in run"),
        (lambda s: s.load(subject=3, variant=FOUR), "They have 1 and 2"),
        (lambda s: s.load(subjects=1), "Did you mean 'subject'"),
        (lambda s: s.load(subject=1, run=1), "give a variant"),
        (lambda s: s.load(subject=1, run=1, variant="emd"), "unknown variant 'emd'"),
        (lambda s: hhtcore.open_study(s.root.parent), "Did you mean .*results/study"),
        (lambda s: hhtcore.open_study(s.root / "none"), "does not exist"),
    ],
)
def test_a_mistake_is_named(study, call, message):
    with pytest.raises(InputError, match=message):
        call(study)


def test_the_first_releases_tables_open():
    study = hhtcore.open_study(ROOT / "tests/study/format_1")
    assert len(study.table("modes")) == len(pd.read_parquet(study.root / "modes.parquet"))
    assert "An earlier release" in study.table("modes").attrs["notes"][0]
