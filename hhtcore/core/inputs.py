"""Checks of the signal that a caller passes, and of its sampling rate.

In place of a plain array, a caller may pass a result, an object of MNE or a transposed array.
"""

import inspect
import math
import re
import typing
from dataclasses import replace
from types import FrameType
from typing import Any

import numpy as np

from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Positive, convert
from hhtcore.core.results import BaseResult
from hhtcore.core.warn import warn_the_caller

_NOT_INHERITED = ("kind", "format_version", "instantaneous")
"""Keys of a result's `info` that are not true of another result that is derived from it."""

# An array of shape (n_rows, n_columns) may be (n_times, n_channels) only within these limits.
_MIN_ROWS = 64
_MIN_ROWS_PER_COLUMN = 4
_MAX_CHANNELS = 512
_MIN_SAMPLES = 16
"""Rows that are shorter than this are unlikely to be signals."""
_ROWS_COMPARED = 1024
_ROWS_AT_ONCE = 32
_SMOOTHER = 0.7
"""An axis is smoother than the other if its mean step is under this share of the other's."""
_MANY_ROWS_PER_COLUMN = 10


def agreed_value(name: str, passed: float | None, known: float | None) -> float:
    """Return the value that the caller passed or that a result knows. The two must not differ."""
    if passed is None:
        if known is None:
            raise InputError(f"give {name}, as the input does not know it.")
        return known
    # Files round to single precision.
    if known is not None and not math.isclose(passed, known, rel_tol=1e-6, abs_tol=1e-9):
        raise InputError(f"{name} is {passed:.9g}, but the result has {known:.9g}. Leave it out.")
    return passed


def rate_of(source: object, sfreq: float | None) -> float:
    """Return the sampling rate that the caller passed, or else that of the result `source`."""
    passed = None if sfreq is None else convert("sfreq", sfreq, Positive)
    return agreed_value("sfreq", passed, getattr(source, "sfreq", None))


def with_sfreq(result: Any, sfreq: float | None) -> Any:
    """Record `sfreq` in a result that does not know its sampling rate yet."""
    if sfreq is None or not isinstance(result, BaseResult) or getattr(result, "sfreq", None):
        return result
    info = {**result.info, "sfreq": convert("sfreq", sfreq, Positive)}
    return replace(typing.cast(Any, result), info=info)


def inherited_info(source: object, sfreq: float, *, per_mode: bool = False) -> dict[str, Any]:
    """Return the `info` for a result that is derived from `source`, a result or an array."""
    if not isinstance(source, BaseResult):
        return {"sfreq": sfreq}
    info = {key: value for key, value in source.info.items() if key not in _NOT_INHERITED}
    info["sfreq"] = sfreq
    if per_mode:
        info["per_mode"] = True
    return info


def require_type(name: str, argument: object, *kinds: type) -> None:
    """Raise InputError unless `argument` has one of the types `kinds`."""
    if not isinstance(argument, kinds):
        wanted = " or a ".join(kind.__name__ for kind in kinds)
        raise InputError(f"{name} must be a {wanted}, got {type(argument).__name__}.")


def check_signal(name: str, signal: object, annotation: Any) -> None:
    """Check the first argument of a public function. The wrapper of `checked` calls this."""
    if type(signal) is np.ndarray and signal.ndim == 1:
        return  # no check applies, and a call on one short signal must stay quick
    if isinstance(signal, BaseResult):
        _check_kind_of_result(name, signal, annotation)
    refuse_mne(name, signal)
    warn_if_transposed(name, signal, depth=2)


def _check_kind_of_result(name: str, result: BaseResult, annotation: Any) -> None:
    """Refuse a result whose class the argument's annotation does not name."""
    if annotation is Any or isinstance(annotation, str):
        return
    kinds = typing.get_args(annotation) or (annotation,)
    if not any(kind in kinds for kind in type(result).__mro__):
        result_names = [kind.__name__ for kind in kinds if kind in BaseResult.__subclasses__()]
        wanted = " or ".join(["an array", *result_names])
        raise InputError(f"{name} must be {wanted}, got {type(result).__name__}.")


def refuse_mne(name: str, signal: object) -> None:
    """Refuse MNE's `Raw` and `Evoked`, which NumPy misreads. NumPy reads `Epochs` correctly."""
    for kind in type(signal).__mro__:
        if kind.__name__ in ("BaseRaw", "Evoked") and kind.__module__.startswith("mne."):
            raise InputError(
                f"{name} must be an array, got MNE's {type(signal).__name__}. Use "
                "hhtcore.decompose_mne(inst, method), or pass inst.get_data()."
            )


