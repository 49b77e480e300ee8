"""A lean Numba pipeline, which keeps the one-time compilation short.

Numba optimises each function, with all that it calls, and turns it into machine code; for kernels
that call kernels, that repeats most of the work at every level. Here inner kernels stop at LLVM IR,
and only an entry point is optimised. Passes for features that kernels do not use are left out.
"""

from __future__ import annotations

from typing import Any

from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager

_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _NoEnvironment:
    """Kernels use no Python objects, so there is no environment to bind."""

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _UnfinishedLibrary(JITCodeLibrary):
    codegen = _NoEnvironment()

    def add_ir_module(self, module: Any) -> None:
        # Hot loops are vectorised by hand. The others are short, and LLVM's unrolled and
        # vectorised copies of them take longer both to compile and to enter.
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("optsize")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class InnerCompiler(CompilerBase):
    """For kernels that only other kernels call."""

    def define_pipelines(self) -> list[PassManager]:
        state = self.state
        state.library = _UnfinishedLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        manager = PassManager("inner kernel")
        for step in _PASSES:
            manager.add_pass(step, step.__name__)
        manager.finalize()
        return [manager]
