"""Numba's compiler, without the work that kernels do not need."""

import contextlib
import functools
from collections.abc import Iterator
from types import CodeType
from typing import Any, ClassVar

from .garbage import collector_paused
from .internals import (
    build_definitions,
    config,
    reconstruct_ssa,
    register_pass,
    typed_passes,
    untyped_passes,
)
from .loops import compiler_with
from .machine_code import CalleeLibrary, KernelLibrary
from .shortcuts import Shortcuts, short_signature

# Array expressions would allocate, and without reference counts no variable needs deleting.
_NEVER = {
    untyped_passes.WithLifting,
    typed_passes.NopythonRewrites,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
}
# These serve inner functions, and the names below.
_SELDOM = {
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
}
_SPECIAL_NAMES = {"literally", "literal_unroll", "isinstance", "hasattr"}


@register_pass(mutates_CFG=True, analysis_only=False)
class _SingleAssignments(untyped_passes.ReconstructSSA):
    """As its base, without finding each variable's lifetime again."""

    _name = "fastga_single_assignments"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = reconstruct_ssa(state.func_ir)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _StripPhis(typed_passes.PreLowerStripPhis):
    """Likewise."""

    _name = "fastga_strip_phis"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = self._strip_phi_nodes(state.func_ir)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


_LEANER = {kind.__base__: kind for kind in (_SingleAssignments, _StripPhis)}


class _Remembering:
    """A typing context that answers each question once. Numba asks again on every pass."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._call = functools.cache(self._call)  # type: ignore[method-assign]
        self.resolve_getattr = functools.cache(context.resolve_getattr)
        self.resolve_setitem = functools.cache(context.resolve_setitem)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def _call(self, function: Any, arguments: tuple[Any, ...]) -> Any:
        found = short_signature(self._context, function, arguments)
        return found or self._context.resolve_function_type(function, arguments, {})

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return self._context.resolve_function_type(function, arguments, keywords)
        return self._call(function, tuple(arguments))


_remembering = functools.cache(_Remembering)


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """Lift NUMBA_DISABLE_JIT: kernels cannot run interpreted."""
    disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        yield
    finally:
        config.DISABLE_JIT = disabled


class KernelCompiler(compiler_with(Shortcuts)):  # type: ignore[misc]
    """Compiles a function that runs."""

    library: ClassVar[type] = KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = self.library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        state.flags.no_compile = self.library is CalleeLibrary
        state.typingctx = state.targetctx.typing_context = _remembering(state.typingctx)
        with collector_paused(), _jit_enabled():
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        (passes,), code = super().define_pipelines(), self.state.func_id.code
        inner = any(isinstance(constant, CodeType) for constant in code.co_consts)
        skipped = _NEVER if inner or _SPECIAL_NAMES & set(code.co_names) else _NEVER | _SELDOM
        passes.passes = [(_LEANER.get(p, p), text) for p, text in passes.passes if p not in skipped]
        return [passes]


class CalleeCompiler(KernelCompiler):
    """Compiles a function as far as its callers need."""

    library = CalleeLibrary
