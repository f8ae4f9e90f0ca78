"""What is decomposed again, and that any history of edits and faults ends in the right tables."""

import json
import os
import re
import shutil
import struct
import time
from pathlib import Path

import numpy as np
import pytest
import yaml

import hhtcore
from hhtcore.cli.main import main
from hhtcore.config.methods import METHODS
from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.tasks.decomposition import Reusable
from hhtcore.pipeline.workers.execution import JobFailed
from hhtcore.pipeline.workers.pool import POOL
from tests.pipeline.histories import ROOT, STUDY, changed, flip_bit, run_due, write_bids
from tests.workflow.compare import assert_same_results, assert_same_tables
from tests.workflow.project import CHECKOUT

DISCARD = changed(storage={"decompositions": "discard"})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One folder for all tests, as a worker stays in the folder in which it started."""
    folder = tmp_path_factory.mktemp("keeping")
    (folder / "now").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder / "now")
        POOL.close()
        write_bids(folder / "now")
        for name, config in ("discard", DISCARD), ("keep", STUDY):
            shutil.rmtree("results", ignore_errors=True)
            run_due(config)
            shutil.copytree(folder / "now", folder / name)
        yield folder
        POOL.close()


def restore(folder, name="keep"):
    for part in "results", "data":
        shutil.rmtree(part)
        shutil.copytree(folder / name / part, part)


@pytest.fixture(autouse=True)
def finished(folder):
    restore(folder)


def assert_is_fresh(config, compare=assert_same_tables):
    shutil.rmtree("reached", ignore_errors=True)
    ROOT.rename("reached")
    run_due(config)
    compare(Path("reached"), ROOT)


def append(path, text):
    def edit():
        with open(path, "a") as file:
            file.write(text)

    return edit


def with_keys(config, **keys):
    return changed(config) | {"datasets": {"d": config["datasets"]["d"] | keys}}


EVENTS = "data/sub-01/eeg/sub-01_task-odd_events.tsv"
MARKERS = "data/sub-01/eeg/sub-01_task-odd_eeg.vmrk"
REORDERED = with_keys(STUDY, conditions={"B": {"events": ["b"]}, "A": {"events": ["a"]}})
BY_SIDE = with_keys(STUDY, design={"target": ["left"]}, conditions=None)
CONTRAST = {"contrasts": {"ab": {"conditions": ["A", "B"]}}, "aperiodic": True}
MODES = ROOT / "decompositions/d"
NONE, BOTH = (0, 0), (2, 2)

# By the start of a row of the manual: a config, an edit of the files, and how many decompositions
# of trials and of averages are made.
WHAT_RUNS_AGAIN = {
    "Order of keys": [(changed(threads=3, evaluation={"n_averaged": [2, 1]}), None, NONE)],
    "`citation`": [(changed(dataset={"citation": "Doe (2020)"}), None, NONE)],
    "A subject or grid value added": [
        (changed(dataset={"subjects": ["01", "02", "03"]}), None, (1, 1)),
        (changed(methods={"emd": {"n_sifts": [10, 4]}}), None, BOTH),
    ],
    "A subject or grid value removed": [(changed(dataset={"subjects": ["01"]}), None, NONE)],
    "`bands`": [(changed(bands="gawedzki", estimators=["fourier", "hilbert"]), None, NONE)],
    "With `epochs.pad`": [(changed(estimators=["hilbert", "normalized"]), None, BOTH)],
    "`conditions`": [(REORDERED, None, NONE), (changed(dataset=CONTRAST), None, NONE)],
    "`components`": [
        (changed(dataset={"components": {"P3": {"tmin": 0.3, "tmax": 0.6}}}), None, NONE)
    ],
    "`classify`": [(changed(dataset={"classify": {"ab": {"conditions": ["A", "B"]}}}), None, NONE)],
    "`detectors`": [
        (changed(detectors=["hht_rule", "lda"], dataset={"design": {"target": ["b"]}}), None, NONE),
        (BY_SIDE, None, (0, 2)),
        (changed(evaluation={"n_averaged": [1, 3]}), None, (0, 2)),
    ],
    "A dataset's filter": [
        (changed(dataset={"filter": {"lowpass": 30}}), None, BOTH),
        (changed(dataset={"epochs": {"pad": 0.3}}), None, BOTH),
        (changed(dataset={"epochs": {"reject": 5000}}), None, NONE),
    ],
    "The content of a recording": [
        (STUDY, append(EVENTS, "14.5\t0\ta\tleft\n"), (1, 0)),
        (STUDY, append(MARKERS, "\n"), NONE),
    ],
    "A result deleted": [
        (STUDY, lambda: next(MODES.glob("*/*.h5")).unlink(), (1, 0)),
        (STUDY, lambda: shutil.rmtree(ROOT / "epochs"), NONE),
    ],
}
TESTED_BY_EDITING_CODE = ("A method's code", "Any other code")


def test_every_row_of_the_manuals_table_is_tested():
    section = (CHECKOUT / "docs/workflow.md").read_text().partition("## What runs again")[2]
    rows = re.findall(r"^\| (.*?) \|", section.partition("\n## ")[0], re.MULTILINE)[1:]
    starts = (*WHAT_RUNS_AGAIN, *TESTED_BY_EDITING_CODE)
    assert len(rows) == len(starts) and all(row.startswith(starts) for row in rows)


@pytest.mark.parametrize(
    ("config", "edit", "counts"),
    [pytest.param(*case, id=row) for row, cases in WHAT_RUNS_AGAIN.items() for case in cases],
)
def test_what_is_decomposed_again(config, edit, counts):
    if edit:
        edit()
    rules = [label.partition("/")[0] for label in run_due(config).decomposed]
    assert (rules.count("decompose"), rules.count("decompose_averages")) == counts
    assert not (ROOT / "outdated").exists() and not list(ROOT.glob("work/previous/*"))


def test_modes_that_are_kept_get_the_new_labels_and_settings():
    path = next(MODES.glob("*/*.h5"))
    before = hhtcore.load(path).info
    config = changed(BY_SIDE, dataset={"epochs": {"reject": 5000}})
    run_due(config)
    after = hhtcore.load(path).info
    assert after["compute_time"] == before["compute_time"]
    assert "left" in after["events"] and "left" not in before["events"]
    assert after["preprocessing"]["epochs"]["reject"] == 5000
    assert_is_fresh(config, assert_same_results)


def test_discarded_decompositions_are_repeated_only_for_other_epochs_or_labels(folder):
    restore(folder, "discard")
    shutil.rmtree(ROOT / "epochs")
    ran = run_due(DISCARD)
    assert "decompose_and_measure" in ran.rules and not ran.decomposed
    assert_same_tables(ROOT, folder / "discard" / ROOT)
    assert len(run_due(BY_SIDE | {"storage": DISCARD["storage"]}).decomposed) == 2


def test_a_run_that_is_killed_loses_no_decomposition():
    shutil.rmtree(ROOT / "epochs")
    for n_jobs in 2, 0, 1, 3, None:
        assert not run_due(STUDY, n_jobs).decomposed


def test_without_links_a_result_is_moved_aside_and_still_kept(monkeypatch):
    def refuse(*_):
        raise PermissionError("no links here")

    monkeypatch.setattr(os, "link", refuse)
    shutil.rmtree(ROOT / "epochs")
    assert not run_due(STUDY).decomposed


@pytest.mark.parametrize("config", [STUDY, DISCARD], ids=["keep", "discard"])
def test_no_decomposition_depends_on_readers_sources_columns_statistics_or_the_report(config):
    methods = dict.fromkeys(METHODS) | {"waveform_mp": {"waveforms": [[1, 2, 1]]}}
    jobs = plan_study(study_from(config | {"methods": methods}, (Path.cwd(),))).jobs.values()
    code = {path for job in jobs if isinstance(job.task, Reusable) for path in job.recipe.code}
    readers = "recordings/(formats|sources|events|channels|preproc)"
    others = f"{readers}|statistics|report|storage/(schemas|tables)"
    assert "sifting/kernels/sift.py" in code
    assert [path for path in code if re.match(others, path)] == []


def test_a_flipped_bit_is_named_is_not_skipped_and_is_made_again(capsys):
    path = sorted(MODES.glob("*/*.h5"))[0]
    largest = hhtcore.load(path).imfs[7, 1, 0].max()
    flip_bit(path, path.read_bytes().index(struct.pack("<d", largest)) + 7)
    config = changed(bands="gawedzki", on_error="skip")
    with pytest.raises(JobFailed, match=f"{re.escape(str(path))} is damaged"):
        run_due(config)
    assert len(run_due(config).decomposed) == 1
    assert hhtcore.load(path).imfs[7, 1, 0].max() == largest
    assert main(["verify"]) == 0 and "none is damaged" in capsys.readouterr().out


def test_verify_finds_damage_in_every_kind_of_file_and_the_next_run_mends_it(folder, capsys):
    patterns = "epochs/*/*", "decompositions/*/*/*", "work/measures/*/*/*", "tables/modes*", "prov*"
    paths = [sorted(ROOT.glob(pattern))[-1] for pattern in patterns]
    for path in paths:
        flip_bit(path, path.stat().st_size // 2)
    assert main(["verify"]) == 1
    named = re.findall(r"^(\S+) is damaged", capsys.readouterr().out, re.MULTILINE)
    assert sorted(named) == sorted(map(str, paths))
    run_due(STUDY)
    assert main(["verify"]) == 0
    assert_same_results(ROOT, folder / "keep" / ROOT)


def test_an_older_file_that_is_copied_back_is_refused_once_verify_has_seen_it(folder):
    run_due(changed(dataset={"filter": {"lowpass": 30}}))
    paths = [ROOT / "tables/bands.parquet", sorted(MODES.glob("*/*.h5"))[0]]
    for path in paths:
        shutil.copy2(folder / "keep" / path, path)
    time.sleep(0.02)  # a tick of the file system's clock
    assert main(["verify"]) == 1
    with pytest.raises(hhtcore.InputError, match=r"bands\.parquet is damaged"):
        hhtcore.open_study(ROOT).table("bands")
    with pytest.raises(hhtcore.InputError, match=r"\.h5 is damaged"):
        hhtcore.load(paths[1])


def test_an_unfinished_study_says_which_tables_are_out_of_date(capsys):
    config = changed(dataset={"subjects": ["01"]})
    plan = plan_study(study_from(config, (Path.cwd(),)))
    while "aggregate" not in run_due(config, n_jobs=1).rules:
        assert (ROOT / "outdated").exists()
    with pytest.warns(UserWarning, match="unfinished.*subject_means"):
        study = hhtcore.open_study(plan.root)
    assert "subject_means" in study.outdated and "bands" not in study.outdated
    assert "out of date" in study.table("subject_means").attrs["notes"][0]
    assert not study.table("bands").attrs["notes"]
    with pytest.raises(hhtcore.InputError, match="unfinished"):
        study.figures()
    assert main(["export", "subject_means", "-o", "means.csv"]) == 0
    assert "is unfinished" in capsys.readouterr().err
    run_due(config)
    assert hhtcore.open_study(plan.root).outdated == []


def test_a_table_that_the_config_no_longer_asks_for_is_not_listed():
    shutil.copy(ROOT / "tables/skipped.parquet", ROOT / "tables/claims.parquet")
    assert "claims" not in hhtcore.open_study(ROOT).tables


def test_every_version_that_made_a_result_is_recorded_and_told(capsys):
    path = next(ROOT.glob("work/receipts/decompose/*/*/*.json"))
    receipt = json.loads(path.read_text())
    (installed,) = receipt["versions"]["scipy"]
    receipt["versions"]["scipy"] = ["1.0.1"]
    path.write_text(json.dumps(receipt))
    shutil.rmtree(ROOT / "epochs")
    run_due(STUDY)
    record = json.loads((ROOT / "provenance.json").read_text())
    assert sorted(record["versions_used"]["scipy"]) == ["1.0.1", installed]
    Path("study.yaml").write_text(yaml.safe_dump(STUDY))
    assert main(["check", "study.yaml"]) == 0
    assert re.search(rf"scipy .*1\.0\.1.* \(installed: {installed}\)", capsys.readouterr().out)


EDITS = [
    {"dataset": {"subjects": ["01", "02"]}},
    {"dataset": {"subjects": ["02", "03"]}},
    {"dataset": {"filter": {"lowpass": 30}}},
    {"dataset": {"filter": {"lowpass": None}}},
    {"dataset": {"epochs": {"reject": 5000}}},
    {"dataset": {"design": {"target": ["b"]}}},
    {"bands": "gawedzki"},
    {"methods": {"emd": {"n_sifts": 4}}},
    {"storage": {"decompositions": "discard"}},
    {"storage": {"decompositions": "keep"}},
    {"on_error": "skip"},
]


def damage_a_file(rng):
    files = sorted(p for p in ROOT.rglob("*") if p.suffix in (".h5", ".zip", ".parquet", ".json"))
    path = files[rng.integers(len(files))]
    content = path.read_bytes()
    kind = rng.integers(4)
    if kind == 0:
        path.unlink()
    elif kind == 1:
        path.write_bytes(content[: len(content) // 2])
    elif content:
        flip_bit(path, rng.integers(len(content)))


def finish(config):
    """Each run that fails has found one more damaged file."""
    for _ in range(10):
        try:
            return run_due(config)
        except JobFailed as error:
            assert "is damaged" in str(error)
    pytest.fail("the runs keep failing")


@pytest.mark.parametrize("seed", range(int(os.environ.get("HHT_HISTORIES", 3))))
def test_any_history_ends_with_the_tables_of_a_fresh_run(seed):
    rng, config = np.random.default_rng(seed), STUDY
    for _ in range(6):
        config = changed(config, **EDITS[rng.integers(len(EDITS))])
        for _ in range(rng.integers(3)):
            damage_a_file(rng)
        try:
            fails = {"design": {"target": ["absent"]}} if rng.random() < 0.2 else {}
            run_due(changed(config, dataset=fails), n_jobs=rng.integers(25))
        except JobFailed as error:
            assert fails or "is damaged" in str(error)
    finish(config)
    if main(["verify"]):  # damage to a file that no job had to read
        finish(config)
    assert_is_fresh(config)
