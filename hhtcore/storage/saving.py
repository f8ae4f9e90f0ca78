"""The HDF5 file that a result's `save` writes, for any leading axes and with all of its `info`.

Each array is a dataset under its field's name. The dataset `layout` is JSON: it holds the other
values, and says how all of them fit together.
"""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hhtcore.core.errors import InputError
from hhtcore.core.files import safe_name
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.wigner import WignerMap
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import Instantaneous
from hhtcore.spectra.spectrum import Spectrum
from hhtcore.storage.hdf5 import SAVED, as_plain_array, create
from hhtcore.storage.versions import versions

_RESULT_TYPES = {
    kind.__name__: kind for kind in (Decomposition, Book, Spectrum, Instantaneous, WignerMap)
}


def _write(file: h5py.File, path: str, value: Any) -> Any:
    """Store the arrays within `value` under `path`, and return its layout."""

    def write_part(key: object, part: Any) -> Any:
        return _write(file, f"{path}/{safe_name(str(key))}", part)

    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.generic):
        return {"scalar": _write(file, path, np.asarray(value))}
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO":  # text or Python objects
        return {"objects": _write(file, path, value.tolist()), "dtype": value.dtype.str}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufcV":  # numbers or records
        file[path] = as_plain_array(value)
        return {"array": path}
    if isinstance(value, list | tuple):
        items = [write_part(index, item) for index, item in enumerate(value)]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, Mapping):
        pairs = [[write_part("key", key), write_part(key, item)] for key, item in value.items()]
        return {"mapping": pairs}
    for type_name, result_type in _RESULT_TYPES.items():
        if isinstance(value, result_type):
            names = [field.name for field in fields(result_type)]
            layouts = {name: write_part(name, getattr(value, name)) for name in names}
            return {"result": type_name, "fields": layouts}
    raise InputError(
        f"{path[1:]} cannot be saved: it is {type(value).__name__}, and a file takes numbers, "
        "text, arrays, and lists or mappings of them."
    )


def _read(file: h5py.File, layout: Any) -> Any:
    """Rebuild the value for which `_write` returned this layout."""
    match layout:
        case list():
            return [_read(file, item) for item in layout]
        case {"array": path}:
            return file[path][...]
        case {"scalar": array}:
            return _read(file, array)[()]
        case {"objects": items, "dtype": dtype}:
            return np.array(_read(file, items), dtype)
        case {"tuple": items}:
            return tuple(_read(file, items))
        case {"mapping": pairs}:
            return dict(_read(file, pairs))
        case {"result": type_name, "fields": layouts}:
            values = {name: _read(file, part) for name, part in layouts.items()}
            return _RESULT_TYPES[type_name](**values)
    return layout


def save(result: Any, path: str | Path) -> None:
    known = {name: getattr(result, name) for name in ("sfreq", "unit") if getattr(result, name)}
    with create(path, SAVED, {"versions": versions(), **known}) as file:
        file["layout"] = json.dumps(_write(file, "", result))


def read_saved(file: h5py.File) -> Any:
    return _read(file, json.loads(file["layout"][()]))
