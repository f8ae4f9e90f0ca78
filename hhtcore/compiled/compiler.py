"""Compiling and storing kernels with the private parts of numba, which no other file uses.

numba optimises each function and turns it into machine code, and does both again in every caller.
Here a function that kernels call is only translated to LLVM's language. The kernel that Python
calls is then optimised once, as a whole.
"""

# mypy: disable-error-code="attr-defined, no-untyped-call"

import gc
import hashlib
import inspect
import pickle
import sys
import warnings
from collections.abc import Callable
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
from numba.core import (
    caching,
    codegen,
    compiler,
    config,
    serialize,
    typed_passes,
    types,
    untyped_passes,
)
from numba.core.compiler_lock import global_compiler_lock
from numba.core.datamodel import default_manager, models
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from hhtcore.core.caches import Cache
from hhtcore.core.clock import not_counted

_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


_IDLE_PASSES = (
    untyped_passes.WithLifting,  # kernels have no `with`,
    typed_passes.NopythonRewrites,  # no expressions of whole arrays,
    typed_passes.IRLegalization,  # no references to release,
    typed_passes.AnnotateTypes,  # and nobody reads their annotated source
)


class _WholeTuple(models.TupleModel):
    """A named tuple that is passed as one value.

    numba would take a workspace apart into hundreds of numbers for each call, and rebuild it.
    """

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def _tuple_model(manager: Any, kind: Any) -> Any:
    is_ours = kind.instance_class.__module__.startswith("hhtcore.")
    return (_WholeTuple if is_ours else models.TupleModel)(manager, kind)


default_manager.register(types.NamedTuple, _tuple_model)


class _Code(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        # These passes order the terms of a·b + c·d, which decides the product that is fused with
        # the sum, and so the results' last bits. The entry for Python has no such terms.
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration and module.name != "wrapper":
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _SubroutineCode(_Code):
    """Code that is only ever linked into a kernel."""

    is_optimised_alone = False

    def _optimize_final_module(self) -> None:
        if self.is_optimised_alone:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCode(_Code):
    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=int(config.OPT))
        options.loop_vectorization, options.slp_vectorization = True, False
        # Short loops of a fixed length are unrolled by now. Unrolling the others would add half
        # to the code and no speed. But `x**2` stays a loop, so inner loops must write `x * x`.
        options.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


_SIGNATURES: dict[Any, Any] = {}
"""The calls whose types were resolved for the kernel that is being compiled."""


class _Typing:
    """numba's typing context, with a memory. numba tries all of NumPy's loops for every `+`."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        if kws or not isinstance(function, types.Function):
            return self._context.resolve_function_type(function, args, kws)
        call = function, *args
        if call not in _SIGNATURES:
            _SIGNATURES[call] = self._context.resolve_function_type(function, args, kws)
        return _SIGNATURES[call]


class _Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.typingctx = _Typing(state.typingctx)
        is_subroutine = state.flags.no_cpython_wrapper
        state.flags.no_compile = is_subroutine
        code = _SubroutineCode if is_subroutine else _KernelCode
        state.library = code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.library.is_optimised_alone = hasattr(state.func_id.func, "is_optimised_alone")
        idle: set[type] = set(_IDLE_PASSES)
        if not any(map(inspect.iscode, state.func_id.code.co_consts)):  # no inner functions
            idle.add(untyped_passes.InlineClosureLikes)
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in idle]
        pipeline.finalize()
        return [pipeline]


class _Builds(caching.NullCache):
    """A kernel's machine code, in one entry for each processor and each list of arguments' types.

    numba's own cache reads only a folder that it can write to, and is lost if the source moves.
    """

    def __init__(self, function: Callable[..., Any], cache: Cache) -> None:
        self._function, self._cache = function, cache

    def _name(self, signature: Any, context: Any) -> str:
        versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
        settings = int(config.OPT), config.BOUNDSCHECK
        key = repr((versions, settings, context.codegen().magic_tuple(), list(map(str, signature))))
        return f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        content = self._cache.read(self._name(sig, target_context))
        if content is None:
            return None
        rtsys.initialize(target_context)  # numba would import all that compiling needs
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

    @global_compiler_lock
    def compile(self, sig: Any) -> Any:
        if sig in self.overloads:
            return self.overloads[sig].entry_point
        # Compiling makes millions of objects that stay, and searching them for garbage again and
        # again takes a tenth of its time.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            with not_counted():
                return super().compile(sig)
        finally:
            _SIGNATURES.clear()
            if was_collecting:
                gc.enable()

    @property
    def _numba_type_(self) -> Any:
        return self._subroutine._numba_type_
