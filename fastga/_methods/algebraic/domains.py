"""Operations that can be infinite or NaN, which an algebraic solver leaves out of its search.

That is right where such a value makes the point infeasible, or its objective worthless. It is not
right in two other cases:

- The value is not used, as in ``np.where(x > 0, np.log(x), 0)``. The operation then gets a harmless
  operand at those points.
- The value may vanish, as in ``1 / (1 + 1 / x)``, or be welcome, as minus infinity in a row is.
  That is a `Doubt`: no bound holds for such points, unless they are shown to be infeasible.
"""

import enum
import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...kernels.tape.program import needed, operands
from ..base import Unsupported
from .graph import LARGEST_EXPONENT, Graph, renamed
from .intervals import Interval, meet
from .unrolling import Formulas
from .writing import Writer


class Wild(enum.Flag):
    """Values that are not finite."""

    NONE = 0
    NAN = enum.auto()
    ABOVE = enum.auto()  # Plus infinity.
    BELOW = enum.auto()
    ANY = NAN | ABOVE | BELOW


class Doubt(NamedTuple):
    """Points at which the model may differ from the problem."""

    condition: int  # The node that is true there.
    origin: int  # The tape's node that is the cause.


class Domains(NamedTuple):
    """A problem with the same values wherever they matter, and what is left in doubt."""

    formulas: Formulas
    doubts: list[Doubt]
    reliable: list[bool]  # For each output, whether it is right at the doubtful points too.


# The operand that has a domain.
_FRAGILE = {"div": 1, "fmod": 1, "log": 0, "sqrt": 0, "pow": 0, "exp": 0}

Literal = tuple[int, bool]  # A test, and whether it holds.


class _Use(NamedTuple):
    when: frozenset[Literal]  # The value matters only where all of these are true,
    fatal: Wild  # and there these values rule the point out.


def _signed(wild: Wild, factor: Interval) -> Wild:
    """Return what some values become when multiplied by a number of this range."""
    flipped = wild & Wild.NAN
    flipped |= Wild.BELOW if Wild.ABOVE in wild else Wild.NONE
    flipped |= Wild.ABOVE if Wild.BELOW in wild else Wild.NONE
    zero = Wild.NAN if factor[0] <= 0 <= factor[1] else wild & Wild.NAN
    return zero | (wild if factor[1] > 0 else Wild.NONE) | (flipped if factor[0] < 0 else Wild.NONE)


def _becomes(graph: Graph, k: int, place: int, wild: Wild) -> Wild | None:
    """Return what a node may be if one operand has a wild value, or None if that may be finite."""
    name, parts = graph.nodes[k][0], operands(graph.nodes[k])
    if name == "select":
        return wild if place else None
    if name in ("add", "sub", "neg", "dot"):
        weight = graph.nodes[k][2][place] if name == "dot" else graph.linear_terms(k)[place][1]
        return _signed(wild, (weight, weight)) | Wild.NAN
    if name == "mul" or (name == "div" and place == 0):
        return _signed(wild, graph.ranges[parts[1 - place]]) | Wild.NAN
    power = graph.value(parts[1]) if name == "pow" else None
    if name in ("square", "abs"):
        return Wild.NAN if wild is Wild.NAN else Wild.ABOVE
    if name in ("sin", "cos") or (name in ("sqrt", "log") and wild is Wild.BELOW):
        return Wild.NAN
    if wild is Wild.NAN:
        return wild if power or name in ("div", "exp", "log", "sqrt", "max", "min") else None
    keeps = ("exp", "log", "sqrt", "max") if wild is Wild.ABOVE else ("min",)
    return wild | Wild.NAN if name in keeps or (wild is Wild.ABOVE and (power or 0) > 0) else None


