"""Changes to a problem's function before Numba types it."""

import dis
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import intrinsic

from ..._support.reach.bytecode import nested
from ...kernels.plumbing.internals import (
    FunctionPass,
    analysis,
    build_definitions,
    cgutils,
    eh,
    get_definition,
    guard,
    ir,
    register_pass,
    types,
)
from .objections import is_list

DATA = "_fastga_data"  # The parameter that every function gains.


@dataclass(frozen=True)
class Member:
    """Stands in a function's globals or closure for a value that is read from its data."""

    member: str


@intrinsic
def _require(typing_context: Any, condition: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with cgutils.if_unlikely(builder, builder.not_(values[0])):
            context.call_conv.return_user_exc(builder, NameError, ("a variable has no value",))
        return context.get_dummy_value()

    return types.none(types.boolean), generate


@intrinsic
def _as_array(typing_context: Any, value: Any) -> Any:
    """Make a list that is held as an array a true array, and leave anything else as it is."""
    result = value
    if is_list(value):
        result = types.Array(value.dtype, value.ndim, value.layout, readonly=True)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.nrt.incref(builder, value, values[0])
        return values[0]

    return result(value), generate


def _assignments(function: Any) -> Iterator[Any]:
    return (s for block in function.blocks.values() for s in block.body if isinstance(s, ir.Assign))


def _called(function: Any, value: Any) -> Any:
    """Return what an expression calls, if that is a global or an attribute of NumPy."""
    if not (isinstance(value, ir.Expr) and value.op == "call"):
        return None
    callee = guard(get_definition, function, value.func)
    if isinstance(callee, ir.Expr) and callee.op == "getattr":
        owner = guard(get_definition, function, callee.value)
        is_numpy = isinstance(owner, ir.Global | ir.FreeVar) and owner.value is np
        return vars(np).get(callee.attr) if is_numpy else None
    return callee.value if isinstance(callee, ir.Global | ir.FreeVar) else None


def _call(block: Any, helper: Any, argument: Any) -> list[Any]:
    """Return the statements of a call. The last one's target is the result."""
    loc = argument.loc
    callee, result = (block.scope.redefine(f"$fastga_{name}", loc) for name in ("callee", "result"))
    return [
        ir.Assign(ir.Global("helper", helper, loc), callee, loc),
        ir.Assign(ir.Expr.call(callee, [argument], (), loc), result, loc),
    ]


def _leave_errors_to_python(function: Any) -> None:
    """Drop all that handles or builds an exception. Compiled code's own must not be caught."""
    for block in function.blocks.values():
        for statement in block.body:
            if isinstance(statement, ir.Raise | ir.StaticRaise | ir.TryRaise | ir.StaticTryRaise):
                block.body = [ir.StaticRaise(ArithmeticError, ("it raises",), statement.loc)]
                break
            called = _called(function, getattr(statement, "value", None))
            if any(called is f for f in (eh.mark_try_block, eh.end_try_block, eh.exception_check)):
                statement.value = ir.Const(None, statement.loc)
            if called is eh.exception_check:
                block.body[-1] = ir.Jump(block.terminator.falsebr, statement.loc)
    for label in analysis.compute_cfg_from_blocks(function.blocks).dead_nodes():
        del function.blocks[label]


def _read_from_data(function: Any, argument_types: Any) -> None:
    first = function.blocks[min(function.blocks)]
    data = first.scope.redefine(DATA, first.loc)  # Numba may have dropped the unused parameter.
    first.prepend(ir.Assign(ir.Arg(DATA, 0, first.loc), data, first.loc))
    codes = list(nested(function.func_id.code))
    for statement in _assignments(function):
        value, name = statement.value, None
        if isinstance(value, ir.Global | ir.FreeVar) and isinstance(value.value, Member):
            name = value.value.member
        elif isinstance(value, ir.Arg) and isinstance(argument_types[value.index], types.Omitted):
            name = f"default {value.name}"
        elif isinstance(value, ir.Expr) and value.op == "make_function":
            stands_alone = not (value.closure or value.defaults)
            name = f"inner {codes.index(value.code)}" if stands_alone else None
        if name:
            statement.value = ir.Expr.getattr(data, name, statement.loc)


def _forget_constants(function: Any) -> None:
    """Numba took a `Member` for a constant as it inlined comprehensions. It will look again."""
    for block in function.blocks.values():
        for k, statement in enumerate(block.body):
            value, loc = getattr(statement, "value", None), statement.loc
            if isinstance(statement, ir.StaticSetItem) and statement.index_var:
                block.body[k] = ir.SetItem(statement.target, statement.index_var, value, loc)
            elif isinstance(value, ir.Expr) and value.op == "static_getitem" and value.index_var:
                statement.value = ir.Expr.getitem(value.value, value.index_var, loc)
            elif isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop"):
                value.static_lhs = value.static_rhs = ir.UNDEFINED


def _convert_lists(function: Any) -> None:
    for block in function.blocks.values():
        body = []
        for statement in block.body:
            called = _called(function, getattr(statement, "value", None))
            if (called is np.array or called is np.asarray) and statement.value.args:
                first, *rest = statement.value.args
                if getattr(guard(get_definition, function, first), "op", None) != "build_list":
                    body += _call(block, _as_array, first)
                    statement.value.args = [body[-1].target, *rest]
            body.append(statement)
        block.body = body


def _unset(blocks: dict[int, Any]) -> list[str]:
    """Return the user's variables that some path reads before it sets them."""
    uses = analysis.compute_use_defs(blocks)
    live = {label: {n for n in names if n[0] != "$"} for label, names in uses.usemap.items()}
    before = None
    while before != (before := sum(map(len, live.values()))):
        for label in sorted(blocks, reverse=True):
            for target in blocks[label].terminator.get_targets():
                live[label] |= live[target] - uses.defmap[label]
    return sorted(live[min(blocks)])


def _check_unset_variables(function: Any) -> None:
    """Numba reads a variable that has no value yet as zero."""
    blocks, first = function.blocks, function.blocks[min(function.blocks)]
    flags = {name: first.scope.redefine("$fastga_set", first.loc) for name in _unset(blocks)}
    steps = dis.get_instructions(function.func_id.code)
    # From Python 3.12, a comprehension copies its variable away, whether that has a value or not.
    saved = {step.argval for step in steps if step.opname == "LOAD_FAST_AND_CLEAR"}
    for block in blocks.values():
        body = [
            ir.Assign(ir.Const(False, block.loc), flag, block.loc)
            for flag in (flags.values() if block is first else ())
        ]
        for statement in block.body:
            target = statement.target.name if isinstance(statement, ir.Assign) else None
            source = statement.value if target else statement
            read = source.list_vars() if isinstance(source, ir.Inst) else [source]
            if isinstance(source, ir.Var) and source.unversioned_name in saved:
                read = []
            for variable in read:
                if isinstance(variable, ir.Var) and variable.name in flags:
                    body += _call(block, _require, flags[variable.name])
            body.append(statement)
            if target in flags:
                body.append(ir.Assign(ir.Const(True, block.loc), flags[target], block.loc))
        block.body = body


@register_pass(mutates_CFG=True, analysis_only=False)
class Prepare(FunctionPass):
    """Runs once comprehensions and inner functions are inlined, before constants are folded."""

    _name = "fastga_prepare"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        function._definitions = build_definitions(function.blocks)
        _leave_errors_to_python(function)
        _forget_constants(function)
        _read_from_data(function, state.args)
        _convert_lists(function)
        _check_unset_variables(function)
        function._definitions = build_definitions(function.blocks)
        function._consts._cache.clear()
        return True
