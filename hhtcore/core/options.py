"""Keyword options, declared once in a function's annotations.

The same declaration checks a library call (`checked`), validates a config (`check_options`) and
fills the option tables of the manual (`options_of`).
"""

import functools
import inspect
import math
import numbers
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, ParamSpec, TypeVar

import numpy as np

from hhtcore.core.errors import InputError, did_you_mean, unknown
from hhtcore.core.inputs import agreed, refuse_mne, warn_if_transposed
from hhtcore.core.results import BaseResult
from hhtcore.core.warn import warn_the_caller

P = ParamSpec("P")
R = TypeVar("R")

_SIGNAL_NAMES = ("x", "imfs", "modes", "components", "d", "h")
"""What functions call a first argument that has time as its last axis."""
_PLAIN = (str, int, float, bool, types.NoneType)
"""Options of these types are checked once, which for a short signal costs as much as sifting it."""


@dataclass(frozen=True)
class Range:
    """Bounds of a number. Both ends are allowed unless `exclusive`."""

    low: float = -math.inf
    high: float = math.inf
    exclusive: bool = False

    def holds(self, value: float) -> bool:
        return self.low < value < self.high if self.exclusive else self.low <= value <= self.high

    def __str__(self) -> str:
        if self.high < math.inf:
            return f"between {self.low:g} and {self.high:g}"
        return f"above {self.low:g}" if self.exclusive else f"from {self.low:g} up"


@dataclass(frozen=True)
class Default:
    """The default of an option that is declared in a TypedDict, which cannot hold one."""

    value: Any


@dataclass(frozen=True)
class OnlyWith:
    """The option has an effect only while `option` has one of `values`."""

    option: str
    values: tuple[str, ...]


@dataclass(frozen=True)
class Check:
    """A further test of an option's value, which raises InputError."""

    function: Callable[[Any], object]


Count = Annotated[int, Range(1)]
Natural = Annotated[int, Range(0)]
Positive = Annotated[float, Range(0, exclusive=True)]
NonNegative = Annotated[float, Range(0)]
Share = Annotated[float, Range(0, 1, exclusive=True)]


@dataclass(frozen=True)
class Option:
    annotation: Any
    default: Any
    only_with: OnlyWith | None

    def has_effect(self, values: Mapping[str, Any]) -> bool:
        """Whether it is read, given the `values` of all options."""
        return not self.only_with or values[self.only_with.option] in self.only_with.values

    def without_effect(self, name: str) -> str:
        """What a config is refused with, and a Python call is warned of."""
        assert self.only_with  # any other option always has an effect
        allowed = " or ".join(self.only_with.values)
        return f"{name} has no effect unless {self.only_with.option} is {allowed}."


def _marker(annotation: Any, kind: type[R]) -> R | None:
    return next((m for m in getattr(annotation, "__metadata__", ()) if isinstance(m, kind)), None)


@functools.cache
def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """Return the keyword-only options of `function`, those of ``**kw: Unpack[...]`` included."""
    function = inspect.unwrap(function)
    hints = typing.get_type_hints(function, include_extras=True)
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            found[name] = Option(hints[name], parameter.default, _marker(hints[name], OnlyWith))
        elif parameter.kind is parameter.VAR_KEYWORD:
            (shared,) = typing.get_args(hints[name])
            for key, hint in typing.get_type_hints(shared, include_extras=True).items():
                default = _marker(hint, Default)
                found[key] = Option(hint, default and default.value, _marker(hint, OnlyWith))
    return found


def alternatives(annotation: Any) -> list[tuple[Any, Range | None]]:
    """Flatten unions and `Annotated` into plain types, each with its bounds."""
    origin = typing.get_origin(annotation)
    if origin is Annotated:
        bounds = _marker(annotation, Range)
        return [(kind, bounds or own) for kind, own in alternatives(annotation.__origin__)]
    if origin in (typing.Union, types.UnionType):
        return [pair for member in typing.get_args(annotation) for pair in alternatives(member)]
    return [(annotation, None)]


def describe(annotation: Any) -> str:
    """Say in words which values an annotation allows."""
    nouns = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}
    phrases = []
    for kind, bounds in alternatives(annotation):
        if typing.get_origin(kind) is Literal:
            phrases.append(", ".join(map(repr, typing.get_args(kind))))
        elif typing.get_origin(kind) is tuple:
            members = typing.get_args(kind)
            size = "" if members[-1] is Ellipsis else f" of {len(members)}"
            phrases.append(f"a list{size}, each {describe(members[0])}")
        elif kind is types.NoneType:
            phrases.append("None")
        else:
            phrases.append(nouns.get(kind, "an array") + (f" {bounds}" if bounds else ""))
    return " or ".join(phrases)


def _as_number(value: Any, kind: type, bounds: Range | None) -> Any:
    if isinstance(value, str):  # nested `--config` values arrive as text
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError
    number: Any = value
    if not math.isfinite(number) or kind(number) != number or (bounds and not bounds.holds(number)):
        raise ValueError
    return kind(number)


