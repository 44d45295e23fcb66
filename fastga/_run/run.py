"""One search in progress: a method's state, driven by the compiled loop."""

import enum
import functools
import math
import secrets
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._evaluation.evaluator import Routine
from .._methods.base import CHEAP, Cost, Method, ScopeError, Task
from .._problem.box import Box
from .._problem.constraints import Layout
from .._problem.linear import linear_rows
from .._problem.statement import Statement
from .._problem.values import Values
from .._support.checks import whole
from ..kernels.core.batch import FINISHED, SETTLED, new_batch
from ..kernels.core.derivatives import Derivatives
from ..kernels.core.driver import already_evaluated, drive
from ..kernels.core.generator import new_generator
from ..kernels.core.record import new_record
from ..kernels.plumbing.arrays import Reals
from ..kernels.plumbing.jit import address, entry_point
from ..kernels.plumbing.references import pin

UNLIMITED = 2**62
_EVALUATIONS, _GENERATIONS, _CURSOR, _F, _VIOLATION = map(
    list(new_record(0, 0).tally.dtype.names or ()).index,
    ("evaluations", "generations", "cursor", "f", "violation"),
)
_SIZE, _SETTLED = map(
    list(new_batch(1, 1, 0, 0, 0.0).request.dtype.names or ()).index, ("size", "settled")
)


class Ending(enum.Enum):
    """Why a search ended."""

    GENERATIONS = "Reached the limit on generations."
    EVALUATIONS = "Reached the limit on evaluations."
    TIME = "Reached the time limit."
    TARGET = "Reached the target."
    SETTLED = "Further search brought no improvement."
    CALLBACK = "Stopped by the callback."
    INTERRUPTED = "Interrupted; this is the best point so far."
    OPEN = "This is the best point told so far."


def is_interrupted(message: str) -> bool:
    """Whether a result or a front says that Ctrl-C has ended its run."""
    return Ending.INTERRUPTED.value.removesuffix("point so far.") in message


class Goal(NamedTuple):
    """Where the compiled loop stops, in totals for the whole run."""

    evaluations: int = UNLIMITED
    generations: int = UNLIMITED  # The initial population counts as one.
    target: float = math.nan  # In the minimised sign. NaN is never met.
    may_settle: bool = False  # Whether the method's own stopping rule applies.


def as_seed(seed: Any) -> int:
    """Return an int that replays the run. A NumPy generator is asked for one."""
    if seed is None:
        return secrets.randbits(48)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(6), "little")
    return whole("seed", seed, 0)


@functools.cache
def _driver() -> Callable[..., None]:
    return entry_point(drive, 0, 0, 0, 0, new_batch(1, 1, 1, 1, 0.0), new_record(1, 1), *Goal())


@functools.cache
def _no_routine() -> Routine:
    return Routine(address(already_evaluated, 0, new_batch(1, 1, 1, 1, 0.0), 0, 0))


