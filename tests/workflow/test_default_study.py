"""The study that `make run` runs, and the manual's examples, which read its results."""

import json
import re
import zipfile

import pytest

from tests.docs.pages import PAGES, code_blocks
from tests.docs.tutorial import TUTORIAL
from tests.workflow.project import Project


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("default"))
    (project.folder / "printed").write_text(project.hht(None))
    return project


def test_it_prints_a_few_lines_that_end_with_the_report(project):
    lines = (project.folder / "printed").read_text().splitlines()
    assert len(lines) <= 30
    assert "Used 4 recordings (simulated) of 4 subjects, with 360 epochs." in lines
    first_words = [line.split()[0] for line in lines]
    assert first_words[first_words.index("Done") + 1 :][:3] == ["Contrasts:", "Detectors:", "Used"]
    assert lines[-1] == f"The report is {project.results('simulated')}/report.html"


def test_a_second_run_does_nothing(project):
    run = project.run(None, target=None)
    assert run.jobs == set()
    assert "Nothing to be done" in run.output


def test_the_tables_show_what_was_planted(project):
    counts = project.table("imf_counts", "simulated")
    spread = counts.groupby(["method", "variant", "subject", "epoch"])["n_imfs"].nunique()
    assert spread["memd"].max() == 1 < spread["emd"].max()
    detection = project.table("detection", "simulated").set_index(
        ["detector", "variant", "n_averaged"]
    )
    assert 0.6 < detection["auc"]["lda", "none", 1] < detection["auc"]["lda", "none", 10]
    grand = project.table("grand_averages", "simulated").query("is_target and channel == 'Pz'")
    assert 0.25 < grand["time"][grand["amplitude"].idxmax()] < 0.55
    assert project.table("skipped", "simulated").empty


def test_every_variant_finds_the_planted_contrast_and_no_other_power(project):
    significant = project.table("contrasts", "simulated").query(
        "measure == 'power' and p_adjusted < 0.05"
    )
    assert sorted(significant["variant"]) == sorted(
        project.table("variants", "simulated")["variant"]
    )
    assert set(significant["channel"] + " " + significant["band"]) == {"Pz delta"}
    assert (significant["difference_low"] > 0).all()


def test_the_report_begins_with_the_planted_wave(project):
    page = (project.results("simulated") / "report.html").read_text()
    opening = re.search("<dd>(.*?)</dd>", page)[1]
    claim = r"the mean amplitude of P300 .* at Pz is \S+ µV more positive in target"
    assert re.match(f"A clear effect: {claim}", opening)


def test_the_study_saves_its_versions_and_input_checksums(project):
    record = json.loads((project.results("simulated") / "provenance.json").read_text())
    assert {"hhtcore", "numba", "mne"} <= set(record["versions"])
    assert set(record["sha256"]["simulated"]["sub-2"]) == {"sub-2.vhdr", "sub-2.eeg", "sub-2.vmrk"}
    assert re.fullmatch("[0-9a-f]{64}", record["sha256"]["simulated"]["sub-1"]["sub-1.edf"])


def test_the_report_states_thresholds_that_were_left_at_their_defaults(project):
    page = (project.results("simulated") / "report.html").read_text()
    assert "thresholds 0.075 and 0.75, tolerance 0.075" in page


def test_snakemakes_own_report(project):
    project.run(None, "--report", project.folder / "report.zip", target=None)
    with zipfile.ZipFile(project.folder / "report.zip") as archive:
        assert any("imf_counts" in name for name in archive.namelist())


@pytest.mark.parametrize(
    "page", [p for p in PAGES if code_blocks(p, "python") and p != TUTORIAL], ids=lambda p: p.name
)
def test_the_manuals_python_examples_run(project, page, monkeypatch):
    monkeypatch.chdir(project.folder)
    namespace = {}
    for block in code_blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    assert "hhtcore" in namespace or "pd" in namespace
