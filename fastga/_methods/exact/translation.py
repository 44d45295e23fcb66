"""A smooth model in SCIP's terms.

SCIP's tolerances are absolute near 0, and it takes numbers below 1e-9 for 0. So small variables,
small rows and the small operands of logarithms and quotients are scaled up, by powers of two.
"""

import collections
import math
from typing import Any

import numpy as np
import pyscipopt as scip

from ...kernels.plumbing.arrays import Reals
from ...kernels.tape.program import needed, operands
from ..algebraic.lifting import Lifted
from ..algebraic.model import Functions, Model
from ..base import Unsupported
from ..structured.matrix import power_of_two

_FUNCTIONS = "exp", "log", "sqrt", "sin", "cos"
_OPERATIONS = frozenset(
    ("input", "const", "add", "sub", "neg", "dot", "mul", "div", "square", "pow", *_FUNCTIONS)
)
_NAMES = {"tgamma": "gamma", "tan": "tan across one of its poles", "fmod": "%"}
# PySCIPOpt copies a shared expression for each use, and reads it by recursion. A larger or deeper
# one gets a variable of its own.
_MOST_COPIED, _DEEPEST = 100, 20
_WIDE = 2.0**20  # A real variable with a wider range is scaled down.
_SAMPLES = 15


def check(model: Model) -> None:
    """Raise `Unsupported` for the first operation that SCIP lacks."""
    graph = model.graph
    for k in needed(graph.nodes, model.outputs):
        name = graph.nodes[k][0]
        if name not in _OPERATIONS:
            what = (
                "a function of scipy.special"
                if name.startswith("foreign")
                else f"the operation {_NAMES.get(name, name)}"
            )
            raise Unsupported(what, graph.origins[k])


def usual_sizes(space: Lifted) -> Reals:
    """Return the median magnitude of each value, at some points of the box. 1, if that is 0."""
    graph, rng = space.model.graph, np.random.default_rng(0)
    ends = np.array([graph.ranges[k] for k in space.model.variables]).T
    centre = np.clip(0.0, *ends)
    low, high = np.where(
        np.isfinite(ends), ends, centre + np.sign(ends) * np.maximum(abs(centre), 1)
    )
    points = low + rng.random((_SAMPLES, len(low))) * (high - low)
    sizes = np.abs([space.functions.values(x) for x in points])
    sizes = np.median(np.nan_to_num(sizes, nan=math.inf, posinf=math.inf), axis=0)
    return np.where((sizes > 0) & (sizes < math.inf), sizes, 1.0)


