"""The files that a plug-in says it reads."""

import hashlib
import json
from pathlib import Path

import pytest

from hhtcore.core.errors import InputError
from hhtcore.pipeline.staleness.due_jobs import due_jobs
from hhtcore.pipeline.staleness.receipts import write_receipt
from hhtcore.pipeline.workers.planned_code import CodeChanged, planned_code, running_only
from tests.pipeline.running import run_here
from tests.pipeline.test_plugins import DATA, folder, plan_in  # noqa: F401

READER = """
from pathlib import Path

def scaled(x, sfreq):
    return float(Path("share.txt").read_text()) * x[..., None, :]

def late(x, sfreq, modes):
    return modes.imfs[:, 0, 0, int(Path("start.txt").read_text())]

scaled.data_files = "share.txt"
late.data_files = [Path(__file__).with_name("start.txt")]
"""
CONFIG = {"datasets": {"sim": DATA | {"subjects": [1]}}, "methods": "reader:scaled"}
CONFIG |= {"detectors": ["reader:late"], "evaluation": {"n_averaged": [1]}}


@pytest.fixture(autouse=True)
def plugin_and_files(request):
    request.getfixturevalue("folder")
    for name, text in {"reader.py": READER, "share.txt": "0.5", "start.txt": "20"}.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("storage", "name", "rule"),
    [
        ("keep", "share.txt", "decompose"),
        ("keep", "start.txt", "evaluate"),
        ("discard", "share.txt", "decompose_and_measure"),
        ("discard", "start.txt", "decompose_and_measure"),
    ],
)
def test_a_changed_file_is_named_as_the_cause(storage, name, rule):
    config = CONFIG | {"storage": {"decompositions": storage}}
    for job in plan_in(Path.cwd(), config).jobs.values():
        write_receipt(job, {need.label: "" for need in job.needs}, None)
    Path(name).write_text("1")
    causes = {
        job.rule: [cause.text for cause in causes]
        for job, causes in due_jobs(plan_in(Path.cwd(), config)).items()
    }
    assert causes[rule] == causes["describe"] == [f"the file {name} changed"]
    assert "simulate" not in causes


def test_the_provenance_has_the_checksums():
    plan = plan_in(Path.cwd(), CONFIG)
    (describe,) = plan.of_rule("describe")
    describe.task.epochs.clear()
    describe.task.shards.clear()
    run_here([describe])
    recorded = json.loads(Path(plan.root, "provenance.json").read_text())["plugins"]
    assert recorded["reader:late"]["data"] == {"start.txt": hashlib.sha256(b"20").hexdigest()}


def test_a_file_that_changes_during_the_run_fails_the_job():
    code = planned_code(plan_in(Path.cwd(), CONFIG).of_rule("decompose")[0])
    changed = pytest.raises(CodeChanged, match=r"share\.txt changed after the run was planned")
    with changed, running_only(code):
        Path("share.txt").rename("kept.txt")
        Path("share.txt").write_text("0.5")
    Path("share.txt").write_text("0.25")
    with changed, running_only(code):
        pytest.fail("the step must not start")


@pytest.mark.parametrize(
    ("files", "message"),
    [("['absent.txt']", "absent.txt cannot be read: No such"), ("'.'", "a folder"), ("3", "got 3")],
)
def test_a_file_that_cannot_be_used(files, message):
    Path("reader.py").write_text(f"{READER}\nlate.data_files = {files}")
    with pytest.raises(InputError, match=f"detectors.reader:late: data_files.*{message}"):
        plan_in(Path.cwd(), CONFIG)