def _uses(formulas: Formulas) -> dict[int, _Use]:
    """Go back from the outputs, through the nodes that may not be finite and those above them.

    For the objective ``3 - np.where(x > y, np.log(z), 0)``, NaN and plus infinity are fatal. So the
    logarithm matters where x > y, and there NaN and minus infinity are fatal.
    """
    graph, (f, *rows) = formulas.graph, formulas.outputs
    found: dict[int, list[_Use]] = {f: [_Use(frozenset(), Wild.NAN | Wild.ABOVE)]}
    for k, (low, _) in zip(rows, formulas.limits, strict=True):
        fatal = Wild.ANY if low > -math.inf else Wild.NAN | Wild.ABOVE
        found.setdefault(k, []).append(_Use(frozenset(), fatal))
    order, uses = needed(graph.nodes, formulas.outputs), {}
    suspects = _dependants(graph, order, {k for k in order if not graph.finite[k]})
    for k in reversed(order):
        if k not in suspects:
            continue
        when = frozenset.intersection(*(use.when for use in found[k]))
        certain = (use.fatal for use in found[k] if use.when == when)
        uses[k] = _Use(when, functools.reduce(Wild.__or__, certain, Wild.NONE))
        name, parts = graph.nodes[k][0], operands(graph.nodes[k])
        for place, j in enumerate(parts):
            if j not in suspects:
                continue
            fatal = Wild.NONE
            for wild in Wild.NAN, Wild.ABOVE, Wild.BELOW:
                result = _becomes(graph, k, place, wild)
                fatal |= wild if result is not None and result in uses[k].fatal else Wild.NONE
            is_conditional = name in ("select", "and") and place > 0
            more = {(parts[0], place == 1)} if is_conditional else set()
            found.setdefault(j, []).append(_Use(when | more, fatal))
            if name == "mul" and Wild.NAN in uses[k].fatal:
                for log in _logs_of(graph, parts[1 - place], j):  # 0 times minus infinity.
                    found.setdefault(log, []).append(_Use(when, Wild.BELOW))
    return uses


def _logs_of(graph: Graph, factor: int, total: int) -> Iterator[int]:
    """Yield the terms of a sum that are logarithms of a factor, or of its share of something."""
    for k in graph.flattened(total)[0]:
        if graph.nodes[k][0] == "log":
            name, *parts = graph.nodes[operand := graph.nodes[k][1]]
            is_share = name == "div" and parts[0] == factor and graph.finite[parts[1]]
            if operand == factor or is_share:
                yield k


def _dependants(graph: Graph, order: Sequence[int], sources: set[int]) -> set[int]:
    found = set(sources)
    for k in order:
        if not found.isdisjoint(operands(graph.nodes[k])):
            found.add(k)
    return found


def _singularities(graph: Graph, k: int, a: Interval) -> Iterator[tuple[str, Wild | None]]:
    """Yield how an operand in this range may compare with 0, and what the node then is.

    None stands for a finite value. "huge" is an exponent beyond what a solver can follow.
    """
    name, *parts = graph.nodes[k]
    if name == "exp":
        yield from [("huge", Wild.ABOVE)] * (a[1] > LARGEST_EXPONENT)
        return
    power = graph.value(parts[1]) if name == "pow" else None
    if a[0] < 0 and name in ("log", "sqrt", "pow") and (power is None or power % 1):
        yield "lt", None if name == "pow" and power is None else Wild.NAN
    if not a[0] <= 0 <= a[1] or name == "sqrt" or (power is not None and power >= 0):
        return
    if name == "div":
        sides = Wild.BELOW if a[0] < 0 else Wild.ABOVE  # A zero takes the sign of the range.
        yield "eq", _signed(Wild.ANY if a[0] < 0 < a[1] else sides, graph.ranges[parts[0]])
    elif name == "pow":
        yield "eq", None if power is None else Wild.ABOVE if a[0] >= 0 else Wild.ANY
    else:
        yield "eq", Wild.BELOW if name == "log" else Wild.NAN


def _wild_constant(graph: Graph, k: int) -> Wild:
    value = graph.value(k)
    if value is None or math.isfinite(value):
        return Wild.NONE
    return Wild.NAN if math.isnan(value) else Wild.ABOVE if value > 0 else Wild.BELOW


