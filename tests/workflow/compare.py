"""Whether two results folders hold the same arrays and tables, timings aside."""

import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from hhtcore.storage.hdf5_access import datasets_in


def _files(root, pattern):
    return sorted(path.relative_to(root) for path in root.glob(pattern))


def assert_same_tables(folder, expected_folder):
    names = _files(folder, "tables/*.parquet")
    assert names
    assert names == _files(expected_folder, "tables/*.parquet")
    for name in names:
        first, second = (
            pd.read_parquet(root / name).drop(columns="compute_time", errors="ignore")
            for root in (folder, expected_folder)
        )
        pd.testing.assert_frame_equal(first, second, check_exact=True, obj=str(name))


def assert_same_results(folder, expected_folder):
    assert_same_tables(folder, expected_folder)
    names = _files(folder, "decompositions/**/*.h5")
    assert names
    assert names == _files(expected_folder, "decompositions/**/*.h5")
    for name in names:
        with h5py.File(folder / name) as first, h5py.File(expected_folder / name) as second:
            assert datasets_in(first) == datasets_in(second)
            for key in datasets_in(first):
                assert np.array_equal(first[key][()], second[key][()]), f"{name}: {key}"


if __name__ == "__main__":
    assert_same_results(*map(Path, sys.argv[1:]))
    print("The arrays and tables are identical.")
