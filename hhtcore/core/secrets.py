"""Keeping the passwords and tokens in addresses out of messages."""

import re

_LOGIN = re.compile(r"(?<=://)[^/\s]*@|(?<=://)[^/\s:]*:(?!\d+(?:[/?:\s]|$))\S*@")
"""Matches ``user:password@``. Its second half allows a slash in the password, but not a port."""
_QUERY = re.compile(r"((?:://|url: )[^\s?#]*)[?#][^\s'\"]*[^\s'\":,.;)]")


def without_secrets(text: str) -> str:
    """Blank the login and the query of each URL in `text`."""
    return _QUERY.sub(r"\1?***", _LOGIN.sub("***@", text))
