"""Methods that run one solver and nothing else, so that no search can cover for it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastga._methods.base import Method, Search
from fastga._methods.structured.descent import SparseDescent
from fastga._methods.structured.linear import LinearSolve
from fastga.kernels.plumbing.jit import kernel
from fastga.kernels.plumbing.references import by_reference


@by_reference
class Relay(NamedTuple):
    rounds: np.ndarray  # Those that the solver has done, and those that have been counted.


@kernel
def relay(state, batch):
    request = batch.request[0]
    request.size, request.completed = 0, state.rounds[0] > state.rounds[1]
    state.rounds[1] = state.rounds[0]


def search_by(solver, task):
    state, batch = Relay(np.zeros(2, np.int64)), task.first_batch(1, 32)

    def assist(seconds):
        solver.turn(batch, seconds)
        state.rounds[0], batch.request["settled"] = solver.iterations, 2 * solver.finished

    return Search(
        relay,
        state,
        batch,
        assist,
        lambda: f"[{getattr(solver, 'verdict', 'descent')}] {solver.note}",
        np.zeros(1, np.int64),
        save=solver.save,
        load=solver.load,
        close=solver.close,
        proof=getattr(solver, "proof", lambda: None),
        bound=getattr(solver, "bound", lambda: None),
    )


@dataclass(frozen=True, repr=False)
class Outright(Method):
    _name, _default_generations, _needs_polish = "outright", None, False

    def _start(self, task):
        return search_by(LinearSolve(task), task)


@dataclass(frozen=True, repr=False)
class Descend(Method):
    _name, _default_generations, _needs_polish = "descend", None, False
    warm: bool = False

    def _start(self, task):
        solver = SparseDescent(task)
        solver.begin(task.x0[:, 0] if task.x0.size else (task.lower + task.upper) / 2, self.warm)
        return search_by(solver, task)
