"""The placeholders that a job leaves if `on_error: skip` leaves its recording out.

Reading a placeholder raises `Skipped` with the cause. A worker imports this module only when it
skips a job, as the libraries for HDF5 and tables are slow to load.
"""

import json
import shutil
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.files import write_text
from hhtcore.storage.hdf5 import Skipped, write_skipped
from hhtcore.storage.shard_files import shard_in, write_shard


def cause_of_skipped_input(error: InputError) -> str | None:
    """Return why an input was skipped, if the error comes from reading its placeholder."""
    return error.cause if isinstance(error, Skipped) else None


def write_placeholder(output: str, cause: str, is_transient: bool) -> None:
    """Write a placeholder for one output. `is_transient` says that a later try may succeed."""
    path = Path(output)
    if path.suffix == ".h5":
        write_skipped(path, cause)
    elif path.suffix == ".json":
        write_text(path, json.dumps({"skipped": cause, "may_pass": is_transient}))
    else:
        if path.is_dir():
            shutil.rmtree(path)
        write_shard(shard_in(path), {}, cause)
