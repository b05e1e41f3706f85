"""A shorter Numba pipeline, which makes the first run much quicker.

Our compiled code uses no arrays, closures or exceptions, so the passes for those are left out. And
a step that is only ever linked into a kernel needs no optimising or machine code of its own.
"""

from typing import Any

from numba.core import typed_passes as typed
from numba.core import untyped_passes as untyped
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import AnalysisPass, PassManager, register_pass


class KernelPipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        return [_passes()]


class InlinePipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.flags.no_compile = True
        state.library = _LinkOnlyLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.stays_unmerged = not state.flags.forceinline
        return [_passes(_OfferToCallers)]


def _passes(*after_lowering: type) -> Any:
    manager = PassManager("mwc_gpu")
    for step in (
        untyped.TranslateByteCode,
        untyped.FixupArgs,
        untyped.IRProcessing,
        typed.NopythonTypeInference,
        typed.IRLegalization,
        typed.AnnotateTypes,
        typed.NativeLowering,
        *after_lowering,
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
