"""The quick ways to read and write small files give what the libraries' general ways give."""

import errno
import io
import zipfile

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

import hhtcore
from hhtcore.storage import hdf5
from hhtcore.storage.hdf5_access import QuickFile, datasets_in, read_whole
from hhtcore.storage.hdf5_checksums import seal_text
from hhtcore.storage.parquet import write_table
from hhtcore.storage.shard_files import read_shard, write_shard
from tests.signals import pink

ATTRIBUTES = {
    "text": "µV 脑",
    "empty": "",
    "one_text": ["a"],
    "no_text": [],
    "fixed": np.bytes_("ab"),
    "größe": 1.5,
    "flag": True,
}
DATASETS = {
    "a/b/texts": np.array(["µ", ""], h5py.string_dtype()),
    "a/none": np.zeros((0, 3)),
    "a-flags": np.array([[True, False]]),
    "records": np.array([(1, 2.5)], [("n", "i2"), ("x", ">f4")]),
    "number": 3,
    "word": "one",
}


@pytest.mark.parametrize(("writer", "reader"), [(QuickFile, h5py.File), (h5py.File, QuickFile)])
def test_attributes_are_those_of_plain_h5py(writer, reader):
    plain, quick = io.BytesIO(), io.BytesIO()
    for raw, kind in (plain, h5py.File), (quick, writer):
        with kind(raw, "w") as file:
            file.attrs.update(ATTRIBUTES)
    with h5py.File(plain) as expected, reader(quick) as file:
        assert repr(dict(file.attrs)) == repr(dict(expected.attrs))
        assert file.attrs.get_id("text").get_type() == expected.attrs.get_id("text").get_type()


def test_an_attribute_that_was_read_follows_every_change():
    with QuickFile(io.BytesIO(), "w") as file:
        for value in "a", "b", 3, "c":
            file.attrs["x"] = value
            assert file.attrs["x"] == value
        file.attrs.modify("x", "d")
        assert file.attrs["x"] == "d"
        del file.attrs["x"]
        assert file.attrs.get("x") is None
        file.attrs["x"] = [1, 2]
        file.attrs["x"][0] = 9
        assert file.attrs["x"].tolist() == [1, 2]


def test_datasets_are_those_of_plain_h5py():
    with h5py.File(io.BytesIO(), "w") as file:
        file.update(DATASETS)
        assert datasets_in(file) == {name: file[name].dtype for name in DATASETS}
        for name in DATASETS:
            assert_array_equal(read_whole(file, name), np.asarray(file[name][()]), strict=True)


class BrieflyFull(io.BytesIO):
    """A file on a disk that is full for just one write."""

    def __init__(self, failing_write):
        super().__init__()
        self.failing_write, self.n_writes = failing_write, 0

    def write(self, content):
        self.n_writes += 1
        if self.n_writes == self.failing_write:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(content)


@pytest.mark.parametrize("is_stored", [True, False])
def test_a_failure_of_any_one_write_is_raised(is_stored):
    modes = hhtcore.emd(pink(1, 2, 100))

    def write(raw):
        opened = hdf5.open_to_write(raw, "w") if is_stored else hdf5.create_in(raw, "modes", {})
        with opened as file:
            file.attrs["kind"] = "modes"
            hdf5.write_texts(file, "events", ["a", "b"])
            hdf5.write_texts(file, "channels", ["Cz", "Pz"])
            for epoch in 0, 1:
                hdf5.write_block(file, np.s_[epoch : epoch + 1, :], modes)
            seal_text(file)

    write(whole := BrieflyFull(None))
    assert whole.n_writes > 10
    for number in range(1, whole.n_writes + 1):
        with pytest.raises(OSError, match="No space left"):
            write(BrieflyFull(number))


def test_a_column_may_be_constant_in_some_parts_and_not_in_others(tmp_path):
    schema = pa.schema([("name", "string"), ("n", "float64"), ("kind", "string")])
    constants = {"name": "a", "n": 7, "kind": "first"}
    with write_table(tmp_path / "t.parquet", schema) as table:
        table.add(pa.table({"n": [1, 2]}), constants)
        constants["kind"] = "second"
        table.add(pa.table({"n": pa.array([], "int64")}), constants)
        table.add(pa.table({"name": ["b", None]}), constants)
        table.add_row({"name": "c"})
    assert pq.read_table(tmp_path / "t.parquet").to_pydict() == {
        "name": ["a", "a", "b", None, "c"],
        "n": [1, 2, 7, 7, None],
        "kind": ["first", "first", "second", "second", None],
    }


def test_a_shard_keeps_its_tables_and_one_of_an_earlier_release_still_opens(tmp_path):
    rows = pa.table({"names": [["a"], []], "x": [1.5, None], "nothing": [None, None]})
    tables = {"joined": pa.concat_tables([rows, rows]), "empty": rows[:0]}
    write_shard(tmp_path / "new.zip", tables)
    assert read_shard(tmp_path / "new.zip") == tables

    with zipfile.ZipFile(tmp_path / "old.zip", "w") as old, old.open("t.parquet", "w") as member:
        pq.write_table(rows, member)
    assert read_shard(tmp_path / "old.zip")["t"].to_pydict() == rows.to_pydict()
