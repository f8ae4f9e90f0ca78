"""A worker runs the code that the plan recorded, or its job fails."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import hhtcore
from hhtcore.core.code import PACKAGE
from hhtcore.pipeline.staleness.receipts import read_receipt
from hhtcore.pipeline.workers import execution, pool
from hhtcore.pipeline.workers.execution import JobFailed, run_job
from tests.pipeline.running import run_here
from tests.pipeline.test_plugins import DATA, folder, plan_in  # noqa: F401

HALF = "def half(x, sfreq):\n    return 0.50 * x[..., None, :]\n"
QUARTER = HALF.replace("0.50", "0.25")
CONFIG = {"datasets": {"sim": DATA | {"subjects": [1]}}, "methods": "plug:half", "detectors": []}
CONFIG |= {"on_error": "skip"}

pytestmark = pytest.mark.usefixtures("folder", "new_pool")


@pytest.fixture
def new_pool(monkeypatch):
    monkeypatch.setattr(execution, "POOL", pool.Pool())
    yield
    execution.POOL.close()


def planned_job():
    plan = plan_in(Path.cwd(), CONFIG)
    run_here(plan.of_rule("simulate", "preprocess"))
    return plan.of_rule("decompose")[0]


def factor(job):
    assert run_job(job).skipped is None
    result = hhtcore.load(job.output)
    return np.median(result.imfs[0, 0, 0] / (result.imfs[0, 0, 0] + result.residue[0, 0]))


def assert_fails(job, message):
    with pytest.raises(JobFailed, match=message):
        run_job(job)
    assert read_receipt(job) is None


def test_pythonpath_comes_before_site_packages_and_an_edit_of_hhtcore_fails(monkeypatch):
    site, working_copy = Path("site").absolute(), Path("dev").absolute()
    shutil.copytree(PACKAGE, site / "hhtcore", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(pool, "PACKAGE", site / "hhtcore")
    working_copy.mkdir()
    for place, share in (site, 0.25), (working_copy, 0.5):
        (place / "plug.py").write_text("from amount import share\n" + HALF.replace("0.50", "share"))
        (place / "amount.py").write_text(f"share = {share}\n")
    monkeypatch.syspath_prepend(working_copy)
    monkeypatch.setenv("PYTHONPATH", str(working_copy))
    job = planned_job()
    assert factor(job) == pytest.approx(0.5)

    # The warm worker has not loaded this step yet.
    with (site / "hhtcore/pipeline/steps/average.py").open("a") as file:
        file.write("edited = True\n")
    (average,) = plan_in(Path.cwd(), CONFIG).of_rule("average")
    assert_fails(average, "the code in .*site/hhtcore/pipeline/steps/average.py changed after")


def test_an_edit_fails_the_job_even_if_it_is_undone_and_spoils_no_later_job():
    plug = Path("plug.py")
    plug.write_text(HALF)
    job = planned_job()
    plug.write_text(f"{QUARTER}open(__file__, 'w').write({HALF!r})\n")
    assert_fails(job, "the code in .*plug.py changed after the run was planned")
    assert plug.read_text() == HALF
    assert factor(job) == pytest.approx(0.5)

    # The worker is warm now. It holds the planned code, whatever the file says.
    plug.write_text(QUARTER)
    assert factor(job) == pytest.approx(0.5)
    (replanned,) = plan_in(Path.cwd(), CONFIG).of_rule("decompose")
    assert_fails(replanned, "the code in .*plug.py changed")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [(lambda path: path.write_text("def half(:"), "plug.py changed"), (os.remove, "was removed")],
)
def test_a_broken_plugin_is_never_a_skip(spoil, message):
    Path("plug.py").write_text(HALF)
    job = planned_job()
    spoil(Path("plug.py"))
    assert_fails(job, message)