def _mean_distance(a: np.ndarray, b: np.ndarray) -> float:
    """The mean of ``abs(a - b)``. Taken in one piece, it would slow EMD of epochs by a tenth."""
    total = 0.0
    for first in range(0, len(a), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        total += float(np.abs(a[rows] * 1.0 - b[rows]).sum())  # integers could overflow
    return total / a.size


def _looks_transposed(x: np.ndarray) -> bool:
    """Guess whether the last two axes are (n_times, n_channels).

    A batch of many short epochs has such a shape too, but is smooth along its rows.
    """
    n_rows, n_columns = x.shape[-2:]
    is_tall = n_rows >= max(_MIN_ROWS_PER_COLUMN * n_columns, _MIN_ROWS)
    if not is_tall or n_columns > _MAX_CHANNELS or not x.size or x.dtype.kind not in "iufc":
        return False
    if n_columns < _MIN_SAMPLES:
        return True
    first_matrix = x[(0,) * (x.ndim - 2)]
    rows = first_matrix[:_ROWS_COMPARED]
    with np.errstate(all="ignore"):
        step_along = _mean_distance(rows[:, 1:], rows[:, :-1])
        step_down = _mean_distance(rows[1:], rows[:-1])
    if step_down == 0 or step_along < _SMOOTHER * step_down:
        return False
    return bool(step_down < _SMOOTHER * step_along or n_rows >= _MANY_ROWS_PER_COLUMN * n_columns)


def _is_called_by_hhtcore(frame: FrameType | None) -> bool:
    """Tell whether `frame` or any of its callers is hhtcore's, as for a plug-in in a study."""
    while frame:
        if frame.f_globals.get("__name__", "").startswith("hhtcore."):
            return True
        frame = frame.f_back
    return False


def _is_name(label: object) -> bool:
    """Whether a table's label is a name, such as ``Cz``, rather than a number or a time."""
    if isinstance(label, tuple):  # a label of several levels
        return _is_name(label[-1])
    return isinstance(label, str) and not re.fullmatch(r"[-+.,\d\s]+(e[-+]?\d+)?(m?s)?", label)


def _has_channel_columns(table: Any) -> bool:
    """Guess from its labels whether a table, such as a DataFrame, has a column per channel."""
    columns = list(getattr(table, "column_names", None) or table.columns)
    if any(map(_is_name, columns)):
        return True
    index: Any = getattr(table, "index", [])
    if not len(index) or _is_name(index[0]):
        return False
    if all(isinstance(label, float) for label in columns):  # the columns are times
        return False
    rows_are_times = getattr(index, "dtype", np.dtype(int)).kind in "fmM"
    return rows_are_times or len(columns) <= min(len(index), _MAX_CHANNELS)


def _transposition_warning(name: str, signal: object) -> str | None:
    is_list = isinstance(signal, list | tuple) and len(signal) > 0
    table: Any = typing.cast(Any, signal)[0] if is_list else signal
    is_table = hasattr(table, "columns") and hasattr(table, "shape")
    if is_table and _has_channel_columns(table):
        shape = tuple(table.shape)
        noun = "Each table in " if is_list else ""
        return (
            f"{noun}{name} has shape {shape} and looks transposed: it seems to have a column per "
            f"channel, but time must be the last axis, so each row is taken as a signal of "
            f"{shape[-1]} samples. Pass table.to_numpy().T, without any column of times. If the "
            "rows are the signals, pass table.to_numpy()."
        )
    is_long_list = isinstance(signal, list | tuple) and len(signal) >= _MIN_ROWS
    if not (isinstance(signal, np.ndarray) or is_long_list or is_table):
        return None
    array = np.asarray(signal)
    if array.ndim < 2 or not _looks_transposed(array):
        return None
    return (
        f"{name} has shape {array.shape} and looks transposed: time must be the last axis, so "
        f"each signal has {array.shape[-1]} samples. If time is the axis before it, pass "
        f"np.swapaxes({name}, -1, -2)."
    )


def warn_if_transposed(name: str, signal: object, depth: int = 1) -> None:
    """Warn a user whose `signal` seems to have time on the axis before the last.

    `depth` is the number of hhtcore's frames between the user's line and this function.
    """
    message = _transposition_warning(name, signal)
    if message is None:
        return
    caller = inspect.currentframe()
    for _ in range(depth + 1):
        caller = caller.f_back if caller else None
    # The arrays that hhtcore makes have time last, however short they are.
    if not _is_called_by_hhtcore(caller):
        warn_the_caller(message)
