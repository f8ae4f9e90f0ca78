"""The warm workers, on steps that are written for the purpose."""

import os
import signal
from pathlib import Path

import psutil
import pytest

from hhtcore.pipeline.workers.pool import MOST_IDLE_MB, Pool, WorkerEnded
from hhtcore.pipeline.workers.worker import Assignment

STEP = """
import os, warnings
import numpy as np
held = []
def run(task):
    print(os.getpid())
    exec(task)
def warn():
    warnings.warn("careful")
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a statement in a worker. Give its outcome, its process's id and its log."""
    (tmp_path / "any_step.py").write_text(STEP)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    pool, log = Pool(), tmp_path / "job.log"

    def run(statement=""):
        log.write_text("")
        outcome = pool.run(Assignment("any_step", statement, ["out.h5"], str(log), False))
        pid, _, text = log.read_text().partition("\n")
        return outcome, int(pid), text

    yield run
    pool.close()


def test_one_process_serves_job_after_job_even_when_they_fail(run):
    first, failed, last = run(), run("1 / 0"), run()
    assert first[1] == failed[1] == last[1] != os.getpid()
    assert (first[0].error, failed[0].error) == (None, "ZeroDivisionError: division by zero")
    assert "Traceback" in failed[2]


def test_each_jobs_log_has_its_warnings(run):
    assert all("careful" in run("warn()")[2] for _ in range(2))


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("os.kill(os.getpid(), 9)", "killed .*memory"),
        ("os.kill(os.getpid(), 11)", "signal 11 .Segmentation fault"),
        ("os._exit(3)", "status 3"),
    ],
)
def test_a_dying_worker_fails_only_its_own_job(run, statement, cause):
    with pytest.raises(WorkerEnded, match=cause):
        run(statement)
    assert run()[0].error is None


def test_a_worker_killed_while_idle_fails_no_job(run):
    pid = run()[1]
    os.kill(pid, signal.SIGKILL)
    os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
    assert run()[0].error is None


def test_a_worker_that_has_grown_is_ended(run):
    small = run("held.append(np.ones(1000))")[1]
    assert run(f"held.append(np.ones({MOST_IDLE_MB * 10**6 // 8}))")[1] == small
    assert not psutil.pid_exists(small)


def test_the_folder_of_the_run_is_not_searched_for_modules(run, tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    monkeypatch.chdir(tmp_path / "study")
    Path("numpy.py").write_text("raise SystemExit")
    assert run()[0].error is None


def test_other_use_of_standard_input_and_output_disturbs_no_job(run, tmp_path, capsys):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='')")
    outcome, _, text = run("print(os.read(0, 10))")
    assert (outcome.error, text) == (None, "b''\n")
    assert capsys.readouterr().err == "Welcome"


def test_a_worker_that_cannot_start_fails_its_job(run, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os; os._exit(4)")
    with pytest.raises(WorkerEnded, match="status 4"):
        run()
