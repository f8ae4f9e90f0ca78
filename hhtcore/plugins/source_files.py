"""Checksums of the code behind a plug-in, which tell when its results are out of date."""

import ast
import hashlib
import os
from collections.abc import Iterator, Sequence
from importlib.machinery import all_suffixes
from pathlib import Path

from hhtcore.core.code import PACKAGE, module_digests, syntax_digest
from hhtcore.core.errors import InputError
from hhtcore.core.files import sha256

_METHOD_PACKAGES = ("sifting", "pursuit", "spectra", "cleaning")
_IMPORT_FUNCTIONS = ("import_module", "__import__")
_DIGEST_LENGTH = 12


def find_source(module: str, folders: Sequence[Path]) -> Path | None:
    """Find the file of a module or package in the first of the folders that has it."""
    for folder in folders:
        stem = folder.joinpath(*module.split("."))
        module_files = [Path(f"{stem}{suffix}") for suffix in all_suffixes()]
        for path in stem / "__init__.py", *module_files:
            if path.is_file():
                return path
    return None


def _string_literals(tree: ast.AST) -> list[str]:
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [value for value in constants if isinstance(value, str)]


def _names_imported_from(node: ast.ImportFrom, package: list[str]) -> list[str]:
    """Return the full names in a ``from ... import``. `package` resolves a relative import."""
    parent = []
    if node.level:
        parent = package[: len(package) + 1 - node.level]
    if node.module:
        parent.append(node.module)
    return [".".join([*parent, alias.name]) for alias in node.names]


def _imported_names(tree: ast.AST, package: list[str]) -> Iterator[str]:
    """Yield each imported name that may be a module."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from _names_imported_from(node, package)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_IMPORT_FUNCTIONS):
            for text in _string_literals(node):
                if text.replace(".", "_").isidentifier():
                    yield text


def _folders_added_to_sys_path(tree: ast.AST, path: Path, root: Path) -> Iterator[Path]:
    """If a module uses `sys.path`, yield each folder within `root` that its strings name."""
    attributes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    if not any(node.attr == "path" and ast.unparse(node) == "sys.path" for node in attributes):
        return
    for text in _string_literals(tree):
        folder = Path(os.path.normpath(path.parent / text))
        if folder.is_relative_to(root) and os.path.isdir(folder):
            yield folder


def _parse(path: Path) -> ast.AST:
    try:
        return ast.parse(path.read_bytes(), path)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}.") from error


def library_digests() -> dict[str, str]:
    """Return, by module, the checksums of the code of all hhtcore's methods.

    The names in `hhtcore` load lazily, so a plug-in's imports do not show which methods it calls.
    """
    modules = []
    for package in _METHOD_PACKAGES:
        for path in (PACKAGE / package).glob("[!_.]*.py"):
            modules.append(f"hhtcore.{package}.{path.stem}")
    return module_digests(*modules)


def _library_digest() -> str:
    all_digests = " ".join(library_digests().values())
    return hashlib.sha256(all_digests.encode()).hexdigest()[:_DIGEST_LENGTH]


def source_digests(root: Path, module: str, only_package: str | None) -> dict[str, str]:
    """Return, by file, the checksums of `module` and of everything that it imports from `root`.

    If `root` holds installed packages, `only_package` keeps the other packages out. If hhtcore is
    imported, it has one entry for all its methods.
    """
    digests = {}
    search_folders = [root]
    pending = [module]
    seen = set()
    while pending:
        name = pending.pop()
        if not name or name in seen:
            continue
        seen.add(name)
        pending.append(name.rpartition(".")[0])  # Importing a module also runs its package.
        top_package = name.partition(".")[0]
        if name == "hhtcore":
            digests["hhtcore"] = _library_digest()
        if top_package == "hhtcore" or only_package not in (None, top_package):
            continue
        path = find_source(name, search_folders)
        if path is None:
            continue
        relative = path.relative_to(root)
        if path.suffix == ".py":
            tree = _parse(path)
            digests[relative.as_posix()] = syntax_digest(tree)
            search_folders += _folders_added_to_sys_path(tree, path, root)
            pending += _imported_names(tree, list(relative.parent.parts))
        else:
            digests[relative.as_posix()] = sha256(path)[:_DIGEST_LENGTH]
    return dict(sorted(digests.items()))
