"""Reading a plug-in's signature: its options, and the kind of result that it returns."""

import inspect
import re
from collections.abc import Callable, Collection
from inspect import Parameter
from typing import Any, Literal

from hhtcore.core.errors import InputError
from hhtcore.core.options import Option

_Scalar = bool | int | float | None | str
_ANNOTATION_BY_DEFAULT_TYPE: dict[type, Any] = {float: float | _Scalar, str: str | _Scalar}
"""The type of an option's default is tried first, so that 2 becomes 2.0 and "10" stays text."""
_REQUIRED = Parameter.empty
_BY_KEYWORD = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)

ANY_OPTION = Option(_Scalar, default=_REQUIRED, only_with=None)
"""An option that the plug-in does not name, but accepts through ``**options``."""


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    try:
        signature = inspect.signature(function)
        signature.bind_partial("x", "sfreq")
    except (TypeError, ValueError) as error:
        raise InputError("a plug-in must be a function(x, sfreq, **options).") from error
    return signature


def keywords_of(function: Callable[..., Any]) -> dict[str, Parameter]:
    """Return the named parameters that follow the signals and the sampling rate."""
    signature = _signature(function)
    first_two = signature.bind_partial("x", "sfreq").arguments
    return {
        name: parameter
        for name, parameter in signature.parameters.items()
        if name not in first_two and parameter.kind in _BY_KEYWORD
    }


def takes_any_option(function: Callable[..., Any]) -> bool:
    """Whether the function has ``**options``."""
    parameters = _signature(function).parameters.values()
    return any(parameter.kind is Parameter.VAR_KEYWORD for parameter in parameters)


def _as_option(parameter: Parameter) -> Option | None:
    """Describe a parameter as an option. Return None if a config cannot express its default."""
    default = parameter.default
    has_list_default = isinstance(default, list | tuple)
    if has_list_default:
        default = list(default)
    values = default if has_list_default else [default]
    if default is not _REQUIRED and not all(isinstance(value, _Scalar) for value in values):
        return None
    annotation: Any
    if has_list_default or re.search(r"\b(tuple|list|Sequence)\b", str(parameter.annotation)):
        annotation = tuple[_Scalar, ...] | None
    else:
        annotation = _ANNOTATION_BY_DEFAULT_TYPE.get(type(default), _Scalar)
    return Option(annotation, default=default, only_with=None)


def plugin_options(function: Callable[..., Any], supplied: Collection[str]) -> dict[str, Option]:
    """Return the options that a config can set. The study fills the `supplied` parameters."""
    options = {}
    for name, parameter in keywords_of(function).items():
        option = _as_option(parameter)
        if option and name not in supplied:
            options[name] = option
    return options


def kind_returned(function: Callable[..., Any]) -> Literal["modes", "atoms", "spectrum"]:
    """Tell the kind of result from the return annotation. Without one, it is modes."""
    type_names = re.findall(r"\w+", str(_signature(function).return_annotation))
    if "Book" in type_names:
        if "n_atoms" not in keywords_of(function):
            raise InputError("a plug-in that returns a Book needs the option n_atoms.")
        return "atoms"
    return "spectrum" if "Spectrum" in type_names else "modes"
