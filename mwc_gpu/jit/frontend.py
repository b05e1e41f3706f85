"""Has Numba turn a kernel into LLVM code that is the same for every target.

Our compiled code uses no arrays, closures or exceptions, so Numba's passes for those are left out.
So are its optimising and its machine code, which `backend` sees to.
"""

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import typed_passes as typed
from numba.core import untyped_passes as untyped
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import AnalysisPass, PassManager, register_pass
from numba.extending import typeof_impl

from mwc_gpu.jit.primitive import I64, Step
from mwc_gpu.jit.record import Words
from mwc_gpu.jit.teaching import PointerType, RecordType, teach_operations

# With no runtime there is no allocation and no reference counting.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}


@global_compiler_lock
def portable_code(function: Callable[..., Any], entry: str) -> bytes:
    """Bitcode, in which `entry` is a C function of 64-bit integers."""
    teach_operations()
    annotations = inspect.get_annotations(function, eval_str=True)
    kinds = [kind for name, kind in annotations.items() if name != "return"]
    dispatcher = _dispatcher(Step(function, is_merged=True))
    with _remembering_calls(dispatcher.typingctx):
        dispatcher.compile(tuple(map(_argument_type, kinds)))
    (compiled,) = dispatcher.overloads.values()
    module = binding.parse_assembly(str(_entry_point(compiled, entry)))
    module.link_in(binding.parse_bitcode(compiled.library._get_module_for_linking().as_bitcode()))
    return bytes(module.as_bitcode())


@contextlib.contextmanager
def _remembering_calls(context: Any) -> Iterator[None]:
    """Numba would search all its templates each time that it meets, say, a sum of two integers."""
    resolve, known = context.resolve_function_type, dict[Any, Any]()

    def remembered(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, arguments, keywords)
        if (key := (function, *arguments)) not in known:
            known[key] = resolve(function, arguments, keywords)
        return known[key]

    context.resolve_function_type = remembered
    try:
        yield
    finally:
        del context.resolve_function_type


def _argument_type(kind: Any) -> Any:
    if kind is int:
        return numba.int64
    return PointerType("int64") if kind is Words else RecordType(kind)


def _entry_point(compiled: Any, name: str) -> Any:
    context, signature = compiled.target_context, compiled.signature
    module = context.create_module(name)
    entry = ir.Function(module, ir.FunctionType(I64, [I64] * len(signature.args)), name)
    builder = ir.IRBuilder(entry.append_basic_block())
    values = [
        value if kind == numba.int64 else builder.inttoptr(value, I64.as_pointer())
        for value, kind in zip(entry.args, signature.args, strict=True)
    ]
    kernel = context.declare_function(module, compiled.fndesc)
    result = signature.return_type
    _, value = context.call_conv.call_function(builder, kernel, result, signature.args, values)
    builder.ret(
        I64(0) if result == numba.none else context.cast(builder, value, result, numba.int64)
    )
    return module


@functools.cache
def _dispatcher(step: Step) -> Any:
    return numba.njit(forceinline=step.is_merged, pipeline_class=_Pipeline, **_OPTIONS)(
        step.function
    )


@typeof_impl.register(Step)
def _type_of_step(step: Step, context: Any) -> Any:
    return _dispatcher(step)._numba_type_


class _Pipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.flags.no_compile = True
        state.library = _LinkOnlyLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.stays_unmerged = not state.flags.forceinline
        return [_passes()]


def _passes() -> Any:
    manager = PassManager("mwc_gpu")
    for step in (
        untyped.TranslateByteCode,
        untyped.FixupArgs,
        untyped.IRProcessing,
        typed.NopythonTypeInference,
        typed.IRLegalization,
        typed.AnnotateTypes,
        typed.NativeLowering,
        _OfferToCallers,
        typed.NoPythonBackend,
    ):
        manager.add_pass(step, step.__name__)
    manager.finalize()
    return manager


class _LinkOnlyLibrary(JITCodeLibrary):
    stays_unmerged = False

    def add_ir_module(self, module: Any) -> None:
        # Once the module is parsed, older llvmlite would put the attribute on the return value.
        for function in module.functions:
            if self.stays_unmerged and not function.is_declaration:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=False, analysis_only=True)
class _OfferToCallers(AnalysisPass):
    """Callers find a function by its entry point, so a step with no machine code needs a token."""

    _name = "mwc_gpu_offer_to_callers"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        token = object().__dir__  # any builtin that is unique will do
        state["cr"] = state["cr"]._replace(cfunc=token)
        state.targetctx.insert_user_function(token, state["cr"].fndesc, [state.library])
        return False
