"""Warnings that point at the user's own line."""

import inspect
import warnings

_SKIPPED_MODULES = ("hhtcore.", "contextlib")
"""contextlib is the caller of each function of hhtcore that a context manager decorates."""


class OverSiftingWarning(UserWarning):
    """A stop rule sifted a long signal too often."""


def warn_the_caller(message: str, category: type[UserWarning] = UserWarning) -> None:
    """Give a warning that points at the line of the first caller outside hhtcore."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_SKIPPED_MODULES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
