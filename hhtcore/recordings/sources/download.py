"""Getting one file whole and verified, from the first of several places that has it.

A *place* is a URL or a path. A file arrives under a temporary name, as a *partial file*, and gets
its real name only when it has been verified.
"""

import hashlib
import logging
import re
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlsplit, urlunsplit
from urllib.request import url2pathname

from hhtcore.core.errors import DownloadError
from hhtcore.core.files import atomic, sha256
from hhtcore.core.messages import duration
from hhtcore.core.secrets import without_secrets
from hhtcore.recordings.sources.content_encoding import starts_as_gzip, unpack_gzip
from hhtcore.recordings.sources.partial_files import PartialFiles
from hhtcore.recordings.sources.transfer import (
    Denied,
    Reply,
    TransferFailure,
    Unreachable,
    answer_to_query,
    copy_file,
    is_web_page,
    stream_to_file,
)

log = logging.getLogger(__name__)

PAUSES = (0.5, 2.0, 6.0)
"""The seconds to wait before each further round of tries. They start again after any progress."""
TOO_LONG_TO_WAIT = 3600.0
"""A server that asks for a pause of this many seconds, or more, is given up."""
TIMEOUT = 30.0
"""The seconds of silence after which a connection counts as stalled."""


class NotFetched(DownloadError):
    """No place delivered the file. `failures` has the last failure of each place."""

    def __init__(self, message: str, failures: Sequence[TransferFailure] = ()) -> None:
        super().__init__(message)
        self.failures = failures

    def is_due_to(self, *kinds: type[TransferFailure]) -> bool:
        return any(isinstance(failure, kinds) for failure in self.failures)


class Mismatch(TransferFailure):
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

    @property
    def allows_resuming(self) -> bool:
        """Whether a file that is joined from several tries can be verified."""
        return bool(self.digest or self.size)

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


def _stream(url: str, partial: Path, label: str, expected: Expected) -> Reply:
    reply = stream_to_file(url, partial, label, TIMEOUT)
    if reply.has_stated_end or expected.allows_resuming:
        return reply
    first_checksum = sha256(partial)  # Only a second, equal copy shows that the file is whole.
    partial.unlink()
    stream_to_file(url, partial, label, TIMEOUT)
    if sha256(partial) != first_checksum:
        raise TransferFailure("it was cut off", retry_after=0)
    return reply


def _without_gzip_of_server(partial: Path, target: Path, expected: Expected, etag: str) -> str:
    """Unpack bytes that are labelled as gzip, unless they are the file. Return its ETag."""
    if expected.digest and not expected.fault_of(partial):
        return etag
    has_gzip_name = target.suffix.lower() in (".gz", ".tgz")
    if unpack_gzip(partial, keep_last_layer=has_gzip_name):
        return ""  # The server's ETag may be that of the compressed bytes.
    if not expected.digest and not has_gzip_name and starts_as_gzip(partial):
        raise TransferFailure("its compression is damaged", retry_after=0)
    return etag


def _receive(
    place: str, partial: Path, target: Path, expected: Expected, query: str | None
) -> Reply:
    if not is_url(place):
        copy_file(Path(place), partial)
        return Reply()
    if query:
        partial.write_bytes(answer_to_query(place, query, TIMEOUT))
        return Reply()
    reply = _stream(place, partial, target.name, expected)
    if reply.is_labelled_gzip:
        return reply._replace(etag=_without_gzip_of_server(partial, target, expected, reply.etag))
    return reply


def _holds_web_page(path: Path) -> bool:
    with path.open("rb") as file:
        return is_web_page(file.read(1024))


def _try_place(
    place: str, target: Path, expected: Expected, query: str | None, partials: PartialFiles
) -> str:
    """Fetch and verify the file from one place, and return its ETag."""
    can_resume = is_url(place) and expected.allows_resuming
    try:
        with partials.next_try(can_resume) as partial:
            reply = _receive(place, partial, target, expected, query)
            fault = expected.fault_of(partial, reply.etag)
            if fault is None:
                with atomic(target) as temporary:
                    partial.replace(temporary)
                partials.remove_all()
                return reply.etag
            # A download can be damaged on its way, but a folder would give the same file again.
            retry_after = 0 if is_url(place) else None
            if _holds_web_page(partial):
                partial.unlink()
                raise Denied("it is a web page, perhaps a login page", retry_after)
            if reply.has_stated_end:  # Otherwise it may be only the start of the right file.
                partials.remove_all()
            raise Mismatch(fault, retry_after)
    except FileNotFoundError as error:
        raise TransferFailure("another job was fetching it too", retry_after=0) from error


