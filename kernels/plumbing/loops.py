"""Hints to LLVM about short loops, which Numba has no option for."""

from typing import Any, ClassVar

import llvmlite.ir as llvm

from .internals import (
    CompilerBase,
    DefaultPassBuilder,
    IRProcessing,
    Lower,
    NativeLowering,
    ir,
    register_pass,
)


class ShortLoops(Lower):
    """Gives ``for`` loops one vector to a pass, so that a padded row leaves no rest.

    LLVM would take four, and the rest item by item: on 70 individuals that is most of the time.
    """

    hints: ClassVar[list[list[Any]]] = [["llvm.loop.interleave.count", llvm.IntType(32)(1)]]

    def lower_block(self, block: Any) -> None:
        super().lower_block(block)
        jump = block.terminator
        if isinstance(jump, ir.Jump) and any(self.blocks[jump.target].find_exprs("iternext")):
            hints = [self.module.add_metadata(hint) for hint in self.hints]
            loop = llvm.MDValue(self.module, [], str(len(self.module.metadata)))
            loop.operands = loop, *hints  # LLVM knows a loop's hints by this self-reference.
            self.builder.block.terminator.set_metadata("llvm.loop", loop)


def compiler_with(lower: type[Lower], *rewrites: Any) -> Any:
    """Return Numba's pipeline with another lowering, and with passes over the untyped code."""
    name = "_".join(kind.__name__ for kind in (lower, *rewrites))
    members = {"_name": f"fastga_{name}", "lowering_class": lower}
    lowering = register_pass(True, False)(type("Lowering", (NativeLowering,), members))

    class Compiler(CompilerBase):
        def define_pipelines(self) -> list[Any]:
            passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
            passes.passes = [(lowering if p is NativeLowering else p, d) for p, d in passes.passes]
            for rewrite in rewrites:
                passes.add_pass_after(rewrite, IRProcessing)
            passes.finalize()
            return [passes]

    return Compiler
