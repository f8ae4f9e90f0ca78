"""What callers pass in place of a plain array: results, MNE's objects, and transposed arrays."""

import inspect
import math
from types import FrameType
from typing import Any

import numpy as np

from hhtcore.core.errors import InputError
from hhtcore.core.results import BaseResult
from hhtcore.core.warn import warn_the_caller

_OF_ONE_RESULT = ("kind", "format_version", "instantaneous")
"""Keys of `info` that are not true of a result derived from it."""
_FEWEST_ROWS = 64
_MOST_CHANNELS = 512
_FEWEST_SAMPLES = 16


def agreed(name: str, given: float | None, known: float | None) -> float:
    """The value that the caller gave or that the result knows. If both, they must be the same."""
    if given is None:
        if known is None:
            raise InputError(f"give {name}, as the input does not know it.")
        return known
    # Files round to single precision.
    if known is not None and not math.isclose(given, known, rel_tol=1e-6, abs_tol=1e-9):
        raise InputError(f"{name} is {given:.9g}, but the result has {known:.9g}. Leave it out.")
    return given


def inherited(source: object, sfreq: float, *, per_mode: bool = False) -> dict[str, Any]:
    """The `info` of what is derived from `source`, which is a result or an array."""
    if not isinstance(source, BaseResult):
        return {"sfreq": sfreq}
    info = {key: value for key, value in source.info.items() if key not in _OF_ONE_RESULT}
    return info | {"sfreq": sfreq} | ({"per_mode": True} if per_mode else {})


def require(name: str, given: object, *kinds: type) -> None:
    if not isinstance(given, kinds):
        wanted = " or a ".join(kind.__name__ for kind in kinds)
        raise InputError(f"{name} must be a {wanted}, got {type(given).__name__}.")


def refuse_mne(name: str, given: object) -> None:
    """NumPy reads `Epochs` as their array, and makes nonsense of `Raw` and `Evoked`."""
    for kind in type(given).__mro__:
        if kind.__name__ in ("BaseRaw", "Evoked") and kind.__module__.startswith("mne."):
            raise InputError(
                f"{name} must be an array, got MNE's {type(given).__name__}. Use "
                "hhtcore.decompose_mne(inst, method), or pass inst.get_data()."
            )


def _looks_transposed(x: np.ndarray) -> bool:
    """Many short epochs have the shape of (n_times, n_channels) too, but are smooth along rows."""
    n_rows, n_columns = x.shape[-2:]
    if n_rows < max(4 * n_columns, _FEWEST_ROWS) or n_columns > _MOST_CHANNELS or not x.size:
        return False
    if x.dtype.kind not in "iufc":
        return False
    if n_columns < _FEWEST_SAMPLES:
        return True
    first = x[(0,) * (x.ndim - 2)][:1024] * 1.0
    with np.errstate(all="ignore"):
        along = np.abs(np.diff(first, axis=1)).mean()
        down = np.abs(np.diff(first, axis=0)).mean()
    if not down or along < 0.7 * down:
        return False
    return bool(down < 0.7 * along or n_rows >= 10 * n_columns)


def _is_called_by_hhtcore(frame: FrameType | None) -> bool:
    """Also through a plug-in. hhtcore's own arrays have time last, however short they are."""
    while frame:
        if frame.f_globals.get("__name__", "").startswith("hhtcore."):
            return True
        frame = frame.f_back
    return False


def warn_if_transposed(name: str, given: object, depth: int = 1) -> None:
    """`depth` counts the frames of the public function that calls this, with its decorators."""
    if not isinstance(given, np.ndarray):
        is_long_list = isinstance(given, list | tuple) and len(given) >= _FEWEST_ROWS
        if not (is_long_list or hasattr(given, "columns")):  # the latter is a data frame
            return
        given = np.asarray(given)
    if given.ndim < 2 or not _looks_transposed(given):
        return
    caller = inspect.currentframe()
    for _ in range(depth + 1):
        caller = caller.f_back if caller else None
    if not _is_called_by_hhtcore(caller):
        warn_the_caller(
            f"{name} has shape {given.shape} and looks transposed: time must be the last axis, so "
            f"each signal has {given.shape[-1]} samples. If time is the axis before it, pass "
            f"np.swapaxes({name}, -1, -2)."
        )
