"""Controls, fusions and splits, from the config to the tables."""

import mne
import numpy as np
import pytest
from scipy.io import loadmat

from hhtcore.config.study import study_from
from hhtcore.core.errors import InputError
from hhtcore.pipeline.planning.study_jobs import plan_study
from tests.pipeline.running import tables_from
from tests.workflow.project import SHORT_SESSION

SPELLER_CHANNELS = ["Fz", "Cz", "P3", "Pz", "P4", "PO7", "Oz", "PO8"]


def simulated(detectors, methods=("emd",), **evaluation):
    dataset = {"source": "simulated", "subjects": [1, 2, 3], "simulation": SHORT_SESSION}
    return {
        "datasets": {"d": dataset | {"epochs": {"tmin": 0, "tmax": 0.8}}},
        "methods": {name: {} for name in methods},
        "detectors": detectors,
        "evaluation": {"n_averaged": [1, 2], **evaluation},
    }


def scored(config):
    jobs = plan_study(study_from(config, ())).of_rule("evaluate")
    return {job.wildcards["detector"]: job.task.options for job in jobs}


def test_a_control_is_added_once_and_takes_the_detectors_window():
    assert set(scored(simulated(["lda", "mode_xdawn"]))) == {"lda", "mode_xdawn", "xdawn_latency"}
    assert set(scored(simulated(["hht_rule", "window_mean"]))) == {"hht_rule", "window_mean"}
    options_by_detector = scored(simulated({"mode_xdawn": {"tmax": 0.6, "max_shift": "auto"}}))
    (control,) = (
        options for name, options in options_by_detector.items() if name.startswith("xdawn_latency")
    )
    assert (control["tmax"], control["max_shift"]) == (0.6, "auto")


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (simulated(["lda"], split="across_sessions"), "no subject of d has two sessions"),
        (simulated(["lda"], split="within_subjects"), "within_subject"),
        (simulated({"fusion": {"members": ["lda", "xdown"]}}), "Did you mean 'xdawn'"),
        (simulated({"fusion": {"members": ["lda", "atom_features"]}}), "reads atoms: add mp"),
    ],
)
def test_what_cannot_be_scored_is_refused_before_the_run(config, message):
    with pytest.raises(InputError, match=message):
        study_from(config, ())


@pytest.mark.parametrize(
    ("methods", "variants"),
    [
        (["welch"], set()),
        (["mp"], {"mp_n_atoms-20"}),
        (["emd", "mp"], {"emd_stop-rilling", "mp_n_atoms-20"}),
    ],
)
def test_the_default_fusion_takes_what_the_study_has(tmp_path, methods, variants):
    tables = tables_from(tmp_path, simulated(["fusion"], methods))
    weights = tables["fusion_weights"].groupby("detector")
    np.testing.assert_allclose(weights["weight"].sum(), [1, 1])
    assert set(weights.get_group("fusion")["member_variant"]) == {"none", *variants}
    assert not weights.get_group("fusion_control")["member"].str.match("wave|mode|atom").any()
    rows = tables["detection"].query("n_averaged == 1").set_index("detector")
    difference = rows.loc["fusion", "auc"] - rows.loc["fusion_control", "auc"]
    assert rows.loc["fusion", "control_difference"] == pytest.approx(difference)
    assert rows["baseline"].to_dict() == {"fusion": False, "fusion_control": True}


def write_speller(source, subject, folder):
    """Each of the subject's two runs as a session, with events such as ``target/7``."""
    runs = loadmat(source / f"s{subject}.mat", simplify_cells=True)[f"s{subject}"]
    for session in "train", "test":
        rows = runs[session]
        raw = mne.io.RawArray(rows[1:9] * 1e-6, mne.create_info(SPELLER_CHANNELS, 256, "eeg"))
        onsets = np.flatnonzero(np.diff(rows[9], prepend=0) > 0)
        names = [f"{'target' if rows[10, i] else 'nontarget'}/{rows[9, i]:.0f}" for i in onsets]
        raw.set_annotations(mne.Annotations(onsets / 256, 0, names))
        raw.save(folder / f"sub-{subject}_ses-{session}_eeg.fif")


def speller(**evaluation):
    dataset = {"source": "files", "files": ["*.fif"], "filter": {"highpass": 1, "lowpass": 24}}
    dataset |= {"epochs": {"tmin": 0, "tmax": 0.8}, "design": {"target": ["target/*"]}}
    evaluation |= {"n_averaged": [1], "n_folds": 5}
    config = {"datasets": {"speller": dataset}, "methods": {"welch": {}}}
    return config | {"detectors": ["toeplitz_lda"], "evaluation": evaluation}


@pytest.mark.parametrize("split", ["within_subject", "across_sessions"])
def test_a_real_speller(shared, tmp_path, split):
    write_speller(shared / "data/bnci2015_003", 8, tmp_path)
    tables = tables_from(tmp_path, speller(split=split))
    (row,) = tables["detection"].itertuples()
    assert (row.split, row.n_targets, row.n_nontargets) == (split, 300, 1500)
    assert 0.85 < row.auc < 0.93  # scikit-learn's shrinkage LDA gives 0.896 in five blocks
    spelled = tables["repetitions"].set_index("n_repetitions")
    assert spelled.loc[[1, 15], "n_choices"].tolist() == [150, 10]
    assert spelled.loc[15, "accuracy"] == 1
    assert spelled.loc[1, "chance"] == pytest.approx(1 / 36)
