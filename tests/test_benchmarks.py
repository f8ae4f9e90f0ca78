"""The benchmarks are too slow for the tests, but a rename must not break them unnoticed."""

from importlib import import_module

import pytest

from benchmarks.__main__ import SECTIONS


@pytest.mark.parametrize("section", SECTIONS)
def test_each_section_can_be_imported(section):
    assert callable(import_module(f"benchmarks.{section}").rows)
