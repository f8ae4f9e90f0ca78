"""The source text that a worker has loaded, which stays known even if the files are edited later.

A worker imports this module before the others of hhtcore, so it must import none of them.
"""

import os
import sys
from collections.abc import Iterable, Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple


class LoadedSource(NamedTuple):
    path: str
    content: bytes


LOADED: dict[str, list[LoadedSource | None]] = {}
"""For each module, the source that each attempt to import it read, or None if it found no file."""

_WATCHED: set[str] = set()
"""The modules outside hhtcore that are recorded too, such as plug-ins."""
_ROOTS: dict[str, str] = {}
"""The folder that is searched first for a top-level module or package, by its name."""


class _RecordingLoader(SourceFileLoader):
    """Python's loader of source files, which also keeps the text that it loads in `LOADED`."""

    _content = b""

    def get_data(self, path: str) -> bytes:
        if path == self.path:
            self._content = super().get_data(path)
            return self._content
        if path.endswith(".pyc"):
            self._content = super().get_data(self.path)
            # Python compares only sizes and whole seconds, which a quick edit leaves the same.
            if os.stat(path).st_mtime_ns <= os.stat(self.path).st_ctime_ns:
                raise FileNotFoundError(path)  # Python then compiles the source
        return super().get_data(path)

    def get_code(self, fullname: str) -> CodeType | None:
        try:
            return super().get_code(fullname)
        finally:  # record a failure too, as an edit may be its cause
            LOADED.setdefault(fullname, []).append(LoadedSource(self.path, self._content))


def _record_file(module: str, path: str | None) -> None:
    source = None
    if path and os.path.isfile(path):
        source = LoadedSource(path, Path(path).read_bytes())
    LOADED.setdefault(module, []).append(source)


class _RecordingFinder:
    """An entry of `sys.meta_path` that gives a `_RecordingLoader` to each recorded module."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        watched_within = [module for module in _WATCHED if f"{module}.".startswith(f"{name}.")]
        if not (name.startswith("hhtcore.") or watched_within):
            return None
        if name in _ROOTS:
            path = [_ROOTS[name], *sys.path]
        spec = self._ask_other_finders(name, path, target)
        if spec is None:
            for module in watched_within or [name]:
                _record_file(module, None)
        elif spec.origin and type(spec.loader) is SourceFileLoader:
            spec.loader = _RecordingLoader(name, spec.origin)
        else:  # a compiled extension, or a folder without an __init__.py
            _record_file(name, spec.origin)
        return spec

    def _ask_other_finders(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None
    ) -> ModuleSpec | None:
        for finder in sys.meta_path:
            if finder is not self:
                spec = finder.find_spec(name, path, target)
                if spec is not None:
                    return spec
        return None


def watch(modules: Iterable[str]) -> None:
    """Record these modules too. For a module that is already imported, record its file as it is."""
    for module in set(modules) - _WATCHED:
        _WATCHED.add(module)
        if module in sys.modules and module not in LOADED:
            _record_file(module, getattr(sys.modules[module], "__file__", None))


def look_first_in(root: str, top: str) -> None:
    """Import the module or package `top` from the folder `root`, whatever else has its name."""
    _ROOTS[top] = root


def start_recording() -> None:
    """From now on, record every module of hhtcore, and the modules that are passed to `watch`."""
    watch(name for name in sys.modules if name.partition(".")[0] == "hhtcore")
    sys.meta_path.insert(0, _RecordingFinder())
