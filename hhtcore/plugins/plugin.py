"""Finding and importing a plug-in."""

import importlib.util
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hhtcore.core.errors import InputError, unknown
from hhtcore.core.loading import load_object
from hhtcore.plugins.data_files import data_checksum, data_paths
from hhtcore.plugins.sources import library_digests, source_digests, source_in

_TARGET = re.compile(r"[^\W\d]\w*(\.[^\W\d]\w*)*:[^\W\d]\w*")


@dataclass(frozen=True)
class Plugin:
    target: str
    """``module:function``."""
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
        module, _, name = self.target.partition(":")
        if self.root not in sys.path:  # last, so that no file of the study hides a library
            sys.path.append(self.root)
        # Python takes a cached file for current if its size and its date in seconds fit.
        wrote_caches, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            names = load_object(f"{module}:__dict__")
        except (Exception, SystemExit) as error:
            raise InputError(
                f"importing {module} raised {type(error).__name__}: {error}"
            ) from error
        finally:
            sys.dont_write_bytecode = wrote_caches
        function = getattr(sys.modules[module], name, None)
        if not callable(function):
            own = [key for key, value in names.items() if callable(value) and key[0] != "_"]
            raise InputError(f"in {module}: {unknown('function', name, own)}")
        return function


def _installed_root(top: str) -> Path | None:
    spec = importlib.util.find_spec(top)
    if spec is None:
        return None
    places = spec.submodule_search_locations or [spec.origin or ""]
    return Path(next(iter(places))).parent.resolve()


def find_plugin(target: str, folders: Sequence[Path]) -> Plugin:
    """Look in the study's `folders`, and then among the installed packages."""
    module = target.partition(":")[0]
    if not _TARGET.fullmatch(target) or module.endswith(".py"):
        raise InputError("a plug-in is named as module:function, with no folder and no .py.")
    top = module.partition(".")[0]
    own = next((folder.resolve() for folder in folders if source_in(folder, module)), None)
    installed = _installed_root(top)
    if own and installed and own != installed:
        raise InputError(f"Python already has a module named {top}. Rename yours in {own}.")
    root = own or installed
    if root is None or not source_in(root, module):
        raise InputError(
            f"the module {module} has no source file in {', '.join(map(str, folders))}, "
            "nor among the installed packages."
        )
    code = source_digests(root, module, only=None if own else top)
    plugin = Plugin(target, code, str(root), library_digests() if "hhtcore" in code else {})
    paths = data_paths(plugin.load(), root)
    checksums = {name: data_checksum(path) for name, path in paths.items()}
    return replace(plugin, data=checksums, data_paths=paths)
