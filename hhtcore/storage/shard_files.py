"""A shard is a zip file with one job's rows of several tables. The zip has a checksum of each."""

import io
import os
import zipfile
from collections.abc import Callable, Container, Mapping, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hhtcore.core.files import atomic
from hhtcore.storage.damage import damaged
from hhtcore.storage.hdf5 import Skipped

if TYPE_CHECKING:
    import pandas as pd

_METADATA = {"format_version": "1"}
_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)
_CAUSE = "SKIPPED.txt"
_COUNT_FROM_END = -12
"""Where a zip file without a comment states the number of its members."""
_ZIP_ERRORS = (zipfile.BadZipFile, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)
"""What a damaged directory or member raises."""


def shard_in(output: Path) -> Path:
    """Return a job's shard: its output itself or, if the output is a folder, a file in it."""
    return output if output.suffix == ".zip" else output / "tables.zip"


def joined_frames(frames: "Mapping[str, Sequence[pd.DataFrame]]") -> dict[str, pa.Table]:
    """Join each table's parts. A table that has no parts is left out."""
    import pandas as pd  # slow to import, and most jobs have no use for it

    return {
        name: pa.Table.from_pandas(pd.concat(parts), preserve_index=False)
        for name, parts in frames.items()
        if parts
    }


def frame_of(rows: pa.Table, renaming: Mapping[str, str]) -> "pd.DataFrame":
    """Return a shard's table for pandas, with the new names of any renamed channels."""
    frame = rows.to_pandas(use_threads=False)
    return frame.replace({"channel": renaming}) if renaming else frame


def _as_stream(rows: pa.Table) -> pa.Buffer:
    """Return a table in Arrow's own format. For a few rows, Parquet takes many times as long."""
    rows = rows.replace_schema_metadata(_METADATA).combine_chunks()
    content = pa.BufferOutputStream()
    with pa.ipc.new_stream(content, rows.schema, options=_WRITING) as stream:
        stream.write_table(rows)
    return content.getvalue()


def write_shard(
    path: str | Path,
    tables: Mapping[str, pa.Table],
    cause: str | None = None,
    *,
    arrays: Mapping[str, np.ndarray] | None = None,
) -> None:
    """Store one job's rows of several tables, or the `cause` for which the job was skipped.

    The `arrays` are for a later job to read, and do not enter any table.
    """
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        if cause:
            archive.writestr(zipfile.ZipInfo(_CAUSE), cause)
        for name, rows in tables.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.arrow"), memoryview(_as_stream(rows)))
        for name, array in (arrays or {}).items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def _check_directory(raw: IO[bytes], archive: zipfile.ZipFile) -> None:
    """A damaged length in the directory can swallow the next entries, unnoticed by zipfile."""
    raw.seek(_COUNT_FROM_END, os.SEEK_END)
    if int.from_bytes(raw.read(2), "little") != min(len(archive.infolist()), 0xFFFF):
        raise zipfile.BadZipFile("its directory lacks a member")


def _read_members(path: str | Path, is_wanted: Callable[[str], bool]) -> dict[str, bytes]:
    """Return the content of the wanted members. Raise `Skipped` if the shard's job was skipped."""
    with open(path, "rb") as raw:
        try:
            with zipfile.ZipFile(raw) as archive:
                _check_directory(raw, archive)
                members = {}
                for member in archive.infolist():
                    # Every member is opened, as that checks its name against a second copy.
                    with archive.open(member) as content:
                        if member.filename == _CAUSE or is_wanted(member.filename):
                            members[member.filename] = content.read()
        except _ZIP_ERRORS as error:
            raise damaged(path, error) from error
    if _CAUSE in members:
        raise Skipped(path, members[_CAUSE].decode())
    return members


def _read_table(member: str, content: bytes) -> pa.Table:
    if member.endswith(".parquet"):  # written by release 0.5 or earlier
        return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    return pa.ipc.open_stream(content, options=_READING).read_all()


def read_shard(path: str | Path, names: Container[str] | None = None) -> dict[str, pa.Table]:
    """Return a shard's tables by name: all of them, or only those in `names`."""

    def is_wanted(member: str) -> bool:
        return member.endswith((".arrow", ".parquet")) and (
            names is None or Path(member).stem in names
        )

    return {
        Path(member).stem: _read_table(member, content)
        for member, content in _read_members(path, is_wanted).items()
    }


def read_shard_arrays(path: str | Path, names: Sequence[str] = ()) -> dict[str, np.ndarray]:
    """Return a shard's arrays by name: all of them, or only those in `names`."""

    def is_wanted(member: str) -> bool:
        return member.endswith(".npy") and (not names or Path(member).stem in names)

    members = _read_members(path, is_wanted)
    return {Path(member).stem: np.load(io.BytesIO(content)) for member, content in members.items()}
