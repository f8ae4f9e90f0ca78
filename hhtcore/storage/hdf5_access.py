"""Quick access to the many small parts of an HDF5 file.

h5py's general way to an attribute or a dataset takes far longer than reading a few values does.
"""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5o, h5s, h5t

from hhtcore.storage.guarded_file import GuardedFile

_TEXT = h5py.string_dtype()
_TEXT_IN_FILE = h5t.py_create(_TEXT, logical=True)
_TEXT_IN_MEMORY = h5t.py_create(_TEXT)
_SCALAR = h5s.create(h5s.SCALAR)


class _Attributes(h5py.AttributeManager):
    """The attributes of an open file. A single value is read from the file only once."""

    def __init__(self, parent: h5py.Group) -> None:
        super().__init__(parent)
        self._parent = parent.id
        self._known: dict[str, Any] = {}

    def _read(self, name: str | bytes) -> Any:
        if isinstance(name, bytes):  # another program's name that is not UTF-8
            return super().__getitem__(name)
        attribute = h5a.open(self._parent, name.encode())
        kind = attribute.get_type()
        if isinstance(kind, h5t.TypeStringID) and kind.is_variable_str() and attribute.shape == ():
            text = np.empty((), _TEXT)
            attribute.read(text, mtype=_TEXT_IN_MEMORY)
            return text.item().decode(errors="surrogateescape")
        return super().__getitem__(name)

    def __getitem__(self, name: str) -> Any:
        if name in self._known:
            return self._known[name]
        value = self._read(name)
        if np.isscalar(value):  # a caller could alter an array
            self._known[name] = value
        return value

    def __delitem__(self, name: str) -> None:
        self._known.pop(name, None)
        super().__delitem__(name)

    def create(self, name: str, data: Any, shape: Any = None, dtype: Any = None) -> None:
        self._known.pop(name, None)
        is_plain_text = type(data) is str and shape is None and dtype is None
        if not is_plain_text or name in self:
            super().create(name, data, shape, dtype)
            return
        attribute = h5a.create(self._parent, name.encode(), _TEXT_IN_FILE, _SCALAR)
        attribute.write(np.array(data, _TEXT), mtype=_TEXT_IN_MEMORY)
        self._known[name] = data

    def modify(self, name: str, value: Any) -> None:
        super().modify(name, value)
        self._known.pop(name, None)


class QuickFile(h5py.File):
    """An HDF5 file that keeps its attributes at hand while it is open."""

    _target: GuardedFile | None = None

    @classmethod
    @contextmanager
    def writing(cls, raw: IO[bytes], mode: str, **options: Any) -> Iterator[h5py.File]:
        """Yield a file within `raw`. Any failure to write, as on a full disk, is an OSError."""
        target = GuardedFile(raw)
        try:
            with cls(target, mode, **options) as file:
                file._target = target
                yield file
        finally:  # it may be the cause of any other error, so it replaces that error
            target.raise_failure()

    def __getitem__(self, name: Any) -> Any:
        if self._target:  # so that a long job does not go on in vain
            self._target.raise_failure()
        return super().__getitem__(name)

    @functools.cached_property
    def attrs(self) -> h5py.AttributeManager:
        return _Attributes(self["/"])


def read_whole(group: h5py.Group, name: str) -> np.ndarray:
    """Return all values of a dataset. Text comes as bytes."""
    dataset = h5d.open(group.id, name.encode())
    shape = dataset.shape
    if not shape:
        return np.asarray(group[name][()])
    values = np.zeros(shape, dataset.dtype)
    if values.size:
        dataset.read(h5s.ALL, h5s.ALL, values)
    return values


def datasets_in(group: h5py.Group) -> dict[str, np.dtype]:
    """Return the type of each dataset in a group, by its path.

    h5py's `visit` can crash on a damaged file.
    """
    types: dict[str, np.dtype] = {}
    for name in sorted(group):
        member = h5o.open(group.id, name.encode())
        if isinstance(member, h5g.GroupID):
            inner_types = datasets_in(h5py.Group(member))
            types |= {f"{name}/{inner}": dtype for inner, dtype in inner_types.items()}
        else:
            types[name] = member.dtype
    return types
