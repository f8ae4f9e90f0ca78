"""The manual agrees with the code. Its Python examples run with the default study's tests."""

import re
import shutil
import zipfile
from types import SimpleNamespace

import pytest
import yaml

import hhtcore
from hhtcore.config import study
from hhtcore.core.files import sha256
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.recordings.sources.listing import Listing
from tests.docs.pages import PAGES, ROOT, code_blocks
from tests.docs.reference import GENERATED, regenerated

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@each_page
def test_generated_tables_are_current(page):
    assert page.read_text() == regenerated(page.read_text()), "run `make tables`"


def test_every_generated_table_is_in_the_manual():
    text = "".join(page.read_text() for page in PAGES)
    assert set(re.findall("<!-- generated: (.*?) -->", text)) == set(GENERATED)


@each_page
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("block", [b for page in PAGES for b in code_blocks(page, "yaml")])
def test_example_configs_are_valid(block, monkeypatch):
    # The examples name files that do not exist, so nothing is listed.
    monkeypatch.setattr(study, "list_dataset", lambda *_: Listing([]))
    monkeypatch.setattr(study, "comparisons_of", lambda *_: SimpleNamespace(warnings=()))
    monkeypatch.setattr(study, "problems_of", lambda *_: ())
    content = {"datasets": {"any": {"source": "gtn", "epochs": {"tmin": 0, "tmax": 1}}}}
    assert study.study_from(content | yaml.safe_load(block), (ROOT,)).datasets


def _with_a_made_up_archive(config, mirror):
    """Planning lists the Bonn archive, so a copy of the config gets a small archive's checksum."""
    archive = mirror / "Bonn EEG dataset.zip"
    with zipfile.ZipFile(archive, "w") as file:
        for folder in "A_Z", "B_O", "C_N", "D_F", "E_S":
            for number in 1, 2:
                file.writestr(f"{folder}/{folder[-1]}00{number}.txt", "1\n2\n" * 100)
    table = config.with_suffix(".csv")
    (mirror / table.name).write_text(re.sub("[0-9a-f]{64}", sha256(archive), table.read_text()))
    return shutil.copy(config, mirror / config.name)


@pytest.mark.parametrize(
    "path", [*ROOT.glob("config/*.yaml"), ROOT / "hhtcore/cli/starter.yaml"], ids=lambda p: p.name
)
def test_shipped_configs_are_valid(path, tmp_path):
    """A made-up mirror takes the place of the public sources, so no network is needed."""
    oddball = tmp_path / "openneuro/ds006018/sub-001/eeg/sub-001_task-visualoddball_eeg.vhdr"
    oddball.parent.mkdir(parents=True)
    oddball.touch()
    eegmat = tmp_path / "physionet/eegmat/1.0.0"
    eegmat.mkdir(parents=True)
    people = (
        "Subject,Number of subtractions,Count quality,Age\nSubject00,9,0,17\nSubject10,20,1,19\n"
    )
    (eegmat / "subject-info.csv").write_text(people)
    names = ["subject-info.csv", *(f"Subject{n}0_{run}.edf" for n in "01" for run in "12")]
    checksum = sha256(eegmat / "subject-info.csv")
    (eegmat / "SHA256SUMS.txt").write_text("".join(f"{checksum} {name}\n" for name in names))
    if path.name == "epilepsy.yaml":
        path = _with_a_made_up_archive(path, tmp_path)
    locations = {"mirror": str(tmp_path), "cache": str(tmp_path / "cache")}
    plan = plan_study(study.load_study([path], locations))
    keeps = plan.study.config.storage.decompositions == "keep"
    assert plan.of_rule("decompose" if keeps else "decompose_and_measure")


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^\.\. (?:auto\w+|data):: (\w+)", (ROOT / "docs/api.md").read_text(), re.M)
    assert set(listed) - {"hhtcore"} == set(hhtcore.__all__) - {"__version__"}
