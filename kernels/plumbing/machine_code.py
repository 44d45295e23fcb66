"""How a kernel's LLVM modules become machine code.

Numba optimises every function three times and gives it machine code of its own, and then does all
that again inside each caller. Here a callee is only linked, and its kernel is optimised once.
"""

import contextlib
from typing import Any

import llvmlite.binding as llvm

from .internals import JITCodeLibrary, rtsys


class CalleeLibrary(JITCodeLibrary):
    """A function that only compiled code calls."""

    def add_ir_module(self, module: Any) -> None:
        if not any(name.startswith("NRT_") for name in module.globals):
            with contextlib.suppress(ValueError):
                self._linking_libraries.remove(rtsys.library)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelLibrary(CalleeLibrary):
    """A function that runs, with all that it calls."""

    _finalize_final_module = JITCodeLibrary._finalize_final_module

    def _optimize_final_module(self) -> None:
        module = self._final_module
        for function in module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                # LLVM may change its arguments, so no other code may find it by its usual name.
                function.linkage, function.name = llvm.Linkage.internal, f"inner.{function.name}"
        # Loading a callee's environment would import its module. The first is the kernel's own.
        environments = [v for v in module.global_variables if v.name.startswith("_ZN08NumbaEnv")]
        for environment in environments[1:]:
            environment.linkage = llvm.Linkage.linkonce_odr
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        builder = llvm.create_pass_builder(self.codegen._tm, tuning)
        builder.getModulePassManager().run(module, builder)