class _Pauses:
    """The pauses between the rounds of tries. They run out unless the download advances."""

    def __init__(self, n_bytes_held: int) -> None:
        self._remaining = iter(PAUSES)
        self._most_bytes = n_bytes_held
        self._has_started_over = False

    def after_round(self, n_bytes_held: int) -> float | None:
        """Return the seconds to wait, or None to give up."""
        if n_bytes_held > self._most_bytes:
            self._most_bytes = n_bytes_held
            self._remaining = iter(PAUSES)
        elif n_bytes_held < self._most_bytes and not self._has_started_over:
            # Wrong bytes were thrown away. To forgive that every time could go on for ever.
            self._most_bytes = n_bytes_held
            self._has_started_over = True
        return next(self._remaining, None)


def _asks_too_much(failure: TransferFailure) -> bool:
    return (failure.retry_after or 0) >= TOO_LONG_TO_WAIT


def _cause_at(place: str, failure: TransferFailure) -> str:
    cause = without_secrets(f"{place}: {failure}")
    if failure.retry_after:
        cause += f", and the server asks to wait {duration(failure.retry_after)}"
    return cause


def _download_error(name: str, failures: Mapping[str, TransferFailure]) -> NotFetched:
    causes = "; ".join(_cause_at(place, failure) for place, failure in failures.items())
    message = f"{name} could not be fetched. {causes}."
    if all(isinstance(failure, Unreachable) for failure in failures.values()):
        message += (
            " This machine seems to be offline, or the server is down. Set `mirror` to a folder"
            " or URL that holds a copy."
        )
    if any(map(_asks_too_much, failures.values())):
        message += " That is too long to wait here. Run the same command again after that time."
    return NotFetched(message, list(failures.values()))


def _wait(pause: float, name: str, failures: Mapping[str, TransferFailure]) -> None:
    """Wait for `pause` seconds, or for longer if a server has asked for that."""
    place = max(failures, key=lambda place: failures[place].retry_after or 0)
    asked = failures[place].retry_after or 0
    if asked > pause:
        cause = without_secrets(f"{place}: {failures[place]}")
        log.warning("Waiting %s to fetch %s, as the server asks. %s.", duration(asked), name, cause)
    time.sleep(max(pause, asked))


def download(
    places: Sequence[str],
    target: Path,
    expected: Expected,
    query: str | None = None,
    name: str | None = None,
) -> str:
    """Make `target` the expected file, and return its ETag.

    A file without an expected digest is always fetched again. A `query` is posted to a GraphQL
    server. Messages call the file `name`, or else by the target's name.
    """
    name = name or target.name
    failures: dict[str, TransferFailure] = {}
    partials = PartialFiles(target, expected.digest, expected.size)
    try:
        pauses = _Pauses(partials.n_bytes())
        while True:
            if expected.digest and target.is_file() and not expected.fault_of(target):
                partials.remove_kept()  # Another job may have finished during this job's tries.
                return ""
            for place in places:
                try:
                    return _try_place(place, target, expected, query, partials)
                except TransferFailure as failure:
                    failures[place] = failure
            temporary_failures = {
                place: failure
                for place, failure in failures.items()
                if failure.retry_after is not None and not _asks_too_much(failure)
            }
            pause = pauses.after_round(partials.n_bytes())
            if pause is None or not temporary_failures:
                break
            places = list(temporary_failures)
            _wait(pause, name, temporary_failures)
        if expected.digest and target.is_file() and expected.fault_of(target):
            target.unlink(missing_ok=True)
    except OSError as error:
        raise DownloadError(f"{target} cannot be written: {error.strerror}.") from error
    raise _download_error(name, failures)
