"""A smooth model with further variables, each of which is a function of the problem's own."""

import dataclasses
import functools
import math
import sys
from collections.abc import Mapping, Sequence

import numpy as np

from ..._evaluation.budget import Budget
from ..._evaluation.traced.jacobian import Jacobian
from ..._evaluation.traced.routine import TapeRoutine
from ..._evaluation.traced.tape.meter import Meter
from ..._evaluation.traced.tape.record import Mode, Tape
from ...kernels.core.batch import new_batch
from ...kernels.core.derivatives import Derivatives
from ...kernels.plumbing.arrays import Reals
from ...kernels.tape.assembly import assemble
from ...kernels.tape.program import needed, operands
from .graph import Graph
from .intervals import Interval, meet


@dataclasses.dataclass
class Model:
    """Minimise ``outputs[0]``, with each later output within its limits.

    The problem's own variables and rows come first. Every feasible point of the problem, with the
    further variables as they are defined, is a feasible point of the model with the same objective.
    """

    graph: Graph
    own: int  # How many variables are the problem's.
    outputs: list[int]
    limits: list[Interval]
    definitions: dict[int, int] = dataclasses.field(default_factory=dict)  # By a variable's node.
    integers: set[int] = dataclasses.field(default_factory=set)  # The nodes of those to branch on.

    @property
    def variables(self) -> list[int]:
        """Their nodes. The graph may have more, which belong to an extension of this model."""
        return self.graph.inputs[: self.own + len(self.definitions)]

    def extension(self) -> "Model":
        """Return a copy to add to. This model may then get no more variables."""
        rows = self.outputs.copy(), self.limits.copy()
        return Model(self.graph, self.own, *rows, self.definitions.copy(), self.integers.copy())

    def variable(self, definition: int, branches: bool) -> int:
        """Return a new variable that stands for a node."""
        graph = self.graph
        k = graph.variable(graph.ranges[definition], graph.whole[definition])
        self.definitions[k] = definition
        if branches:
            self.integers.add(k)
        return k

    def require(self, *terms: tuple[int, float], constant: float = 0.0) -> None:
        """Add the row that a weighted sum of nodes, plus a constant, is at most 0."""
        self.outputs.append(self.graph.combination(terms, constant))
        self.limits.append((-math.inf, 0.0))

    def require_zero(self, *terms: tuple[int, float], constant: float = 0.0) -> None:
        """Likewise, that it is 0."""
        self.require(*terms, constant=constant)
        self.require(*((k, -weight) for k, weight in terms), constant=-constant)

    def box(self) -> tuple[Reals, Reals, np.ndarray]:
        """Return the bounds of the variables, and which of them are integers."""
        graph = self.graph
        # A real variable's tighter range has a margin, which would spoil a round bound.
        ends = [
            meet(bounds, graph.ranges[k]) if graph.whole[k] else bounds
            for k, bounds in zip(self.variables, graph.bounds, strict=False)
        ]
        lower, upper = np.array(ends).T.copy()
        return lower, upper, np.array([k in self.integers for k in self.variables])

    def lift(self, x: Reals) -> Reals:
        """Return all variables, given the problem's own: of one point, or of a row per point."""
        if not self.definitions:
            return x
        own = x[..., : self.own]
        return np.concatenate([own, self._definitions.values(own)], axis=-1)

    @functools.cached_property
    def _definitions(self) -> "Functions":
        further = self.variables[self.own :]
        return Functions(self.graph, self.own, further, self.definitions)


class Functions:
    """Some nodes of a graph, on a tape of their own."""

    def __init__(
        self, graph: Graph, inputs: int, outputs: Sequence[int], instead: Mapping[int, int] = {}
    ) -> None:
        """Each node in ``instead`` takes the value of an earlier one."""
        self._tape = tape = Tape(np.array(graph.bounds[:inputs]), Mode.PLAIN, Meter(Budget(), 0))
        tape.limit = sys.maxsize
        names: dict[int, int] = {}
        for k in needed(graph.nodes, [*outputs, *instead.values()]):
            name, *parts = graph.nodes[k]
            given = [names[j] for j in operands(graph.nodes[k])]
            if name == "input":
                names[k] = names[instead[k]] if k in instead else parts[0]
            elif name == "const":
                names[k] = tape.constant(parts[0])
            elif name == "block":
                names[k] = given[0]
            elif name == "dot":
                names[k] = self._dot(given, parts[1])
            else:
                names[k] = (
                    tape.add("mul", *given * 2) if name == "square" else tape.add(name, *given)
                )
        self._outputs = [names[k] for k in outputs]
        self._batch = new_batch(inputs, 1, len(outputs), 0, 0.0)

    def _dot(self, terms: Sequence[int], weights: Sequence[float]) -> int:
        """A tape's dot takes no constant terms."""
        tape, pairs = self._tape, [*zip(terms, weights, strict=True)]
        fixed = [tape.nodes[k][1] * w for k, w in pairs if tape.nodes[k][0] == "const"]
        addends = [*map(tape.constant, fixed)]
        if moving := [pair for pair in pairs if tape.nodes[pair[0]][0] != "const"]:
            nodes, factors = zip(*moving, strict=True)
            addends.insert(0, tape.add("dot", nodes, tape.store(np.array(factors))))
        return functools.reduce(functools.partial(tape.add, "add"), addends)

    @functools.cached_property
    def routine(self) -> TapeRoutine:
        """It gives the outputs as the rows of a batch."""
        tape, zero, count = self._tape, self._tape.constant(0.0), len(self._outputs)
        rows = [*self._outputs, zero]
        return TapeRoutine(assemble(tape.nodes, {}, tape.data(), rows, [zero, zero], count))

    def values(self, x: Reals) -> Reals:
        """Return the outputs at one point, or a row of them for each row."""
        points = np.atleast_2d(x)
        if len(points) > len(self._batch.f):
            self._batch = new_batch(points.shape[1], len(points), len(self._outputs), 0, 0.0)
        self._batch.x[:, : len(points)] = points.T
        self.routine(self._batch, 0, len(points))
        return self._batch.g[:, : len(points)].T.reshape(*x.shape[:-1], -1).copy()

    @functools.cached_property
    def derivatives(self) -> Derivatives | None:
        """Those of the outputs, unless they have too many entries."""
        with self._tape.recording():
            return Jacobian(self._tape, self._outputs, False).open()
