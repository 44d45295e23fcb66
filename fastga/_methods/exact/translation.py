"""A smooth model in SCIP's terms.

SCIP's tolerances are absolute near 0, and it takes numbers below 1e-9 for 0. So small variables,
rows and operands are scaled up, by powers of two. A variable is scaled down only if all its values
are large, since a range may be far wider than the values that matter.

A *formula* is a variable's number, or one of these tuples:

    ("sum", constant, [(weight, formula), ...])
    ("mul" or "div", formula, formula)
    ("pow", formula, exponent)
    ("exp", "log", "sin", "cos" or "abs", formula)
"""

import collections
import dataclasses
import math
from typing import Any

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ...kernels.tape.program import needed, operands
from ..algebraic.lifting import Lifted
from ..algebraic.model import Functions, Model
from ..base import Unsupported
from ..structured.matrix import power_of_two

Formula = Any
Limit = float | None

_OPERATIONS = {
    *("input", "const", "add", "sub", "neg", "dot", "mul", "div", "square", "pow"),
    *("exp", "log", "sqrt", "sin", "cos", "max", "min"),
}
_NAMES = {"tgamma": "gamma", "tan": "tan across one of its poles"}
# PySCIPOpt copies a shared expression for each use, and reads it by recursion. A larger or deeper
# one gets a variable of its own.
_MOST_COPIED, _DEEPEST = 100, 20
_FAR = 1e15  # A bound beyond this is none to SCIP.
_SMALL, _LARGE = 0.01, 1e6
_FAINT = 1e-8


@dataclasses.dataclass
class Job:
    """What SCIP's process is sent."""

    variables: list[tuple[Limit, Limit, bool]]  # The bounds, and whether it is an integer.
    rows: list[tuple[Formula, Limit, Limit]]
    # In each, some linear formula is at most its limit.
    disjunctions: list[list[tuple[Formula, float]]]
    objective: Formula = None  # It is linear.
    start: list[float] | None = None


def check(model: Model) -> None:
    """Raise `Unsupported` for the first operation that SCIP lacks."""
    graph = model.graph
    for k in needed(graph.nodes, model.outputs):
        name, *parts = graph.nodes[k]
        if name.startswith("foreign"):
            raise Unsupported("a function of scipy.special", graph.origins[k])
        if name not in _OPERATIONS:
            raise Unsupported(f"the operation {_NAMES.get(name, name)}", graph.origins[k])
        if name == "pow" and graph.value(parts[1]) is None and graph.ranges[parts[0]][1] <= 0:
            what = "a power of a number below or at 0 whose exponent depends on x"
            raise Unsupported(what, graph.origins[k])


def _unit(size: float) -> float:
    """Return 1, or a power of two near a size that is far less."""
    return float(power_of_two(np.array(size))) if size < _SMALL else 1.0


def _limit(value: float) -> Limit:
    return float(value) if abs(value) < _FAR else None


def _scaled(factor: float, formula: Formula, constant: float = 0.0) -> Formula:
    return formula if factor == 1 and not constant else ("sum", constant, [(factor, formula)])


