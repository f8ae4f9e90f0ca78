"""Imports point one way, names mean one thing, and the public names are documented."""

import ast
import inspect
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import hhtcore
from hhtcore.core.code import read_module

LAYERS = [
    "core",
    "compiled",
    "sifting",
    "pursuit",
    "spectra",
    "cleaning",
    "recordings",
    "piecewise",
    "detection",
    "plugins",
    "measures",
    "statistics",
    "classification",
    "erp",
    "storage",
    "export",
    "config",
    "calibration",
    "integrations",
    "plots",
    "report",
    "papers",
    "pipeline",
    "cli",
]
PACKAGE = Path(hhtcore.__file__).parent


def sources(layer):
    return sorted((PACKAGE / layer).rglob("*.py"))


def nodes(layer):
    return [node for path in sources(layer) for node in ast.walk(ast.parse(path.read_bytes()))]


def libraries(layer):
    names = [a.name for node in nodes(layer) if isinstance(node, ast.Import) for a in node.names]
    names += [node.module for node in nodes(layer) if isinstance(node, ast.ImportFrom)]
    return {name.partition(".")[0] for name in names}


def test_every_package_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_a_package_imports_only_those_before_it_and_in_ways_that_can_be_followed():
    for index, layer in enumerate(LAYERS):
        for path in sources(layer):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            module = ".".join(parts).removesuffix(".__init__")
            imported = {name.split(".")[1] for name in read_module(module).imports}
            assert imported.isdisjoint(LAYERS[index + 1 :]), module


def test_the_array_packages_know_no_files_and_few_know_mne_or_snakemake():
    for layer in ("sifting", "pursuit", "spectra", "cleaning"):
        assert libraries(layer).isdisjoint({"h5py", "pandas", "pyarrow", "matplotlib"})
    assert [layer for layer in LAYERS if "mne" in libraries(layer)] == [
        "recordings",
        "statistics",
        "classification",
        "erp",
        "integrations",
    ]
    assert [layer for layer in LAYERS if "snakemake" in libraries(layer)] == ["pipeline", "cli"]


def test_no_two_classes_share_a_name():
    names = [
        node.name for layer in LAYERS for node in nodes(layer) if isinstance(node, ast.ClassDef)
    ]
    assert [name for name, n in Counter(names).items() if n > 1 and name[0] != "_"] == []


def is_documented(thing):
    """A dataclass without a docstring is given its signature as one."""
    text = vars(thing).get("__doc__") if inspect.isclass(thing) else thing.__doc__
    return bool(text) and not text.startswith(f"{thing.__name__}(")


def test_every_public_function_and_class_is_documented():
    @dataclass
    class Bare:
        x: int

    assert not is_documented(Bare)
    public = [getattr(hhtcore, name) for name in hhtcore.__all__]
    assert [thing for thing in public if callable(thing) and not is_documented(thing)] == []
