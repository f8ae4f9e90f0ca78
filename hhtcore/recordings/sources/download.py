"""Getting one file whole and verified, from the first of several places that has it."""

import time
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

from hhtcore.core.errors import DownloadError
from hhtcore.core.files import atomic, sha256
from hhtcore.core.progress import progress

PAUSES = (0.5, 2.0, 6.0)
"""Seconds to wait before each further round over the places that may yet answer."""
LONGEST_PAUSE = 60.0
TIMEOUT = 30.0
"""Seconds of silence that count as a stall."""
_CHUNK = 2**16


class WrongChecksum(DownloadError):
    """A file arrived, but not the expected one."""


class _Failure(Exception):
    """One attempt failed. `wait` is None if another cannot help, else the least pause before it."""

    def __init__(self, cause: str, wait: float | None = None) -> None:
        super().__init__(cause)
        self.wait = wait


class _Unreachable(_Failure):
    pass


class _Mismatch(_Failure):
    pass


def _is_url(place: str) -> bool:
    return place.lower().startswith(("http://", "https://"))


def below(base: str, path: str) -> str:
    """Join a relative path to a folder or a URL."""
    if _is_url(base):
        return f"{base.rstrip('/')}/{quote(path)}"
    folder = url2pathname(urlsplit(base).path) if base.startswith("file://") else base
    return str(Path(folder, path))


def _copy(source: Path, partial: Path) -> None:
    try:
        reader = source.open("rb")
    except OSError as error:
        raise _Failure(str(error.strerror).lower()) from error
    with reader, partial.open("wb") as writer:
        while chunk := reader.read(_CHUNK):
            writer.write(chunk)


def _stream(url: str, partial: Path, label: str) -> None:
    import requests

    try:
        reply = requests.get(url, stream=True, timeout=TIMEOUT)
    except requests.ReadTimeout as error:
        raise _Failure(f"no answer for {TIMEOUT:g} s", 0) from error
    except requests.exceptions.SSLError as error:
        raise _Failure(f"no secure connection ({error})", 0) from error
    except requests.ConnectionError as error:
        raise _Unreachable("no connection", 0) from error
    except requests.RequestException as error:
        raise _Failure(str(error)) from error
    with reply, partial.open("wb") as writer:
        if reply.status_code != 200:
            asked = reply.headers.get("Retry-After", "")
            may_pass = reply.status_code in (408, 429) or reply.status_code >= 500
            wait = (int(asked) if asked.isdecimal() else 0) if may_pass else None
            raise _Failure(f"HTTP {reply.status_code} {reply.reason}", wait)
        size = reply.headers.get("Content-Length", "")
        try:
            with progress(label, int(size) if size.isdecimal() else None, unit="B") as advance:
                for chunk in reply.iter_content(_CHUNK):
                    advance(writer.write(chunk))
        except requests.RequestException as error:
            raise _Failure("the connection dropped or stalled", 0) from error


def _attempt(place: str, target: Path, checksum: str | None) -> None:
    with atomic(target) as partial:
        if _is_url(place):
            _stream(place, partial, target.name)
        else:
            _copy(Path(place), partial)
        if checksum and (found := sha256(partial)) != checksum:
            cause = f"wrong checksum (SHA-256 {found[:12]}..., expected {checksum[:12]}...)"
            raise _Mismatch(cause, 0 if _is_url(place) else None)


def _explain(name: str, failures: dict[str, _Failure]) -> DownloadError:
    causes = "; ".join(f"{place}: {failure}" for place, failure in failures.items())
    message = f"{name} could not be fetched. {causes}."
    if all(isinstance(failure, _Unreachable) for failure in failures.values()):
        message += (
            " This machine seems to be offline, or the server is down. Set `mirror` to a folder"
            " or URL that holds a copy."
        )
    is_wrong = any(isinstance(failure, _Mismatch) for failure in failures.values())
    return WrongChecksum(message) if is_wrong else DownloadError(message)


def download(places: Sequence[str], target: Path, checksum: str | None) -> None:
    """Make `target` the file with this SHA-256. With no checksum, always fetch it anew.

    Every writer has its own temporary file, so jobs that fetch at once need no lock.
    """
    failures: dict[str, _Failure] = {}
    try:
        if checksum and target.is_file() and sha256(target) == checksum:
            return
        for pause in (*PAUSES, None):
            for place in places:
                try:
                    _attempt(place, target, checksum)
                    return
                except _Failure as failure:
                    failures[place] = failure
            waits = {place: f.wait for place, f in failures.items() if f.wait is not None}
            if pause is None or not waits:
                break
            places = list(waits)
            time.sleep(min(max(pause, *waits.values()), LONGEST_PAUSE))
        if checksum and target.is_file() and sha256(target) != checksum:
            target.unlink(missing_ok=True)
    except OSError as error:
        raise DownloadError(f"{target} cannot be written: {error.strerror}.") from error
    raise _explain(target.name, failures)