class Run:
    """The arrays of one search, and the calls that move it on."""

    def __init__(
        self,
        problem: Statement,
        method: Method,
        seed: int,
        x0: Reals,
        layout: Layout,
        derivatives: Callable[[Layout, Box | None], Derivatives | None] = lambda *_: None,
        confirms: Callable[[Reals], bool] = lambda x: True,
        cost: Cost = CHEAP,
        trace: Callable[[], Any] = lambda: None,
    ) -> None:
        """``derivatives`` gives them by the genes of a box, or without one by x."""
        self.cost = cost
        self.problem, self.method, self.seed, self.x0 = problem, method, seed, x0
        self._derivatives, self._confirms, self._trace = derivatives, confirms, trace
        self.sample: Reals | None = None  # Some early columns of g, which show each row's size.
        if problem.box.permutations and not method._permutes():
            raise ScopeError(
                f'{method._label()!r} has no moves for a permutation; use "memetic", "differential"'
                ' or "ga"'
            )
        self._start(layout, x0, seed)

    def _start(self, layout: Layout, x0: Reals, seed: int) -> None:
        problem, box = self.problem, self.problem.box
        task = Task(
            lower=box.lower.copy(),
            upper=box.upper.copy(),
            integer=box.integer.copy(),
            inequalities=layout.inequalities,
            equalities=layout.equalities,
            tolerance=problem.tolerance,
            linear=functools.partial(linear_rows, problem, layout),
            x0=x0,
            rng=new_generator(seed),
            derivatives=functools.partial(self._derivatives, layout, box),
            permutations=box.permutations,
            exact_rows=tuple(
                index
                for index in range(layout.inequalities, len(layout.rows))
                if not layout.told
                and problem.constraints[layout.rows[index].constraint].matrix is not None
            ),
            plain=box.plain,
            box=box,
            confirms=self._confirms,
            derivatives_by_x=functools.partial(self._derivatives, layout, None),
            trace=self._trace,
            cost=self.cost,
            objectives=layout.objectives,
        )
        self.layout = layout
        self.search = self.method._start(task)
        step, self.state, self.batch = self.search[:3]
        self.record = new_record(len(box.lower), len(layout.rows))
        self.tally, self.request = self.record.tally[0], self.batch.request[0]
        # Python reads these far faster than it does the fields of a NumPy record.
        self._counts: Any = self.record.tally.view(np.int64).data
        self._best: Any = self.record.tally.view(float).data
        self._asked: Any = self.batch.request.view(np.int64).data
        argument = self.search.argument or self.state
        self._arguments = (
            address(step, argument, self.batch),
            pin(argument),
            self.batch,
            self.record,
        )
        self._drive, self._idle = _driver(), _no_routine().address
        if self.search.argument:
            self.digest(1)

    @property
    def evaluations(self) -> int:
        """How many points have been evaluated."""
        return self._counts[_EVALUATIONS]

    @property
    def generations(self) -> int:
        """How many generations are complete, the initial population included."""
        return self._counts[_GENERATIONS]

    @property
    def intact(self) -> bool:
        """Whether the arrays can be continued from: no step has raised halfway."""
        return self._counts[_CURSOR] >= 0

    def advance(self, routine: Routine, goal: Goal) -> None:
        """Run towards the goal, in compiled code."""
        self._drive(routine.address, routine.context, *self._arguments, *goal)

    def reached(self, goal: Goal) -> Ending | None:
        """Return which part of the goal has been met, if any."""
        counts, best = self._counts, self._best
        if counts[_CURSOR] == 0 and counts[_EVALUATIONS]:  # As in the driver, so slices are unseen.
            if best[_F] <= goal.target and best[_VIOLATION] == 0:
                return Ending.TARGET
            if self._asked[_SETTLED] >= (SETTLED if goal.may_settle else FINISHED):
                return Ending.SETTLED
        if counts[_GENERATIONS] >= goal.generations:
            return Ending.GENERATIONS
        return Ending.EVALUATIONS if counts[_EVALUATIONS] >= goal.evaluations else None

    def wants_points(self, goal: Goal) -> bool:
        """Whether the next thing to do is to evaluate."""
        return self._asked[_SIZE] > 0 and self.reached(goal) is None

    @property
    def paused(self) -> bool:
        """Whether the method wants time, and no points."""
        return not self._asked[_SIZE]

    def resume(self, seconds: float = math.inf) -> None:
        """Give a paused method one turn."""
        if self.search.assist:
            self.search.assist(seconds)
        if self.paused:
            self.digest(1)

    def window(self, evaluations: int) -> tuple[int, Reals]:
        """Return the first pending column, and from there the points up to a total, to be read."""
        start, box = self._counts[_CURSOR], self.problem.box
        stop = min(self._asked[_SIZE], start + evaluations - self._counts[_EVALUATIONS])
        genes = self.batch.x[:, start:stop]
        return start, box.decode(genes.T).T if box.needs_decoding else genes

    def pending(self, most: int = UNLIMITED) -> tuple[Reals, float]:
        """Return the next points, one to a row, and the violation up to which f is wanted."""
        return self.window(self.evaluations + most)[1].T.copy(), float(self.request["level"])

    def adopt(self, layout: Layout) -> None:
        """Before the first values arrive, replace the guess at the constraints with the truth."""
        if layout is not self.layout and not self.evaluations:
            self._start(layout, self.x0, self.seed)

    def start_again(self, layout: Layout, genes: Reals, spent: int) -> None:
        """Start the method anew from a point, after evaluations that have told it nothing."""
        if self.search.close:
            self.search.close()
        self._start(layout, genes[:, np.newaxis], self.seed + spent)
        self.tally["evaluations"], self.sample = spent, None

    def end_with(self, genes: Reals, values: Sequence[Values], count: int) -> None:
        """Count evaluations that came out of order, and take those that the batch has room for."""
        start = self._counts[_CURSOR]
        room = min(len(values), self._asked[_SIZE] - start)
        self.batch.x[:, start : start + room] = genes[:room].T
        self.write(values[:room])
        self.digest(room)
        self.tally["evaluations"] += count - room

    def write(self, values: Sequence[Values], skip: int = 0) -> None:
        """Put in the values of the pending points, after the first ``skip``."""
        start = self._counts[_CURSOR] + skip
        columns = slice(start, start + len(values))
        f, violation, g = zip(*values, strict=True)
        self.batch.f[columns], self.batch.violation[columns] = f, violation
        if self.layout.rows:
            self.batch.g.T[columns] = g

    def digest(self, count: int) -> None:
        """Move past ``count`` pending points whose values are already in the batch."""
        total = self._counts[_EVALUATIONS] + count
        self._drive(self._idle, 0, *self._arguments, total, UNLIMITED, math.nan, False)

    def take_sample(self) -> None:
        """Keep some values of the constraints from early in the run."""
        if self.sample is None and self.evaluations:
            self.sample = self.batch.g[:, : min(self.evaluations, 16)].copy()

    def best(self) -> tuple[Reals, Values]:
        """Return the best point so far, with the values that the search saw."""
        g = self.record.g[:, 0].tolist()
        values = Values(float(self.tally["f"]), float(self.tally["violation"]), g)
        return self.problem.box.decode(self.record.x[:, 0]), values

    def answer(self, ending: Ending) -> tuple[Reals, Values]:
        """Return the point to report: the best, unless the method knows a truer one."""
        if ending is Ending.TARGET or not (own := self.search.answer and self.search.answer()):
            return self.best()
        return self.problem.box.decode(own[0]), Values(float(own[1]), 0.0, own[2].tolist())

    def arrays(self) -> dict[str, np.ndarray]:
        """Return by name every array that the rest of the run depends on."""
        parts = {
            "state": self.state,
            "batch": self.batch,
            "record": self.record,
            **self.search.parts,
        }
        return dict(item for name, part in parts.items() for item in _arrays(name, part))


def _arrays(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, np.ndarray):
        yield name, value
    for field in getattr(value, "_fields", ()):
        if not field.startswith("scratch"):
            yield from _arrays(f"{name}.{field}", getattr(value, field))
