"""A kernel is compiled once for each processor and each kind of arguments."""

import gc
import importlib
import time

import numpy as np
import pytest
from numba.core.codegen import JITCPUCodegen

from hhtcore.cli import compile as compile_command
from hhtcore.compiled.compiler import Kernel
from hhtcore.compiled.jit import subroutine
from hhtcore.core.caches import Cache
from hhtcore.core.clock import cpu_seconds, not_counted
from hhtcore.core.code import PACKAGE


@subroutine
def _twice(value):
    return 2 * value


def _twice_the_first(values):
    return _twice(values[0])


def is_loaded(package, values):
    """Call the kernel as a new process would. Tell whether it came from the cache."""
    kernel = Kernel(_twice_the_first, Cache(package, "kernels"))
    assert kernel(values) == 2 * values[0]
    assert gc.isenabled()
    return bool(kernel.stats.cache_hits)


def test_a_build_serves_only_its_own_types_and_processor(tmp_path, monkeypatch):
    floats, integers = np.array([1.25]), np.array([3])
    loaded = [is_loaded(tmp_path, values) for values in (floats, integers, floats, integers)]
    assert loaded == [False, False, True, True]
    monkeypatch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("another", "processor", ""))
    assert not is_loaded(tmp_path, floats)


def test_a_kernel_that_cannot_be_stored_runs_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(Cache, "write", lambda *_: False)
    with pytest.warns(UserWarning, match="each process compiles it again"):
        assert not is_loaded(tmp_path, np.ones(1))


def test_the_clock_leaves_out_what_is_not_counted(monkeypatch):
    now = [0.0]
    for clock in "process_time", "thread_time":
        monkeypatch.setattr(time, clock, lambda: now[0])
    monkeypatch.setattr("hhtcore.core.clock._uncounted", [])
    with not_counted():
        now[0] += 8
    now[0] += 1
    assert cpu_seconds() == 1


def test_the_command_compiles_every_kernel(capsys):
    compile_command.main()
    assert "The compiled code is in /" in capsys.readouterr().out
    kernels = {
        value
        for path in PACKAGE.glob("*/kernels/[!_]*.py")
        for value in vars(
            importlib.import_module(f"hhtcore.{path.parts[-3]}.kernels.{path.stem}")
        ).values()
        if isinstance(value, Kernel)
    }
    assert len(kernels) > 15
    assert [kernel.__name__ for kernel in kernels if not kernel.signatures] == []
