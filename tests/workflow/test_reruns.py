"""Which jobs run after each kind of change. Every test starts from a copy of one finished study."""

import copy
import os
import re
import shutil

import pytest
import yaml

from hhtcore.config.loading import merged
from tests.workflow.compare import assert_same_results, assert_same_tables
from tests.workflow.project import CHECKOUT, SHORT_SESSION, Project, simulate_files

STUDY = {
    "study": "test",
    "datasets": {
        "sim": {
            "source": "simulated",
            "subjects": [1, 2],
            "simulation": SHORT_SESSION,
            "filter": {"highpass": 1, "lowpass": 40},
            "epochs": {"tmin": 0, "tmax": 0.8},
        },
        "local": {
            "source": "files",
            "files": ["data/*.vhdr"],
            "methods": {"eemd": {"n_trials": 4}, "welch": {"overlap": [0.25, 0.5]}},
        },
    },
    "methods": {"emd": {"stop": ["rilling"]}},
    "detectors": ["hht_rule"],
    "evaluation": {"n_averaged": [1, 2]},
}
JOINING = {"aggregate", "describe"}
DECOMPOSING = ("preprocess", "average", "decompose", "decompose_averages")


def changed(**changes):
    return merged(copy.deepcopy(STUDY), changes)


def parts(jobs, position):
    return {job.split("/")[position] for job in jobs}


def new_project(folder):
    (folder / "data").mkdir()
    simulate_files(folder / "data", [2])
    return Project(folder, cores=1)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = new_project(tmp_path_factory.mktemp("finished"))
    project.run(STUDY, cores=16, target=None)
    return project


@pytest.fixture
def project(finished, tmp_path):
    return finished.copy(tmp_path)


def test_spelling_order_comments_threads_and_mirror_rerun_nothing(project):
    same = changed(
        datasets={
            "sim": {"subjects": [2, 1], "filter": {"lowpass": 40.0}},
            "local": {"methods": {"eemd": {"n_trials": 4.0}, "welch": {"overlap": [0.5, 0.25]}}},
        },
        methods={"emd": {"stop": "Rilling"}},
        evaluation={"n_averaged": [2, 1]},
        threads=7,
        mirror="/moved/elsewhere",
    )
    path = project.folder / "resaved.yaml"
    text = "# A comment\n" + yaml.safe_dump(same, sort_keys=True)
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    os.utime(project.folder / "data/sub-2.eeg")
    assert project.run(path, cores=5).jobs == set()


def test_the_saved_config_gives_the_same_results(project):
    assert project.plan(project.results() / "config.yaml").of(*DECOMPOSING, "evaluate") == set()


def test_a_dry_run_of_another_config_changes_nothing(project):
    assert project.plan(changed(datasets={"sim": {"filter": {"lowpass": 30}}})).jobs
    assert project.plan(STUDY).jobs == set()


def test_an_added_subject_runs_its_own_jobs_and_the_aggregation(project):
    assert project.plan(changed(datasets={"sim": {"subjects": [1, 2, 3]}})).jobs == JOINING | {
        "simulate/sim/sub-3",
        "preprocess/sim/sub-3",
        "average/sim/sub-3",
        "decompose/sim/sub-3/emd_stop-rilling",
        "decompose_averages/sim/sub-3/emd_stop-rilling",
        "measure/sim/sub-3/emd_stop-rilling",
        "evaluate/sim/hht_rule/emd_stop-rilling",
        "evaluate/sim/window_mean/none",  # its control
        "measure_erp/sim",
        "aggregate_detection",
    }


def test_an_added_grid_value_runs_its_own_jobs_and_the_aggregation(project):
    jobs = project.plan(changed(methods={"emd": {"stop": ["cauchy", "rilling"]}})).jobs
    assert jobs == JOINING | {
        *(
            f"{rule}/sim/sub-{subject}/emd_stop-cauchy"
            for rule in ("decompose", "decompose_averages", "measure")
            for subject in (1, 2)
        ),
        "evaluate/sim/hht_rule/emd_stop-cauchy",
        "evaluate/sim/hht_rule/best",
        "aggregate_detection",
        "aggregate_comparisons",
    }