def _as_kind(value: Any, kind: Any, bounds: Range | None) -> Any:
    """Convert `value` to one plain type, or raise ValueError."""
    origin = typing.get_origin(kind) or kind
    members = typing.get_args(kind)
    word = value.strip().lower() if isinstance(value, str) else None
    is_sequence = isinstance(value, list | tuple | range | np.ndarray)
    if origin is Literal and word in members:
        return word
    if origin in (int, float):
        return _as_number(value, origin, bounds)
    if origin is bool and (isinstance(value, bool | np.bool_) or word in ("true", "false")):
        return word == "true" if word else bool(value)
    if origin is str and isinstance(value, str):
        return value
    if origin is types.NoneType and (value is None or word in ("none", "null")):
        return None
    if origin is tuple and is_sequence:
        members = members[:1] * len(value) if members[-1] is Ellipsis else members
        return tuple(convert("", item, of) for item, of in zip(value, members, strict=True))
    if origin is np.ndarray and is_sequence:
        return np.asarray(value, dtype=np.float64)
    raise ValueError


def convert(name: str, value: Any, annotation: Any) -> Any:
    """Return `value` in its normal form (``40.0`` as ``40`` for a count), or raise InputError."""
    words: list[str] = []
    for kind, bounds in alternatives(annotation):
        try:
            return _as_kind(value, kind, bounds)
        except (ValueError, TypeError):  # the next alternative may fit; the error follows below
            words += typing.get_args(kind) if typing.get_origin(kind) is Literal else ()
    raise InputError(
        f"{name} must be {describe(annotation)}, got {value!r}.{did_you_mean(value, words)}"
    )


def check_options(options: Mapping[str, Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return all `options`: the given ones in normal form, the rest at their defaults."""
    for name in given:
        if name not in options:
            raise InputError(unknown("option", name, options))
    resolved = {}
    for name, option in options.items():
        if name in given:
            resolved[name] = convert(name, given[name], option.annotation)
            if check := _marker(option.annotation, Check):
                check.function(resolved[name])
        elif option.default is inspect.Parameter.empty:
            raise InputError(f"{name} is required: {describe(option.annotation)}.")
        else:
            resolved[name] = option.default
    for low, high in (("fmin", "fmax"), ("tmin", "tmax")):
        limits: Any = resolved.get(low), resolved.get(high)
        if None not in limits and limits[0] >= limits[1]:
            raise InputError(f"{low} must be below {high}, got {limits[0]:g} and {limits[1]:g}.")
    return resolved


def rate_of(source: object, sfreq: float | None) -> float:
    """The sampling rate that the caller gave, or else that of `source` if it is a result."""
    given = None if sfreq is None else convert("sfreq", sfreq, Positive)
    return agreed("sfreq", given, getattr(source, "sfreq", None))


def _check_result(function: Callable[..., Any], name: str, given: BaseResult) -> None:
    """A function takes the results that its annotation names."""
    annotation = function.__annotations__.get(name, Any)
    if annotation is Any or isinstance(annotation, str):
        return
    kinds = typing.get_args(annotation) or (annotation,)
    taken = [kind.__name__ for kind in kinds if kind in BaseResult.__subclasses__()]
    if not any(kind in kinds for kind in type(given).__mro__):
        wanted = " or ".join(["an array", *taken])
        raise InputError(f"{name} must be {wanted}, got {type(given).__name__}.")


def _knowing_its_rate(result: Any, sfreq: float | None) -> Any:
    if sfreq is None or not isinstance(result, BaseResult) or getattr(result, "sfreq", None):
        return result
    described: Any = result
    return replace(described, info={**result.info, "sfreq": convert("sfreq", sfreq, Positive)})


def _resolved(function: Callable[..., Any], /, **given: Any) -> tuple[dict[str, Any], list[str]]:
    """All options of a call, and a remark on each given one that has no effect."""
    options = options_of(function)
    values = check_options(options, given)
    idle = [n for n in given if values[n] is not None and not options[n].has_effect(values)]
    return values, [options[name].without_effect(name) for name in idle]


_remembered = functools.lru_cache(maxsize=256, typed=True)(_resolved)


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Check a function's signal and keyword-only options at each call, and pass it all options.

    If it was given `sfreq`, its result knows it.
    """
    signature = inspect.signature(function)
    leading = {n: p for n, p in signature.parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD}
    first = next(iter(leading), "")

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> R:
        named = {name: kwargs.pop(name) for name in leading if name in kwargs}
        given = dict(zip(leading, args, strict=False)) | named
        if first in _SIGNAL_NAMES:
            signal = given.get(first)
            if isinstance(signal, BaseResult):
                _check_result(function, first, signal)
            refuse_mne(first, signal)
            warn_if_transposed(first, signal)
        is_plain = all(type(value) in _PLAIN for value in kwargs.values())
        values, remarks = (_remembered if is_plain else _resolved)(function, **kwargs)
        for remark in remarks:
            warn_the_caller(remark)
        return _knowing_its_rate(function(*args, **named, **values), given.get("sfreq"))

    # Spell the shared options out, so that help() shows each with its default.
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in options_of(function).items()
    ]
    plain = [p.replace(annotation=p.empty) for p in leading.values()]
    vars(wrapper)["__signature__"] = signature.replace(parameters=plain + keywords)
    return wrapper
