"""Compiling and storing kernels with the private parts of numba, which no other file uses.

numba optimises each function and turns it into machine code, and does both again in every caller.
Here a function that kernels call is only translated to LLVM's language. The kernel that Python
calls is then optimised once, as a whole.
"""

# mypy: disable-error-code="no-untyped-call"

import gc
import hashlib
import pickle
import sys
import warnings
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
from numba.core import caching, codegen, compiler, config, serialize, typed_passes, types
from numba.core.registry import CPUDispatcher

from hhtcore.core.caches import Cache

_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


class _Code(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        # These passes order the terms of a·b + c·d, which decides the product that is fused with
        # the sum, and so the results' last bits. numba sets them up for mere declarations too.
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _SubroutineCode(_Code):
    """Code that is only ever linked into a kernel."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCode(_Code):
    def _optimize_final_module(self) -> None:
        # Each kernel keeps its subroutines to itself. Otherwise it would call the copies in
        # whichever kernel was loaded first.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        is_subroutine = state.flags.no_cpython_wrapper
        state.flags.no_compile = is_subroutine
        code = _SubroutineCode if is_subroutine else _KernelCode
        state.library = code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        # This pass searches for expressions of whole arrays, which kernels cannot allocate.
        pipeline.passes = [p for p in pipeline.passes if p[0] is not typed_passes.NopythonRewrites]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        # Compiling makes millions of objects that stay, and searching them for garbage takes a
        # tenth of its time. numba's lock lets only one thread in here.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if was_collecting:
                gc.enable()


class _Builds(caching.NullCache):
    """A kernel's machine code, in one entry for each processor and each list of arguments' types.

    numba's own cache reads only a folder that it can write to, and is lost if the source moves.
    """

    def __init__(self, function: Callable[..., Any], cache: Cache) -> None:
        self._function, self._cache = function, cache

    def _name(self, signature: Any, context: Any) -> str:
        versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
        settings = [getattr(config, name) for name in ("OPT", "LOOP_VECTORIZE", "BOUNDSCHECK")]
        key = repr((versions, settings, context.codegen().magic_tuple(), list(map(str, signature))))
        return f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        content = self._cache.read(self._name(sig, target_context))
        if content is None:
            return None
        target_context.refresh()
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            raise TypeError(f"{self._function.__name__} holds an address, so it cannot be stored.")
        name = self._name(sig, cres.target_context)
        is_stored = self._cache.write(name, serialize.dumps(cres._reduce()))
        for path in sorted(self._cache.refused):
            warnings.warn(
                f"Compiled code in {path} is not used, because another user could change it.",
                stacklevel=1,
            )
        if not is_stored:
            warnings.warn(
                "No folder can take hhtcore's compiled code, so each process compiles it again. "
                "Set NUMBA_CACHE_DIR to a folder that only you can write to.",
                stacklevel=1,
            )


class Subroutine(CPUDispatcher):
    """A function that only kernels can call."""

    def __init__(self, function: Callable[..., Any], *, inline: bool) -> None:
        options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": inline}
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would compile a function again for each constant that a kernel passes to it.
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def add_overload(self, cres: Any) -> None:
        # Callers find the code by its entry point. There is none, so its description stands in.
        self.targetctx.insert_user_function(cres.fndesc, cres.fndesc, [cres.library])
        self.overloads[cres.signature.args] = cres._replace(entry_point=cres.fndesc)


class Kernel(CPUDispatcher):
    """A function that Python calls. To other kernels it is an inlined subroutine."""

    def __init__(self, function: Callable[..., Any], cache: Cache) -> None:
        self._subroutine = Subroutine(function, inline=True)
        options = _OPTIONS | {"nogil": True}
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)
        self._cache = _Builds(function, cache)

    @property
    def _numba_type_(self) -> Any:
        return self._subroutine._numba_type_
