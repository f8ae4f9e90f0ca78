"""Stand-ins for what `on_error: skip` leaves out. Reading one raises `Skipped` with the cause."""

import json
import shutil
from pathlib import Path

from hhtcore.core.files import write_text
from hhtcore.storage.hdf5 import write_skipped
from hhtcore.storage.shard_files import shard_in, write_shard


def leave_stand_in(output: str, cause: str, may_pass: bool) -> None:
    """`may_pass` says that a later try may succeed."""
    path = Path(output)
    if path.suffix == ".h5":
        write_skipped(path, cause)
    elif path.suffix == ".json":
        write_text(path, json.dumps({"skipped": cause, "may_pass": may_pass}))
    else:
        if path.is_dir():
            shutil.rmtree(path)
        write_shard(shard_in(path), {}, cause)
