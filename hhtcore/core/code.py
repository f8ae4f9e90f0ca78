"""Checksums of hhtcore's own code, which tell when a result or a compiled kernel is out of date.

A checksum is taken from the syntax tree, so comments, docstrings and layout do not count.
"""

import ast
import functools
import hashlib
import json
import os
import sys
from collections.abc import Collection, Iterator
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, NamedTuple

from hhtcore.core.caches import Cache
from hhtcore.core.loaded_sources import LOADED

PACKAGE = Path(__file__).parents[1]

DIGESTS_OF_TEXTS: dict[str, str] = {}
"""The checksum of each syntax tree that is known so far, by the SHA-256 of its text."""

_LOADS_CODE = {"import_module", "__import__", "spec_from_file_location", "run_module", "run_path"}
_RUNS_TEXT = {"exec", "eval"}
_LOADS_BY_NAME = "hhtcore.core.loading"
"""The only module that may import by name. A job must list each module so loaded as a root."""
_PARSER = hashlib.sha256(sys.version.encode() + Path(__file__).read_bytes()).hexdigest()
"""What a stored outline depends on, apart from its module."""


class UntraceableImport(RuntimeError):
    """A module loads code in a way that would hide a change of that code."""


class Module(NamedTuple):
    digest: str
    imports: frozenset[str]
    """The modules of hhtcore that this module imports, at its top or in a function."""


class _Statement(NamedTuple):
    """An import from hhtcore, or a call or import that loads code by name."""

    line: int
    text: str
    loads_code: bool
    choices: list[tuple[str, str]]
    """For each imported name: the module that it may be, and the module that holds it otherwise."""


class _Outline(NamedTuple):
    """What a module's text says, whichever other files exist."""

    digest: str
    statements: list[_Statement]


def source_of(module: str) -> Path | None:
    """Return the source file of a module of hhtcore, or None if there is no such module."""
    path = os.path.join(PACKAGE, *module.split(".")[1:])  # pathlib is slow for thousands of names
    for candidate in f"{path}/__init__.py", f"{path}.py":
        if os.path.isfile(candidate):
            return Path(candidate)
    return None


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", None), str)


def _flatten(node: ast.AST, words: list[str], imports_and_calls: list[Any]) -> None:
    """Append a syntax tree to `words`, and collect its imports and calls, which may load code.

    Empty fields are left out, as each version of Python adds new fields.
    """
    if isinstance(node, ast.Import | ast.ImportFrom | ast.Call):
        imports_and_calls.append(node)
    words.append(f"{type(node).__name__}(")
    for field in node._fields:
        value = getattr(node, field, None)
        if value is None or value == []:
            continue
        words.append(f"{field}=")
        for item in value if isinstance(value, list) else [value]:
            if not isinstance(item, ast.AST):
                words.append(ascii(item))
            elif not _is_docstring(item):
                _flatten(item, words, imports_and_calls)
    words.append(")")


def _is_in_hhtcore(module: str) -> bool:
    return module.partition(".")[0] == "hhtcore"


def _choices(node: ast.Import | ast.ImportFrom, package: str) -> Iterator[tuple[str, str]]:
    """Yield a statement's `_Statement.choices`. The module "hhtcore" stands for its lazy names."""
    if isinstance(node, ast.Import):
        # `import hhtcore.core` binds the name `hhtcore`, through which anything can be reached.
        for alias in node.names:
            if _is_in_hhtcore(alias.name):
                module = alias.name if alias.asname else "hhtcore"
                yield module, module
        return
    parent = resolve_name("." * node.level + (node.module or ""), package)
    if _is_in_hhtcore(parent):
        for alias in node.names:
            yield f"{parent}.{alias.name}", parent


def _loads_code(node: ast.Call | ast.Import | ast.ImportFrom) -> bool:
    if not isinstance(node, ast.Call):
        return any(alias.name in _LOADS_CODE for alias in node.names)
    if isinstance(node.func, ast.Name):
        return node.func.id in _LOADS_CODE | _RUNS_TEXT
    return isinstance(node.func, ast.Attribute) and node.func.attr in _LOADS_CODE


