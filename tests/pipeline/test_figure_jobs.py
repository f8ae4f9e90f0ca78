"""The jobs that draw, and the share of a run's work that is done."""

from collections import Counter

import pytest

from hhtcore.cli.work_done import WorkDone
from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.figure_jobs import _expected_figures
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.report.figures.registry import FIGURES

PLAIN = {"source": "simulated", "subjects": [1, 2], "epochs": {"tmin": -0.5, "tmax": 1}}
WITH_COURSES = PLAIN | {
    "conditions": {"target": {"events": ["target"]}, "other": {"events": ["nontarget"]}},
    "contrasts": {"p300": {"conditions": ["target", "other"]}},
    "time_course": {},
}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    config = {
        "datasets": {"plain": PLAIN, "asked": WITH_COURSES},
        "methods": ["emd", "welch"],
        "on_error": "skip",
    }
    return plan_study(study_from(config, (tmp_path_factory.mktemp("study"),)))


def test_each_kind_of_figure_is_in_one_batch(plan):
    batches = _expected_figures(plan, plan.study.datasets[0])
    named = [kind for kinds in batches for kind in kinds]
    assert sorted(named) == sorted(kind.name for kind in FIGURES)


def test_only_figures_that_may_apply_get_a_job(plan):
    labels = {job.label for job in plan.of_rule("draw")}
    assert {"draw/asked/contrast", "draw/asked/maps", "draw/plain/imf_counts"} <= labels
    assert not labels & {"draw/plain/contrast", "draw/plain/maps", "draw/asked/atoms"}
    assert not any(job.may_skip for job in plan.of_rule("draw"))


def test_drawing_comes_after_every_file_that_a_figure_reads(plan):
    earlier, waiting = set(), list(plan.jobs["draw/asked/maps"].needs)
    while waiting:
        job = waiting.pop()
        waiting += set(job.needs) - earlier
        earlier.add(job)
    assert plan.of_rule("time_course")
    assert set(plan.of_rule("preprocess", "decompose", "time_course")) <= earlier


def test_the_share_follows_the_estimated_time(plan):
    due = plan.of_rule("decompose", "draw", "report")
    work = WorkDone(plan, due, Counter(job.rule for job in due) | Counter(all=1, total=99))
    total, done = sum(job.cost.seconds for job in due), 0
    for job in due:
        assert work.share == pytest.approx(done / total)
        work.finish(job.rule, job.wildcards)
        done += job.cost.seconds
    work.finish("all", {})
    assert work.share == 1


@pytest.mark.parametrize("are_due", [True, False], ids=["a target", "forced"])
def test_the_share_ends_at_one_if_other_jobs_run_than_the_due_ones(plan, are_due):
    jobs = plan.of_rule("decompose")
    work = WorkDone(plan, jobs if are_due else [], {"decompose": 2})
    work.finish("decompose", jobs[0].wildcards)
    assert 0 < work.share < 1
    work.finish("decompose", jobs[1].wildcards)
    assert work.share == 1
