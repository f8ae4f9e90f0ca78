"""Memos in the cache of what is slow to learn about a file, so that listing a study stays fast."""

import hashlib
import logging
import os
import time
from collections.abc import Callable
from pathlib import Path

from hhtcore.core.files import atomic, files_in, sha256

_CLOCK_TICK_NS = 2 * 10**9
"""The coarsest clock of any file system. A younger file can change and keep the same times."""
_reported_causes: set[int | None] = set()
"""The numbers of the errors that a warning has named. Every other memo would repeat it."""


def _stats(path: Path) -> list[os.stat_result]:
    paths = [path, *files_in(path)] if path.is_dir() else [path]
    return [file.stat() for file in paths]


def file_stamp(path: Path) -> str:
    """Return a text that changes with every write, even if the size and the date are restored."""
    return " ".join(
        f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns} {stat.st_ino}"
        for stat in _stats(path)
    )


def save_memo(memo: Path, text: str) -> None:
    try:
        with atomic(memo) as partial:
            partial.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:  # A read-only cache costs time, but changes no result.
        if error.errno not in _reported_causes:
            _reported_causes.add(error.errno)
            logging.getLogger(__name__).warning(
                "Cannot write to the cache in %s: %s. Files are read again each time, which is "
                "slower. Set `cache` in the config to a folder that you can write to.",
                memo.parent,
                error.strerror,
            )


def memoized(path: Path, folder: Path, learn: Callable[[Path], str]) -> str:
    """Return ``learn(path)``. While the file is unchanged, a memo in `folder` gives the answer."""
    stamp = file_stamp(path)
    memo = folder / hashlib.sha256(os.fsencode(path)).hexdigest()[:32]
    if os.access(memo, os.R_OK):
        text = memo.read_text(encoding="utf-8", errors="replace")
        if text.endswith(f" {stamp}"):
            return text.removesuffix(f" {stamp}")
    age_ns = time.time_ns() - max(stat.st_ctime_ns for stat in _stats(path))
    answer = learn(path)
    if age_ns > _CLOCK_TICK_NS:
        save_memo(memo, f"{answer} {stamp}")
    return answer


def memoized_sha256(path: Path, cache: Path) -> str | None:
    """Return the file's SHA-256, or None if it is unreadable. Preprocessing reports that."""
    if not os.access(path, os.R_OK):
        return None
    return memoized(path, cache / "checksums", sha256)
