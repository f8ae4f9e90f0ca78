"""A flipped bit anywhere in a file gives an error that names the file, or changes nothing."""

import contextlib
import re

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hhtcore
from hhtcore.storage import hdf5
from hhtcore.storage.damage import FileDamaged
from hhtcore.storage.parquet import read_frame, write_table
from hhtcore.storage.shard_files import read_shard, read_shard_arrays, write_shard
from tests.signals import pink


def outcomes(path, read, n_flips=150):
    """What reading gives after each of some flips: "error", or whether it is the same as before."""
    content, before = path.read_bytes(), read(path)
    rng = np.random.default_rng(0)
    for place in rng.integers(len(content), size=n_flips):
        flipped = bytearray(content)
        flipped[place] ^= 1 << rng.integers(8)
        path.write_bytes(flipped)
        try:
            yield read(path) == before
        except FileDamaged as error:
            assert str(path) in str(error)
            yield "error"


def test_hdf5(tmp_path):
    def read(path):
        modes = hhtcore.load(path)
        return modes.imfs.tolist(), modes.residue.tolist(), modes.n_imfs.tolist(), repr(modes)

    hhtcore.emd(pink(2, 100)).save(tmp_path / "modes.h5")
    assert set(outcomes(tmp_path / "modes.h5", read)) == {"error", True}


def test_a_flip_in_the_header_of_a_chunk_index_does_not_crash(tmp_path):
    path = tmp_path / "modes.h5"
    with hdf5.create(path, "modes", {"sfreq": 100}) as file:
        for name in "events", "channels":
            file[name] = np.array(["a", "b"], h5py.string_dtype())
        hdf5.write_block(file, np.s_[:, :], hhtcore.emd(pink(2, 2, 100)))
    content = path.read_bytes()
    places = [match.start() + 24 for match in re.finditer(b"BTHD", content)]
    assert places
    for place in places:
        path.write_bytes(content[:place] + bytes([content[place] ^ 16]) + content[place + 1 :])
        with pytest.raises(FileDamaged):
            hhtcore.load(path)


def test_the_text_of_an_hdf5_file_is_checked_but_may_be_added_to(tmp_path):
    path = tmp_path / "modes.h5"
    hhtcore.emd(pink(100)).save(path)
    with h5py.File(path, "r+") as file:
        file.attrs["remark"] = "mine"
    assert hhtcore.load(path).n_imfs > 0
    path.write_bytes(path.read_bytes().replace(b"/residue", b"/residuf"))
    with pytest.raises(FileDamaged, match="its text does not match"):
        hhtcore.load(path)


def test_a_shard(tmp_path):
    def read(path):
        return read_shard(path), read_shard_arrays(path)["x"].tolist()

    write_shard(tmp_path / "s.zip", {"t": pa.table({"a": pink(9)})}, arrays={"x": pink(9)})
    assert set(outcomes(tmp_path / "s.zip", read, 400)) == {"error", True}


def test_no_flip_in_a_shards_directory_hides_a_member(tmp_path):
    path = tmp_path / "s.zip"
    write_shard(path, {}, arrays={"x": pink(3), "y": pink(3)})
    content = path.read_bytes()
    for place in range(content.index(b"PK\x01\x02"), len(content)):
        for bit in range(8):
            flipped = bytearray(content)
            flipped[place] ^= 1 << bit
            path.write_bytes(flipped)
            with contextlib.suppress(FileDamaged):
                assert read_shard_arrays(path).keys() == {"x", "y"}


def test_a_table(tmp_path):
    def read(path):
        return read_frame(path).to_dict("list")

    path = tmp_path / "t.parquet"
    with write_table(path, pa.schema([("value", "float64"), ("name", "string")])) as table:
        table.add(pa.table({"value": pink(20)}), {"name": "a"})
    assert pq.read_table(path, page_checksum_verification=True).num_rows == 20
    assert set(outcomes(path, read, 400)) <= {"error", True}


def test_a_column_that_a_table_lacks_is_an_error_and_not_a_column_of_nulls(tmp_path):
    with write_table(tmp_path / "t.parquet", pa.schema([("power", "float64")])) as table:
        with pytest.raises(KeyError, match="no column powr"):
            table.add(pa.table({"powr": [1.0]}), {})
        with pytest.raises(KeyError, match="no column powr"):
            table.add_row({"powr": 1.0})
