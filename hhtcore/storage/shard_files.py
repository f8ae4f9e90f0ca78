"""A shard: one job's rows of several tables, as a zip. Its members have the zip's checksums."""

import io
import zipfile
from collections.abc import Callable, Container, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hhtcore.core.files import atomic
from hhtcore.storage.damage import damaged
from hhtcore.storage.hdf5 import Skipped

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
"""Of every Parquet file."""
METADATA = {"format_version": str(FORMAT_VERSION)}

_CAUSE = "SKIPPED.txt"
_ZIP_ERRORS = (zipfile.BadZipFile, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)
"""What a damaged directory or member raises."""


def shard_in(output: Path) -> Path:
    """The shard that a job's output is or, for a folder, holds."""
    return output if output.suffix == ".zip" else output / "tables.zip"


def joined_frames(frames: "Mapping[str, Sequence[pd.DataFrame]]") -> dict[str, pa.Table]:
    """Each table from its parts. One without parts is left out."""
    import pandas as pd  # slow to import, and most jobs have no use for it

    return {
        name: pa.Table.from_pandas(pd.concat(parts), preserve_index=False)
        for name, parts in frames.items()
        if parts
    }


def write_shard(
    path: str | Path,
    tables: Mapping[str, pa.Table],
    cause: str | None = None,
    *,
    arrays: Mapping[str, np.ndarray] | None = None,
) -> None:
    """Store one job's rows of several tables, or the `cause` of its having none, as one zip.

    `arrays` are for a later job, and enter no table.
    """
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        if cause:
            archive.writestr(zipfile.ZipInfo(_CAUSE), cause)
        for name, rows in tables.items():
            content = io.BytesIO()
            pq.write_table(rows.replace_schema_metadata(METADATA), content, compression="zstd")
            archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), content.getvalue())
        for name, array in (arrays or {}).items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def _read_members(path: str | Path, is_wanted: Callable[[str], bool]) -> dict[str, bytes]:
    with open(path, "rb") as raw:
        try:
            with zipfile.ZipFile(raw) as archive:
                members = {}
                for member in archive.infolist():
                    # Opening a member compares its name with a second copy of the name.
                    with archive.open(member) as content:
                        if member.filename == _CAUSE or is_wanted(member.filename):
                            members[member.filename] = content.read()
        except _ZIP_ERRORS as error:
            raise damaged(path, error) from error
    if _CAUSE in members:
        raise Skipped(path, members[_CAUSE].decode())
    return members


def read_shard(path: str | Path, names: Container[str] | None = None) -> dict[str, pa.Table]:
    """Those of `names`, or else all."""

    def is_wanted(member: str) -> bool:
        return member.endswith(".parquet") and (names is None or Path(member).stem in names)

    return {
        Path(member).stem: pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
        for member, content in _read_members(path, is_wanted).items()
    }


def read_shard_arrays(path: str | Path, names: Sequence[str] = ()) -> dict[str, np.ndarray]:
    """Those of `names`, or else all."""

    def is_wanted(member: str) -> bool:
        return member.endswith(".npy") and (not names or Path(member).stem in names)

    members = _read_members(path, is_wanted)
    return {Path(member).stem: np.load(io.BytesIO(content)) for member, content in members.items()}
