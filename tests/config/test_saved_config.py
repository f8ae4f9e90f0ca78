"""The config that a study saves plans the same jobs again."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from hhtcore.cli.run import snakemake_arguments
from hhtcore.config.resolved import option_columns
from hhtcore.config.study import load_study, study_from
from hhtcore.core.errors import InputError
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.rules import REPORT_RULES
from hhtcore.pipeline.snakemake.discovery import find_study
from hhtcore.pipeline.steps import describe
from tests.docs.pages import ROOT
from tests.pipeline.test_plugins import folder  # noqa: F401
from tests.workflow.project import simulate_files

pytestmark = pytest.mark.usefixtures("folder")

PLUGIN = """
def f(x, sfreq, n=2, gain=1.0, word="10", nothing=None, edges=(8, 4.0), none=(), **more): pass
def g(x, sfreq, times, after=0.3, upto=float('inf')): pass
"""
STUDY = """
datasets:
  local:
    source: files
    files: ["data/*.edf"]
    participants: {file: people.csv, columns: [age]}
    epochs: {events: [S1, S2], tmin: -0.2, tmax: 0.8}
    design: {target: S1}
    conditions: {z: {events: S2}, "010": {events: S1}}
    contrasts: {c: {conditions: [z, "010"]}}
    aperiodic: true
    time_course: true
  listed: {source: files, sheet: sheets/sheet.csv, methods: {emd: {max_sifts: 77}}}
methods:
  emd: {stop: fixed, n_sifts: [5, 10]}
  welch: {}
  waveform_mp: {waveforms: shapes.csv}
  "beside:f": {n: [2, 3], extra: a}
cleaning: {emd: {imfs: [2, 1]}}
detectors: ["beside:g", lda]
bands: {high: [13, 30], low: [1, 13]}
estimators: [fourier, hilbert]
calibration: false
"""


def saved(plan):
    (job,) = plan.of_rule("describe")
    describe.run(replace(job.task, epochs=[], shards=[]))
    return Path(plan.root, "config.yaml").absolute()


def keys(plan):
    return [(label, job.key) for label, job in plan.jobs.items()]


def assert_reproduced(config):
    first = plan_study(load_study([config], {}))
    text = saved(first).read_text()
    second = plan_study(load_study([saved(first)], {}))
    assert list(option_columns(second.study).types) == list(option_columns(first.study).types)
    assert keys(second) == keys(first)
    assert saved(second).read_text() == text
    return first


def test_a_study_whose_files_lie_beside_its_config(monkeypatch):
    lab = Path("lab").absolute()
    (lab / "sheets").mkdir(parents=True)
    (lab / "data").mkdir()
    simulate_files(lab / "data", [1])
    files = {"study.yaml": STUDY, "beside.py": PLUGIN, "shapes.csv": "0.1,2,1\n1,-1,0.3\n"}
    files |= {"people.csv": "subject,age\n1,20\n", "sheets/sheet.csv": "file\ndata/sub-1.edf\n"}
    for name, text in files.items():
        (lab / name).write_text(text)
    first = assert_reproduced(lab / "study.yaml")
    config = saved(first)
    assert yaml.safe_load(config.read_text())["search_folders"] == ["lab"]

    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    moved = plan_study(load_study([config], {}))
    differing = {label.partition("/")[0] for label, _ in set(keys(moved)) ^ set(keys(first))}
    assert differing <= {"describe", *REPORT_RULES}  # these read the saved config


@pytest.mark.parametrize("name", ["config", "physionet", "p300"])
def test_a_shipped_study(name):
    plan = assert_reproduced(ROOT / f"config/{name}.yaml")
    assert yaml.safe_load(saved(plan).read_text())["search_folders"] is None


def test_a_raised_limit_is_saved():
    config = {"datasets": {"d": {"source": "simulated", "subjects": 1}}, "methods": "welch"}
    plan = plan_study(study_from(config | {"limits": {"max_variants": 600}}, (Path.cwd(),)))
    assert load_study([saved(plan)], {}).config.limits.max_variants == 600
    assert keys(plan) == keys(plan_study(study_from(config, (Path.cwd(),))))


def test_option_columns_adds_to_the_options_in_the_names():
    config = {"datasets": {"d": {"source": "simulated"}}, "methods": {"emd": {"max_imfs": [2, 3]}}}
    study = study_from(config | {"option_columns": "envelope"}, (Path.cwd(),))
    assert list(option_columns(study).types) == ["envelope", "max_imfs", "stop"]
    with pytest.raises(InputError, match=r"option_columns: .*Did you mean 'envelope'"):
        study_from(config | {"option_columns": "envelop"}, (Path.cwd(),))


def test_a_utf16_config_keeps_its_folder(monkeypatch):
    Path("lab").mkdir()
    Path("lab/a.edf").write_text("0")
    Path("lab/s.yaml").write_text("datasets: {d: {source: files, files: a.edf}}", "utf-16")
    monkeypatch.setenv("HHT_START_FOLDER", str(Path.cwd()))
    workflow = SimpleNamespace(
        overwrite_configfiles=snakemake_arguments(["--configfile", "lab/s.yaml"])[-1:],
        config_settings=SimpleNamespace(config={}),
        modifier=SimpleNamespace(is_main_snakefile=lambda: True),
        is_main_process=False,
    )
    (recording,) = find_study(workflow, {}, ROOT).datasets[0].recordings
    assert Path(recording.files[0].location).samefile("lab/a.edf")
