"""Puts `rounds` around a memetic search."""

import math
from typing import Any

import numpy as np

from ...kernels.core.batch import FINISHED, UNSETTLED, Batch, new_batch
from ...kernels.core.decoding import decode, plain_scales
from ...kernels.descent.foresight import foresee
from ...kernels.descent.state import Descent
from ...kernels.memetic.filling import Filling, fill, show_fillers
from ...kernels.memetic.memory import new_memory
from ...kernels.memetic.rounds import STATUS, Reader, Rounds, next_round
from ...kernels.memetic.state import Call
from ...kernels.plumbing.jit import address
from ...kernels.plumbing.references import pin
from ..base import Search, Task

Arrays = dict[str, np.ndarray]

_PREFIX = "rounds/"  # In a checkpoint.
_BATCH = ("x", "f", "g", "violation", "request")


def remembering(task: Task, search: Search, descent: Descent | None) -> Search:
    """Return the same search, with a memory and in rounds of the task's batch."""
    wrapper = _Wrapper(task, search, descent)
    return search._replace(
        step=next_round,
        batch=wrapper.batch,
        argument=wrapper.rounds,
        assist=wrapper.assist,
        explain=wrapper.explain,
        save=wrapper.save,
        load=wrapper.load,
        forget=wrapper.forget,
        has_repeated=lambda: bool(wrapper.rounds.status["has_repeated"][0]),
    )


class _Wrapper:
    def __init__(self, task: Task, search: Search, descent: Descent | None) -> None:
        wanted, size = search.batch, task.cost.batch or 0
        self._search, self.batch = search, _like(task, max(len(wanted.f), size))
        memory = new_memory(len(wanted.g), least=2 * len(self.batch.f))
        grid = _grid(task)
        rounds = Rounds(
            status=np.zeros(1, STATUS),
            memory=memory,
            wanted=wanted,
            served=np.zeros(len(wanted.f), np.bool_),
            scratch_shared=search.state,  # type: ignore[arg-type]
            scratch_reader=_reader(task, self.batch),
            take_turn=Call(address(search.step, search.state, wanted), pin(search.state)),
            fill=Call(),
            show_fillers=Call(),
            size=size,
            is_joint=task.cost.is_joint,
            grid=grid if grid <= len(memory.entries) else math.inf,
        )
        if size > 1 or grid < math.inf:
            filling = Filling(_like(task, max(size, 1)), Call())
            if descent and size > 1:
                kernel = address(foresee, descent, wanted, False, filling.guesses)
                filling = filling._replace(foresee=Call(kernel, pin(descent)))
            rounds = rounds._replace(
                fill=Call(address(fill, filling, rounds, self.batch), pin(filling)),
                show_fillers=Call(address(show_fillers, filling, rounds, self.batch), pin(filling)),
            )
        self.rounds = rounds
        self.batch.request["size"] = 0  # The first step finds the opening points among the wanted.

    def assist(self, seconds: float) -> None:
        if self._search.assist and not self.rounds.wanted.request["size"][0]:
            self._search.assist(seconds)

    def explain(self) -> str:
        sentences = [self._search.explain() if self._search.explain else ""]
        if self.rounds.status["used_up"][0]:
            whole = f"The whole grid of {self.rounds.grid:,.0f} has been evaluated."
            is_whole = self.rounds.memory.serial[0] >= self.rounds.grid
            sentences.insert(0, whole if is_whole else "The search finds no new point.")
        return " ".join(filter(None, sentences))

    def forget(self) -> None:
        self.rounds.memory.newest[:] = self.rounds.memory.serial[:] = 0
        self.rounds.status["used_up"] = False
        if self.batch.request["settled"][0] == FINISHED:
            self.batch.request["settled"] = UNSETTLED

    def _arrays(self, entries: int) -> Arrays:
        rounds, memory = self.rounds, self.rounds.memory
        arrays = {name: getattr(rounds.wanted, name) for name in _BATCH}
        arrays |= {"status": rounds.status, "served": rounds.served}
        arrays |= {"entries": memory.entries[:entries], "rows": memory.g[:entries]}
        arrays |= {"newest": memory.newest, "serial": memory.serial}
        return {_PREFIX + name: array for name, array in arrays.items()}

    def save(self) -> Arrays:
        return self._search.save() | self._arrays(self.rounds.memory.serial[0])

    def load(self, saved: Arrays) -> None:
        if _PREFIX + "serial" in saved:
            for name, array in self._arrays(saved[_PREFIX + "serial"][0]).items():
                array[...] = saved[name]
        else:  # The run has had no memory so far, and its batch holds what the method wants.
            self.forget()
            for name in _BATCH:
                getattr(self.rounds.wanted, name)[...] = getattr(self.batch, name)
            self.rounds.status["first_filler"] = self.batch.request["size"]
        if self._search.load:
            self._search.load({k: a for k, a in saved.items() if not k.startswith(_PREFIX)})
        if not self.rounds.status["used_up"][0]:
            self.batch.request["settled"] = self.rounds.wanted.request["settled"]


def _like(task: Task, width: int) -> Batch:
    return new_batch(len(task.lower), width, task.inequalities, task.equalities, task.tolerance)


def _reader(task: Task, widest: Batch) -> Reader:
    x, box = np.zeros(widest.x.shape), task.box
    if box is None or not box.needs_decoding:
        return Reader(0, plain_scales(len(x)), x, x.view(np.uint64))
    scales = box.scales()
    return Reader(address(decode, scales, x, x, 0, 0), scales, x, x.view(np.uint64))


def _grid(task: Task) -> float:
    """Return how many points the functions can get. It is huge, but finite, if none is real."""
    box: Any = task.box
    if box.continuous.any():
        return math.inf
    with np.errstate(over="ignore"):
        counts = np.where(
            box.whole, np.floor(box.bounds[:, 1]) - np.ceil(box.bounds[:, 0]) + 1, 1.0
        )
        for gene, numbers in box.choices.items():
            counts[gene] = len(numbers)
        for first, length in box.permutations:
            counts[first : first + length] = np.arange(length) + 1
        return float(min(counts.prod(), np.finfo(float).max))
