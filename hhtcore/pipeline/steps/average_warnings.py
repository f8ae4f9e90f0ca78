"""The rows of the table `warnings` for a decomposition of averaged trials.

Two steps make these rows, and neither step should depend on the code of the other.
"""

import h5py
import pyarrow as pa

from hhtcore.measures.rows import method_warning_rows


def average_warning_rows(result: h5py.File) -> pa.Table:
    return method_warning_rows(result.attrs, prefix="In averages: ")
