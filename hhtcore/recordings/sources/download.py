"""Getting one file whole and verified, from the first of several places that has it.

A *place* is a URL or a path. A file arrives under a temporary name, as a *partial file*, and gets
its real name only when it has been verified.
"""

import glob
import hashlib
import re
import shutil
import time
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlsplit, urlunsplit
from urllib.request import url2pathname

from hhtcore.core.errors import DownloadError
from hhtcore.core.files import atomic, sha256
from hhtcore.core.secrets import without_secrets
from hhtcore.recordings.sources.transfer import (
    TransferFailure,
    Unreachable,
    copy_file,
    stream_to_file,
)

PAUSES = (0.5, 2.0, 6.0)
"""The seconds to wait before each further round of tries."""
LONGEST_PAUSE = 60.0
TIMEOUT = 30.0
"""The seconds of silence after which a connection counts as stalled."""


class WrongChecksum(DownloadError):
    """A file arrived, but it is not the expected file."""


class _Mismatch(TransferFailure):
    """One try delivered a file that is not the expected file."""


def is_md5(etag: str) -> bool:
    """Whether an ETag looks like an MD5. On S3 it is one, if the file was uploaded in one piece."""
    return bool(re.fullmatch(r"[0-9a-f]{32}", etag))


class Expected(NamedTuple):
    """What is known about a file before it is fetched. That may be nothing."""

    digest: str | None = None
    algorithm: str = "sha256"
    size: int | None = None
    check: Callable[[Path], str | None] | None = None
    """For a file whose digest is unknown: returns what is wrong with its content, or None."""

    def fault_of(self, path: Path, etag: str = "") -> str | None:
        """Say what is wrong with the file, or return None. Without a digest, the ETag is used."""
        digest, algorithm = self.digest, self.algorithm
        if not digest and self.size is not None and is_md5(etag):
            digest, algorithm = etag, "md5"
        if digest:
            with path.open("rb") as file:
                actual = hashlib.file_digest(file, algorithm).hexdigest()
            if actual != digest:
                name = algorithm.upper().replace("SHA", "SHA-")
                return f"wrong checksum ({name} {actual[:12]}..., expected {digest[:12]}...)"
        if self.size not in (None, path.stat().st_size):
            return f"wrong size ({path.stat().st_size} bytes, expected {self.size})"
        return self.check(path) if self.check else None


def is_url(place: str) -> bool:
    return place.lower().startswith(("http://", "https://"))


def join_place(base: str, path: str) -> str:
    """Join a relative path to a folder or to a URL. The query of a URL stays at the end."""
    if is_url(base):
        parts = urlsplit(base)
        return urlunsplit(parts._replace(path=f"{parts.path.rstrip('/')}/{quote(path)}"))
    folder = url2pathname(urlsplit(base).path) if base.startswith("file://") else base
    return str(Path(folder, path))


def _partial_prefix(target: Path, expected: Expected) -> str:
    """Return how the names of the partial files of this version of the target begin."""
    version = expected.digest or str(expected.size)
    return f".{target.name[:100]}.{version[:16]}.begun."


def _partial_files(target: Path, expected: Expected) -> list[Path]:
    """Find what other tries have received of this file, even if they were killed."""
    return list(target.parent.glob(f"{glob.escape(_partial_prefix(target, expected))}*"))


def _resume_from_longest(earlier_partials: list[Path], partial: Path) -> None:
    """Start `partial` as a copy of the longest earlier file, which may still be being written."""
    if not earlier_partials:
        return
    try:
        shutil.copyfile(max(earlier_partials, key=lambda path: path.stat().st_size), partial)
    except FileNotFoundError:  # Another job has just finished, and has removed the partial files.
        partial.unlink(missing_ok=True)


def _confirm_by_second_copy(url: str, partial: Path, label: str, query: str | None) -> None:
    first_checksum = sha256(partial)
    partial.unlink()
    stream_to_file(url, partial, label, TIMEOUT, query)
    if sha256(partial) != first_checksum:
        raise TransferFailure("it was cut off", retry_after=0)


def _receive(place: str, target: Path, expected: Expected, query: str | None) -> tuple[Path, str]:
    """Fetch the file into a new partial file, and return that file and its ETag.

    After a failure, the partial file is kept if a later try can resume it.
    """
    partial = target.with_name(_partial_prefix(target, expected) + uuid.uuid4().hex[:8])
    partial.parent.mkdir(parents=True, exist_ok=True)
    can_resume = is_url(place) and bool(expected.digest or expected.size)
    try:
        if not is_url(place):
            copy_file(Path(place), partial)
            return partial, ""
        if can_resume:
            _resume_from_longest(_partial_files(target, expected), partial)
        reply = stream_to_file(place, partial, target.name, TIMEOUT, query)
        if not reply.has_stated_end and not can_resume:  # Nothing else shows that it is whole.
            _confirm_by_second_copy(place, partial, target.name, query)
        return partial, reply.etag
    except BaseException:
        if partial.exists() and not (can_resume and partial.stat().st_size):
            partial.unlink()
        raise


def _try_place(place: str, target: Path, expected: Expected, query: str | None) -> str:
    """Fetch and verify the file from one place, and return its ETag."""
    try:
        partial, etag = _receive(place, target, expected, query)
        fault = expected.fault_of(partial, etag)
        if fault is None:
            with atomic(target) as temporary:
                partial.replace(temporary)
    except FileNotFoundError as error:
        raise TransferFailure("another job was fetching it too", retry_after=0) from error
    for leftover in _partial_files(target, expected):
        leftover.unlink(missing_ok=True)
    if fault:
        # A download can be damaged on its way, but a folder would give the same file again.
        raise _Mismatch(fault, retry_after=0 if is_url(place) else None)
    return etag


def _download_error(name: str, failures: dict[str, TransferFailure]) -> DownloadError:
    causes = "; ".join(without_secrets(f"{place}: {cause}") for place, cause in failures.items())
    message = f"{name} could not be fetched. {causes}."
    if all(isinstance(failure, Unreachable) for failure in failures.values()):
        message += (
            " This machine seems to be offline, or the server is down. Set `mirror` to a folder"
            " or URL that holds a copy."
        )
    if any(isinstance(failure, _Mismatch) for failure in failures.values()):
        return WrongChecksum(message)
    return DownloadError(message)


def download(
    places: Sequence[str], target: Path, expected: Expected, query: str | None = None
) -> str:
    """Make `target` the expected file, and return its ETag.

    A file without an expected digest is always fetched again. A `query` is posted to a GraphQL
    server. Every try has a partial file of its own, so jobs that fetch at once need no lock.
    """
    failures: dict[str, TransferFailure] = {}
    try:
        for pause in (*PAUSES, None):
            if expected.digest and target.is_file() and not expected.fault_of(target):
                return ""
            for place in places:
                try:
                    return _try_place(place, target, expected, query)
                except TransferFailure as failure:
                    failures[place] = failure
            waits = {
                place: failure.retry_after
                for place, failure in failures.items()
                if failure.retry_after is not None
            }
            if pause is None or not waits:
                break
            places = list(waits)
            time.sleep(min(max(pause, *waits.values()), LONGEST_PAUSE))
        if expected.digest and target.is_file() and expected.fault_of(target):
            target.unlink(missing_ok=True)
    except OSError as error:
        raise DownloadError(f"{target} cannot be written: {error.strerror}.") from error
    raise _download_error(target.name, failures)