def test_what_is_removed_leaves_the_tables_and_comes_back_free(project, finished):
    fewer = changed(
        datasets={"sim": {"subjects": [1]}, "local": {"methods": {"welch": {"overlap": 0.5}}}}
    )
    assert project.run(fewer).of(*DECOMPOSING, "measure") == set()
    bands = project.table("bands")
    assert set(bands[bands["dataset"] == "sim"]["subject"]) == {"1"}
    assert set(bands[bands["method"] == "welch"]["variant"]) == {"welch"}
    assert set(project.table("detection")["split"]) == {"time"}

    assert project.run(STUDY).of(*DECOMPOSING, "measure") == set()
    assert_same_tables(project.results(), finished.results())


def test_changed_bands_repeat_only_the_measures(project):
    run = project.plan(changed(bands="gawedzki"))
    assert parts(run.jobs, 0) == JOINING | {"measure"}
    assert len(run.of("measure")) == 5


def test_conditions_and_contrasts_repeat_only_the_comparison(project):
    conditions = {name: {"events": [name]} for name in ("target", "nontarget")}

    def asking(*pair):
        keys = {"conditions": conditions, "contrasts": {"c": {"conditions": list(pair)}}}
        return changed(datasets={"sim": keys})

    assert project.run(asking("target", "nontarget")).of(*DECOMPOSING, "measure") == set()
    before = project.table("contrasts")["difference"]
    jobs = project.run(asking("nontarget", "target")).jobs
    comparing = {"compare/sim/none", "compare/sim/emd_stop-rilling"}
    assert jobs == comparing | {"aggregate_comparisons", "describe"}
    assert before.abs().max() > 0
    assert project.table("contrasts")["difference"].equals(-before)


def test_changed_detectors_repeat_only_the_detection(project):
    jobs = project.plan(changed(detectors=["hht_rule", "lda"])).jobs
    assert jobs == {"evaluate/sim/lda/none", "aggregate_detection", "describe"}


def test_a_control_that_is_then_asked_for_is_not_scored_again(project):
    assert project.plan(changed(detectors=["hht_rule", "window_mean"])).jobs == {"describe"}


def test_a_changed_filter_reruns_its_dataset_and_changing_back_restores_it(project, finished):
    run = project.run(changed(datasets={"local": {"filter": {"lowpass": 20}}}))
    assert parts(run.jobs - JOINING, 1) == {"local"}
    assert len(run.of("decompose")) == 3
    with pytest.raises(AssertionError):
        assert_same_tables(project.results(), finished.results())
    assert project.run(STUDY).jobs == run.jobs
    assert_same_results(project.results(), finished.results())


@pytest.fixture
def package(project, tmp_path):
    """A copy of the code that the project now runs from, with the kernels that are compiled."""
    project.checkout = tmp_path / "checkout"
    for name in ("hhtcore", "workflow"):
        shutil.copytree(CHECKOUT / name, project.checkout / name)
    return project.checkout / "hhtcore"


def test_an_edited_kernel_reruns_the_methods_that_use_it(project, package):
    assert project.plan(STUDY).jobs == set()
    kernel = package / "sifting/kernels/splines.py"
    kernel.write_text(kernel.read_text().replace("3.0 * bends[0]", "3.1 * bends[0]"))
    run = project.plan(STUDY)
    assert parts(run.of("decompose"), 3) == {"emd_stop-rilling", "eemd_n_trials-4"}
    assert run.of("preprocess") == set()


def test_an_edited_reader_repeats_no_decomposition_unless_that_is_forced(
    project, package, finished
):
    def n_kept():
        logs = project.results().glob("logs/decompose*/*/*/*.log")
        return sum("the earlier result was kept" in log.read_text() for log in logs)

    for name in "recordings/formats/reading.py", "storage/schemas.py", "statistics/settings.py":
        with (package / name).open("a") as file:
            file.write("REWORDED = True\n")
    assert len(project.run(STUDY).of("preprocess")) == 3
    assert n_kept() == 7
    for path in finished.results().glob("decompositions/*/*/*.h5"):
        assert (
            path.read_bytes() == (project.folder / path.relative_to(finished.folder)).read_bytes()
        )
    assert_same_results(project.results(), finished.results())

    shutil.rmtree(project.results() / "epochs/local")
    project.run(STUDY, "--forcerun", "decompose")
    assert n_kept() == 2  # the averages', which did not run


