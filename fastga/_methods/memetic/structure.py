"""Which of the arms that use a problem's structure apply to it, judged without building any."""

from typing import NamedTuple

from ...kernels.core.derivatives import Derivatives
from ...kernels.tape.program import Node, needed, operands
from ..base import Task

_SUMS = frozenset(["input", "const", "column", "add", "sub", "neg", "dot", "total"])
_TESTS = frozenset(["lt", "le", "eq", "ne", "and", "or", "not"])
_PIECES = _TESTS | {
    *[
        "abs",
        "max",
        "min",
        "peak",
        "select",
        "lookup",
        "floor",
        "ceil",
        "trunc",
        "rint",
        "fmod",
        "copysign",
    ]
}
_LARGEST = 60_000  # Nodes and terms of a model. Building one takes some seconds at that size.
_LARGEST_CONTINUOUS = (
    5000  # Without integers, the search would be over before a larger one is solved.
)
_MOST_PROBED = 1000  # Variables of a black box. Its steps have a dense matrix.


class Structure(NamedTuple):
    """What a problem offers."""

    size: int = 0  # Of its model, if it has one.
    may_be_rewritten: bool = False  # As a linear problem.
    has_integer_model: bool = False
    may_take_steps: bool = False  # Linear ones, in its integers.
    work: int = 0  # Operations for one point, on the tape.


def survey(task: Task, derivatives: Derivatives | None) -> Structure:
    """Look at the variables, and at the tape if there is one."""
    has_integers = bool((task.integer & (task.lower < task.upper)).any())
    if task.permutations or task.box is None:
        return Structure()
    has_rows = task.inequalities + task.equalities > 0
    probed = Structure(may_take_steps=has_integers and has_rows and len(task.lower) <= _MOST_PROBED)
    trace = task.trace()
    if trace is None or derivatives is None:
        return probed
    nodes, sampled = trace.tape.nodes, trace.tape.sampled
    if not has_integers and len(nodes) > _LARGEST_CONTINUOUS + len(task.lower):
        return Structure()
    order = needed(nodes, trace.outputs)
    is_piecewise = not derivatives.linear.all() and _may_be_linear(
        nodes, order, task.integer.tolist()
    )
    if not (has_integers or is_piecewise):
        return Structure()
    size = sum(sampled.get(k, 1) * max(len(operands(nodes[k])) - 1, 1) for k in order)
    probed = probed._replace(work=trace.program.work)
    if size > (_LARGEST if has_integers else _LARGEST_CONTINUOUS):
        return probed
    return Structure(size, is_piecewise, has_integers, probed.may_take_steps, trace.program.work)


def _may_be_linear(nodes: list[Node], order: list[int], integer: list[bool]) -> bool:
    """Whether there are only sums, pieces, and products with a factor that has no real variable."""
    varying, real = set[int](), set[int]()
    for k in order:
        name, parts = nodes[k][0], operands(nodes[k])
        if name == "input" or not varying.isdisjoint(parts):
            varying.add(k)
        if name == "input":
            real |= set() if integer[nodes[k][1]] else {k}
        elif name not in _TESTS and not real.isdisjoint(parts):
            real.add(k)
        is_product = name == "mul" and not real.issuperset(parts)
        is_scaled = name == "div" and parts[1] not in varying
        if k in varying and not (is_product or is_scaled or name in _SUMS or name in _PIECES):
            return False
    return True
