"""Warnings that point at the user's own line."""

import inspect
import warnings

_BETWEEN = ("hhtcore.", "contextlib")
"""The second calls our functions that a context manager decorates."""


def warn_the_caller(message: str) -> None:
    """Blame the first caller outside hhtcore, however many of its functions lie between."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_BETWEEN):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
