"""Whatever is asked for, and however it is asked for, the answer is current or a refusal."""

import os
import re
import shutil
import time

import numpy as np
import pytest
import yaml

import hhtcore
from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.rules import RULES
from tests.workflow.project import CHECKOUT, SHORT_SESSION, Project

MODES = "results/test/decompositions/sim/sub-1/emd_stop-rilling.h5"


def study(**dataset):
    simulated = {"source": "simulated", "subjects": [1], "simulation": SHORT_SESSION}
    return {"study": "test", "datasets": {"sim": simulated | dataset}}


FILTERED = study(filter={"lowpass": 10})


def fast_share(project):
    """The share of the decomposed signal's power that lies above 15 Hz."""
    modes = hhtcore.load(project.folder / MODES)
    power = abs(np.fft.rfft(modes.imfs.sum(axis=-2) + modes.residue)) ** 2
    frequency = np.fft.rfftfreq(modes.residue.shape[-1], 1 / modes.info["sfreq"])
    return power[..., frequency > 15].sum() / power.sum()


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("finished"), cores=1)
    project.hht(study(), "report")  # a rule as the target of a fresh study
    assert fast_share(project) > 0.05
    return project


@pytest.fixture
def project(finished, tmp_path):
    return finished.copy(tmp_path)


def test_the_report_as_the_target_is_made_from_current_data(project):
    project.hht(FILTERED, "report")
    assert "low-pass filtered at 10 Hz" in (project.results() / "report.html").read_text()
    assert fast_share(project) < 1e-3
    assert project.table("bands").query("band == 'gamma'")["share"].max() < 0.01


@pytest.mark.parametrize("target", [MODES, "decompose", "{folder}/" + MODES])
def test_a_file_or_a_rule_with_wildcards_as_the_target(project, target):
    output = project.hht(FILTERED, target.format(folder=project.folder))
    assert fast_share(project) < 1e-3
    assert "The report is out of date" in output
    assert "Used" not in output  # nor are the tables read


def test_a_file_in_a_folder_as_the_target(project):
    output = project.hht(FILTERED, "results/test/figures/sim-imf_counts.png", "--dry-run")
    assert "logs/preprocess/sim/sub-1.log" in output
    assert "logs/figures.log" in output


def test_a_result_that_is_no_longer_part_of_the_study_is_refused(project):
    output = project.hht(study(subjects=[2]), MODES, fails=True)
    assert "decompose/sim/sub-1/emd_stop-rilling is not part of the study" in output


def test_results_dated_ahead_without_snakemakes_records(project):
    shutil.rmtree(project.folder / ".snakemake")
    for path in project.results().rglob("*"):
        os.utime(path, (time.time() + 3600,) * 2)
    assert project.plan(study(), target=None).jobs == set()
    run = project.run(study() | {"bands": "gawedzki"})  # these jobs read files from the future
    assert run.of("preprocess", "decompose", "measure") == {"measure/sim/sub-1/emd_stop-rilling"}
    assert "SMR" in set(project.table("bands")["band"])
    project.run(FILTERED)
    assert fast_share(project) < 1e-3


def test_dates_in_the_wrong_order_rerun_nothing(project):
    shutil.rmtree(project.folder / ".snakemake")
    for age, job in enumerate(plan_study(study_from(study(), ())).jobs.values()):
        for output in job.outputs:
            os.utime(project.folder / output, (time.time() - 100 * age,) * 2)
    assert project.plan(study(), target=None).jobs == set()


def test_a_forced_rule_takes_all_that_follows_with_it(project):
    jobs = project.plan(study(), "--forcerun", "decompose").jobs
    assert {job.split("/")[0] for job in jobs} == {"decompose", "measure", "aggregate", "describe"}


def test_a_job_refuses_an_input_that_was_kept_from_running(project):
    output = project.hht(FILTERED, MODES, "--allowed-rules", "decompose", fails=True)
    assert "epochs/sim/sub-1.h5 is out of date" in output


