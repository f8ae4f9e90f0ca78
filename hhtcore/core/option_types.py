"""The types of options, and the one rule by which a value of each type is read.

A type such as `Positive` serves in the annotations of a function under `checked`, and as a field
of a config section. Both call `convert`, so both accept the same values and refuse the others in
the same words. pydantic is imported only when a config section is defined.
"""

import math
import numbers
import re
import types
import typing
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar

import numpy as np

from hhtcore.core.errors import InputError, did_you_mean

Marker = TypeVar("Marker")

_NOUNS = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}
_MAYBE_THOUSANDS = r"[+-]?[1-9]\d{0,2},\d{3}"
"""Text such as 1,200, whose comma may mark decimals or thousands."""


def shown_value(value: object) -> str:
    """Write a value as it would stand in a config."""
    if value is None:
        return "no value"
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value)


class _FieldMarker:
    """A marker in `Annotated` that makes pydantic read the field with `convert`."""

    def _name_in_errors(self) -> str:
        return ""  # the config's loader writes the key before the message

    def __get_pydantic_core_schema__(self, base_type: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        annotation: Any = Annotated[base_type, self]

        def read(value: Any) -> Any:
            return convert(self._name_in_errors(), value, annotation)

        return core_schema.no_info_before_validator_function(read, handler(base_type))


@dataclass(frozen=True)
class Range(_FieldMarker):
    """The bounds of a number, as in ``Annotated[int, Range(2, 9)]``."""

    low: float = -math.inf
    high: float = math.inf
    exclusive: bool = False
    """Whether the bounds themselves are refused."""
    unsigned_zero: bool = False
    """Whether -0.0 becomes 0.0, so that a saved config writes both in the same way."""

    def holds(self, value: float) -> bool:
        if self.exclusive:
            return self.low < value < self.high
        return self.low <= value <= self.high

    def __str__(self) -> str:
        has_low, has_high = self.low > -math.inf, self.high < math.inf
        if has_low and has_high:
            return f"between {self.low:.12g} and {self.high:.12g}"
        if has_low:
            return f"above {self.low:g}" if self.exclusive else f"from {self.low:g} up"
        if has_high:
            return f"below {self.high:g}" if self.exclusive else f"up to {self.high:g}"
        return ""


@dataclass(frozen=True)
class OneOf(_FieldMarker):
    """The words that a text may be. They are read like the words of a `Literal`."""

    name: str
    choices: tuple[str, ...]

    def _name_in_errors(self) -> str:
        return self.name


def one_of(name: str, choices: Iterable[str]) -> OneOf:
    """Return the marker for a field that takes one of `choices`, in upper or lower case."""
    return OneOf(name, tuple(choices))


Whole = Annotated[int, Range()]
Natural = Annotated[int, Range(0)]
Count = Annotated[int, Range(1)]
Number = Annotated[float, Range(unsigned_zero=True)]
NonNegative = Annotated[float, Range(0)]
Positive = Annotated[float, Range(0, exclusive=True)]
Share = Annotated[float, Range(0, 1, exclusive=True)]


def marker_of(annotation: Any, kind: type[Marker]) -> Marker | None:
    """Return the outermost marker of this kind in an `Annotated` type, or None."""
    for marker in reversed(getattr(annotation, "__metadata__", ())):
        if isinstance(marker, kind):
            return marker
    return None


def alternatives(annotation: Any) -> list[tuple[Any, Range | None]]:
    """Flatten unions and `Annotated` into plain types, each with its bounds."""
    origin = typing.get_origin(annotation)
    if origin is Annotated:
        if words := marker_of(annotation, OneOf):
            return [(Literal[words.choices], None)]
        outer_bounds = marker_of(annotation, Range)
        inner = alternatives(annotation.__origin__)
        return [(kind, outer_bounds or bounds) for kind, bounds in inner]
    if origin in (typing.Union, types.UnionType):
        return [pair for member in typing.get_args(annotation) for pair in alternatives(member)]
    return [(annotation, None)]


def describe(annotation: Any) -> str:
    """Say in words which values an annotation allows."""
    phrases = []
    for kind, bounds in alternatives(annotation):
        origin, members = typing.get_origin(kind), typing.get_args(kind)
        if origin is Literal:
            words = ", ".join(map(repr, members))
            phrases.append(f"one of {words}" if len(members) > 1 else words)
        elif origin is tuple:
            size = "" if members[-1] is Ellipsis else f" of {len(members)}"
            phrases.append(f"a list{size}, each {describe(members[0])}")
        elif kind is types.NoneType:
            phrases.append("None")
        else:
            noun = _NOUNS.get(kind, "an array")
            phrases.append(f"{noun} {bounds or ''}".rstrip())
    return " or ".join(phrases)


def as_number(value: Any) -> Any:
    """Rewrite a number as people type it, such as "−0,5", in a form that `float` reads.

    True, false and a comma that may separate thousands raise InputError.
    """
    if isinstance(value, bool):
        raise InputError("a number is needed, not true or false.")
    if not isinstance(value, str):
        return value
    text = value.strip().replace("−", "-")
    if re.fullmatch(_MAYBE_THOUSANDS, text):
        raise InputError("the comma is ambiguous; write a decimal point, or no mark at all.")
    return text.replace(",", ".")


def _read_number(value: Any, kind: type, bounds: Range | None) -> Any:
    if isinstance(value, str):  # nested `--config` values arrive as text
        is_whole = kind is int and re.fullmatch(r"[+-]?[\d_]+", value.strip())
        value = int(value) if is_whole else float(value)  # `float` would round a long seed
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError
    number = kind(value)
    if number != value or abs(number) == math.inf or (bounds and not bounds.holds(number)):
        raise ValueError
    if number == 0 and bounds and bounds.unsigned_zero:
        return kind(0)
    return number


def _read_choice(value: Any, choices: tuple[str, ...]) -> str:
    word = str(value).strip().lower()
    for choice in choices:
        if choice.lower() == word:
            return choice
    raise ValueError


def _read_exactly(value: Any, kind: Any, bounds: Range | None) -> Any:
    """Convert `value` to one plain type, or raise ValueError."""
    if kind is float or kind is int:
        return _read_number(value, kind, bounds)
    origin, members = typing.get_origin(kind) or kind, typing.get_args(kind)
    if isinstance(value, str):
        word = value.strip().lower()
        if origin is str:
            return value
        if origin is Literal:
            return _read_choice(value, members)
        if origin is bool and word in ("true", "false"):
            return word == "true"
        if origin is types.NoneType and word in ("none", "null"):
            return None
    elif isinstance(value, list | tuple | range | np.ndarray):
        if origin is np.ndarray:
            return np.asarray(value, dtype=np.float64)
        if origin is tuple:
            item_types = members[:1] * len(value) if members[-1] is Ellipsis else members
            items = zip(value, item_types, strict=True)
            return tuple(convert("an item", item, item_type) for item, item_type in items)
    elif origin is bool and isinstance(value, bool | np.bool_):
        return bool(value)
    elif origin is types.NoneType and value is None:
        return None
    raise ValueError


def _read_loosely(value: Any, kind: Any, bounds: Range | None) -> Any:
    """Convert what only stands for a number or a word: "0,5", a `Decimal` or a NumPy dtype."""
    if typing.get_origin(kind) is Literal:
        return _read_choice(value, typing.get_args(kind))
    if kind not in (int, float) or np.ndim(value) > 0 or np.iscomplexobj(value):
        raise ValueError
    number = as_number(value)
    if isinstance(number, str):
        return _read_number(number.replace("_", ""), kind, bounds)
    if kind is int and number == int(number):
        return _read_number(int(number), kind, bounds)
    return _read_number(float(number), kind, bounds)


def convert(name: str, value: Any, annotation: Any) -> Any:
    """Return `value` in its normal form (``40.0`` as ``40`` for a count), or raise InputError."""
    kinds = alternatives(annotation)
    ending = "."
    # All exact readings come first, so that "0,5" stays text for an option that may be text.
    for read in _read_exactly, _read_loosely:
        for kind, bounds in kinds:
            try:
                return read(value, kind, bounds)
            except InputError as reason:
                ending = f": {reason}"
            except (ValueError, TypeError, OverflowError):
                continue  # another alternative may fit, and otherwise the error follows below
    words: list[str] = []
    for kind, _ in kinds:
        if typing.get_origin(kind) is Literal:
            words += typing.get_args(kind)
    problem = f"must be {describe(annotation)}, got {shown_value(value)}{ending}"
    raise InputError(f"{name} {problem}{did_you_mean(value, words)}".lstrip())