def _untraceable_error(path: Path, statement: _Statement) -> UntraceableImport:
    return UntraceableImport(
        f"{path}, line {statement.line}: `{statement.text}` cannot be followed to a source file, "
        "so a change behind it would leave stale results. Write `from hhtcore.<module> import ...`."
    )


def _digest(words: list[str]) -> str:
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:12]


def syntax_digest(tree: ast.AST) -> str:
    """Return the checksum of a syntax tree, without its docstrings."""
    words: list[str] = []
    _flatten(tree, words, [])
    return _digest(words)


def text_digest(text: bytes) -> str:
    """Return the `syntax_digest` of a source file's content."""
    checksum = hashlib.sha256(text).hexdigest()
    if checksum not in DIGESTS_OF_TEXTS:
        DIGESTS_OF_TEXTS[checksum] = syntax_digest(ast.parse(text))
    return DIGESTS_OF_TEXTS[checksum]


def _parse_outline(text: bytes, path: Path, package: str) -> _Outline:
    words: list[str] = []
    imports_and_calls: list[Any] = []
    _flatten(ast.parse(text, path), words, imports_and_calls)
    statements = []
    for node in imports_and_calls:
        choices = [] if isinstance(node, ast.Call) else list(_choices(node, package))
        loads_code = _loads_code(node)
        if choices or loads_code:
            statements.append(_Statement(node.lineno, ast.unparse(node), loads_code, choices))
    return _Outline(_digest(words), statements)


def _outline(text: bytes, path: Path, package: str) -> _Outline:
    """Return a module's outline. It is stored, or every command would parse the whole package.

    The file is named after all that decides its content, so it is never out of date, and processes
    that write it at once write the same.
    """
    name = hashlib.sha256(f"{_PARSER} {package} ".encode() + text).hexdigest()[:32]
    cache = Cache(PACKAGE, "outlines")
    if stored := cache.read(name):
        digest, statements = json.loads(stored)
        return _Outline(digest, [_Statement(*statement) for statement in statements])
    outline = _parse_outline(text, path, package)
    cache.write(name, json.dumps(outline).encode())  # if no folder takes it, that is only slower
    return outline


@functools.cache
def read_module(module: str) -> Module:
    """Return a module's checksum and imports. Raise UntraceableImport if an import is hidden."""
    path = source_of(module)
    if path is None:
        raise UntraceableImport(f"There is no source file for {module} in {PACKAGE}.")
    # A worker names its kernels' cache after the code that it runs, even if the file was edited.
    loaded = LOADED.get(module, [None])[-1]
    text = loaded.content if loaded else path.read_bytes()
    parent = module.rpartition(".")[0]
    digest, statements = _outline(text, path, module if path.name == "__init__.py" else parent)
    DIGESTS_OF_TEXTS[hashlib.sha256(text).hexdigest()] = digest

    imports = set()
    if parent != "hhtcore":
        imports.add(parent)  # Python runs a package's __init__ before its modules
    for statement in statements:
        if statement.loads_code and module != _LOADS_BY_NAME:
            raise _untraceable_error(path, statement)
        imported = {name if source_of(name) else holder for name, holder in statement.choices}
        if "hhtcore" in imported or not all(map(source_of, imported)):
            raise _untraceable_error(path, statement)
        imports |= imported
    return Module(digest, frozenset(imports))


def module_digests(*roots: str, without: Collection[str] = ()) -> dict[str, str]:
    """Return the checksums of `roots` and of all that they import, except through `without`."""
    digests: dict[str, str] = {}
    waiting = list(roots)
    while waiting:
        name = waiting.pop()
        if name not in digests and name not in without:
            digests[name] = read_module(name).digest
            waiting += read_module(name).imports
    return dict(sorted(digests.items()))


@functools.cache
def code_digest(root: str) -> str:
    """Return one checksum for a module and all the modules that it imports."""
    return hashlib.sha256(" ".join(module_digests(root).values()).encode()).hexdigest()[:16]


def template_digest(path: Path) -> str:
    return _digest([path.read_text(encoding="utf-8")])
