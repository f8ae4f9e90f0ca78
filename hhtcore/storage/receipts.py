"""The stored form of a receipt, in which a job records what it wrote, how, and from what."""

import json
from pathlib import Path
from typing import Any, Literal, NamedTuple

Skip = Literal["for now", "for good"]
"""A failed download is skipped "for now" and tried again. Any other failure would only repeat."""


class Receipt(NamedTuple):
    key: str
    recipe: dict[str, Any]
    inputs: dict[str, str]
    """By the label of each job that this job needed: a checksum of that job's `files`."""
    files: dict[str, str | None]
    """A sample of each file that the job wrote: its size and a checksum of its two ends."""
    skipped: Skip | None
    checksums: dict[str, str]
    """The SHA-256 of each of `files`, except HDF5 files, which are large and check themselves."""
    versions: dict[str, list[str]]
    """The versions of the libraries that the job ran with, by package."""


class RecordedFile(NamedTuple):
    """What a receipt says of one file."""

    sample: str | None = None
    sha256: str | None = None


def _read_fields(path: str | Path) -> dict[str, Any] | None:
    """Return a receipt's JSON object, or None if the file is missing or damaged."""
    try:
        with open(path, "rb") as file:
            fields = json.load(file)
    except (FileNotFoundError, ValueError):  # ValueError: the file was copied only in part
        return None
    if not isinstance(fields, dict):
        return None
    return {"checksums": {}, "versions": {}, **fields}  # earlier releases recorded neither


def load_receipt(path: str | Path) -> Receipt | None:
    """Return None if the receipt is missing, damaged, or too old to say how its job ran."""
    fields = _read_fields(path)
    if fields is None or fields.keys() != set(Receipt._fields):
        return None
    return Receipt(**fields)


def load_recorded_files(path: str | Path) -> dict[str, RecordedFile] | None:
    """Return the files that a receipt of any release lists, or None if the receipt is damaged."""
    fields = _read_fields(path) or {}
    samples, checksums = fields.get("files"), fields.get("checksums")
    if not (isinstance(samples, dict) and isinstance(checksums, dict)):
        return None
    return {name: RecordedFile(sample, checksums.get(name)) for name, sample in samples.items()}