class Translation:
    """``job`` minimises the objective, less its constant term, times a factor."""

    def __init__(self, space: Lifted, factor: float) -> None:
        self._space, self._factor, model = space, factor, space.model
        self._graph = graph = model.graph
        self._ranges = graph.loosened().ranges
        self._units = np.array([*map(self._variable_unit, model.variables, space.whole)])
        self.faint: int | None = (
            None  # A node whose weight SCIP would take for 0, though it counts.
        )
        ends = (map(_limit, (end / self._units).tolist()) for end in (space.lower, space.upper))
        self.job = Job([*zip(*ends, space.whole.tolist(), strict=True)], [], [])
        pairs = enumerate(self._units.tolist())
        self._formulas = {model.variables[place]: _scaled(unit, place) for place, unit in pairs}
        self._named: list[int] = []  # The node that each further variable of SCIP's stands for.
        self._write_terms()
        for k, (low, high) in zip(model.outputs[1:], model.limits, strict=True):
            self._add_row(k, low, high)
        weights, self._offset = graph.flattened(model.outputs[0])
        self._is_linear = all(graph.nodes[k][0] == "input" for k in weights)
        self.job.objective = self._sum(weights, 0.0, factor)
        if not self._is_linear:
            self.job.objective = self._name(self.job.objective, None)

    def _unit(self, k: int) -> float:
        return _unit(max(map(abs, self._ranges[k])))

    def _variable_unit(self, k: int, is_whole: bool) -> float:
        low, high = self._ranges[k]
        least = max(low, -high)
        return (
            float(power_of_two(np.array(least)))
            if least > _LARGE and not is_whole
            else self._unit(k)
        )

    def _name(self, formula: Formula, low: Limit) -> int:
        """Return a new variable that is at least a formula, or with a ``low`` of 0 equal to it."""
        place = len(self.job.variables)
        self.job.variables.append((None, None, False))
        self.job.rows.append((("sum", 0.0, [(1.0, formula), (-1.0, place)]), low, 0.0))
        return place

    def _write_terms(self) -> None:
        """Give each nonlinear node its formula. Sums are written where they are read."""
        graph, outputs = self._graph, self._space.model.outputs
        order = needed(graph.nodes, outputs)
        readers = collections.Counter(j for k in order for j in operands(graph.nodes[k]))
        readers.update(outputs)
        sizes, depths = collections.Counter[int](), collections.Counter[int]()
        for k in order:
            if not (parts := operands(graph.nodes[k])):
                continue
            is_sum = bool(graph.linear_terms(k))
            sizes[k] = sum(1 + sizes[j] for j in parts) * (
                2 if graph.nodes[k][0] in ("max", "min") else 1
            )
            depths[k] = max(depths[j] for j in parts) + (not is_sum)
            if is_sum:
                continue
            self._formulas[k] = self._term(k)
            self._keep_in_domain(k)
            may_repeat = readers[k] > 1 or depths[k] > 2
            if depths[k] > _DEEPEST or (sizes[k] > _MOST_COPIED and may_repeat):
                unit = self._unit(k)
                self._formulas[k] = _scaled(
                    unit, self._name(_scaled(1 / unit, self._formulas[k]), 0.0)
                )
                self._named.append(k)
                sizes[k] = depths[k] = 0

    def _sum(self, weights: dict[int, float], constant: float, factor: float) -> Formula:
        for k, weight in weights.items():
            node = self._graph.nodes[k]
            unit = self._units[node[1]] if node[0] == "input" else self._unit(k)
            effect = abs(factor * weight) * max(map(abs, self._graph.ranges[k]))
            if abs(factor * weight) * unit < _FAINT < effect:
                self.faint = k
        terms = [(factor * weight, self._formulas[k]) for k, weight in weights.items()]
        return "sum", factor * constant, terms

    def _operand(self, k: int, unit: float = 1.0) -> Formula:
        return self._sum(*self._graph.flattened(k), 1 / unit)

    def _log(self, k: int) -> Formula:
        return _scaled(1.0, ("log", self._operand(k, self._unit(k))), math.log(self._unit(k)))

    def _term(self, k: int) -> Formula:
        graph, (name, a, *others) = self._graph, self._graph.nodes[k]
        if name in ("exp", "sin", "cos"):
            return name, self._operand(a)
        if name == "log":
            return self._log(a)
        if name in ("max", "min"):
            first, second = self._operand(a), self._operand(others[0])
            spread = "abs", ("sum", 0.0, [(1.0, first), (-1.0, second)])
            return (
                "sum",
                0.0,
                [(0.5, first), (0.5, second), (0.5 if name == "max" else -0.5, spread)],
            )
        unit = self._unit(a)
        if name in ("mul", "div"):
            other = self._unit(others[0])
            formula = name, self._operand(a, unit), self._operand(others[0], other)
            return _scaled(unit * other if name == "mul" else unit / other, formula)
        power = {"square": 2.0, "sqrt": 0.5}.get(name) or graph.value(others[0])
        if power is not None:
            return _scaled(unit**power, ("pow", self._operand(a, unit), power))
        if base := graph.value(a):
            return "exp", _scaled(math.log(base), self._operand(others[0]))
        return "exp", ("mul", self._operand(others[0]), self._log(a))

    def _keep_in_domain(self, k: int) -> None:
        """Without such a row, SCIP may accept a whole operand that is outside."""
        graph, (name, *parts) = self._graph, self._graph.nodes[k]
        power = {"div": -1.0, "log": -0.5, "sqrt": 0.5}.get(name)  # Of a like domain.
        if name == "pow":
            power = -0.5 if graph.value(parts[1]) is None else graph.value(parts[1])
        operand = parts[name == "div"]
        if power is None or graph.value(operand) is not None:
            return
        (low, high), least = self._ranges[operand], float(power < 0 and graph.whole[operand])
        if low < least and (power % 1 or (least and low == 0)):
            self._add_row(operand, least, math.inf)
        elif least and low < 0 <= high:
            self.job.rows.append((("pow", self._operand(operand), 2.0), 1.0, None))

    def _add_row(self, k: int, low: float, high: float) -> None:
        weights, constant = self._graph.flattened(k)
        unit = _unit(max((abs(w) * self._unit(j) for j, w in weights.items()), default=1.0))
        ends = (None if math.isinf(end) else (end - constant) / unit for end in (low, high))
        self.job.rows.append((self._sum(weights, 0.0, 1 / unit), next(ends), next(ends)))

    def start_from(self, x: Reals) -> None:
        """Offer SCIP a feasible point of the model."""
        outputs = [self._space.model.outputs[0], *self._named]
        f, *values = Functions(self._graph, len(x), outputs).values(x).tolist()
        self.job.start = (x / self._units).tolist()
        self.job.start += [v / self._unit(k) for k, v in zip(self._named, values, strict=True)]
        self.job.start += [] if self._is_linear else [(f - self._offset) * self._factor]

    def exclude(self, x: Reals) -> None:
        """Rule out one point of a problem whose own variables are all discrete."""
        space, alternatives = self._space, []
        for k in range(space.own):
            values = space.choices.get(k, x[k] + np.array([-1.0, 1.0]))
            values = values[(space.lower[k] <= values) & (values <= space.upper[k])]
            for sign in 1.0, -1.0:
                if len(beyond := sign * values[sign * values < sign * x[k]]):
                    alternatives.append((_scaled(sign, k), float(beyond.max() / self._units[k])))
        self.job.disjunctions.append(alternatives)

    def point(self, values: list[float]) -> Reals:
        """Return one of SCIP's solutions in the model's variables."""
        return np.array(values[: len(self._units)]) * self._units

    def value(self, scaled: float) -> float:
        """Return a value of SCIP's objective as one of the model's."""
        return scaled / self._factor + self._offset
