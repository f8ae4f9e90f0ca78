"""Slices of the shipped studies on real recordings, downloaded from a loopback server."""

import shutil

import numpy as np

import hhtcore
from hhtcore.config.loading import read_config
from tests.servers import copy_damaged, serve
from tests.workflow.project import CHECKOUT, Project


def test_a_slice_of_the_physionet_study(shared, tmp_path):
    project, config = Project(tmp_path), read_config(CHECKOUT / "config/physionet.yaml")
    config["datasets"]["whole"] |= {"subjects": [1], "runs": [6], "channels": ["c3", "Cz"]}
    config["datasets"]["whole"] |= {"conditions": None, "contrasts": None}  # they need other runs
    config["datasets"]["motor"] |= {"subjects": [1], "methods": "stft"}
    config["datasets"]["whole"]["filter"] = {"lowpass": 32}
    config["datasets"]["imagery"] |= {"subjects": [1, 88], "runs": [10], "channels": ["C3", "C4"]}
    config["datasets"]["imagery"]["methods"] = "emd"
    config["methods"] = {"emd": {}, "memd": {"n_directions": 16}, "mp": {}}
    with serve(shared / "data") as url:
        fetched = project.run(config, "--config", f"mirror={url}", target="fetch")
    assert fetched.jobs == fetched.of("download")
    assert len(fetched.jobs) == 4
    project.run(config, "--config", f"mirror={url}", target=None)  # the server is gone by now

    modes = project.table("modes", "physionet")
    c3 = modes.query("dataset == 'whole' and channel == 'C3' and method == 'emd' and imf <= 4")
    np.testing.assert_allclose(c3["mean_frequency"], [22, 11, 5, 3], atol=2)
    assert set(project.table("recordings", "physionet")["sfreq"]) == {128, 160}
    assert set(project.table("bands", "physionet")["method"]) == {"emd", "memd", "mp", "stft"}
    assert set(project.table("time_courses", "physionet")["n_epochs"]) == {7, 8, 14}
    assert set(project.table("detection", "physionet")["detector"]) == set(config["detectors"])
    assert list(project.results("physionet").glob("figures/*.svg"))


def test_a_slice_of_the_p300_study(shared, tmp_path):
    project, config = Project(tmp_path), read_config(CHECKOUT / "config/p300.yaml")
    config["datasets"]["gtn"]["subjects"] = [29, 38, 109]
    config["methods"] = {"emd": {}, "mp": {"n_atoms": 5}}
    config["detectors"] = ["mp_rule", "hht_rule", "window_mean", "xdawn"]
    with serve(shared / "data") as url:
        project.run(config, "--config", f"mirror={url}", target=None)

    singles = project.table("detection", "p300").query("n_averaged == 1").set_index("detector")
    assert set(singles.index) == set(config["detectors"])
    assert singles[["hit_rate", "false_alarm_rate", "auc"]].notna().all(axis=None)

    # The paper's rule, read straight off the stored atoms.
    book = hhtcore.load(project.results("p300") / "decompositions/gtn/sub-29/mp_n_atoms-5.h5")
    latency = book.atoms["position"][:, 2, 0] + book.info["times"][0]
    rows = "detector == 'mp_rule' and n_averaged == 1 and subject == '29'"
    scores = project.table("scores", "p300").query(rows)
    assert scores["decision"].tolist() == ((latency >= 0.25) & (latency <= 0.65)).tolist()
    assert scores[scores["is_target"]]["event"].nunique() == 1


def test_a_damaged_download_is_never_kept_and_is_tried_again(shared, tmp_path):
    mirror = tmp_path / "mirror/eegmmidb"
    (mirror / "S001").mkdir(parents=True)
    for name in ("SHA256SUMS.txt", "S001/S001R02.edf"):
        shutil.copyfile(shared / "data/eegmmidb" / name, mirror / name)
    copy_damaged(shared / "data/eegmmidb/S001/S001R01.edf", mirror / "S001/S001R01.edf")
    dataset = {"source": "eegmmidb", "subjects": 1, "runs": [1, 2], "channels": "C3"}
    config = {"study": "test", "datasets": {"d": dataset}, "methods": "welch", "on_error": "skip"}

    project = Project(tmp_path, cores=1)
    project.run(config | {"mirror": str(mirror.parent)})
    assert project.table("skipped")["cause"].str.contains("S001R01.edf.*SHA-256|checksum").item()
    assert not list(tmp_path.glob("resources/**/S001R01.edf"))

    again = project.run(config | {"mirror": str(shared / "data")})
    assert again.of("preprocess") == {"preprocess/d/S001R01"}
    assert project.table("skipped").empty
    assert project.table("recordings")["run"].tolist() == ["1", "2"]
