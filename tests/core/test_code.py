"""Checksums of code follow every change that can matter, and no other."""

import pytest

from hhtcore.compiled import jit
from hhtcore.core import code

CALLER = '''"""A docstring."""
from hhtcore.a.deep.callee import f

def g(x, n=1):
    """Another."""
    return f(x) + "text"
'''


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write modules into a package that stands in for hhtcore."""
    monkeypatch.setattr(code, "PACKAGE", tmp_path / "hhtcore")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))

    def forget():
        code.read_module.cache_clear()
        code.code_digest.cache_clear()

    def write(name, text):
        path = tmp_path / "hhtcore" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        forget()

    for name in ("__init__.py", "a/__init__.py", "a/deep/__init__.py", "a/other.py"):
        write(name, "")
    write("a/deep/callee.py", "def f(x): return 2 * x")
    write("a/caller.py", CALLER)
    yield write
    forget()


def digest():
    return code.code_digest("hhtcore.a.caller")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("A docstring.", "Other words."),
        ('    """Another."""\n', ""),
        ("def g", "# A comment\n\n\ndef g"),
        ('f(x) + "text"', "(f( x )\n + 'text')  # why"),
        ("\n", "\r\n"),
    ],
)
def test_comments_docstrings_and_layout_do_not_count(write, old, new):
    before = digest()
    write("a/caller.py", CALLER.replace(old, new))
    assert digest() == before


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("n=1", "n=1.0"),
        ("n=1", "n=True"),
        ("n=1", "n=None"),
        ("n=1", "*, n=1"),
        ("text", "Text"),
        ("+", "-"),
    ],
)
def test_any_other_edit_counts(write, old, new):
    before = digest()
    write("a/caller.py", CALLER.replace(old, new))
    assert digest() != before


def test_only_what_is_imported_counts_however_deep_it_lies(write):
    before = digest()
    write("a/other.py", "x = 1")
    assert digest() == before
    write("a/deep/callee.py", "def f(x): return 3 * x")
    edited = digest()
    write("a/deep/__init__.py", "x = 1")
    assert len({before, edited, digest()}) == 3


@pytest.mark.parametrize(
    "statement",
    [
        "from hhtcore.a import other",
        "from hhtcore.a.other import *",
        "import os, hhtcore.a.other as o",
        "from . import other",
        "from ..a.other import x",
        "if True: from hhtcore.a import (\n  # (a comment)\n  other as o)",
        "def f():\n  try: x = 1; from hhtcore.a import other\n  finally: pass",
    ],
)
def test_each_form_of_import_is_followed(write, statement):
    write("a/caller.py", statement)
    assert "hhtcore.a.other" in code.module_digests("hhtcore.a.caller")


@pytest.mark.parametrize(
    "statement",
    [
        "import hhtcore",
        "import hhtcore.a.other",
        "from hhtcore import emd",
        "from hhtcore.missing import x",
        "import importlib; importlib.import_module(name)",
        "from importlib import import_module as load",
        "__import__(name)",
        "exec(text)",
    ],
)
def test_a_form_that_cannot_be_followed_is_refused(write, statement):
    write("a/caller.py", f"\n{statement}")
    with pytest.raises(code.UntraceableImport, match=r"caller\.py, line 2: .* cannot be followed"):
        digest()


def test_the_kernel_cache_follows_every_source(write):
    first = jit._cache_name("hhtcore.a.caller")
    write("a/deep/callee.py", "def f(x): return 3 * x")
    assert jit._cache_name("hhtcore.a.caller") != first


def test_a_text_is_parsed_once_but_its_imports_follow_the_files_of_today(write, monkeypatch):
    write("a/caller.py", "from hhtcore.a import later")
    write("a/later.py", "")
    before = code.module_digests("hhtcore.a.caller")
    assert "hhtcore.a.later" in before

    monkeypatch.delattr(code, "_parse_outline")
    write("a/other.py", "")
    assert code.module_digests("hhtcore.a.caller") == before
    (code.PACKAGE / "a/later.py").unlink()
    write("a/other.py", "")
    assert set(code.module_digests("hhtcore.a.caller")) == {"hhtcore.a", "hhtcore.a.caller"}


@pytest.mark.parametrize("n_bytes", [0, 20])
def test_an_outline_that_was_cut_short_is_made_again(write, n_bytes):
    before = digest()
    stored = {path: path.read_bytes() for path in code.PACKAGE.glob("__pycache__/outlines/*")}
    assert stored
    for path, content in stored.items():
        path.write_bytes(content[: min(n_bytes, len(content) - 1)])
    write("a/other.py", "")
    assert digest() == before
    assert {path: path.read_bytes() for path in stored} == stored


def test_outlines_are_stored_outside_an_installation_that_does_not_take_them(write, monkeypatch):
    write("__pycache__", "a file in the folder's place")
    without = digest()
    monkeypatch.delattr(code, "_parse_outline")
    (code.PACKAGE / "__pycache__").unlink()
    write("a/other.py", "")
    assert digest() == without
