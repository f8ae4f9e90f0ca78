"""One try at bringing a file's bytes here, from a folder or over HTTP."""

import time
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple

from hhtcore.core.progress import progress

_CHUNK_BYTES = 2**16


class TransferFailure(Exception):
    """One try failed.

    `retry_after` is the fewest seconds to wait before another try, or None if no try can help.
    """

    def __init__(self, cause: str, retry_after: float | None = None) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class Unreachable(TransferFailure):
    """No connection to the server could be made."""


class Reply(NamedTuple):
    etag: str = ""
    has_stated_end: bool = True
    """Whether the server said where the file ends. If not, a broken connection goes unnoticed."""


def copy_file(source: Path, target: Path) -> None:
    """Copy a file. Only an unreadable source is a failure of the transfer."""
    try:
        reader = source.open("rb")
    except OSError as error:
        raise TransferFailure(str(error.strerror).lower()) from error
    with reader, target.open("wb") as writer:
        while chunk := reader.read(_CHUNK_BYTES):
            writer.write(chunk)


def _seconds_to_wait(retry_after_header: str) -> float:
    """Read the header Retry-After, which is a number of seconds or a date."""
    if retry_after_header.strip().isdecimal():
        return int(retry_after_header)
    date = parsedate_tz(retry_after_header)
    return max(mktime_tz(date) - time.time(), 0) if date else 0


def request(method: str, url: str, timeout: float, **options: Any) -> Any:
    """Send a request, and return the response before its body is read."""
    import requests

    try:
        return requests.request(method, url, stream=True, timeout=timeout, **options)
    except requests.ReadTimeout as error:
        raise TransferFailure(f"no answer for {timeout:g} s", retry_after=0) from error
    except requests.exceptions.SSLError as error:
        raise TransferFailure(f"no secure connection ({error})", retry_after=0) from error
    except requests.ConnectionError as error:
        raise Unreachable("no connection", retry_after=0) from error
    except (requests.RequestException, ValueError) as error:
        # The error's text is left out, because it quotes the address, which may hold a password.
        raise TransferFailure(f"the request failed ({type(error).__name__})") from error


def _status_failure(response: Any) -> TransferFailure:
    status = response.status_code
    cause = f"HTTP {status} {response.reason}"
    is_busy = status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
    if is_busy or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return TransferFailure(cause, _seconds_to_wait(response.headers.get("Retry-After", "")))
    return TransferFailure(cause)


def stream_to_file(url: str, target: Path, label: str, timeout: float, query: str | None) -> Reply:
    """Download into `target`. If the server allows it, resume after the bytes already there."""
    import requests

    n_held = target.stat().st_size if target.exists() else 0
    if query:
        response = request("POST", url, timeout, json={"query": query})
    else:
        headers = {"Range": f"bytes={n_held}-", "Accept-Encoding": "identity"} if n_held else {}
        response = request("GET", url, timeout, headers=headers)
    with response:
        status = response.status_code
        etag = response.headers.get("ETag", "").strip('"')
        if n_held and status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return Reply(etag)  # The target already holds the whole file.
        content_range = response.headers.get("Content-Range", "")
        starts_where_asked = content_range.startswith(f"bytes {n_held}-")
        is_resumed = status == HTTPStatus.PARTIAL_CONTENT and starts_where_asked
        if status != HTTPStatus.OK and not is_resumed:
            raise _status_failure(response)
        length = response.headers.get("Content-Length", "")
        with (
            target.open("ab" if is_resumed else "wb") as writer,
            progress(label, int(length) if length.isdecimal() else None, unit="B") as advance,
        ):
            try:
                for chunk in response.iter_content(_CHUNK_BYTES):
                    advance(writer.write(chunk))
            except requests.RequestException as error:
                raise TransferFailure("the connection dropped or stalled", retry_after=0) from error
    is_chunked = "chunked" in response.headers.get("Transfer-Encoding", "")
    return Reply(etag, has_stated_end=bool(length) or is_chunked)
