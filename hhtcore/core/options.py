"""The keyword options of a function, which are declared once, in its annotations.

The same declaration checks a library call (`checked`), validates a method's grid in a config
(`check_options`) and fills the option tables of the manual (`options_of`).
"""

import functools
import inspect
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.inputs import check_signal, with_sfreq
from hhtcore.core.option_types import (
    convert,
    describe,
    marker_of,
)
from hhtcore.core.warn import warn_the_caller

P = ParamSpec("P")
R = TypeVar("R")

_SIGNAL_NAMES = ("x", "imfs", "modes", "components", "d", "h")
"""A first argument with one of these names is a signal, with time as its last axis."""
_CACHEABLE_TYPES = {str, int, float, bool, types.NoneType}
_ORDERED_PAIRS = (("fmin", "fmax"), ("tmin", "tmax"))
"""Pairs of options of which the first must be below the second."""


@dataclass(frozen=True)
class Default:
    """The default of an option that is declared in a TypedDict, which cannot hold defaults."""

    value: Any


@dataclass(frozen=True)
class OnlyWith:
    """Marks an option that has an effect only while another `option` has one of `values`."""

    option: str
    values: tuple[str, ...]


@dataclass(frozen=True)
class Check:
    """A further test of an option's value. The function raises InputError to refuse the value."""

    function: Callable[[Any], object]


@dataclass(frozen=True)
class CheckTogether:
    """Like `Check`, but the function gets the values of all options."""

    function: Callable[[Mapping[str, Any]], object]


@dataclass(frozen=True)
class UnlistedAtDefault:
    """Marks an option that is left out of a variant's stored parameters while it has its default.

    An option that is added to a released method needs this, so that studies keep their parameters.
    """


@dataclass(frozen=True)
class Option:
    annotation: Any
    default: Any
    only_with: OnlyWith | None

    def has_effect(self, values: Mapping[str, Any]) -> bool:
        """Tell whether the method reads this option, given the `values` of all its options."""
        return not self.only_with or values[self.only_with.option] in self.only_with.values

    def is_listed(self, value: Any) -> bool:
        """Tell whether a variant's stored parameters hold this option, if it has `value`."""
        return not marker_of(self.annotation, UnlistedAtDefault) or value != self.default

    def without_effect(self, name: str) -> str:
        """Return the message that this option is not read: a config's error, a call's warning."""
        assert self.only_with  # any other option always has an effect
        allowed = " or ".join(self.only_with.values)
        return f"{name} has no effect unless {self.only_with.option} is {allowed}."


@functools.cache
def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """Return the keyword-only options of `function`, including those of ``**kw: Unpack[...]``."""
    function = inspect.unwrap(function)
    hints = typing.get_type_hints(function, include_extras=True)
    options = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            options[name] = Option(hints[name], parameter.default, marker_of(hints[name], OnlyWith))
        elif parameter.kind is parameter.VAR_KEYWORD:
            (typed_dict,) = typing.get_args(hints[name])
            for key, hint in typing.get_type_hints(typed_dict, include_extras=True).items():
                marker = marker_of(hint, Default)
                default = marker.value if marker else None
                options[key] = Option(hint, default, marker_of(hint, OnlyWith))
    return options


def check_options(options: Mapping[str, Option], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Return a value for each of `options`: the chosen value in normal form, or the default."""
    for name in chosen:
        if name not in options:
            raise InputError(unknown_name_message("option", name, options))
    values = {}
    for name, option in options.items():
        if name in chosen:
            values[name] = convert(name, chosen[name], option.annotation)
            if check := marker_of(option.annotation, Check):
                check.function(values[name])
        elif option.default is inspect.Parameter.empty:
            raise InputError(f"{name} is required: {describe(option.annotation)}.")
        else:
            values[name] = option.default
    for name in chosen:
        if joint_check := marker_of(options[name].annotation, CheckTogether):
            joint_check.function(values)
    for low_name, high_name in _ORDERED_PAIRS:
        low, high = values.get(low_name), values.get(high_name)
        if low is not None and high is not None and low >= high:
            raise InputError(f"{low_name} must be below {high_name}, got {low:g} and {high:g}.")
    return values


def _check_call(function: Callable[..., Any], /, **chosen: Any) -> tuple[dict[str, Any], list[str]]:
    """Return the values of all options of a call, and a warning for each that has no effect."""
    options = options_of(function)
    values = check_options(options, chosen)
    warnings = [
        options[name].without_effect(name)
        for name in chosen
        if values[name] is not None and not options[name].has_effect(values)
    ]
    return values, warnings


# For a short signal, checking the options takes as long as sifting.
_check_call_cached = functools.lru_cache(maxsize=256, typed=True)(_check_call)


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Check a function's signal and keyword-only options at each call, and pass it all options.

    If the call has an argument `sfreq`, the result records that sampling rate.
    """
    signature = inspect.signature(function)
    positional = {
        name: parameter
        for name, parameter in signature.parameters.items()
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD
    }
    first_name = next(iter(positional), "")
    first_annotation = function.__annotations__.get(first_name, Any)

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> R:
        passed_by_name = {name: kwargs.pop(name) for name in positional if name in kwargs}
        arguments = dict(zip(positional, args, strict=False)) | passed_by_name
        if first_name in _SIGNAL_NAMES:
            check_signal(first_name, arguments.get(first_name), first_annotation)
        if _CACHEABLE_TYPES.issuperset(map(type, kwargs.values())):
            values, warnings = _check_call_cached(function, **kwargs)
        else:
            values, warnings = _check_call(function, **kwargs)
        for warning in warnings:
            warn_the_caller(warning)
        result = function(*args, **passed_by_name, **values)
        return with_sfreq(result, arguments.get("sfreq"))

    # List the options of a TypedDict one by one, so that help() shows each with its default.
    parameters = [
        parameter.replace(annotation=parameter.empty) for parameter in positional.values()
    ]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in options_of(function).items()
    ]
    vars(wrapper)["__signature__"] = signature.replace(parameters=parameters)
    return wrapper
