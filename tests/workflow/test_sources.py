"""A sample sheet, and a table of URLs, PhysioNet and OpenNeuro, served on loopback."""

import shutil
import zipfile

from numpy.testing import assert_array_equal

from hhtcore.core.files import sha256
from tests import openneuro
from tests.servers import serve
from tests.workflow.project import CHECKOUT, Project, simulate_files


def test_one_recording_by_three_routes(tmp_path):
    simulate_files(tmp_path, [1])
    recording, mirror = tmp_path / "sub-1.edf", tmp_path / "mirror"
    (tmp_path / "sheet.csv").write_text("My study\r\nFile;Subject\r\nsub-1.edf;001\r\n", "utf-16")

    (folder := mirror / "physionet/made-up/1.0.0").mkdir(parents=True)
    shutil.copy(recording, folder)
    (folder / "SHA256SUMS.txt").write_text(f"{sha256(recording)} sub-1.edf\n")

    (mirror / "urls").mkdir()
    with zipfile.ZipFile(archive := mirror / "urls/data.zip", "w") as file:
        file.write(recording, "inner/sub-1.edf")

    project = Project(tmp_path, cores=1)
    with serve(mirror) as url:
        (tmp_path / "urls.tsv").write_text(f"url\tsha256\n{url}/data.zip\t{sha256(archive)}\n")
        datasets = {
            "sheet": {"source": "files", "sheet": "sheet.csv"},
            "urls": {"source": "urls", "urls": "urls.tsv"},
            "physionet": {"source": "physionet", "project": "made-up", "version": "1.0.0"},
        }
        config = {"study": "test", "mirror": url, "datasets": datasets, "methods": "welch"}
        project.run(config)

    bands = dict(list(project.table("bands").groupby("dataset")))
    assert set(bands["sheet"]["subject"]) == {"001"}
    for name in ("urls", "physionet"):
        assert_array_equal(bands[name]["energy"], bands["sheet"]["energy"])
    shutil.copytree(mirror, tmp_path / "moved")
    assert project.plan(config | {"mirror": str(tmp_path / "moved")}).jobs == set()


def test_the_oddball_study_finds_a_simulated_p300_and_keeps_the_mirrors_secrets(shared, tmp_path):
    root = openneuro.build(shared, tmp_path / "site")
    (root / "sub-003/eeg").mkdir(parents=True)
    (root / "sub-003/eeg/sub-003_task-visualoddball_eeg.vhdr").write_text("never served")
    faults = {"openneuro/ds006018/sub-003/eeg/sub-003_task-visualoddball_eeg.vhdr": [403] * 9}
    project = Project(tmp_path / "study")
    project.folder.mkdir()
    with serve(tmp_path / "site", faults, answer=openneuro.answer_for(root, "1.2.2")) as url:
        mirror = url.replace("://", "://ann:pass-s3cret@") + "?token=s3cret-too"
        printed = project.hht(CHECKOUT / "config/oddball.yaml", "--config", f"mirror={mirror}")

    recordings = project.table("recordings", "oddball")
    assert recordings[["subject", "session", "task", "n_channels", "n_epochs"]].values.tolist() == [
        [subject, "", "visualoddball", 8, 210] for subject in ("001", "002")
    ]
    scores = project.table("scores", "oddball").query("detector == 'lda' and n_averaged == 1")
    assert (scores["is_target"].sum(), set(scores["task"])) == (84, {"visualoddball"})
    assert project.table("detection", "oddball").query("detector == 'lda'")["auc"].min() > 0.9
    assert "HTTP 403" in project.table("skipped", "oddball")["cause"].item()
    assert "s3cret" not in printed + str(project.table("skipped", "oddball")["cause"].item())
    files = (path for path in project.folder.rglob("*") if path.is_file())
    assert [path for path in files if b"s3cret" in path.read_bytes()] == []
