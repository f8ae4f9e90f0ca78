"""One try at bringing a file's bytes here, from a folder or over HTTP."""

import os
import re
import time
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple

from hhtcore.core.progress import progress
from hhtcore.recordings.sources import graphql

_CHUNK_BYTES = 2**16
_DROPPED = "the connection dropped or stalled"
_WEB_PAGE_START = re.compile(rb"<!doctype html|<html[\s>]", re.IGNORECASE)


class TransferFailure(Exception):
    """One try failed.

    `retry_after` is the fewest seconds to wait before another try, or None if no try can help.
    """

    def __init__(self, cause: str, retry_after: float | None = None) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class Unreachable(TransferFailure):
    """No connection to the server could be made."""


class Denied(TransferFailure):
    """The server wants a login, or does not allow the download."""


class Forbidden(Denied):
    """The server has answered with the status 403."""


class Missing(TransferFailure):
    """The server has no such file."""


class QueryRejected(TransferFailure):
    """A GraphQL server has answered with an error that another try would get too."""


class Reply(NamedTuple):
    etag: str = ""
    has_stated_end: bool = True
    """Whether the server said where the file ends. If not, a broken connection goes unnoticed."""
    is_labelled_gzip: bool = False


def is_web_page(content: bytes) -> bool:
    return bool(_WEB_PAGE_START.search(content[:1024]))


def copy_file(source: Path, target: Path) -> None:
    """Copy a file. Only an unreadable source is a failure of the transfer."""
    try:
        reader = source.open("rb")
    except OSError as error:
        raise TransferFailure(str(error.strerror).lower()) from error
    with reader, target.open("wb") as writer:
        while chunk := reader.read(_CHUNK_BYTES):
            writer.write(chunk)


def _timestamp(date: str) -> float | None:
    fields = parsedate_tz(date)
    try:
        return mktime_tz(fields) if fields else None
    except (ValueError, OverflowError):  # a year that no calendar has
        return None


def _seconds_to_wait(response: Any) -> float:
    """Read the header Retry-After, which is a number of seconds or a date."""
    retry_after = response.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"\d+(\.\d+)?", retry_after):
        return float(retry_after)
    then = _timestamp(retry_after)
    # The server's own clock is used, as this machine's clock may be wrong.
    now = _timestamp(response.headers.get("Date", "")) or time.time()
    return max(then - now, 0) if then else 0


def _request(method: str, url: str, timeout: float, **options: Any) -> Any:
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


def _status_failure(response: Any, explanation: str = "") -> TransferFailure:
    status = response.status_code
    cause = f"HTTP {status} {response.reason}{explanation}"
    is_busy = status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
    if is_busy or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return TransferFailure(cause, _seconds_to_wait(response))
    kinds = {
        HTTPStatus.UNAUTHORIZED: Denied,
        HTTPStatus.FORBIDDEN: Forbidden,
        HTTPStatus.NOT_FOUND: Missing,
    }
    return kinds.get(status, TransferFailure)(cause)


def answer_to_query(url: str, query: str, timeout: float) -> bytes:
    """Post a GraphQL query. An answer with errors is a failure, even if it also holds data."""
    import requests

    with _request("POST", url, timeout, json={"query": query}) as response:
        try:
            body: bytes = response.content
        except requests.RequestException as error:
            raise TransferFailure(_DROPPED, _seconds_to_wait(response)) from error
    is_ok = response.status_code == HTTPStatus.OK
    if errors := graphql.errors_in(body):
        says = f"the server says {errors.text}"
        if errors.is_lasting:
            raise QueryRejected(says)
        if is_ok:
            raise TransferFailure(says, _seconds_to_wait(response))
        raise _status_failure(response, f", and {says}")
    if is_ok:
        return body
    text = "" if is_web_page(body) else graphql.one_line(body.decode(errors="replace"))
    raise _status_failure(response, f', and the server says "{text}"' if text else "")


def stream_to_file(url: str, target: Path, label: str, timeout: float) -> Reply:
    """Download into `target`. If the server allows it, resume after the bytes already there.

    Bytes that are labelled as gzip are stored as they arrive.
    """
    from urllib3.exceptions import HTTPError

    n_held = target.stat().st_size if target.exists() else 0
    headers = {"Accept-Encoding": "identity"}  # What is compressed on its way cannot be resumed.
    if n_held:
        headers["Range"] = f"bytes={n_held}-"
    with _request("GET", url, timeout, headers=headers) as response:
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
        is_gzip = response.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip")
        # `read` loses its last bytes when the connection drops. urllib3 has `read1` from 2.2 on.
        read = getattr(response.raw, "read1", response.raw.read)
        with (
            # "ab" would begin in mid-file if another job has removed the target meanwhile.
            target.open("r+b" if is_resumed else "wb") as writer,
            progress(label, int(length) if length.isdecimal() else None, unit="B") as advance,
        ):
            writer.seek(0, os.SEEK_END)
            try:
                while chunk := read(_CHUNK_BYTES, decode_content=not is_gzip):
                    advance(writer.write(chunk))
            except HTTPError as error:
                raise TransferFailure(_DROPPED, retry_after=0) from error
    whole_size = content_range.rpartition("/")[2]
    if is_resumed and whole_size.isdecimal() and target.stat().st_size < int(whole_size):
        raise TransferFailure("only a part of the file was sent", retry_after=0)
    is_chunked = "chunked" in response.headers.get("Transfer-Encoding", "")
    return Reply(etag, has_stated_end=bool(length) or is_chunked, is_labelled_gzip=is_gzip)
