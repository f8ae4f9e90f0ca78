"""Making sure that a job ran just the code that its recipe records."""

import functools
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from hhtcore.core.code import DIGESTS_OF_TEXTS, PACKAGE, template_digest, text_digest
from hhtcore.core.files import sha256, write_stamp
from hhtcore.core.loaded_sources import LOADED, LoadedSource, look_first_in, watch
from hhtcore.plugins.plugin import Plugin

if TYPE_CHECKING:  # a worker must not pay for the plan's imports
    from hhtcore.pipeline.jobs import Job

_ADVICE = "Run the study again, and do not edit that file while the study runs."


class CodeChanged(RuntimeError):
    """A source or data file changed between planning a job and running it.

    It is no `InputError`: the recording is not at fault, so `on_error: skip` must not leave it out.
    """


class PlannedCode(NamedTuple):
    """The code that the plan expects a job to run."""

    hhtcore: Mapping[str, str]
    """The recipe's checksums, by path in the package."""
    plugins: list[Plugin]
    digests_of_texts: Mapping[str, str]
    """The checksums that the plan has computed, so that a worker need not parse the same files."""


class _PlannedFile(NamedTuple):
    path: Path
    digest: str


def _plugins_in(value: object) -> Iterator[Plugin]:
    if isinstance(value, Plugin):
        yield value
    elif is_dataclass(value):
        for field in fields(value):
            yield from _plugins_in(getattr(value, field.name))
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _plugins_in(item)


def planned_code(job: "Job") -> PlannedCode:
    return PlannedCode(job.recipe.code, list(_plugins_in(job.task)), DIGESTS_OF_TEXTS.copy())


def _module_at(relative: str) -> str:
    """Turn a path such as ``a/b.py`` or ``a/b/__init__.py`` into the module name ``a.b``."""
    return relative.partition(".")[0].removesuffix("/__init__").replace("/", ".")


@functools.cache
def _own_module(relative: str, digest: str) -> tuple[str, _PlannedFile]:
    return _module_at(f"hhtcore/{relative}"), _PlannedFile(PACKAGE / relative, digest)


def _modules(code: PlannedCode) -> Iterator[tuple[str, _PlannedFile]]:
    for relative, digest in code.hhtcore.items():
        if relative.endswith(".py"):
            yield _own_module(relative, digest)
    for plugin in code.plugins:
        for module, digest in plugin.library.items():
            yield module, _PlannedFile(PACKAGE.parent / f"{module.replace('.', '/')}.py", digest)
        for relative, digest in plugin.code.items():
            module = _module_at(relative)
            top = module.partition(".")[0]
            # A study's file such as signal.py never hides Python's own module.
            if top != "hhtcore" and top not in sys.stdlib_module_names:
                yield module, _PlannedFile(Path(plugin.root, relative), digest)


@functools.cache
def _digest_of(source: LoadedSource) -> str | None:
    """Return the checksum of a loaded file, or None if it is a ``.py`` file with invalid syntax."""
    if not source.path.endswith(".py"):
        return hashlib.sha256(source.content).hexdigest()[:12]
    try:
        return text_digest(source.content)
    except (SyntaxError, ValueError):
        return None


def _check_module(module: str, planned: _PlannedFile) -> None:
    for source in LOADED.get(module, ()):
        if source is None:
            raise CodeChanged(f"{planned.path} was removed after the run was planned. {_ADVICE}")
        if _digest_of(source) == planned.digest:
            continue
        if module.startswith("hhtcore.") or Path(source.path).resolve() == planned.path.resolve():
            raise CodeChanged(
                f"the code in {source.path} changed after the run was planned. {_ADVICE}"
            )
        raise CodeChanged(
            f"the plan recorded {planned.path}, but Python takes the module {module} from "
            f"{source.path}. Rename one of the two."
        )


@functools.cache
def _checksum(path: Path, stamp: tuple[int, ...]) -> str:
    """Return a file's SHA-256. A new `stamp` makes the cache read the file again."""
    return sha256(path)


def _file_changed(path: Path) -> CodeChanged:
    return CodeChanged(f"the file {path} changed after the run was planned. {_ADVICE}")


def _checked_stamps(code: PlannedCode) -> dict[Path, tuple[int, ...] | None]:
    """Check templates and plug-ins' data files against the plan, and return their stamps."""
    stamps = {}
    for relative, digest in code.hhtcore.items():
        if not relative.endswith(".py"):
            path = PACKAGE / relative
            stamps[path] = write_stamp(path)
            if stamps[path] is None or template_digest(path) != digest:
                raise _file_changed(path)
    for plugin in code.plugins:
        for name, checksum in plugin.data.items():
            path = Path(plugin.data_paths[name])
            stamp = stamps[path] = write_stamp(path)
            if stamp is None or _checksum(path, stamp) != checksum:
                raise _file_changed(path)
    return stamps


@contextmanager
def running_only(code: PlannedCode | None) -> Iterator[None]:
    """Raise `CodeChanged` if the worker has loaded other code, before the block or within it."""
    if code is None:
        yield
        return
    DIGESTS_OF_TEXTS.update(code.digests_of_texts)
    modules = list(_modules(code))
    watch(module for module, _ in modules if not module.startswith("hhtcore."))
    for plugin in code.plugins:
        look_first_in(plugin.root, plugin.target.partition(":")[0].partition(".")[0])
    for module, planned in modules:
        _check_module(module, planned)
    stamps = _checked_stamps(code)
    try:
        yield
    finally:  # other code may be the cause of any error, so this error replaces it
        for module, planned in modules:
            _check_module(module, planned)
        for path, stamp in stamps.items():
            if write_stamp(path) != stamp:
                raise _file_changed(path)
