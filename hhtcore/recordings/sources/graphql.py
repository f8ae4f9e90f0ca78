"""Reading the errors in an answer of OpenNeuro's GraphQL server."""

import json
import re
from typing import Any, NamedTuple

from hhtcore.core.messages import listed, printable

_LASTING_CODES = (
    "BAD_REQUEST",
    "BAD_USER_INPUT",
    "FORBIDDEN",
    "GRAPHQL_PARSE_FAILED",
    "GRAPHQL_VALIDATION_FAILED",
    "NOT_FOUND",
    "UNAUTHENTICATED",
)
# OpenNeuro gives a missing version the same code as a timeout, so only the words tell them apart.
_LASTING_WORDS = re.compile(r"not found|does not exist|not have access", re.IGNORECASE)
_MOST_MESSAGES = 3
_MOST_CHARACTERS = 300


class ServerErrors(NamedTuple):
    text: str
    """The server's own words, on one line."""
    is_lasting: bool
    """Whether the same query would fail again. An error of an unknown kind counts as temporary."""


def one_line(text: str) -> str:
    """Make a server's text short, and safe to print."""
    line = printable(" ".join(text.split()))
    return line if len(line) <= _MOST_CHARACTERS else f"{line[:_MOST_CHARACTERS]}..."


def _message_and_code(error: Any) -> tuple[str, Any]:
    if not isinstance(error, dict):
        return str(error), None
    extensions = error.get("extensions")
    code = extensions.get("code") if isinstance(extensions, dict) else None
    return str(error.get("message") or code or "an error without a message"), code


def errors_in(body: bytes) -> ServerErrors | None:
    """Return the errors that an answer lists, or None if it lists none or is not JSON."""
    try:
        answer = json.loads(body)
    except ValueError:
        return None
    errors = answer.get("errors") if isinstance(answer, dict) else None
    if not errors:
        return None
    if not isinstance(errors, list):
        errors = [errors]
    quotations = []
    is_lasting = False
    for message, code in map(_message_and_code, errors):
        quotations.append(f'"{one_line(message)}"')
        if code in _LASTING_CODES or _LASTING_WORDS.search(message):
            is_lasting = True
    return ServerErrors(listed(dict.fromkeys(quotations), _MOST_MESSAGES), is_lasting)
