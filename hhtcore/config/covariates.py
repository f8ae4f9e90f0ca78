"""Reading a column of participants as a covariate: as numbers, or as categories."""

from collections import Counter
from collections.abc import Mapping

from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.sources.decimal_marks import parse_number
from hhtcore.recordings.sources.participants import is_bound, same_value

_MOST_NAMED = 5


def holds_numbers(column: Mapping[str, str]) -> bool:
    """Whether a covariate is numeric. Ranges such as ``<30`` and ``30-50`` are categories."""
    return any(parse_number(value) is not None for value in column.values())


def _numbers(title: str, column: Mapping[str, str]) -> dict[str, float | str]:
    """One typing error must not turn a column of numbers into categories."""
    numbers: dict[str, float | str] = {}
    texts = []
    for subject, value in column.items():
        if (number := parse_number(value)) is not None:
            numbers[subject] = number
        elif not is_bound(value):
            texts.append(f"'{value}' for the subject {subject}")
    if texts:
        raise InputError(
            f"covariates: {title} holds numbers, but also {listed(texts, _MOST_NAMED)}. Write "
            "numbers without units and thousands separators, and n/a for a missing value. If the "
            "values are categories, begin each with a letter."
        )
    return numbers


def _categories(title: str, column: Mapping[str, str]) -> dict[str, float | str]:
    spellings = list(dict.fromkeys(column.values()))
    names = {
        value: next(name for name in spellings if same_value(name, value)) for value in spellings
    }
    sizes = Counter(names[value] for value in column.values())
    alone = [f"'{name}'" for name, size in sizes.items() if size == 1]
    if len(alone) > max(len(column) / 2, 1):
        raise InputError(
            f"covariates: {title} is text, so its values are categories, but most of its "
            f"{counted(len(column), 'subject')} have a category of their own: "
            f"{listed(alone, _MOST_NAMED)}. Nothing would be left to compare. Remove this "
            "covariate, or write its numbers without units."
        )
    return {subject: names[value] for subject, value in column.items()}


def covariate_values(title: str, column: Mapping[str, str]) -> dict[str, float | str]:
    """Return each subject's number or category. A limit among numbers, as ``89+``, is missing."""
    if not column:
        raise InputError(f"covariates: no subject of this contrast has a value of {title}.")
    return _numbers(title, column) if holds_numbers(column) else _categories(title, column)
