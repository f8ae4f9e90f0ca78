"""What `hht run` prints, and how it ends when it is stopped."""

import contextlib
import fcntl
import os
import pty
import signal
import struct
import subprocess
import termios
import time

import psutil
import pytest

from hhtcore.cli.main import main
from tests.workflow.project import CHECKOUT, Project, simulate_files

STUDY = {
    "study": "test",
    "datasets": {"local": {"source": "files", "files": ["*.edf"]}},
    "methods": "welch",
}


@pytest.fixture
def project(tmp_path):
    simulate_files(tmp_path, [1])
    return Project(tmp_path)


def add_bad_recordings(project, *subjects):
    for subject in subjects:
        start = (project.folder / "sub-1.edf").read_bytes()[:3000]
        (project.folder / f"sub-{subject}.edf").write_bytes(start)


def test_a_run_ends_with_what_was_used_rejected_skipped_and_warned_of(project):
    add_bad_recordings(project, *range(2, 40))
    config = STUDY | {"on_error": "skip", "methods": {"memd": {"directions": [[1, 0]]}}}
    config["datasets"] = {"local": STUDY["datasets"]["local"] | {"epochs": {"tmin": 0, "tmax": 3}}}
    output = project.hht(config, "tables")
    assert len(output.splitlines()) <= 30
    assert "Used 1 recording of 1 subject, with 12 epochs." in output
    assert "Rejected 0 epochs" in output
    assert output.count(": truncated: ") == 3
    assert "and 35 more in tables/skipped.parquet" in output
    assert "The 1 directions span 1 of the 2 channel dimensions" in output
    assert f"The tables are in {project.results()}/tables" in output


def test_a_failure_ends_with_its_cause_and_its_log(project):
    add_bad_recordings(project, 7)
    output = project.hht(STUDY, fails=True)
    *_, cause, log = output.splitlines()
    assert len(output.splitlines()) < 6
    assert cause.startswith("Error in preprocess/local/sub-7")
    assert "sub-7.edf: truncated" in cause
    assert cause in (project.folder / log.removeprefix("  Its log is ")).read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--no-such-option"], "unrecognized arguments"), (["nothing"], "No rule to produce nothing")],
)
def test_snakemakes_own_refusals_are_shown(project, words, message):
    output = project.hht(STUDY, *words, fails=True)
    assert message in output
    assert len(output.splitlines()) < 6


def test_verbose_gives_snakemakes_own_output(project):
    output = project.hht(STUDY, "preprocess", "--verbose")
    assert "localrule preprocess:" in output
    assert "Resources before job selection" not in output  # that is its debugging output


def test_a_terminal_gets_a_bar(project):
    screen, program_end = pty.openpty()
    fcntl.ioctl(program_end, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    shown = b""
    with subprocess.Popen(project.hht_command(STUDY, "tables"), stderr=program_end) as run:
        os.close(program_end)
        with contextlib.suppress(OSError):  # how a terminal says that its other end has closed
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert run.returncode == 0
    assert shown.count(b" jobs [") > 1
    assert b"% of the work" not in shown


def test_the_help_fits_a_screen(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 24
    assert any("--verbose" in line for line in lines)


@pytest.mark.parametrize(
    ("send", "number", "status"),
    [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGINT, 130), (os.kill, signal.SIGKILL, -9)],
    ids=["Ctrl-C", "interrupt", "kill"],
)
def test_no_process_outlives_a_run_that_is_stopped(project, send, number, status):
    endless = STUDY | {"methods": {"eemd": {"n_trials": 10**7, "seed": [1, 2]}}, "threads": 1}
    with subprocess.Popen(
        project.hht_command(endless),
        cwd=CHECKOUT,
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        try:
            while len(list(project.results().glob("decompositions/*/*/*"))) < 2:
                assert run.poll() is None
                time.sleep(0.02)
            workers = psutil.Process(run.pid).children(recursive=True)
            send(run.pid, number)
            output = run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert (run.returncode, len(workers)) == (status, 2)
    _, alive = psutil.wait_procs(workers, timeout=10 if number == signal.SIGKILL else 0)
    assert [worker for worker in alive if worker.status() != psutil.STATUS_ZOMBIE] == []
    assert "Traceback" not in output
    assert not list(project.results().glob("decompositions/*/*/*.h5"))