@pytest.mark.parametrize("changes", [{"bands": "gawedzki"}, {"methods": {"welch": {}}}])
def test_a_snakemake_that_ignores_the_due_jobs_is_noticed(project, package, changes):
    """With a new method, some jobs run for their missing files. Without, there is nothing to do."""
    forcing = package / "pipeline/snakemake/forced_jobs.py"
    forcing.write_text(forcing.read_text().replace("self._workflow.dag.forcefiles", "set()"))
    config = changed(**changes | {"bands": "gawedzki"})
    output = project.hht(config, "tables", fails=True)
    assert "Snakemake left out" in output or "is out of date" in output
    assert "are up to date" not in output
    if "methods" not in changes:
        assert "Snakemake left out" in project.run(config, fails=True).output


NEW_METHOD = """
from hhtcore.core.options import checked
from hhtcore.spectra.fourier import welch

@checked
def short_welch(x, sfreq):
    return welch(x, sfreq, window=0.2)
"""
NEW_ENTRY = """METHODS = {
    "short_welch": Method(
        function="hhtcore.spectra.short:short_welch", kind="spectrum", title="Short Welch",
        description="a spectrum", colour="#123456", cost=1
    ),"""


def test_comments_docstrings_and_a_new_method_rerun_nothing(project, package):
    for path in package.rglob("*.py"):
        text = path.read_text().replace('"""', '"""Reworded. ', 1)
        path.write_text(f"# A comment\n{text}\n# Another\n")
    (package / "spectra/short.py").write_text(NEW_METHOD)
    table = package / "config/methods.py"
    table.write_text(table.read_text().replace("METHODS = {", NEW_ENTRY))
    assert project.plan(STUDY, target=None).jobs == set()

    using = changed(datasets={"local": {"methods": {"short_welch": {}}}})
    assert parts(project.run(using).of(*DECOMPOSING, "measure"), 3) == {"short_welch"}
    assert "short_welch" in set(project.table("bands")["method"])


def test_an_import_that_cannot_be_followed_stops_the_run(project, package):
    with (package / "spectra/fourier.py").open("a") as file:
        file.write("def later():\n    return __import__('hhtcore.spectra.bands')\n")
    last = project.plan(STUDY, fails=True).output.splitlines()[-1]
    assert re.match(r"Error: .*fourier.py, line \d+: .* cannot be followed", last)


@pytest.mark.parametrize("name", ["sub-2.vhdr", "sub-2.eeg", "sub-2.vmrk"])
def test_a_replaced_input_is_noticed_even_with_its_old_size_and_date(project, name):
    assert project.plan(STUDY).jobs == set()
    path = project.folder / "data" / name
    before, content = path.stat(), bytearray(path.read_bytes())
    content[-1] ^= 7
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert parts(project.plan(STUDY).of("preprocess", "decompose"), 1) == {"local"}


def test_a_deleted_or_overwritten_result_is_rebuilt(project, finished):
    folder = project.results() / "decompositions/sim"
    (folder / "sub-1/emd_stop-rilling.h5").replace(folder / "sub-2/emd_stop-rilling.h5")
    assert parts(project.run(STUDY).of(*DECOMPOSING), 2) == {"sub-1", "sub-2"}
    assert_same_results(project.results(), finished.results())


def test_a_copy_without_snakemakes_records_is_current_only_if_it_is(project):
    shutil.rmtree(project.folder / ".snakemake")
    assert project.plan(STUDY).jobs == set()
    filtered = changed(datasets={"sim": {"filter": {"lowpass": 30}}})
    assert parts(project.plan(filtered).of("decompose"), 2) == {"sub-1", "sub-2"}

    shutil.rmtree(project.results() / "work")
    assert len(project.plan(STUDY).of("decompose")) == 5


def test_clean_runs_at_one_and_sixteen_cores_are_identical(finished, tmp_path):
    single = new_project(tmp_path)
    single.run(STUDY, cores=1)
    assert_same_results(single.results(), finished.results())
