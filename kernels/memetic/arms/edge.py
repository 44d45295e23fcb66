"""Along the edge of a region where evaluations fail, which has no slopes to show a descent the way.

It is a (1+1) evolution strategy with covariance adaptation, from the best point. Steps that fail,
or that break a constraint, are averaged to that edge's normal, and the distribution is flattened
across it, after Arnold and Hansen (2012). Paths are kept in the distribution's own coordinates, so
that its factor needs no inverse.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.batch import Batch
from ...core.generator import uniform
from ...descent.vectors import clear, combine, dot
from ...plumbing.arrays import Fields, Reals, clip, copy_point
from ...plumbing.jit import inline, seldom
from ...plumbing.references import by_reference
from ..archive import SAME_BASIN, admit, distance, is_gain, ties
from ..state import Shared, end_turn

_MOST_GENES = 200  # Its factor is dense.

_FIRST_STEP = 0.05  # Of a gene's magnitude, which counts as at least 1 and at most its range.
_SUCCESS_RATE = 0.18  # That the step size aims for, among the points that have not failed.
_FLATTENING = 0.4  # By one failure, over the genes plus 2.
_MEMORY = 2.0  # The newest step's weight in a path, in the same measure.
_TURN = 20  # Points, for each of the genes plus 2.
_IDLE_TURNS = 3  # In a row without a better value, after which the optimum is taken to be found.

_SUCCESSES = 0  # The path of successful steps,
_FAILURES = 1  # that of failed ones, and then one for each constraint.

_STATUS = np.dtype(
    [
        ("has_started", np.int64),
        ("points", np.int64),  # In this turn.
        ("first_f", np.float64),  # The best objective at its start.
        ("idle_turns", np.int64),
        ("gained", np.int64),
    ]
)


@by_reference
class Edge(NamedTuple):
    """The arm's state. Its arrays are empty where it cannot be used."""

    status: Fields
    x: Reals  # (genes, 1) Where its last turn ended.
    factor: Reals  # (genes, genes) A step is this times a vector of unit variance.
    draws: Reals  # (points of a batch, genes) Those vectors.
    paths: Reals  # (2 + constraints, genes)


def new_state(batch: Batch) -> Edge:
    """Return the state before any turn. Random steps cannot follow an equality."""
    genes, usable = len(batch.x), len(batch.x) <= _MOST_GENES and batch.inequalities == len(batch.g)
    n = genes if usable else 0
    shapes = (n, 1), (n, n), (min(len(batch.f), n + 2), n), (2 + len(batch.g), n)
    return Edge(np.zeros(1, _STATUS), *map(np.zeros, shapes))


@inline
def ask(edge: Edge, shared: Shared, batch: Batch) -> None:
    """Ask for steps from the best point, if failures have blocked a descent there."""
    archive, status = shared.archive, edge.status[0]
    best = archive.entries[archive.best[0]]
    if not (best.blocked and best.violation == 0.0 and abs(best.f) < math.inf and len(edge.x)):
        return
    if not status.has_started or distance(archive, edge.x, 0, archive.best[0]) > SAME_BASIN:
        _start(edge, shared)
    status.points = 0
    status.first_f = best.f
    status.gained = False
    _ask_steps(edge, shared, batch)


@inline
def _start(edge: Edge, shared: Shared) -> None:
    archive = shared.archive
    edge.status[0].has_started = True
    edge.status[0].idle_turns = 0
    for gene in range(len(edge.x)):
        size = min(archive.spans[gene], max(abs(archive.x[gene, archive.best[0]]), 1.0))
        clear(edge.factor, gene)
        edge.factor[gene, gene] = 0.0 if archive.integer[gene] else _FIRST_STEP * size
    for path in range(len(edge.paths)):
        clear(edge.paths, path)


