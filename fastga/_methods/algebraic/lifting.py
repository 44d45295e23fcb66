"""From a task to its model, and that model as a space which solvers can work in."""

import functools
import hashlib

import numpy as np

from ...kernels.core.derivatives import Derivatives
from ...kernels.plumbing.arrays import Reals
from ...kernels.tape.program import needed
from ..base import Task, Unsupported
from ..structured.matrix import Mask, Matrix
from ..structured.space import Space, differentiate
from .domains import Domains, restrict
from .model import Functions, Model
from .rewriting import smooth
from .unrolling import Formulas, unroll

# A range as narrow as a solver's tolerance would invite wrong verdicts from its presolve.
_SAFE_MARGIN = 1e-3


def read(task: Task, margin: float = _SAFE_MARGIN) -> Domains:
    """Return the formulas of a task, with tight ranges, or raise `Unsupported`."""
    trace = task.trace()
    if trace is None:
        raise Unsupported("a problem without a tape")
    formulas, departures = unroll(task, trace)
    formulas.graph.tighten(dict(_strictest(formulas)), margin)
    return restrict(formulas, departures)


def _strictest(formulas: Formulas) -> list[tuple[int, tuple[float, float]]]:
    """Two rows may be one node. An inequality and an equality then leave the latter's limits."""
    return sorted(zip(formulas.outputs[1:], formulas.limits, strict=True), key=lambda row: row[1])


def smooth_model(task: Task, formulas: Formulas, largest: float) -> Model:
    """Return the model of some formulas. No big-M coefficient exceeds ``largest``."""
    assert task.box is not None
    integers = {formulas.graph.inputs[gene] for gene in np.flatnonzero(task.box.whole)}
    return smooth(formulas, len(task.lower), integers, largest)


class Lifted(Space):
    """The variables and rows of a model. A point of it is evaluated as the problem's own part."""

    def __init__(self, task: Task, model: Model) -> None:
        super().__init__(task)
        self.model = model
        self.lower, self.upper, self.whole = model.box()
        further = len(self.lower) - self.own
        self.discrete = self.whole | np.r_[task.integer, np.zeros(further, np.bool_)]
        self.logarithmic = np.r_[self.logarithmic, np.zeros(further, np.bool_)]
        self._padding = len(model.limits) - len(self.equality)
        self.equality = np.array([low > -np.inf for low, _ in model.limits], np.bool_)
        self.integral = np.array([model.graph.whole[k] for k in model.variables])

    @functools.cached_property
    def functions(self) -> Functions:
        """The model's values, at any point of its box, whole or not."""
        return Functions(self.model.graph, len(self.lower), self.model.outputs)

    @functools.cached_property
    def derivatives(self) -> Derivatives | None:
        return self.functions.derivatives

    @functools.cached_property
    def linear(self) -> Mask:
        """Which rows are linear."""
        return self._known_derivatives.linear[1:]

    @property
    def _known_derivatives(self) -> Derivatives:
        if self.derivatives is None:
            raise Unsupported("a Jacobian of so many entries")
        return self.derivatives

    @functools.cached_property
    def fingerprint(self) -> str:
        """A digest of the model's formulas and numbers."""
        model = self.model
        nodes = [model.graph.nodes[k] for k in needed(model.graph.nodes, model.outputs)]
        return hashlib.sha256(repr((nodes, model.outputs)).encode()).hexdigest()

    def slopes(self, x: Reals) -> Matrix:
        """Return the derivatives of all values."""
        return differentiate(self._known_derivatives, x)

    def completed(self, x: Reals) -> Reals:
        return self.model.lift(x)

    def padded(self, values: Reals) -> Reals:
        return np.pad(values, ((0, 0), (0, self._padding)))
