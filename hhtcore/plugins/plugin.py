"""Finding and importing a plug-in."""

import importlib.util
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.loading import load_object
from hhtcore.plugins.data_files import data_checksum, data_paths
from hhtcore.plugins.source_files import find_source, library_digests, source_digests

_TARGET = re.compile(r"[^\W\d]\w*(\.[^\W\d]\w*)*:[^\W\d]\w*")


@dataclass(frozen=True)
class Plugin:
    """A user's function, with checksums of everything that its results depend on."""

    target: str
    """Its name, as ``module:function``."""
    code: Mapping[str, str]
    """A checksum of each source file that it runs."""
    root: str = field(compare=False)
    """The folder that holds its module or package."""
    library: Mapping[str, str] = field(default_factory=dict, compare=False)
    """By module: the checksums behind the entry `hhtcore` of `code`."""
    data: Mapping[str, str] = field(default_factory=dict)
    """By name: the SHA-256 of each data file that it says it reads."""
    data_paths: Mapping[str, str] = field(default_factory=dict, compare=False)
    """By the same names: where those files are."""

    def load(self) -> Callable[..., Any]:
        """Import the plug-in's module, and return its function."""
        module, _, name = self.target.partition(":")
        if self.root not in sys.path:  # It goes last, so that no study's file hides a library.
            sys.path.append(self.root)
        # Cached bytecode would hide an edit that keeps the size and is made in the same second.
        previous_setting = sys.dont_write_bytecode
        sys.dont_write_bytecode = True
        try:
            namespace = load_object(f"{module}:__dict__")
        except (Exception, SystemExit) as error:
            raise InputError(
                f"importing {module} raised {type(error).__name__}: {error}"
            ) from error
        finally:
            sys.dont_write_bytecode = previous_setting
        function = getattr(sys.modules[module], name, None)
        if not callable(function):
            functions = [
                key
                for key, value in namespace.items()
                if callable(value) and not key.startswith("_")
            ]
            raise InputError(f"in {module}: {unknown_name_message('function', name, functions)}")
        return function


def _installed_root(top_package: str) -> Path | None:
    """Return the folder that holds an importable package or module, or None."""
    spec = importlib.util.find_spec(top_package)
    if spec is None:
        return None
    places = spec.submodule_search_locations or [spec.origin or ""]
    return Path(next(iter(places))).parent.resolve()


def find_plugin(target: str, folders: Sequence[Path]) -> Plugin:
    """Find a plug-in in the study's `folders`, or else among the installed packages."""
    module = target.partition(":")[0]
    if not _TARGET.fullmatch(target) or module.endswith(".py"):
        raise InputError("a plug-in is named as module:function, with no folder and no .py.")
    top_package = module.partition(".")[0]
    study_root = next(
        (folder.resolve() for folder in folders if find_source(module, [folder])), None
    )
    installed_root = _installed_root(top_package)
    if study_root and installed_root and study_root != installed_root:
        raise InputError(
            f"Python already has a module named {top_package}. Rename yours in {study_root}."
        )
    root = study_root or installed_root
    if root is None or not find_source(module, [root]):
        raise InputError(
            f"the module {module} has no source file in {', '.join(map(str, folders))}, "
            "nor among the installed packages."
        )
    code = source_digests(root, module, only_package=None if study_root else top_package)
    library = library_digests() if "hhtcore" in code else {}
    plugin = Plugin(target, code, str(root), library)
    paths = data_paths(plugin.load(), root)
    checksums = {name: data_checksum(path) for name, path in paths.items()}
    return replace(plugin, data=checksums, data_paths=paths)