def test_touch_is_refused(project):
    assert "--touch cannot make a result current" in project.hht(FILTERED, "--touch", fails=True)
    assert "preprocess/sim/sub-1" in project.plan(FILTERED).jobs


def test_another_directory_uses_the_config_of_the_starting_folder(tmp_path):
    (tmp_path / "start/config").mkdir(parents=True)
    config = study(subjects=[7]) | {"methods": {"waveform_mp": {"waveforms": "waves.csv"}}}
    (tmp_path / "start/config/config.yaml").write_text(yaml.safe_dump(config))
    (tmp_path / "start/waves.csv").write_text("1,2,1")
    project = Project(tmp_path / "elsewhere", checkout=tmp_path / "start")
    snakefile = CHECKOUT / "workflow/Snakefile"
    assert project.plan(None, "-s", snakefile).of("preprocess") == {"preprocess/sim/sub-7"}
    assert "results/test/epochs/sim/sub-7.h5" in project.hht(None, "--dry-run")

    project.checkout = tmp_path
    assert "there is no config/config.yaml here" in project.hht(None, fails=True)


@pytest.mark.parametrize(
    "parents_rule", ["shell: 'cp {input} {output}'", "run: shell('cp {input} {output}')"]
)
def test_a_module_under_its_parents_configfile(tmp_path, parents_rule):
    (tmp_path / "Snakefile").write_text(
        f"""
module eeg:
    snakefile: {str(CHECKOUT / "workflow/Snakefile")!r}
    config: config["eeg"]
use rule * from eeg as eeg_*
rule copy:
    input: "results/test/epochs/sim/sub-1.h5"
    output: "copy.h5"
    {parents_rule}
"""
    )
    project = Project(tmp_path, checkout=tmp_path, cores=1)
    project.run({"eeg": study(), "parents_key": 1}, target="copy")
    assert (tmp_path / "copy.h5").is_file()
    assert "rule copy" in project.plan({"eeg": FILTERED}, target="copy").output
    assert "rule copy" not in project.plan({"eeg": study()}, target="copy").output


@pytest.mark.parametrize(
    ("settings", "unused"),
    [
        ({"claims": True}, "decompose_and_measure"),
        (
            {"storage": {"decompositions": "discard"}},
            "claims decompose decompose_averages decompose_continuous measure",
        ),
    ],
    ids=["keep", "discard"],
)
def test_the_rule_files_show_each_jobs_true_inputs_outputs_and_log(tmp_path, settings, unused):
    conditions = {"target": {"events": ["target"]}, "other": {"events": ["nontarget"]}}
    config = study(epochs={"tmin": -0.2, "tmax": 1}, conditions=conditions, time_course=True) | {
        **settings,
        "cleaning": {"emd": {"fmin": 2}},
        "calibration": True,
    }
    for dataset in config["datasets"].values():
        dataset["components"] = {"P300": {"tmin": 0.3, "tmax": 0.6}}
        dataset["contrasts"] = {"digit": {"conditions": ["target", "other"]}}
        dataset["classify"] = {"digit": {"conditions": ["target", "other"]}}
    config["datasets"]["public"] = {"source": "eegmmidb", "subjects": 1, "runs": 1}
    config["methods"] = {"emd": {"stop": ["rilling", "fixed"]}}
    plan = plan_study(study_from(config, ()))
    assert {job.rule for job in plan.jobs.values()} == set(RULES) - set(unused.split())
    output = Project(tmp_path).plan(config, target=None).output
    pattern = r"^(?:    input: (.*)\n)?    output: (.*)\n    log: (.*)$"
    shown = {
        log: (set(inputs.split(", ")) - {""}, outputs.split(", "))
        for inputs, outputs, log in re.findall(pattern, output, re.M)
    }
    assert shown == {
        job.log: ({path for earlier in job.before for path in earlier.outputs}, job.outputs)
        for job in plan.jobs.values()
    }
