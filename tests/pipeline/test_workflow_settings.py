"""The changes to Snakemake's settings leave a user's own choices alone."""

from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from snakemake.resources import Resources
from snakemake.settings.types import ExecutionSettings, ResourceSettings, SchedulingSettings

from hhtcore.cli.run import workflow_folder
from hhtcore.pipeline.snakemake.workflow_settings import adjust_settings

PROFILE = yaml.safe_load((workflow_folder() / "profiles/default/config.yaml").read_text())
SHIPPED = PROFILE["scheduler-subsample"]


def subsample_of(cores, subsample=SHIPPED, is_cluster=False, **limits):
    workflow = SimpleNamespace(
        execution_settings=ExecutionSettings(),
        scheduling_settings=SchedulingSettings(subsample=subsample),
        resource_settings=ResourceSettings(cores=cores),
        global_resources=Resources.from_mapping({"_cores": cores, "_nodes": None, **limits}),
        remote_exec=False,
        non_local_exec=is_cluster,
        rules=[],
    )
    adjust_settings(workflow, Path())
    return workflow.scheduling_settings.subsample


@pytest.mark.parametrize("cores", [1, 2, 32])
def test_the_scheduler_weighs_few_jobs_but_enough_for_all_cores(cores):
    assert cores < subsample_of(cores) < SHIPPED


def test_a_cluster_a_limit_and_a_users_number_keep_their_jobs_to_pick_from():
    assert subsample_of(2, is_cluster=True) == subsample_of(2, mem_mb=4000) == SHIPPED
    assert subsample_of(2, subsample=50) == 50
