"""Checksums of local files, remembered so that listing a study stays fast."""

import hashlib
import logging
import os
import time
from pathlib import Path

from hhtcore.core.files import atomic, sha256

_CLOCK_TICK_NS = 2 * 10**9
"""The coarsest file times in use. A file younger than this may change again unnoticed."""


def file_stamp(path: Path) -> str:
    """It changes with any write, even one that restores the size and the date."""
    stat = path.stat()
    return f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns} {stat.st_ino}"


def remembered_sha256(path: Path, cache: Path) -> str | None:
    """Return the file's SHA-256, or None if it is unreadable, which reading it will report."""
    if not os.access(path, os.R_OK):
        return None
    stamp = file_stamp(path)
    memo = cache / "checksums" / hashlib.sha256(os.fsencode(path)).hexdigest()[:32]
    if os.access(memo, os.R_OK):
        digest, _, seen = memo.read_text(errors="replace").partition(" ")
        if seen == stamp:
            return digest
    is_settled = time.time_ns() - path.stat().st_ctime_ns > _CLOCK_TICK_NS
    digest = sha256(path)
    if is_settled:
        try:
            with atomic(memo) as partial:
                partial.write_text(f"{digest} {stamp}")
        except OSError as error:  # a read-only cache costs time, not correctness
            logging.getLogger(__name__).warning("Cannot save the checksum of %s: %s", path, error)
    return digest
