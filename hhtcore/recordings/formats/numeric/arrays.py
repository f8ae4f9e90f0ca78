"""Finding the samples in a MATLAB or NumPy file."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pymatreader

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.messages import listed
from hhtcore.recordings.formats.numeric.settings import NumericFiles
from hhtcore.recordings.formats.numeric.table import (
    FEWEST_SAMPLES,
    SampleColumn,
    SampleTable,
    has_channels_in_rows,
)

# The names, in lower case, under which people save these facts beside their samples.
_RATE_NAME = re.compile(
    r"(eeg_?)?(f_?s|sr|s_?freq|s_?rate|f_?samp\w*|(samp(l|le|ling)?_?)(rate|freq(uency)?))(_?hz)?"
)
_LABEL_NAMES = ("ch_names", "channel_names", "channels", "channames", "label", "labels")
_TIME_NAMES = ("t", "time", "times", "timestamps")
_MOST_FACTS = 512
"""An array with more numbers holds samples, and not one fact for each channel."""


def _matrix_columns(
    path: Path, array: np.ndarray, settings: NumericFiles, notes: list[str]
) -> list[SampleColumn]:
    if array.dtype.kind not in "iuf":
        raise InputError(f"{path}: the samples must be real numbers, got {array.dtype}.")
    matrix = np.squeeze(array).astype(float)
    if matrix.ndim > 2:
        raise InputError(
            f"{path}: the array has the shape {array.shape}, and does not say which axes are "
            "epochs, channels and time. Save each epoch as a file of its own, or save an "
            "mne.EpochsArray as a FIF file."
        )
    if matrix.ndim < 2:
        return [SampleColumn("", matrix.ravel())]
    if has_channels_in_rows(path, matrix, settings):
        notes.append("Each row was read as a channel.")
        return [SampleColumn("", row) for row in matrix]
    return [SampleColumn("", column) for column in matrix.T]


def read_npy_table(path: Path, settings: NumericFiles, notes: list[str]) -> SampleTable:
    with path.open("rb") as file:
        try:
            array = np.lib.format.read_array(file, allow_pickle=False)
        except ValueError as error:
            raise InputError(
                f"{path}: not a whole .npy file of plain numbers. Pickled objects are never "
                f"loaded, as they can run code. Detail from NumPy: {error}"
            ) from error
    if not array.dtype.names:
        return SampleTable(_matrix_columns(path, array, settings, notes))
    fields = {name: array[name].ravel() for name in array.dtype.names}
    if any(len(values) != array.size for values in fields.values()):
        raise InputError(f"{path}: each field of the array must hold one value for each sample.")
    return SampleTable(
        [
            SampleColumn(name, values.astype(float if values.dtype.kind in "iufb" else str))
            for name, values in fields.items()
        ]
    )


def _variables(content: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield all that structures and cells hold, named as in MATLAB: ``data.runs{2}``."""
    if isinstance(content, dict):
        for field, value in content.items():
            if not field.startswith("__"):
                yield from _variables(value, f"{name}.{field}" if name else field)
    elif isinstance(content, list) and any(isinstance(x, dict | np.ndarray) for x in content):
        for number, value in enumerate(content, 1):
            yield from _variables(value, f"{name}{{{number}}}")
    else:
        yield name, content


def _last_name(variable: str) -> str:
    return variable.rpartition(".")[2].lower()


def _choose_variable(path: Path, variables: Mapping[str, Any], wanted: str | None) -> str:
    arrays = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size > 1
    }
    if wanted is not None:
        if wanted not in arrays:
            message = unknown_name_message("array", wanted, list(arrays))
            raise InputError(f"{path}: numeric_files.variable: {message}")
        return wanted
    candidates = [
        name
        for name, array in arrays.items()
        if max(array.shape) >= FEWEST_SAMPLES and _last_name(name) not in _TIME_NAMES
    ]
    if not candidates:
        raise InputError(f"{path}: holds no array of numbers that is long enough for a signal.")
    if len(candidates) > 1:
        shapes = listed((f"{name} {arrays[name].shape}" for name in candidates), limit=12)
        raise InputError(
            f"{path}: holds several arrays: {shapes}. Name the one with the samples under "
            "numeric_files.variable."
        )
    return candidates[0]


def _facts_about(chosen: str, variables: Mapping[str, Any]) -> list[str]:
    """Return the variables that may describe the samples, with the nearest last.

    A structure such as `hdr` counts, but not one with samples of its own, such as another run.
    """
    home = chosen.rpartition(".")[0]
    with_samples = {
        name.rpartition(".")[0]
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > _MOST_FACTS
    }
    foreign = tuple(f"{parent}." for parent in with_samples if not chosen.startswith(f"{parent}."))
    names = [name for name in variables if name != chosen and not name.startswith(foreign)]

    def nearness(name: str) -> tuple[bool, bool, int]:
        parent = name.rpartition(".")[0]
        return parent == home, parent.startswith(home), -name.count(".")

    # FieldTrip's `cfg` and `hdr.orig` tell of earlier steps, but `fsample` is nearer.
    return sorted(names, key=nearness)


def read_mat_table(path: Path, settings: NumericFiles, notes: list[str]) -> SampleTable:
    variables = dict(_variables(pymatreader.read_mat(path)))
    chosen = _choose_variable(path, variables, settings.variable)
    notes.append(f"The samples were read from the variable {chosen}.")
    columns = _matrix_columns(path, variables[chosen], settings, notes)
    stated_sfreq, clocks = None, []
    for name in _facts_about(chosen, variables):
        fact = np.atleast_1d(np.asarray(variables[name], dtype=object))
        are_texts = all(isinstance(item, str) for item in fact[:1])
        if _RATE_NAME.fullmatch(_last_name(name)) and fact.shape == (1,):
            if number := re.fullmatch(r"(\d+\.?\d*) *(hz)?", str(fact[0]).strip().lower()):
                stated_sfreq = float(number[1])
        elif _last_name(name) in _LABEL_NAMES and fact.shape == (len(columns),) and are_texts:
            pairs = zip(fact, columns, strict=True)
            columns = [SampleColumn(str(title).strip(), column.values) for title, column in pairs]
        elif _last_name(name) in _TIME_NAMES and fact.shape == columns[0].values.shape:
            clocks.append(SampleColumn(_last_name(name), fact.astype(str if are_texts else float)))
    return SampleTable([*columns, *clocks], stated_sfreq)
