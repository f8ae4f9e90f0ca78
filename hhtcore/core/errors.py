"""The errors that users are meant to read, and help with a misspelt name."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, option or array cannot be used. The message says which, and why.

    It is a `ValueError`. The workflow and the command line show the message without a traceback.

    Attributes
    ----------
    args : tuple of str
        The message.

    Examples
    --------
    >>> import hhtcore
    >>> try:
    ...     hhtcore.emd([0.0, 1.0, 0.0], max_imfs=0)
    ... except hhtcore.InputError as error:
    ...     print(error)
    max_imfs must be a whole number from 1 up or None, got 0.
    """


class DownloadError(InputError):
    """A file could not be fetched. Unlike other bad input, trying again later may help."""


def did_you_mean(word: object, choices: Iterable[object]) -> str:
    """Return `` Did you mean 'x'?`` for the closest choice, or nothing if none is close."""
    by_lower_case = {str(choice).lower(): choice for choice in choices}
    matches = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[matches[0]]}'?" if matches else ""


def unknown_name_message(what: str, word: object, choices: Iterable[object]) -> str:
    """Return the message for a name that is not among the allowed ones."""
    names = [str(choice) for choice in choices]
    if not names:
        return f"unknown {what} '{word}'. There is no {what} to choose from."
    return f"unknown {what} '{word}'.{did_you_mean(word, names)} Allowed: {', '.join(names)}."