class Translation:
    """``problem`` minimises the objective, less its constant term, times ``factor``."""

    def __init__(self, space: Lifted, factor: float) -> None:
        self.problem = scip.Model()
        self.problem.hideOutput()
        self._space, model = space, space.model
        self._graph = graph = model.graph
        self._named: dict[int, Any] = {}  # SCIP's further variables, by the nodes that they equal.
        self._expressions: dict[int, Any] = {}
        self._add_variables()
        self._write_terms()
        sizes = power_of_two(np.minimum(usual_sizes(space)[1:], 1.0) / 2)
        for k, limits, size in zip(model.outputs[1:], model.limits, sizes.tolist(), strict=True):
            self._add_row(k, *limits, size)
        weights, self.offset = graph.flattened(model.outputs[0])
        self.factor, self._height = factor, None
        objective = self._sum(weights, 0.0, factor)
        if any(graph.nodes[k][0] != "input" for k in weights):
            self._height = self.problem.addVar(lb=None)
            self.problem.addCons(objective - self._height <= 0)
            objective = self._height
        self.problem.setObjective(objective)

    def _add_variables(self) -> None:
        space, graph = self._space, self._graph
        ends = np.array([graph.ranges[k] for k in space.model.variables]).T
        reach = np.abs(ends).max(axis=0)
        is_scaled = (
            ~space.integral & ((reach < 1) | (ends[1] - ends[0] > _WIDE)) & np.isfinite(reach)
        )
        self._units = np.where(
            is_scaled, power_of_two(np.where(reach < 1, reach, reach / _WIDE)), 1.0
        )
        self.variables = []
        for k, low, high, whole, unit in zip(
            space.model.variables,
            space.lower,
            space.upper,
            space.whole,
            self._units.tolist(),
            strict=True,
        ):
            lb, ub = (end / unit if math.isfinite(end) else None for end in (low, high))
            self.variables.append(self.problem.addVar(vtype="I" if whole else "C", lb=lb, ub=ub))
            self._expressions[k] = unit * self.variables[-1]

    def _write_terms(self) -> None:
        """Give each nonlinear node its expression. Sums are written where they are read."""
        graph, outputs = self._graph, self._space.model.outputs
        order = needed(graph.nodes, outputs)
        readers = collections.Counter(
            [*outputs, *(j for k in order for j in operands(graph.nodes[k]))]
        )
        sizes, depths = collections.Counter[int](), collections.Counter[int]()
        for k in order:
            if not (parts := operands(graph.nodes[k])):
                continue
            is_sum = bool(graph.linear_terms(k))
            sizes[k] = sum(1 + sizes[j] for j in parts)
            depths[k] = max(depths[j] for j in parts) + (not is_sum)
            if is_sum:
                continue
            self._expressions[k] = self._term(k)
            if depths[k] > _DEEPEST or (
                sizes[k] > _MOST_COPIED and (readers[k] > 1 or depths[k] > 2)
            ):
                self._named[k] = variable = self.problem.addVar(lb=None)
                self.problem.addCons(self._expressions[k] - variable == 0)
                self._expressions[k], sizes[k], depths[k] = variable, 0, 0

    def _sum(self, weights: dict[int, float], constant: float, factor: float) -> Any:
        terms = [(factor * weight) * self._expressions[k] for k, weight in weights.items()]
        linear = (
            scip.quicksum(term for term in terms if isinstance(term, scip.Expr)) + factor * constant
        )
        others = [term for term in terms if not isinstance(term, scip.Expr)]
        while len(others) > 1:  # In pairs, since each sum copies its terms.
            others = [sum(others[i + 1 : i + 2], others[i]) for i in range(0, len(others), 2)]
        return others[0] + linear if others else linear

    def _operand(self, k: int, unit: float = 1.0) -> Any:
        """Return a node in some unit, as a tree. A polynomial would be multiplied out."""
        return scip.scip.buildGenExprObj(self._sum(*self._graph.flattened(k), 1 / unit))

    def _unit(self, k: int) -> float:
        return float(power_of_two(np.minimum(np.abs(self._graph.ranges[k]).max(), 1.0)))

    def _term(self, k: int) -> Any:
        graph, (name, a, *others) = self._graph, self._graph.nodes[k]
        if name in ("exp", "sin", "cos"):
            return getattr(scip, name)(self._operand(a))
        unit = self._unit(a)
        if name == "log":
            return scip.log(self._operand(a, unit)) + math.log(unit)
        if name in ("mul", "div"):
            other = self._unit(others[0])
            first, second = self._operand(a, unit), self._operand(others[0], other)
            return (
                unit * other * (first * second)
                if name == "mul"
                else unit / other * (first / second)
            )
        power = {"square": 2.0, "sqrt": 0.5}.get(name) or graph.value(others[0])
        if power is not None:
            return unit**power * self._operand(a, unit) ** power
        base = graph.value(a)
        if base is not None and base <= 0:
            raise Unsupported(f"a power of {base:g} whose exponent depends on x", graph.origins[k])
        logarithm = math.log(base) if base else scip.log(self._operand(a, unit)) + math.log(unit)
        return scip.exp(self._operand(others[0]) * logarithm)

    def _add_row(self, k: int, low: float, high: float, size: float) -> None:
        weights, constant = self._graph.flattened(k)
        low, high = (low - constant) / size, (high - constant) / size
        body = self._sum(weights, 0.0, 1 / size)
        self.problem.addCons(
            scip.scip.ExprCons(body, lhs=low if low > -math.inf else None, rhs=high)
        )

    def start_from(self, x: Reals) -> None:
        """Offer SCIP a feasible point of the model."""
        solution, graph = self.problem.createOrigSol(), self._graph
        outputs = [self._space.model.outputs[0], *self._named]
        f, *values = Functions(graph, len(x), outputs).values(x).tolist()
        pairs = [*zip(self.variables, (x / self._units).tolist(), strict=True)]
        pairs += zip(self._named.values(), values, strict=True)
        pairs += [] if self._height is None else [(self._height, (f - self.offset) * self.factor)]
        for variable, value in pairs:
            self.problem.setSolVal(solution, variable, value)
        self.problem.addSol(solution)

    def exclude(self, x: Reals) -> None:
        """Rule out one point of a problem whose own variables are all discrete."""
        space, changes = self._space, []
        for k in np.flatnonzero((space.lower < space.upper)[: space.own]).tolist():
            values = np.asarray(space.choices.get(k, [x[k] - 1, x[k] + 1]))
            for sign in 1.0, -1.0:
                beyond = [
                    v
                    for v in values.tolist()
                    if sign * (v - x[k]) > 0 and space.lower[k] <= v <= space.upper[k]
                ]
                if beyond:
                    changes.append(self.problem.addVar(vtype="B"))
                    row = (
                        -sign * self.variables[k] <= -min(sign * v for v in beyond) / self._units[k]
                    )
                    self.problem.addConsIndicator(row, changes[-1])
        self.problem.addCons(scip.quicksum(changes) >= 1)

    def point(self, solution: Any) -> Reals:
        """Return one of SCIP's solutions in the model's variables."""
        return np.array([self.problem.getSolVal(solution, v) for v in self.variables]) * self._units

    def value(self, scaled: float) -> float:
        """Return a value of SCIP's objective as one of the model's."""
        if self.problem.isInfinity(abs(scaled)):
            return math.copysign(math.inf, scaled)
        return scaled / self.factor + self.offset
