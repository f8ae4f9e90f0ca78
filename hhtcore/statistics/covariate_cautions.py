"""Checks for covariates that do not adjust a test as the user expects."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.messages import listed
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.predictors import Column, added_basis, basis_of, without

_MOST_NAMED = 5
_FEWEST_SUBJECTS = 4
_MOST_EXPLAINED = 0.5
"""Covariates that explain this share of `by` double the variance of its coefficient."""
_MOST_ORDERED = 0.95
"""Groups hardly overlap if one is higher in this share of all pairs of their subjects."""
_HIGHEST_CODE = 12
_FEW_VALUES = 5
_AGE = re.compile(r"(?<![a-z])age", re.IGNORECASE)
_FEWEST_IN_A_SERIES = 8
_FAR_RANGES = 2
"""A value is far if its distance from the others is this many times their range."""
_MISSING_CODES = (-9999, -999, -99, -9, -1, 0, 99, 999, 9999)
_CODE_RANGES = 0.25
"""A number that often stands for a missing value is suspect from this much smaller distance."""


def _far_values(numbers: Floats) -> list[float]:
    """Return the values that lie far from the rest, or that look like a code for "missing"."""
    far = set()
    for extreme in numbers.min(), numbers.max():
        others = numbers[numbers != extreme]
        is_rare = len(others) >= 0.8 * len(numbers)  # several subjects may share a wrong value
        if is_rare and 0 < _FAR_RANGES * np.ptp(others) < np.abs(others - extreme).min():
            far.add(extreme)
    is_code = np.isin(numbers, _MISSING_CODES)
    others = numbers[~is_code]
    if len(set(others)) >= _FEW_VALUES:
        for code in numbers[is_code]:
            distance = max(others.min() - code, code - others.max())
            if distance > _CODE_RANGES * np.ptp(others) or code < 0 < others.min():
                far.add(code)
    return sorted(far)


def _looks_like_codes(title: str, numbers: Floats) -> bool:
    """Two codes give the same test as two categories, so only three or more matter."""
    values = np.unique(numbers)
    if np.any(values % 1) or not 3 <= len(values) <= len(numbers) / 2 or _AGE.search(title):
        return False
    return len(values) <= _FEW_VALUES or (values[0] in (0, 1) and values[-1] <= _HIGHEST_CODE)


def _number_cautions(title: str, numbers: Floats, subjects: Sequence[str]) -> Iterator[str]:
    if _looks_like_codes(title, numbers):
        values = listed([f"{value:g}" for value in np.unique(numbers)], _MOST_NAMED)
        yield (
            f"The covariate {title} has only the values {values}, and is taken as a quantity. If "
            "these are codes of categories, the adjustment is wrong: begin each with a letter."
        )
    if len(numbers) < _FEWEST_IN_A_SERIES:
        return
    if np.all(np.diff(np.sort(numbers)) == 1):
        yield f"The covariate {title} only numbers the subjects. Check that it is the right column."
    for value in _far_values(numbers):
        names = listed(np.array(subjects)[numbers == value], _MOST_NAMED)
        yield (
            f"The {title} of {names} is {value:g}, far from that of the others, which can undo "
            "the adjustment. Check the value, and write n/a if it is missing."
        )


def _category_cautions(title: str, column: Column, subjects: Sequence[str]) -> Iterator[str]:
    sizes = Counter(column)
    words = [str(name) for name, size in sizes.items() if size > 1 and str(name).isalpha()]
    for short, long in itertools.permutations(words, 2):
        if short.lower() == long[0].lower():
            yield (
                f"The covariate {title} has both {short} and {long}, which count as two "
                "categories. If they mean the same, spell them alike."
            )
    alone = [
        f"{subject} ({category})"
        for subject, category in zip(subjects, column, strict=True)
        if sizes[category] == 1
    ]
    if alone:
        yield (
            f"A subject whose {title} no other subject has adds nothing to the test: "
            f"{listed(alone, _MOST_NAMED)}. Check the spelling, or join small categories."
        )


def _column_cautions(question: ContrastQuestion, subjects: Sequence[str]) -> Iterator[str]:
    basis = basis_of([], len(subjects))
    for title, column in question.adjusting_columns(subjects).items():
        added = added_basis(column, basis)
        basis = np.hstack([basis, added])
        if len(set(column)) == 1:
            yield f"The covariate {title} is the same in all subjects, so it adjusts nothing."
        elif not added.size:
            yield f"The covariate {title} follows from the other covariates, so it adds nothing."
        elif isinstance(column[0], str):
            yield from _category_cautions(title, column, subjects)
        else:
            yield from _number_cautions(title, np.array(column), subjects)


def _explains(columns: Iterable[Column], by: Floats) -> bool:
    """Whether the columns explain much of `by`, by adjusted R², which allows for their number."""
    basis = basis_of(columns, len(by))
    df_error = len(by) - basis.shape[1]
    unexplained = (without(by, basis) ** 2).sum()
    return bool(df_error and unexplained / df_error <= (1 - _MOST_EXPLAINED) * by.var(ddof=1))


def _hardly_overlaps(column: Column, is_first: np.ndarray) -> bool:
    """R² stays low if one group is much smaller, even if that group lies wholly apart."""
    if isinstance(column[0], str) or min(is_first.sum(), (~is_first).sum()) < _FEWEST_SUBJECTS:
        return False
    numbers = np.array(column)
    order = np.sign(numbers[is_first, None] - numbers[~is_first]).mean()
    return bool((1 + abs(order)) / 2 >= _MOST_ORDERED)


def _separation_caution(pair: ContrastQuestion, subjects: Sequence[str]) -> str:
    subjects = [subject for subject in subjects if subject in pair.covariate]
    by = np.array([pair.covariate[subject] for subject in subjects], float)
    if len(by) < _FEWEST_SUBJECTS or not np.ptp(by):
        return ""
    columns, groups = pair.adjusting_columns(subjects), pair.contrast.groups
    titles = [
        title
        for title, column in columns.items()
        if _explains([column], by) or (groups and _hardly_overlaps(column, by == 1))
    ]
    if len(titles) == 1:
        who, ending = f"The covariate {titles[0]}", "s"
    elif titles or _explains(columns.values(), by):
        who, ending = f"The covariates {listed(titles or columns)}", ""
    else:
        return ""
    what = f"largely determine{ending} {pair.contrast.by}"
    if groups:
        what = f"nearly separate{ending} the groups {listed(groups)}"
    return (
        f"{who} {what}. The data can hardly tell their effects apart, so the adjusted result is "
        "uncertain, and a true effect can be missed."
    )


def covariate_cautions(question: ContrastQuestion, subjects: Iterable[str]) -> list[str]:
    """Return the warnings on a contrast's covariates, among those `subjects` who take part."""
    tested = [subject for subject in subjects if subject in question.covariate]
    if not question.adjusted_for or len(tested) < _FEWEST_SUBJECTS:
        return []
    separations = [_separation_caution(pair, tested) for pair in question.pairs().values()]
    return [*dict.fromkeys(filter(None, separations)), *_column_cautions(question, tested)]
