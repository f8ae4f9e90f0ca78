"""The generic cluster profile, with a stand-in for its scheduler."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.workflow.project import CHECKOUT, Project, simulate_files

PROFILE = ["--profile", "profiles/cluster", "--seconds-between-status-checks", 1]


def study(**more):
    datasets = {"local": {"source": "files", "files": ["data/*.edf"]}}
    return {"study": "test", "datasets": datasets, "methods": {"welch": {}}} | more


def _install(folder, name, text):
    (folder / name).write_text(f"#!/bin/sh\n{text}\n")
    (folder / name).chmod(0o755)


@pytest.fixture
def project(tmp_path, monkeypatch):
    for folder in "data", "bin":
        (tmp_path / folder).mkdir()
    simulate_files(tmp_path / "data", [1])
    scheduler = Path(__file__).with_name("scheduler.py")
    for name in "qsub", "qstat":
        _install(tmp_path / "bin", name, f'exec "{sys.executable}" -I "{scheduler}" {name} "$@"')
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    # As on many clusters, there is no home folder to write to.
    monkeypatch.setenv("HOME", str(tmp_path / "bin/qsub/home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    return Project(tmp_path)


def submissions(project):
    names = ["rule", "n_jobs", "memory", "status"]
    return pd.read_csv(project.folder / "submitted", sep=" ", names=names)


def test_a_job_that_the_scheduler_kills_runs_again_with_twice_the_memory(project):
    (project.folder / "to_kill").write_text("preprocess 1500")
    project.run(study(), *PROFILE, "--until", "preprocess", target=None, cores=4)
    first, second = submissions(project).itertuples()
    assert (first.status, second.status) == (-9, 0)
    assert second.memory == 2 * first.memory
    assert len(list(project.results().glob("epochs/local/*.h5"))) == 1


def test_a_bad_recording_costs_its_group_nothing(project):
    data = project.folder / "data"
    for name in "sub-2", "sub-3":
        shutil.copy(data / "sub-1.edf", data / f"{name}.edf")
    (data / "sub-0.edf").write_bytes(b"not a recording" * 100)
    options = [*PROFILE, "--retries", 1, "--until", "decompose"]
    output = project.run(study(), *options, target=None, cores=4, fails=True).output
    made = {path.parent.name[:5] for path in project.results().glob("decompositions/local/*/*.h5")}
    assert made == {"sub-1", "sub-2", "sub-3"}, output
    assert list(submissions(project).query("rule == 'preprocess'")["n_jobs"]) == [4, 1]
    left = project.plan(study(), "--until", "decompose", target=None).jobs
    assert sorted(job.partition("/local/sub-0")[0] for job in left) == ["decompose", "preprocess"]


def test_short_jobs_share_submissions_of_any_scheduler_and_need_no_config(project):
    config = project.folder / "study.yaml"
    spoil = f'printf "datasets: {{}}" >"{config}"'  # a job that planned the study again would fail
    _install(project.folder, "submit", f'{spoil}\necho "$1" >>requests\nsh "$2" >&2\necho $$')
    submit = ["--cluster-generic-submit-cmd", f"{project.folder / 'submit'} {{resources.mem_mb}}"]
    mirror = ["--config", "mirror=http://name:secret@127.0.0.1:9/"]
    methods = {"welch": {"overlap": [0, 0.25, 0.5]}}
    run = project.run(study(methods=methods), *PROFILE, *submit, *mirror, "--verbose", cores=4)
    requests = [int(line) for line in (project.folder / "requests").read_text().split()]
    assert len(run.jobs) == 11
    assert len(requests) == 7  # three decompositions share one, and so do their measures
    assert min(requests) > 700
    assert project.table("bands")["variant"].nunique() == 3
    assert "without --cluster-generic-status-cmd" in run.output
    assert "--target-jobs" in run.output
    assert "secret@" not in run.output
    assert not list(project.folder.glob(".snakemake/hhtcore/jobs-*"))


@pytest.mark.parametrize(
    ("answer", "status"),
    [
        ("echo '    job_state = Q'", "running"),
        ("printf '    job_state = E\\n    Exit_status = 0\\n'", "running"),
        ("printf '    job_state = F\\n    Exit_status = 0\\n'", "success"),
        ("printf '    job_state = F\\n    Exit_status = -29\\n'", "failed"),
        ("echo 'qstat: cannot connect to server' >&2; exit 1", "running"),
        ("echo 'qstat: Unknown Job Id 7.server' >&2; exit 153", "success"),
    ],
)
def test_the_status_command_reads_what_pbs_answers(project, answer, status):
    _install(project.folder / "bin", "qstat", answer)
    profile = yaml.safe_load((CHECKOUT / "profiles/cluster/config.yaml").read_text())
    command = f"{profile['cluster-generic-status-cmd']} '7.server'"
    assert subprocess.check_output(command, shell=True, text=True) == f"{status}\n"


def test_a_very_long_run_says_so_and_starts(project):
    config = study(datasets={"d": {"source": "simulated"}}, methods={"eemd": {"n_trials": 3000000}})
    refusing = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "false"]
    output = project.hht(config, *refusing, "--jobs", "1", fails=True)
    assert "What costs most: decompose of eemd_n_trials-3000000" in output
    assert "logs/simulate/d/" in output  # the first job was tried
