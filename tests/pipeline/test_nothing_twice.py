"""Work that one job has done is not done again by the next."""

import hashlib
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hhtcore.config.study import study_from
from hhtcore.core.files import sha256
from hhtcore.detection.detectors import DETECTORS
from hhtcore.detection.fusion import BUILT_IN_DETECTORS
from hhtcore.detection.score_rows import score_tables
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.storage import hdf5
from hhtcore.storage.shard_files import read_shard, read_shard_arrays
from tests.pipeline.running import run_here, up_to_the_tables
from tests.workflow.project import SHORT_SESSION, simulate_files


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def downloading():
    (folder := Path("mirror/physionet/made-up/1.0.0").absolute()).mkdir(parents=True)
    simulate_files(folder, [1])
    (folder / "SHA256SUMS.txt").write_text(f"{sha256(folder / 'sub-1.edf')} sub-1.edf\n")
    dataset = {"source": "physionet", "project": "made-up", "version": "1.0.0"}
    return plan_study(study_from({"datasets": {"d": dataset}, "mirror": "mirror"}, (Path.cwd(),)))


def test_a_download_is_hashed_once(downloading, monkeypatch):
    hashed, file_digest = [], hashlib.file_digest
    monkeypatch.setattr(
        hashlib, "file_digest", lambda f, n: hashed.append(f.name) or file_digest(f, n)
    )
    run_here(downloading.of_rule("download", "preprocess"))
    (download,) = downloading.of_rule("download")
    hashed.remove(str(download.output))  # the job's own short list of files, for its receipt
    assert len(hashed) == 1


@pytest.mark.parametrize(
    "harm", [lambda path: path.write_bytes(path.read_bytes()[::-1]), Path.unlink]
)
def test_a_cached_file_that_changed_since_is_fetched_again(downloading, harm):
    run_here(downloading.of_rule("download", "preprocess"))
    (job,) = downloading.of_rule("preprocess")
    expected = hdf5.read_epochs(job.output).data
    harm(next(Path("resources").rglob("sub-1.edf")))
    run_here([job])
    assert np.array_equal(hdf5.read_epochs(job.output).data, expected)


@pytest.fixture
def detecting():
    dataset = {"source": "simulated", "subjects": [1, 2, 3], "simulation": SHORT_SESSION}
    config = {
        "datasets": {"d": dataset | {"epochs": {"tmin": 0, "tmax": 0.8}}},
        "methods": {"emd": {"max_imfs": [1, 3]}},
        "detectors": ["mode_features"],
        "evaluation": {"n_averaged": [1, 2]},
    }
    return plan_study(study_from(config, ()))


def from_scratch(plan, without=""):
    """The scores of `best` with every model fitted anew."""
    *variants, _ = (job for job in plan.of_rule("evaluate") if job.task.detector == "mode_features")
    candidates = {}
    for job in variants:
        columns = read_shard_arrays(job.output)
        kept = columns["recording"] != without
        columns = {name: values[kept] for name, values in columns.items()}
        candidates[job.wildcards["variant"]] = columns.pop("features")
    detector, evaluation = DETECTORS["mode_features"], plan.study.config.evaluation
    return score_tables(detector, candidates, columns, evaluation)["scores"]


def test_best_computes_no_features_and_gives_the_scores_of_a_fresh_fit(detecting, monkeypatch):
    detector, calls = DETECTORS["mode_features"], Counter()

    def features(trials, **options):
        calls[trials.decomposition.info["variant"], trials.data.tobytes()] += 1
        return detector.features(trials, **options)

    monkeypatch.setitem(BUILT_IN_DETECTORS, "mode_features", replace(detector, features=features))
    run_here(up_to_the_tables(detecting))
    assert list(calls.values()) == [1] * 12  # 2 variants of 3 recordings' trials and averages
    scores = read_shard(detecting.jobs["evaluate/d/mode_features/best"].output)["scores"]
    assert scores.equals(from_scratch(detecting))


def test_best_leaves_out_a_recording_that_one_variant_skipped(detecting):
    run_here(up_to_the_tables(detecting))
    hdf5.write_skipped(detecting.of_rule("decompose")[0].output, "it is flat")
    shutil.rmtree(f"{detecting.root}/work/scores")
    run_here(detecting.of_rule("evaluate"))
    scores = read_shard(detecting.jobs["evaluate/d/mode_features/best"].output)["scores"]
    assert set(scores["subject"].to_pylist()) == {"2", "3"}
    assert scores.equals(from_scratch(detecting, without="sub-1"))
