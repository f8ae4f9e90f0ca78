"""What tasks do with a number of threads, and which build of the kernels they ask for."""

import pytest

from hhtcore.compiled.lanes import NARROW
from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.recipes import as_json
from hhtcore.pipeline.tasks.decomposition import FEW_CHANNELS, MANY_CHANNELS, Decompose


def decompositions_in(task):
    return [part for part in (task, *vars(task).values()) if isinstance(part, Decompose)]


@pytest.mark.parametrize(
    ("storage", "expected"),
    [
        ("keep", {"decompose": [3], "decompose_averages": [3], "decompose_continuous": [3]}),
        ("discard", {"decompose_and_measure": [3, 3], "clean": [3]}),
    ],
)
def test_threads_reach_every_decomposition_and_change_no_key(storage, expected):
    dataset = {"source": "simulated", "subjects": [1], "epochs": {"tmin": 0, "tmax": 1}}
    config = {
        "datasets": {"d": dataset},
        "methods": "emd",
        "cleaning": {"emd": {"fmin": 2}},
        "storage": {"decompositions": storage},
    }
    threads_by_rule = {}
    for job in plan_study(study_from(config, ())).jobs.values():
        task = job.task.with_threads(3)
        assert as_json(task) == as_json(job.task)
        if decompositions := decompositions_in(task):
            threads_by_rule[job.rule] = [part.n_threads for part in decompositions]
    assert threads_by_rule == expected


def test_the_two_channel_counts_lie_on_either_side_of_the_kernels_narrow_build():
    assert 1 < FEW_CHANNELS <= NARROW
    assert MANY_CHANNELS == NARROW + 1
