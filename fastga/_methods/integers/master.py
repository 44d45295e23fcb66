"""The master problem of an outer approximation: a mixed-integer linear program.

Its columns are the model's variables, those that make products with integers linear, and then one
for each nonlinear term. Where a term is convex, *cuts* bound it, and more can always be added.
Elsewhere it has either its *envelope*, which holds everywhere, or its *tangent* at a centre, which
is right only nearby.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..algebraic.lifting import Lifted
from ..algebraic.model import Functions
from ..algebraic.pressure import DOWN, UP, pressures
from ..algebraic.products import Products
from ..structured import programs
from ..structured.highs import Program
from ..structured.space import closed, differentiate
from .blocks import set_apart
from .envelopes import FAR, Curve, Plane, as_curve, mccormick
from .local import finite_slopes, row_limits
from .rows import Form, Rows, combined, packed, stacked

LARGEST_M = 1e7  # Of a big-M row.
_VIOLATED = 1e-6  # Relative. A term that is off by less gets no cut.
_LEAST_TERM = 1e-2  # There a term counts as at least this.
_PUSHES = 0.0, 1e-6, 1e-3  # Off the bounds, at which a slope may be infinite.
_PENALTY = 100.0  # On a row that tangents leave violated. Both it and the objective are scaled.
_REACH = 10.0  # With tangents, an open side ends this many of the largest scales from the centre.


class Term(NamedTuple):
    """A nonlinear node."""

    node: int
    column: int
    curve: Curve | None
    has_cuts: bool  # Whether it is pressed against a convex side.
    open_sides: list[float]  # -1 if it is pressed down and 1 if up, and no cut stops it there.


def scales(space: Lifted, x: Reals) -> Reals:
    """Return the distance over which each variable is taken to matter."""
    spans = space.upper - space.lower
    sizes = np.maximum(np.abs(x), np.minimum(spans, 1.0))
    return np.where(np.isfinite(spans), np.sqrt(sizes * spans), sizes)


class Master:
    """What all the programs of one problem share."""

    def __init__(self, smooth: Lifted) -> None:
        model = smooth.model.extension()
        self._graph = graph = model.graph
        parts = set_apart(model)
        products = Products(model, LARGEST_M, _implied_integers(smooth))
        rests = products.rewrite([rest for rest, _ in parts])
        for row, (rest, (_, blocks)) in enumerate(zip(rests, parts, strict=True)):
            model.outputs[row] = graph.combination((k, 1.0) for k in (rest, *blocks))
        self._space = space = Lifted(smooth.task, model)
        self._pressed = pressures(graph, model.outputs, model.limits)
        self._columns = {k: column for column, k in enumerate(model.variables)}
        self._forms: dict[int, Form] = {}
        self.terms: list[Term] = []
        self._outputs = packed([self._form(k) for k in model.outputs])
        self.offset = float(self._outputs.constants[0])  # Of the objective.
        cuts, envelopes = [], []
        for term in self.terms:  # It grows meanwhile, by the terms of the operands.
            cuts += (
                self._planes(term, term.curve.first_tangents())
                if term.curve and term.has_cuts
                else []
            )
            envelopes += self._envelope(term)
        self._first_cuts, self._envelopes = packed(cuts), packed(envelopes)
        self._term_values = Functions(graph, len(space.lower), [term.node for term in self.terms])
        lower, upper = np.array([graph.ranges[term.node] for term in self.terms]).reshape(-1, 2).T
        self._lower, self._upper = np.r_[space.lower, lower], np.r_[space.upper, upper]
        self.is_convex = not any(term.open_sides for term in self.terms)

    def _form(self, root: int) -> Form:
        """Return a node in terms of columns."""
        if root not in self._forms:
            weights, constant = self._graph.flattened(root)
            self._forms[root] = Form({self._column(k): w for k, w in weights.items()}, constant)
        return self._forms[root]

    def _column(self, k: int) -> int:
        if k not in self._columns:
            self._columns[k], curve = len(self._columns), as_curve(self._graph, k)
            convex_side = (
                -curve.sign if curve else -1.0 if self._graph.nodes[k][0] == "block" else 0
            )
            sides = [side for side, bit in ((-1.0, DOWN), (1.0, UP)) if self._pressed[k] & bit]
            open_sides = [side for side in sides if side != convex_side]
            self.terms.append(Term(k, self._columns[k], curve, convex_side in sides, open_sides))
        return self._columns[k]

    def _planes(self, term: Term, planes: Sequence[Plane]) -> list[Form]:
        name, *parts = self._graph.nodes[term.node]
        if term.curve:
            nodes = [term.curve.operand, term.curve.operand, term.node]
        else:  # A dividend is the product of the quotient and the divisor.
            nodes = [*parts, term.node] if name == "mul" else [term.node, parts[1], parts[0]]
        forms = [*map(self._form, nodes)]
        return [
            combined(*zip(plane[:3], forms, strict=True), constant=plane.constant)
            for plane in planes
        ]

    def _envelope(self, term: Term) -> list[Form]:
        (name, *parts), ranges = self._graph.nodes[term.node], self._graph.ranges
        if term.curve:
            return self._planes(term, term.curve.secants() if term.open_sides else [])
        if name not in ("mul", "div"):
            return []
        first = parts[0] if name == "mul" else term.node
        return self._planes(term, [*mccormick(ranges[first], ranges[parts[1]])])

    def _tangents(self, x: Reals, terms: Sequence[Term]) -> dict[int, Form]:
        """Return by its column each term's tangent at a point less the term, if it is usable."""
        if not terms or (exact := self._term_values.derivatives) is None:
            return {}
        slopes, found = differentiate(exact, x), {}
        offsets = (self._term_values.values(x) - slopes.times(x)).tolist()
        for term in terms:
            row = term.column - len(x)
            own = slice(exact.starts[row], exact.starts[row + 1])
            if math.isfinite(offsets[row]) and (np.abs(slopes.entries[own]) < FAR).all():
                pairs = zip(slopes.columns[own].tolist(), slopes.entries[own].tolist(), strict=True)
                found[term.column] = Form(dict(pairs) | {term.column: -1.0}, offsets[row])
        return found

    def _extended(self, x: Reals) -> Reals:
        return np.r_[x, self._space.completed(x)[len(x) :]]

    def columns_at(self, x: Reals) -> Reals:
        """Return the value of every column, at a point of the model."""
        x = self._extended(x)
        return np.r_[x, self._term_values.values(x)] if self.terms else x

    def cuts_at(self, x: Reals) -> Rows:
        """Return a cut for every convex term, at a point of the model."""
        return packed([*self._cuts(self.columns_at(x)).values()])

    def cuts_against(self, y: Reals) -> Rows:
        """Return the cuts that a point of a program violates."""
        point, cuts = y.tolist(), self._cuts(y).items()
        least = _VIOLATED * np.maximum(np.abs(y), _LEAST_TERM)
        return packed([cut for column, cut in cuts if cut.at(point) > least[column]])

    def _cuts(self, y: Reals) -> dict[int, Form]:
        space, point, cuts = self._space, y.tolist(), dict[int, Form]()
        for term in self.terms:
            if term.has_cuts and (curve := term.curve):
                planes = curve.tangents(self._form(curve.operand).at(point))
                cuts.update((term.column, cut) for cut in self._planes(term, planes))
        spans = np.minimum(space.upper - space.lower, 1.0)
        for push in _PUSHES:
            blocks = [t for t in self.terms if t.has_cuts and not t.curve and t.column not in cuts]
            x = np.clip(y[: len(spans)], space.lower + push * spans, space.upper - push * spans)
            cuts |= self._tangents(x, blocks)
        return cuts

    def no_good(self, x: Reals) -> Rows:
        """Return the row that rules out a point's binary variables, if there are any."""
        space, x = self._space, self._extended(x)
        columns = np.flatnonzero(space.whole & (space.upper - space.lower == 1))
        signs = np.where(x[columns] > space.lower[columns], 1.0, -1.0)
        weights = dict(zip(columns.tolist(), signs.tolist(), strict=True))
        return packed([Form(weights, 1.0 - (signs * x[columns]).sum())] if weights else [])

    def with_envelopes(self, further: Rows) -> Program:
        """Return the relaxation, with some further rows."""
        return self._program(stacked(further, self._envelopes))

    def with_tangents(self, further: Rows, centre: Reals) -> Program:
        """Return the program that is right at a point of the model, with elastic rows."""
        space, x = self._space, self._extended(centre)
        terms = [term for term in self.terms if term.open_sides]
        tangents = self._tangents(x, terms)
        sides = [(side, t.column) for t in terms if t.column in tangents for side in t.open_sides]
        rows = packed([combined((-side, tangents[column])) for side, column in sides])
        program = self._program(stacked(further, rows))

        sizes, lower, upper = scales(space, x), program.lower.copy(), program.upper.copy()
        reach = _REACH * sizes.max()
        lower[: len(x)], upper[: len(x)] = closed(space.lower, space.upper, x, reach)
        lower[[*tangents]], upper[[*tangents]] = -np.inf, np.inf  # A tangent may leave the range.
        lengths = finite_slopes(space, x).lengths(sizes)
        lengths[lengths == 0] = 1.0
        prices = np.zeros(len(program.low))
        prices[: len(space.linear)] = _PENALTY * lengths[0] / lengths[1:] * ~space.linear
        return programs.elastic(program._replace(lower=lower, upper=upper), prices)

    def _program(self, further: Rows) -> Program:
        rows = stacked(self._outputs, self._first_cuts, further)
        cost, matrix = rows.matrix(len(self._lower)).split()
        low, high = row_limits(self._space)
        more = matrix.shape[0] - len(low)
        low, high = np.r_[low, np.full(more, -np.inf)], np.r_[high, np.zeros(more)]
        integer = np.r_[self._space.whole, np.zeros(len(self.terms), np.bool_)]
        offsets = rows.constants[1:]
        return Program(
            cost, matrix, low - offsets, high - offsets, self._lower, self._upper, integer
        )


def _implied_integers(space: Lifted) -> set[int]:
    """Return the nodes of real variables that an equality makes a sum of whole numbers."""
    graph, found = space.model.graph, set()
    for row in np.flatnonzero(space.equality & space.linear):
        weights, constant = graph.flattened(space.model.outputs[1 + row])
        real = [k for k in weights if not graph.whole[k]]
        if len(real) == 1 and all(
            w / weights[real[0]] % 1 == 0 for w in (constant, *weights.values())
        ):
            found.add(real[0])
    return found
