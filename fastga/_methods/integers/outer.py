"""A traced model with integers: five tactics propose them, and a local solve fills in the rest.

All share the cuts and the incumbent. The one that has cost least so far goes next.
"""

import dataclasses
import enum
import math

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..algebraic.lifting import Lifted, read, smooth_model
from ..algebraic.rewriting import select_choices
from ..base import Task
from ..structured import programs
from ..structured.highs import Program, Solver, root_cost
from ..structured.resumable import Journal, Work, nothing
from ..structured.space import closed
from ..structured.turns import Turn, TurnTaker
from . import tree
from .envelopes import FAR
from .exchanges import Exchanges, Walk
from .local import LocalSolver
from .master import LARGEST_M, Master, scales
from .proposals import Proposals, neighbourhood, propose
from .rows import Rows, stacked

_ROOT_ROUNDS = 8  # Of cuts against the linear relaxation.
_ROOT_REACH = 1e6  # It may be unbounded without them, so open sides end there.
_FIRST_NODES, _NEARBY_NODES, _MOST_NODES = 30, 50, 100_000
_GROWTH, _IDLE_GROWTH = 2, 4  # Of the nodes, after a solve that ran out with a point, and without.
_SHARES = 0.1, 0.5, 0.95  # Of the integers that a neighbourhood frees: least, first and most.
_SHARE_STEP = 1.15
_CANDIDATES = 3  # The most local solves after one of HiGHS's.
_GAP = 2e-5  # Of the objective. A smaller gain is left to the descents of the other arms.
_MOST_CUTS, _CUTS_PER_TERM = 1000, 20
_MOST_NO_GOODS = 200
_WALK = 3  # The tangents' centre follows their points, and is reset after so many steps.
_SLOW_NODE, _SLOW_TREE_PRICE = 5000.0, 4.0  # Above this cost of a node, a tree pays so many times.
# Costs, in rough microseconds.
_LONG_SOLVE = 500_000.0  # A first relaxation that is expected to cost more waits for its turn.
_WALK_COST = 20_000.0  # Of a round of exchanges.
_TURN_COST = 100_000.0  # After this, the other arms get a turn.
_MANY_DIGITS = 50  # With fewer binary digits in all the integers, a turn is that much shorter.


class Tactic(enum.IntEnum):
    """Where integers come from."""

    RELAXATION = 0  # The master problem with envelopes, after Duran and Grossmann.
    TANGENTS = 1  # The master problem linearised at a centre, with elastic rows, as in DICOPT.
    NEIGHBOURHOOD = 2  # Either, with some of the incumbent's integers fixed.
    TREE = 3
    EXCHANGES = 4


def _no_triplets() -> Reals:
    return np.empty((3, 0))


@dataclasses.dataclass
class State(Turn, tree.Frontier, Walk):
    """The search between rounds."""

    cuts: Reals = dataclasses.field(default_factory=_no_triplets)  # These two are `Rows`,
    cut_constants: Reals = dataclasses.field(default_factory=nothing)
    no_goods: Reals = dataclasses.field(default_factory=_no_triplets)  # and so are these.
    no_good_constants: Reals = dataclasses.field(default_factory=nothing)
    tried: Reals = dataclasses.field(default_factory=nothing)  # A digest of each set of integers.
    root: Reals = dataclasses.field(default_factory=nothing)  # The linear relaxation's optimum.
    centre: Reals = dataclasses.field(default_factory=nothing)  # Of the next tangents,
    walked: int = 0  # and how often it has moved since the last gain.
    has_tangents: bool = False  # Whether that tactic has had a round.
    spent: Reals = dataclasses.field(default_factory=lambda: np.zeros(len(Tactic)))
    most_nodes: int = _FIRST_NODES  # Of the next relaxation.
    share: float = _SHARES[1]
    is_exhausted: bool = False  # Whether the relaxation has no further point to propose.


