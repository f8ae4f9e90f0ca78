"""The messages for a file that a reader fails on, or that ends early."""

import textwrap
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.messages import printable
from hhtcore.recordings.formats.suffixes import FORMATS, format_of

_NOT_FROM_DAMAGE = (FileNotFoundError, PermissionError, ImportError, NotImplementedError)
_MAX_DETAIL_LENGTH = 300


def _one_line(error: Exception) -> str:
    """Return the error's text without its indented lines, in which MNE quotes a traceback."""
    lines = [line for line in str(error).splitlines() if not line.startswith((" ", "\t"))]
    return printable(textwrap.shorten(" ".join(lines), _MAX_DETAIL_LENGTH, placeholder=" ..."))


def unreadable_file_error(path: Path, error: Exception) -> InputError:
    """Explain why another library's reader failed on a file. Raise the result `from error`.

    On a damaged file, readers fail with any type of error, and often with a text that means
    nothing to a user. That text is therefore given only as a detail.
    """
    if isinstance(error, OSError) and error.strerror:
        return InputError(f"{path}: cannot be read: {error.strerror}.")
    detail = _one_line(error)
    if isinstance(error, _NOT_FROM_DAMAGE) and detail:
        return InputError(f"{path}: cannot be read: {detail}")
    suffix = format_of(path)
    format_title = FORMATS[suffix].title if suffix else "expected"
    error_type = type(error).__name__
    detail = f"{error_type}: {detail}" if detail else error_type
    return InputError(
        f"{path}: cannot be read: the file is probably damaged, or is not in the {format_title} "
        f"format. Detail from the reader: {detail}"
    )


def truncation_note(path: Path, cause: str, usable_seconds: float, allow_truncated: bool) -> str:
    """Return the note on a file that ends early. Without `allow_truncated`, refuse the file."""
    if not usable_seconds:
        raise InputError(f"{path}: truncated: {cause}.")
    if not allow_truncated:
        raise InputError(
            f"{path}: truncated: {cause}. Set `allow_truncated: true` to read its "
            f"{usable_seconds:g} s."
        )
    return f"The file is truncated: {cause}. The {usable_seconds:g} s that it holds were read."
