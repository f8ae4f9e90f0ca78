"""Killed jobs, full disks, bad recordings and hostile names."""

import re
import resource
import shutil
import signal
import subprocess
import time

import numpy as np
import psutil
import pytest

import hhtcore
from tests.workflow.project import CHECKOUT, Project, simulate_files


def study(**more):
    datasets = {"local": {"source": "files", "files": ["data/*.edf"]}}
    return {"study": "test", "datasets": datasets, "methods": {"emd": {}}} | more


@pytest.fixture
def project(tmp_path):
    (tmp_path / "data").mkdir()
    simulate_files(tmp_path / "data", [1])
    return Project(tmp_path, cores=1)


def decompositions(project):
    return list(project.results().glob("decompositions/*/*/*"))


def assert_is_whole(project, function, **options):
    (path,) = decompositions(project)
    stored = hhtcore.load(path)
    x = stored.imfs.sum(axis=-2) + stored.residue
    np.testing.assert_allclose(stored.imfs, function(x, **options).imfs, atol=1e-6)


def test_a_killed_job_fails_alone_and_leaves_nothing_that_looks_finished(project):
    config = study(methods={"eemd": {"n_trials": 2000}})
    more = study(methods={**config["methods"], "welch": {"overlap": [0, 0.25, 0.5]}})
    command = project.hht_command(more, "tables", "--prioritize", "decompose")
    with subprocess.Popen(command, cwd=CHECKOUT, stderr=subprocess.PIPE, text=True) as run:
        while not list(project.results().glob("decompositions/*/*/.eemd*")):
            assert run.poll() is None
            time.sleep(0.02)
        (worker,) = psutil.Process(run.pid).children(recursive=True)
        worker.kill()
        *_, cause, log = run.communicate()[1].splitlines()
    assert run.returncode == 1
    assert re.match(
        r"Error in decompose/local/.*/eemd_n_trials-2000: its process was killed", cause
    )
    assert log.endswith("eemd_n_trials-2000.log")
    assert {path.name[:5] for path in decompositions(project)} == {"welch"}
    assert len(list(project.results().glob("work/measures/*/*/welch*"))) == 3

    shutil.rmtree(project.results() / "decompositions")
    project.run(config)
    assert_is_whole(project, hhtcore.eemd, n_trials=2000)


SLOW = """
import pathlib, time

def slow(x, sfreq):
    pathlib.Path("started").touch()
    while pathlib.Path("wait").exists():
        time.sleep(0.02)
    return x[..., None, :]
"""


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM], ids=["kill", "term"])
def test_after_a_signal_the_same_command_goes_on_and_a_living_run_keeps_its_lock(project, ending):
    project.cores = 2  # the signal must end an idle worker too
    (project.folder / "slowly.py").write_text(SLOW)
    (project.folder / "wait").touch()
    config = study(methods=["slowly:slow"])
    command = project.hht_command(config, "tables")
    with subprocess.Popen(command, cwd=CHECKOUT, stderr=subprocess.PIPE, text=True) as run:
        try:
            while not (project.folder / "started").exists():
                assert run.poll() is None
                time.sleep(0.02)
            if ending == signal.SIGKILL:
                assert "cannot be locked" in project.hht(config, "tables", fails=True)
        finally:
            run.send_signal(ending)
        printed = run.communicate()[1]
    if ending == signal.SIGTERM:
        assert run.returncode == 143 and printed.splitlines()[-1].startswith("Stopped by SIGTERM")
    (project.folder / "wait").unlink()
    project.cores = 1
    project.hht(config, "tables")
    assert project.table("imf_counts")["n_imfs"].tolist() == [1, 1]
    assert not (project.results() / "outdated").exists()


def test_a_full_disk_is_named_and_the_next_run_completes(project):
    def limit_file_size():  # room for the epochs, but not for their modes
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    hhtcore.emd(np.zeros(9))  # the compiled kernels would not fit either
    output = project.run(study(), fails=True, before=limit_file_size).output
    assert "emd_stop-rilling.h5: [Errno 27] File too large" in output
    assert decompositions(project) == []
    project.run(study())
    assert_is_whole(project, hhtcore.emd)


def test_a_bad_recording_fails_the_run_or_is_listed_as_left_out(project):
    project.cores = 2  # so that the good recording's jobs run beside the one that fails
    bad = project.folder / "data/sub-7.edf"
    bad.write_bytes((project.folder / "data/sub-1.edf").read_bytes()[:3000])
    output = project.run(study(), fails=True).output
    assert "sub-7.edf" in output
    assert "truncated" in output
    assert "Traceback" not in output

    project.run(study(on_error="skip"), target=None)
    assert set(project.table("imf_counts")["subject"]) == {"1"}
    (skipped,) = project.table("skipped").itertuples()
    assert (skipped.subject, skipped.step) == ("7", "preprocess")
    assert "truncated" in skipped.cause
    assert "truncated" in (project.results() / "report.html").read_text()
    with pytest.raises(hhtcore.InputError, match=r"left out.*truncated"):
        hhtcore.load(next(project.results().glob("decompositions/local/sub-7*/*.h5")))

    assert project.plan(study(on_error="skip"), target=None).jobs == set()
    assert {job.split("/")[2][:5] for job in project.plan(study()).of("preprocess")} == {"sub-7"}


def test_users_text_stays_text(project):
    name = "é {x} 'q' \"d\" $(touch hacked) `touch hacked`; <b>"
    for folder in ("a b", name):
        (project.folder / folder).mkdir()
        (project.folder / folder / f"{name}.EDF").hardlink_to(project.folder / "data/sub-1.edf")
    (project.folder / "data/sub-1.edf").unlink()
    config = {"study": "my étude", "datasets": {name: {"source": "files", "files": ["*/*.EDF"]}}}
    project.run(config, target=None)
    counts = project.table("imf_counts", "my étude")
    assert set(counts["dataset"]) == {name}
    assert counts["recording"].nunique() == 2
    assert "<b>" not in (project.results("my étude") / "report.html").read_text()
    assert not [*project.folder.rglob("hacked"), *CHECKOUT.glob("hacked")]


def test_a_bad_config_gives_one_line_and_starts_nothing(project):
    output = project.run(study(methods={"emd": {"stopp": "sd"}}), fails=True).output
    assert output.splitlines()[-1].startswith("Error: ")
    assert "methods.emd: unknown option 'stopp'. Did you mean 'stop'?" in output
    assert "Traceback" not in output
    assert not (project.folder / "results").exists()


def test_a_retry_asks_for_twice_the_memory_and_time(project):
    first, second = (
        np.array(re.findall(r"(?:mem_mb|runtime)=(\d+)", output), int)
        for output in (project.plan(study(), "--attempt", n).output for n in (1, 2))
    )
    assert first.size
    assert sorted(second) == sorted(2 * first)


def test_another_workflow_can_use_this_one_as_a_module(project):
    (project.folder / "Snakefile").write_text(
        f"""
module eeg:
    snakefile: {str(CHECKOUT / "workflow/Snakefile")!r}
    config: {study()!r}
use rule * from eeg
"""
    )
    project.checkout = project.folder
    assert len(project.plan(None).of("decompose")) == 1
