"""A rewrite that spares a function's result its allocation."""

from collections import Counter
from typing import Any

from ...kernels.plumbing.internals import (
    FunctionPass,
    build_definitions,
    find_callname,
    guard,
    ir,
    register_pass,
)


@register_pass(mutates_CFG=False, analysis_only=False)
class ReturnTuples(FunctionPass):
    """Turn ``return [a, b]`` and ``return np.array([a, b])`` into ``return (a, b)``.

    Allocating the list or array would take several times as long as most formulas do.
    """

    _name = "fastga_return_tuples"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        function._definitions = build_definitions(function.blocks)
        ends = [b for b in function.blocks.values() if isinstance(b.terminator, ir.Return)]
        statements = (s for block in function.blocks.values() for s in block.body)
        mentions = Counter(v.name for statement in statements for v in statement.list_vars())
        edits = [self._edits(function, block, mentions) for block in ends]
        if not all(edits):  # Every return must keep one type.
            return False
        for statement, items in (edit for block in edits for edit in block):
            if items is None:
                statement.value = ir.Const(None, statement.loc)
            else:
                statement.value = ir.Expr.build_tuple(items, statement.loc)
        function._definitions = build_definitions(function.blocks)
        return True

    def _edits(self, function: Any, block: Any, mentions: Counter[str]) -> list[tuple[Any, Any]]:
        """Follow the returned value back to a list display that nothing else uses."""
        assigned = {s.target.name: s for s in block.body if isinstance(s, ir.Assign)}
        variable, chain = block.terminator.value, []
        while variable.name in assigned and mentions[variable.name] == 2:
            statement = assigned[variable.name]
            value = statement.value
            if isinstance(value, ir.Var):
                variable = value
            elif not isinstance(value, ir.Expr):
                break
            elif value.op == "cast":
                variable = value.value
            elif value.op == "call" and self._makes_array(function, value):
                variable = value.args[0]
                chain.append(statement)
            elif value.op in ("build_list", "build_tuple") and value.items:
                if chain:
                    return [(statement, None), *((call, value.items) for call in chain)]
                return [(statement, value.items)]
            else:
                break
        return []

    @staticmethod
    def _makes_array(function: Any, call: Any) -> bool:
        plain = len(call.args) == 1 and not call.kws and call.vararg is None
        name = guard(find_callname, function, call)
        return plain and name in (("array", "numpy"), ("asarray", "numpy"))
