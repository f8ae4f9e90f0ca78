"""Checksums of the code behind a plug-in, which tell when its results are out of date."""

import ast
import hashlib
import os
from collections.abc import Iterator
from importlib.machinery import all_suffixes
from pathlib import Path

from hhtcore.core.code import PACKAGE, module_digests, syntax_digest
from hhtcore.core.errors import InputError
from hhtcore.core.files import sha256

_METHODS = ("sifting", "pursuit", "spectra")
_IMPORTS_BY_NAME = ("import_module", "__import__")


def source_in(root: Path, module: str) -> Path | None:
    stem = root.joinpath(*module.split("."))
    paths = [stem / "__init__.py", *(Path(f"{stem}{suffix}") for suffix in all_suffixes())]
    return next((path for path in paths if path.is_file()), None)


def _imported(tree: ast.AST, package: list[str]) -> Iterator[str]:
    """Each name that may be a module."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else []
            parent = [*above, *filter(None, [node.module])]
            yield from (".".join([*parent, alias.name]) for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_IMPORTS_BY_NAME):
            yield from (text for text in _texts_in(node) if text.replace(".", "_").isidentifier())


def _texts_in(tree: ast.AST) -> list[str]:
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [value for value in constants if isinstance(value, str)]


def _added_folders(tree: ast.AST, path: Path, root: Path) -> Iterator[Path]:
    """If a module changes `sys.path`: each folder within `root` that one of its texts names."""
    attributes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    if any(node.attr == "path" and ast.unparse(node) == "sys.path" for node in attributes):
        for text in _texts_in(tree):
            folder = Path(os.path.normpath(path.parent / text))
            if folder.is_relative_to(root) and os.path.isdir(folder):
                yield folder


def _parsed(path: Path) -> ast.AST:
    try:
        return ast.parse(path.read_bytes(), path)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}.") from error


def library_digests() -> dict[str, str]:
    """A plug-in reaches hhtcore through names that load lazily, so all the methods count."""
    paths = (path for package in _METHODS for path in (PACKAGE / package).glob("[!_.]*.py"))
    return module_digests(*(f"hhtcore.{path.parent.name}.{path.stem}" for path in paths))


def _of_our_methods() -> str:
    return hashlib.sha256(" ".join(library_digests().values()).encode()).hexdigest()[:12]


def source_digests(root: Path, module: str, only: str | None) -> dict[str, str]:
    """Of `module` and all that it imports from `root`, or `only` from one package there."""
    digests = {}
    waiting, seen, folders = [module], {""}, [root]
    while waiting:
        name = waiting.pop()
        if name in seen:
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        top = name.partition(".")[0]
        path = next(filter(None, (source_in(folder, name) for folder in folders)), None)
        if name == "hhtcore":
            digests["hhtcore"] = _of_our_methods()
        elif top != "hhtcore" and only in (None, top) and path:
            relative = path.relative_to(root)
            if path.suffix == ".py":
                tree = _parsed(path)
                digests[relative.as_posix()] = syntax_digest(tree)
                folders += _added_folders(tree, path, root)
                waiting += _imported(tree, list(relative.parent.parts))
            else:
                digests[relative.as_posix()] = sha256(path)[:12]
    return dict(sorted(digests.items()))
