"""HDF5 files round-trip in blocks, and the files of every released format version still open."""

import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hhtcore
from hhtcore.pipeline.steps import decompose, measure
from hhtcore.pipeline.tasks.decomposition import Decompose
from hhtcore.pipeline.tasks.measuring import Measure
from hhtcore.recordings.epoched import Epoched
from hhtcore.storage import hdf5
from hhtcore.storage.parquet import schema_of
from hhtcore.storage.schemas import TABLES
from hhtcore.storage.shard_files import read_shard
from tests.sifting.diagnoses import over_sifted
from tests.signals import pink

VERSION_1 = Path(__file__).with_name("format_1")
VARIANT = {"variant": "v", "options": {}}


def store_epochs(path, data):
    n_epochs, n_channels, _ = data.shape
    names, positions = tuple("abcdef"[:n_channels]), np.zeros((n_channels, 2))
    epochs = Epoched(data, 100.0, 0.0, names, ("",) * n_epochs, np.zeros(n_epochs), positions)
    hdf5.write_epochs(path, epochs, {"versions": {}})
    return path


def decomposed(folder, data, method="emd", **changes):
    source = store_epochs(folder / "epochs.h5", data)
    files = {"output": str(folder / "result.h5"), "epochs": str(source)}
    decompose.run(Decompose(**files, method=method, **VARIANT, **changes))
    return folder / "result.h5"


@pytest.mark.parametrize("block_samples", [100, 600, 2000])
def test_blocks_with_ever_more_imfs_join_up(tmp_path, monkeypatch, block_samples):
    monkeypatch.setattr(decompose, "BLOCK_SAMPLES", block_samples)
    x = pink(4, 3, 300)
    x[:2], x[2, 0] = 1.0, np.sin(np.arange(300) / 5)
    stored, direct = hhtcore.load(decomposed(tmp_path, x)), hhtcore.emd(x)
    for name in ("imfs", "residue", "n_imfs", "sifts", "converged"):
        assert_array_equal(getattr(stored, name), getattr(direct, name))


@pytest.mark.parametrize("method", ["emd", "memd", "mp", "welch"])
@pytest.mark.parametrize("flat", [slice(0), slice(1), slice(None)], ids=["none", "one", "all"])
def test_measures_do_not_depend_on_the_blocks(tmp_path, monkeypatch, method, flat):
    x = pink(2, 3, 300)
    x[:, flat] = 0
    task = Measure(
        output=str(tmp_path / "s.zip"),
        epochs=str(tmp_path / "epochs.h5"),
        decomposition=str(decomposed(tmp_path, x, method)),
        bands=(("all", 0, np.inf),),
        estimators=("hilbert",),
    )
    shards = []
    for block_samples in (1, 10**6):
        monkeypatch.setattr(measure, "MEASURING_BLOCK_SAMPLES", block_samples)
        measure.run(task)
        shards.append(read_shard(tmp_path / "s.zip"))
    assert len(shards[0]["bands"]) == 6
    for name, rows in shards[0].items():
        pd.testing.assert_frame_equal(rows.to_pandas(), shards[1][name].to_pandas())


@over_sifted
def test_compressed_float32_is_smaller_and_still_sums_to_the_input(tmp_path):
    x = 20 * pink(1, 4, 20_000) + 75_000
    full = decomposed(tmp_path, x).stat().st_size
    path = decomposed(tmp_path, x, dtype="float32", compress=True)
    stored = hhtcore.load(path)
    assert path.stat().st_size < 0.5 * full
    assert stored.imfs.dtype == np.float64
    assert_allclose(stored.imfs, hhtcore.emd(x).imfs, atol=1e-4)
    assert_allclose(stored.imfs.sum(axis=-2) + stored.residue, x, rtol=1e-14)


def test_a_decompose_job_imports_nothing_heavy(tmp_path):
    source = store_epochs(tmp_path / "epochs.h5", pink(1, 2, 100))
    script = f"""
import sys
from hhtcore.pipeline.workers import worker
from hhtcore.pipeline.tasks.decomposition import Decompose
from hhtcore.pipeline.steps import decompose
for method in ("emd", "memd", "mp"):
    files = dict(output={str(tmp_path / "r.h5")!r}, epochs={str(source)!r})
    decompose.run(Decompose(**files, method=method, **{VARIANT}))
print(sorted({{"mne", "pandas", "matplotlib", "pydantic", "scipy.signal"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_files_that_are_no_result_are_named(tmp_path):
    path = decomposed(tmp_path, pink(1, 1, 100))
    with pytest.raises(ValueError, match="holds epochs, not a decomposition"):
        hhtcore.load(tmp_path / "epochs.h5")
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match=r"format version 99.*Upgrade"):
        hhtcore.load(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(ValueError, match=r"result\.h5 is not a whole HDF5 file"):
        hhtcore.load(path)


def test_version_1_results_open_whole():
    epochs = hdf5.read_epochs(VERSION_1 / "epochs.h5")
    modes, book, spectrum = (
        hhtcore.load(VERSION_1 / f"{n}.h5") for n in ("modes", "atoms", "spectrum")
    )
    assert_allclose(modes.imfs.sum(axis=-2) + modes.residue, epochs.data, atol=1e-9)
    assert_allclose(hhtcore.reconstruct(book) + book.residue, epochs.data, atol=1e-9)
    assert_allclose(spectrum.marginal.sum(-1), (epochs.data**2).sum(-1) / epochs.sfreq)
    counts = pd.read_parquet(VERSION_1 / "imf_counts.parquet").query("subject == '1'")
    assert counts["n_imfs"].tolist() == modes.n_imfs.ravel().tolist()
    assert modes.info["parameters"]["stop"] == modes.info["stop"] == "rilling"
    assert book.info["channels"] == epochs.channels == ("Pz",)
    assert_array_equal(spectrum.info["times"], epochs.times)


@pytest.mark.parametrize("path", sorted(VERSION_1.glob("*.parquet")), ids=lambda path: path.stem)
def test_version_1_tables_open_and_their_columns_still_exist(path):
    stored = pq.read_table(path)
    assert path.stem in TABLES
    assert stored.schema.metadata[b"format_version"] == b"1"
    current = schema_of(path.stem, {"stop": "string", "n_atoms": "int64", "fmin": "float64"})
    assert [field for field in stored.schema if field not in current] == []