class _Mender:
    def __init__(self, formulas: Formulas) -> None:
        self.graph, self.uses = formulas.graph, _uses(formulas)
        self.names: dict[int, int] = {}
        self.forbidden: list[int] = []  # Conditions under which a point is ruled out.
        self.doubted: list[tuple[int, int]] = []  # Nodes, each with a condition.

    def all_of(self, literals: frozenset[Literal], mended: bool = True) -> int:
        graph = self.graph
        tests = ((self.mended(test) if mended else test, holds) for test, holds in sorted(literals))
        nodes = [test if holds else graph.add("not", test) for test, holds in tests]
        both = functools.partial(graph.add, "and")
        return functools.reduce(both, nodes) if nodes else graph.constant(1)

    def mended(self, root: int) -> int:
        """A test may stand later in the graph than the operation that it shields."""
        is_due = root in self.uses and root not in self.names
        for k in needed(self.graph.nodes, [root], self.uses) if is_due else ():
            if k in self.uses and k not in self.names:
                self.names[k] = self._mend(k)
        return self.names.get(root, root)

    def _mend(self, k: int) -> int:
        graph, node, (when, fatal) = self.graph, self.graph.nodes[k], self.uses[k]
        if node[0] == "const":
            return k
        name, *parts = renamed(node, {j: self.names.get(j, j) for j in operands(node)})
        graph.origin = graph.origins[k]
        wilds = {
            place: w for place, j in enumerate(operands(node)) if (w := _wild_constant(graph, j))
        }
        if wilds and name != "select":
            raise Unsupported("a number that is not finite", graph.origins[k])
        for place, wild in wilds.items():
            taken = when | {(node[1], place == 1)}
            if wild in fatal:
                self.forbidden.append(self.all_of(taken))
            else:
                self.doubted.append((k, self.all_of(taken, mended=False)))
        if wilds:
            return next((parts[place] for place in (1, 2) if place not in wilds), graph.constant(0))
        if name in _FRAGILE:
            place = _FRAGILE[name]
            parts[place] = self._harmless(k, node[1 + place], parts[place])
        graph.origin = graph.origins[k]
        return graph.add(name, *parts)

    def _harmless(self, k: int, operand: int, mended: int) -> int:
        """Note the doubts that an operation raises, and return the operand that it is to get."""
        graph, (when, fatal) = self.graph, self.uses[k]
        bounds = graph.ranges[operand]
        if not [*_singularities(graph, k, bounds)]:
            return mended
        for test, holds in when:
            bounds = meet(bounds, graph.given(test, holds, operand))
        for relation, wild in _singularities(graph, k, bounds):
            if relation == "huge":
                condition = graph.add("lt", graph.constant(LARGEST_EXPONENT), operand)
            else:
                condition = graph.add(relation, operand, graph.constant(0))
            if (wild is None or wild not in fatal) and (condition, False) not in when:
                self.doubted.append((k, self.all_of(when | {(condition, True)}, mended=False)))
        if not when:
            return mended
        return graph.add("select", self.all_of(when), mended, graph.constant(1))


def restrict(formulas: Formulas, departures: Sequence[int]) -> Domains:
    """Mend a problem whose ranges are tight. Python decides where one of ``departures`` is true."""
    graph, mender = formulas.graph, _Mender(formulas)
    for k in formulas.outputs:
        if _wild_constant(graph, k):
            raise Unsupported("a number that is not finite", graph.origins[k])
    outputs = [mender.mended(k) for k in formulas.outputs]
    outputs += mender.forbidden
    limits = formulas.limits + [(-math.inf, 0.0)] * len(mender.forbidden)
    causes = [*mender.doubted, *((k, k) for k in departures if graph.ranges[k][1] > 0)]
    doubts = [Doubt(_weakened(graph, test), graph.origins[k]) for k, test in causes]
    doubted = {mender.names[k] for k, _ in mender.doubted}
    affected = _dependants(graph, needed(graph.nodes, outputs), doubted)
    has_departures = len(causes) > len(mender.doubted)
    reliable = [k not in affected and not has_departures for k in outputs]
    return Domains(Formulas(graph, outputs, limits), doubts, reliable)


def _weakened(graph: Graph, condition: int) -> int:
    """Leave out those parts of a conjunction that have singularities of their own."""
    writer, kept = Writer(graph), graph.constant(1)
    for test, holds in graph.conjuncts(condition):
        if all(graph.finite[k] for k in needed(graph.nodes, [test])):
            kept = writer.write("and", kept, test if holds else writer.write("not", test))
    return kept
