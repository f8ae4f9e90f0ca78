"""The replaced searches of Snakemake give its own answers, and search only if they must."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from snakemake.io import pipe, service
from snakemake.jobs import Job
from snakemake.scheduling.job_scheduler import JobScheduler

from hhtcore.pipeline.snakemake.shortcuts import skip_needless_searches


@pytest.mark.parametrize("flag", [pipe, service])
def test_a_parents_pipe_is_still_found(flag):
    skip_needless_searches()
    writer, reader = Mock(pipe_or_service_output={"stream"}), Mock()
    reader.dag.workflow.rules = [SimpleNamespace(output=["file", flag("stream")])]
    reader.dag.dependencies = {reader: {writer: {"file", "stream"}}}
    assert Job.is_pipe_or_service_input(reader, "stream")
    assert not Job.is_pipe_or_service_input(reader, "file")


def test_the_remaining_jobs_are_listed_only_when_they_are_read():
    skip_needless_searches()
    scheduler = Mock(running={"running"}, failed={"failed"})
    dag = scheduler.workflow.dag
    dag.needrun_jobs.return_value = ["done", "running", "waiting", "failed"]
    dag.finished = lambda job: job == "done"
    remaining = JobScheduler.remaining_jobs.fget(scheduler)
    dag.needrun_jobs.assert_not_called()
    assert list(remaining) == ["waiting"]
    scheduler.running.add("waiting")
    assert not JobScheduler.remaining_jobs.fget(scheduler)
