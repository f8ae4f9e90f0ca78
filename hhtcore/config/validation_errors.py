"""Wording the mistakes in a config for the person who wrote it.

A message for an error of pydantic is built from the error's `type` and `ctx`. Pydantic's own text
is never shown, as it speaks of tuples, dictionaries and classes.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted
from hhtcore.core.option_types import shown_value

_SECTION = "a section such as {{key: value}}"
_LIST = "a list in square brackets"
_ALLOWED_BY_TYPE = {
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "dict_type": _SECTION,
    "finite_number": "a finite number",
    "float_parsing": "a number",
    "float_type": "a number",
    "greater_than": "above {gt:,}",
    "greater_than_equal": "at least {ge:,}",
    "int_from_float": "a whole number",
    "int_parsing": "a whole number",
    "int_parsing_size": "a smaller whole number",
    "int_type": "a whole number",
    "less_than": "below {lt:,}",
    "less_than_equal": "at most {le:,}",
    "list_type": _LIST,
    "literal_error": "{expected}",
    "model_type": _SECTION,
    "string_too_short": "text that is not empty",
    "string_type": "text",
    "string_unicode": "text in UTF-8",
    "tuple_type": _LIST,
}
"""The words that follow "must be". A name in braces is a field of the error's `ctx`."""

_UNION_LABEL = re.compile(r"bool|int|float|str|constrained-\w+|[a-z-]+\[.*\]")
"""Where a key allows several types, pydantic adds the type that it tried to the error's place."""
_NAME_MARK = "[key]"
"""It ends the place of an error in a name that the user chose, such as that of a dataset."""


@contextmanager
def errors_under(place: str) -> Iterator[None]:
    """Put a config's key or file name before the message of any `InputError` in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def _is_about_list_item(error: ErrorDetails) -> bool:
    return bool(error["loc"]) and isinstance(error["loc"][-1], int)


def _is_about_name(error: ErrorDetails) -> bool:
    return error["loc"][-1:] == (_NAME_MARK,)


def _key_path(error: ErrorDetails) -> str:
    """Return the config key that an error is about, such as ``datasets.motor.filter``."""
    steps = error["loc"]
    if _is_about_name(error):
        steps = steps[:-2]
    elif _is_about_list_item(error):
        steps = steps[:-1]
    return ".".join(str(step) for step in steps if not _UNION_LABEL.fullmatch(str(step)))


def _allowed(error: ErrorDetails) -> str:
    """Return the words that follow "must be"."""
    context = error.get("ctx", {})
    if error["type"] == "too_long":  # only lists of a fixed length have a limit
        return f"a list of {counted(context['max_length'], 'value')}"
    phrase = _ALLOWED_BY_TYPE.get(error["type"], "a value that the config reference allows")
    whole_limits = {
        name: int(limit)
        for name, limit in context.items()
        if isinstance(limit, float) and limit.is_integer()
    }
    return phrase.format_map(context | whole_limits)


def _problem(error: ErrorDetails, at_same_key: Sequence[ErrorDetails]) -> str:
    """Say what is wrong. `at_same_key` has one error for each type that the key allows."""
    kind, value = error["type"], shown_value(error["input"])
    if kind == "value_error":  # one of our validators raised it, with a message of ours
        return str(error["ctx"]["error"])
    if kind == "missing" and _is_about_list_item(error):
        n_needed = 1 + max(int(sibling["loc"][-1]) for sibling in at_same_key)
        return f"must be a list of {counted(n_needed, 'value')}, got {value}."
    if kind == "missing":
        return "this key is required."
    if kind == "too_short":
        n_needed = error["ctx"]["min_length"]
        entries = "1 entry" if n_needed == 1 else f"{n_needed} entries"
        return f"must have at least {entries}, got {value}."
    if _is_about_name(error):
        return f"each name must be {_allowed(error)}, got {value}."
    if _is_about_list_item(error):
        return f"each value must be {_allowed(error)}, got {value}."
    choices = dict.fromkeys(_allowed(sibling) for sibling in at_same_key)
    return f"must be {', or '.join(choices)}, got {value}."


def explain(failure: ValidationError) -> str:
    """Return one line on one mistake: the key, what it allows, and the value that it was given."""
    errors = failure.errors()
    # A key that allows several types fails once for each. The deepest error is of the type meant.
    chosen = max(errors, key=lambda error: (len(error["loc"]), error["type"] == "value_error"))
    key = _key_path(chosen)
    at_same_key = [
        error
        for error in errors
        if _key_path(error) == key and len(error["loc"]) == len(chosen["loc"])
    ]
    problem = _problem(chosen, at_same_key)
    return f"{key}: {problem}" if key else problem