@seldom
def _ask_steps(edge: Edge, shared: Shared, batch: Batch) -> None:
    archive, mutator = shared.archive, shared.scratch_mutator
    batch.request[0].size = min(max(shared.interface.options[0].round, 1), len(edge.draws))
    batch.request[0].level = 0.0
    for i in range(batch.request[0].size):
        for gene in range(len(edge.x)):  # A sum of three is near enough to normal.
            total = uniform(mutator.rng) + uniform(mutator.rng) + uniform(mutator.rng)
            edge.draws[i, gene] = 2.0 * total - 3.0
        for gene in range(len(edge.x)):
            value = archive.x[gene, archive.best[0]] + dot(edge.factor, gene, edge.draws, i)
            batch.x[gene, i] = clip(value, mutator.lower[gene], mutator.upper[gene])


@seldom
def _stretch(edge: Edge, path: int, along: float, across: float) -> None:
    """Scale the distribution by one factor along a path, and by another across it."""
    squares = dot(edge.paths, path, edge.paths, path)
    extra = (along - across) / squares if squares > 0.0 else 0.0
    for gene in range(len(edge.factor)):
        projection = dot(edge.factor, gene, edge.paths, path)
        combine(edge.factor, gene, across, edge.paths, path, extra * projection)


@seldom
def _flatten(edge: Edge, path: int, i: int) -> None:
    rate = 1.0 / (len(edge.x) + 2)
    combine(edge.paths, path, 1.0 - _MEMORY * rate, edge.draws, i, _MEMORY * rate)
    _stretch(edge, path, 1.0 - _FLATTENING * rate, 1.0)


@inline
def _adapt(edge: Edge, i: int, has_succeeded: bool) -> None:
    """The step size by the rule of the success rate, and after a success the rank-one update."""
    n = len(edge.x)
    damping = 1.0 + 0.5 * n
    if not has_succeeded:
        shrinking = math.exp(-_SUCCESS_RATE / (1.0 - _SUCCESS_RATE) / damping)
        _stretch(edge, _SUCCESSES, shrinking, shrinking)
        return
    weight, learning, growth = _MEMORY / (n + 2), 2.0 / (n * n + 6), math.exp(1.0 / damping)
    combine(edge.paths, _SUCCESSES, 1.0 - weight, edge.draws, i, math.sqrt(weight * (2.0 - weight)))
    squares = dot(edge.paths, _SUCCESSES, edge.paths, _SUCCESSES)
    along = math.sqrt(1.0 - learning + learning * squares)
    _stretch(edge, _SUCCESSES, growth * along, growth * math.sqrt(1.0 - learning))


@inline
def take(edge: Edge, shared: Shared, batch: Batch) -> None:
    """Learn from each step, move to the best, and go on until the turn has had its points."""
    archive, status = shared.archive, edge.status[0]
    parent_f = archive.entries[archive.best[0]].f
    for i in range(batch.request[0].size):
        f, violation = batch.f[i], batch.violation[i]
        if violation > 0.0:
            for row in range(len(batch.g)):
                if batch.g[row, i] > 0.0:
                    _flatten(edge, _FAILURES + 1 + row, i)
        elif violation != 0.0 or not abs(f) < math.inf or f == shared.interface.report[0].failure_f:
            _flatten(edge, _FAILURES, i)
        else:
            _adapt(edge, i, f < parent_f)
            if f < archive.entries[archive.best[0]].f:
                status.gained |= is_gain(archive, batch.x, i, f, violation)
                k = admit(archive, batch.x, i, f, violation, archive.best[0])
                archive.entries[k].blocked = True
    status.points += batch.request[0].size
    if status.points < _TURN * (len(edge.x) + 2):
        _ask_steps(edge, shared, batch)
        return
    best = archive.entries[archive.best[0]]
    status.idle_turns = status.idle_turns + 1 if ties(archive, best.f, status.first_f) else 0
    if status.idle_turns >= _IDLE_TURNS:
        best.blocked = False
        status.has_started = False
    copy_point(archive.x, archive.best[0], edge.x, 0)
    end_turn(shared, status.gained != 0)
