"""What is said to be due after each kind of change, and why."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest
import yaml

from hhtcore.cli.main import main
from hhtcore.config.loading import merged
from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.staleness import receipts
from hhtcore.pipeline.staleness.due_jobs import due_jobs
from tests.pipeline.running import run_here, up_to_the_tables
from tests.workflow.project import SHORT_SESSION, simulate_files

STUDY = {
    "datasets": {
        "local": {"source": "files", "files": ["*.vhdr"]},
        "sim": {"source": "simulated", "subjects": [1], "simulation": SHORT_SESSION},
    },
    "methods": "welch",
}


def planned(**changes):
    return plan_study(study_from(merged(STUDY, changes), (Path.cwd(),)))


def causes(**changes):
    """The texts of the causes of each recording's jobs, by rule and dataset."""
    return {
        (job.rule, job.wildcards["dataset"]): [cause.text for cause in job_causes]
        for job, job_causes in due_jobs(planned(**changes)).items()
        if job_causes and job.wildcards and job.rule != "draw"
    }


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        simulate_files(folder, [2])
        run_here(up_to_the_tables(planned()))
    return folder


@pytest.fixture(autouse=True)
def copy(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished, tmp_path / "copy", copy_function=shutil.copy))


def test_a_copy_with_new_dates_is_current():
    assert {job.rule for job in due_jobs(planned())} == {"draw", "figures", "report"}


def test_a_setting_is_named_with_both_values():
    assert causes(datasets={"local": {"filter": {"lowpass": 10}}}) == {
        ("preprocess", "local"): ["the setting filter.lowpass changed from null to 10.0"]
    }
    by_job = causes(datasets={"sim": {"simulation": {"alpha": 3}}})
    assert by_job["preprocess", "sim"] == ["the setting simulation.alpha changed from 10.0 to 3.0"]
    assert causes(storage={"dtype": "float32"})["decompose", "local"] == [
        'the setting dtype changed from "float64" to "float32"'
    ]


def test_a_file_is_named():
    with open("sub-2.vmrk", "a") as file:
        file.write("\n")
    assert causes() == {("preprocess", "local"): ["the file sub-2.vmrk changed"]}


def test_a_source_file_is_named():
    job = planned().of_rule("decompose")[0]
    receipt = json.loads(Path(job.receipt).read_text())
    receipt["recipe"]["code"]["spectra/fourier.py"] = receipt["key"] = "earlier"
    Path(job.receipt).write_text(json.dumps(receipt))
    assert causes() == {("decompose", "local"): ["the code in hhtcore/spectra/fourier.py changed"]}


@pytest.mark.parametrize(
    "text", ["", '{"key": "', "[]", '{"key": "a", "skipped": null, "files": {}}']
)
def test_a_damaged_or_older_receipt_counts_as_none(text):
    Path(planned().of_rule("measure")[0].receipt).write_text(text)
    assert causes() == {("measure", "local"): ["there is no record of how the result was made"]}


def test_a_job_that_ran_before_its_input_was_made_again_is_due():
    first = planned().of_rule("decompose")[:1]
    os.remove(first[0].output)
    assert causes() == {("decompose", "local"): ["the result was deleted or overwritten"]}
    run_here(first)  # the same recipe, but the file holds another compute_time
    assert causes() == {("measure", "local"): ["an input was made again after the job ran"]}


def test_an_emptied_cache_matters_only_to_a_job_that_reads_it():
    shutil.rmtree("resources")
    assert causes() == {}
    by_job = causes(datasets={"sim": {"resample": 50}})
    assert by_job["simulate", "sim"] == ["the recording's files are no longer in the cache"]


def test_check_says_what_will_run_and_why(capsys):
    Path("study.yaml").write_text(yaml.safe_dump(STUDY))
    assert main(["check", "study.yaml", "--config", "datasets={sim: {resample: 50}}"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[-4].startswith("15 of 21 jobs will run")
    assert re.match(r"  1 job: .*resample .*null to 50.0 \(preprocess of sim/sub-1\)", lines[-3])
    assert lines[-2].startswith("  14 jobs: an input")
    assert lines[-1].startswith("A decomposition is not computed again")


def test_check_names_changed_code_even_in_a_job_whose_inputs_change_too(capsys):
    (job,) = planned().of_rule("aggregate")
    receipt = json.loads(Path(job.receipt).read_text())
    receipt["recipe"]["code"]["core/files.py"] = receipt["key"] = "earlier"
    Path(job.receipt).write_text(json.dumps(receipt))
    Path("study.yaml").write_text(yaml.safe_dump(STUDY))
    assert main(["check", "study.yaml", "--config", "datasets={sim: {resample: 50}}"]) == 0
    assert "hhtcore/core/files.py changed (aggregate)" in capsys.readouterr().out


def test_a_job_without_a_receipt_is_not_current_and_its_files_are_not_read(monkeypatch):
    job = planned().of_rule("measure")[0]
    assert receipts.is_current(job)
    os.remove(job.receipt)
    monkeypatch.setattr(receipts, "samples", lambda _: pytest.fail("a file was sampled"))
    assert not receipts.is_current(job)
