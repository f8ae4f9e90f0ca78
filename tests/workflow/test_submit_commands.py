"""The commands of the profile and of the manual, with stand-ins that record their arguments."""

import os
import re
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

CHECKOUT = Path(__file__).parents[2]
LOGS = ".snakemake/cluster_logs/"


def commands_for(scheduler):
    if scheduler == "PBS":
        return yaml.safe_load((CHECKOUT / "profiles/cluster/config.yaml").read_text())
    manual = (CHECKOUT / "docs/cluster.md").read_text()
    return yaml.safe_load(re.search(rf"### {scheduler}\n+```text\n(.*?)```", manual, re.S)[1])


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    Path("my job.sh").write_text("the script")


def stand_in(name, answer):
    Path(name).write_text(f'#!/bin/sh\nprintf "%s\\n" "$@" >{name}.arguments\n{answer}\n')
    Path(name).chmod(0o755)


def arguments_of(name):
    return Path(f"{name}.arguments").read_text().splitlines()


def submit(scheduler):
    """Submit a job of 4 cores, 3,000 MB and 90 minutes, in the way that Snakemake does."""
    resources = SimpleNamespace(mem_mb=3000, runtime=90)
    command = commands_for(scheduler)["cluster-generic-submit-cmd"]
    line = f'{command.format(threads=4, resources=resources)} "my job.sh"'
    return subprocess.run(line, shell=True, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("scheduler", "options"),
    [
        ("PBS", f"-V -S /bin/sh -j oe -o {LOGS} -l select=1:ncpus=4:mem=3000mb -l walltime=5400"),
        (
            "Grid Engine",
            f"-terse -V -cwd -S /bin/sh -j y -o {LOGS} -pe smp 4 -l h_vmem=1500M -l h_rt=5400",
        ),
    ],
)
def test_qsub_gets_a_shell_a_folder_for_its_output_and_the_resources(scheduler, options):
    stand_in("qsub", f"test -d {LOGS} && echo 7")
    assert submit(scheduler).stdout == "7\n"
    assert arguments_of("qsub") == [*options.split(), "my job.sh"]


def test_bsub_reserves_the_memory_and_only_the_jobs_id_is_printed():
    answer = "echo 'Project 12 is charged.'; echo 'Job <7> is submitted to queue <short24>.'"
    stand_in("bsub", f"test -d {LOGS} && cat >script && {answer}")
    assert submit("LSF").stdout == "7\n"
    assert Path("script").read_text() == "the script"
    assert arguments_of("bsub") == [
        *("-o", f"{LOGS}%J.log", "-n", "4", "-W", "90"),
        *("-R", "span[hosts=1] rusage[mem=3000MB]", "-M", "3000MB"),
    ]


@pytest.mark.parametrize("scheduler", ["PBS", "Grid Engine", "LSF"])
def test_a_refused_submission_fails(scheduler):
    for name in "qsub", "bsub":
        stand_in(name, "echo 'No such queue' >&2; exit 255")
    refused = submit(scheduler)
    assert refused.returncode != 0
    assert refused.stderr == "No such queue\n"


@pytest.mark.parametrize(
    ("scheduler", "answer", "status"),
    [
        ("LSF", "PEND", "running"),
        ("LSF", "DONE", "success"),
        ("LSF", "EXIT", "failed"),
        ("LSF", "Job <7> is not found", "success"),
        ("LSF", "LSF is down. Please wait ...", "running"),
        ("Grid Engine", "job_number: 7", "running"),
        ("Grid Engine", "job_number: 7\nerror reason    1: cannot chdir", "failed"),
        ("Grid Engine", "Following jobs do not exist:\n7", "success"),
        ("Grid Engine", "error: unable to contact qmaster", "running"),
    ],
)
def test_the_status_command_reads_what_the_scheduler_answers(scheduler, answer, status):
    for name in "bjobs", "qstat", "qdel":
        stand_in(name, f"echo '{answer}'")
    command = f"{commands_for(scheduler)['cluster-generic-status-cmd']} '7'"
    assert subprocess.check_output(command, shell=True, text=True) == f"{status}\n"
    is_stuck = (scheduler, status) == ("Grid Engine", "failed")
    assert Path("qdel.arguments").exists() == is_stuck