class OuterApproximation(TurnTaker[State]):
    """Building it raises `Unsupported` for a model that cannot be written algebraically."""

    space: Lifted

    def __init__(self, task: Task) -> None:
        model = smooth_model(task, read(task, margin=0.0).formulas, LARGEST_M)
        select_choices(model)
        space = Lifted(task, model)
        super().__init__(space, State(), space.fingerprint)
        self._local, self._master = LocalSolver(space), Master(space)
        self._exchange = Exchanges(space, self._local)
        digits = np.log2(space.upper - space.lower + 1)[space.whole].sum()
        self._turn_cost = _TURN_COST * min(digits / _MANY_DIGITS, 1.0)
        self._weights = np.random.default_rng(0).random(len(space.lower)) * space.whole

    def _round(self, state: State, journal: Journal) -> Work[None]:
        self._local.cost = 0.0
        self._local.solves = 0
        before = self._cutoff(state)
        rng = np.random.default_rng([state.seed, state.iterations])
        if not state.root.size:
            yield from self._root(state)
        elif tactics := self._tactics(state):
            yield from self._take_turn(state, journal, rng, tactics)
        else:
            state.finished = True
        state.cost += self._local.cost
        state.rests = state.cost > self._turn_cost or self._cutoff(state) < before
        state.is_hopeful = not state.is_exhausted
        if self._cutoff(state) < before:
            state.centre, state.walked = state.x, 0

    def _take_turn(
        self, state: State, journal: Journal, rng: np.random.Generator, tactics: list[Tactic]
    ) -> Work[None]:
        """Run the tactic that has cost least. One that joins late cannot save up its turns."""
        tactic, *others = sorted(tactics, key=state.spent.__getitem__)
        ways = self._relaxation, self._tangents, self._neighbourhood, self._tree, self._exchanges
        yield from ways[tactic](state, journal, rng)
        local, spent = self._local, state.spent.copy()
        if others:
            spent[tactic] = max(spent[tactic], spent[others[0]] - _TURN_COST)
        is_slow_tree = tactic == Tactic.TREE and local.cost > _SLOW_NODE * local.solves
        spent[tactic] += local.cost * (_SLOW_TREE_PRICE if is_slow_tree else 1.0)
        state.spent = spent

    def _tactics(self, state: State) -> list[Tactic]:
        is_convex = self._master.is_convex
        if is_convex and state.is_exhausted:
            return []
        is_hard = state.most_nodes > _FIRST_NODES or not is_convex
        applies = {
            Tactic.RELAXATION: not state.is_exhausted,
            Tactic.TANGENTS: not is_convex,
            Tactic.NEIGHBOURHOOD: is_hard and self._cutoff(state) < math.inf,
            Tactic.TREE: True,
            Tactic.EXCHANGES: self._exchange.applies and self._cutoff(state) < math.inf,
        }
        return [tactic for tactic in Tactic if applies[tactic]]

    def _cutoff(self, state: State) -> float:
        """Return the objective that is worth looking for."""
        f = self.incumbent_value(state)
        return f - _GAP * abs(f) - 1 / FAR if f < math.inf else f

    def _add_cuts(self, state: State, cuts: Rows) -> None:
        most = max(_MOST_CUTS, _CUTS_PER_TERM * len(self._master.terms))
        state.cuts, state.cut_constants = stacked(Rows(state.cuts, state.cut_constants), cuts).last(
            most
        )

    def _known_rows(self, state: State) -> Rows:
        """On a convex model, the cuts rule out what has been tried."""
        cuts = Rows(state.cuts, state.cut_constants)
        no_goods = Rows(state.no_goods, state.no_good_constants)
        return cuts if self._master.is_convex else stacked(cuts, no_goods)

    def _root(self, state: State) -> Work[None]:
        """Solve the master problem without integrality, for first cuts and a start."""
        x = state.x
        for _ in range(_ROOT_ROUNDS):
            program = self._master.with_envelopes(self._known_rows(state))
            centre = np.clip(0.0, program.lower, program.upper)
            near = closed(program.lower, program.upper, centre, _ROOT_REACH)
            solver = Solver(programs.confined(program, near))
            y = (yield from solver.solve()).x
            self._local.cost += solver.cost
            if y is None:
                break
            x, cuts = y[: len(x)], self._master.cuts_against(y)
            self._add_cuts(state, cuts)
            if not len(cuts.constants):
                break
        state.root = state.centre = x
        # A long first solve waits until the quicker tactics have had as much time.
        if self._cutoff(state) < math.inf and (cost := root_cost(program.matrix)) > _LONG_SOLVE:
            state.spent = np.where(np.arange(len(Tactic)) <= Tactic.TANGENTS, cost, 0.0)
            state.most_nodes *= _GROWTH

    def _relaxed(self, state: State, start: Reals) -> Work[Reals]:
        """Return a local optimum of the model without integrality, which also gives good cuts."""
        point = yield from self._local.solve(start, self._local.box)
        self._add_cuts(state, self._master.cuts_at(point.x if point else start))
        return point.x if point else start

    def _anywhere(self, state: State, rng: np.random.Generator) -> Reals:
        """Return a random point of the box, or near the incumbent where a side is open."""
        space = self.space
        low, high = closed(space.lower, space.upper, state.x, 2 * scales(space, state.x))
        return low + rng.random(len(low)) * (high - low)

    def _relaxation(self, state: State, journal: Journal, rng: np.random.Generator) -> Work[None]:
        program = self._master.with_envelopes(self._known_rows(state))
        found = yield from self._propose(state, journal, program, state.most_nodes, has_cutoff=True)
        known = len(state.tried), state.cut_constants.tobytes()
        yield from self._try_points(state, journal, found)
        if found.is_complete:
            state.is_exhausted = known == (len(state.tried), state.cut_constants.tobytes())
        else:
            growth = _GROWTH if len(found.points) else _IDLE_GROWTH
            state.most_nodes = min(growth * state.most_nodes, _MOST_NODES)

    def _tangents(self, state: State, journal: Journal, rng: np.random.Generator) -> Work[None]:
        if not state.has_tangents:
            state.has_tangents = True
            state.centre = yield from self._relaxed(state, state.root)
        program = self._linearised(state, state.centre)
        found = yield from self._propose(state, journal, program, _NEARBY_NODES, has_cutoff=False)
        reached = yield from self._try_points(state, journal, found)
        state.walked += 1
        if reached and state.walked % _WALK:
            state.centre = reached[0]
        elif reached and state.walked == _WALK and self._cutoff(state) < math.inf:
            state.centre = state.x
        else:
            state.centre = yield from self._relaxed(state, self._anywhere(state, rng))

    def _linearised(self, state: State, centre: Reals) -> Program:
        centre = self._local.inside(centre, self._local.box)
        return self._master.with_tangents(self._known_rows(state), centre)

    def _neighbourhood(
        self, state: State, journal: Journal, rng: np.random.Generator
    ) -> Work[None]:
        """It grows while it is searched to its end in vain, and shrinks while it is not."""
        space, is_relaxed = self.space, self._master.is_convex or rng.random() < 0.5
        if is_relaxed:
            program = self._master.with_envelopes(self._known_rows(state))
        else:
            program = self._linearised(state, state.x)
        # A choice has no integer of its own, but its selectors are.
        whole = space.whole if space.choices else space.whole[: space.own]
        program = neighbourhood(program, state.x, whole, len(space.equality), state.share, rng)
        found = yield from self._propose(state, journal, program, _NEARBY_NODES, is_relaxed)
        before = self._cutoff(state)
        yield from self._try_points(state, journal, found)
        if self._cutoff(state) == before:
            share = state.share * (_SHARE_STEP if found.is_complete else 1 / _SHARE_STEP)
            state.share = min(max(share, _SHARES[0]), _SHARES[-1])

    def _tree(self, state: State, journal: Journal, rng: np.random.Generator) -> Work[None]:
        if not tree.prune(state, self._cutoff(state)):
            is_first = not state.pseudocosts.size
            tree.plant(state, self._local, state.root if is_first else self._anywhere(state, rng))
        if (x := (yield from tree.dive(state, self._local, self._cutoff(state)))) is not None:
            yield from self._try(state, journal, x)

    def _exchanges(self, state: State, journal: Journal, rng: np.random.Generator) -> Work[None]:
        while self._local.cost < _WALK_COST:
            x = yield from self._exchange.step(state, state.x, self._cutoff(state), rng)
            if x is not None:
                yield from self._try(state, journal, x)
            yield None

    def _propose(
        self, state: State, journal: Journal, program: Program, nodes: int, has_cutoff: bool
    ) -> Work[Proposals]:
        cutoff = self._cutoff(state) - self._master.offset if has_cutoff else math.inf
        found = yield from propose(
            program, journal, nodes, cutoff, (state.seed + state.iterations) % 2**30, self._deadline
        )
        self._local.cost += found.cost
        return found

    def _try_points(self, state: State, journal: Journal, found: Proposals) -> Work[list[Reals]]:
        """Cut off a program's points, and return where the local solves from the best few end."""
        reached: list[Reals] = []
        for y in found.points:
            self._add_cuts(state, self._master.cuts_against(y))
            x = self.space.nearest(y[: len(self.space.lower)])
            if len(reached) < _CANDIDATES and self._digest(x) not in state.tried:
                reached.append((yield from self._try(state, journal, x)))
        return reached

    def _digest(self, x: Reals) -> float:
        return float((self._weights * x).sum())

    def _try(self, state: State, journal: Journal, x: Reals) -> Work[Reals]:
        """Solve for the real variables, learn from the outcome, and return it."""
        if self._digest(x) not in state.tried:
            state.tried = np.r_[state.tried, self._digest(x)]
            known = Rows(state.no_goods, state.no_good_constants)
            rows = stacked(known, self._master.no_good(x)).last(_MOST_NO_GOODS)
            state.no_goods, state.no_good_constants = rows
        point = yield from self._local.with_integers(x)
        if point is None:
            return x
        self._add_cuts(state, self._master.cuts_at(point.x))
        if point.is_feasible and point.values[0] < self.incumbent_value(state):
            yield from self._local.land(point.x, state, journal)
        return point.x
