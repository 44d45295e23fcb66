"""Linear programs solved by HiGHS, in a thread, so that Ctrl-C and the clock are still heard.

Its answers hold only to its tolerances. `branching.py` decides what they prove.
"""

import enum
import math
import threading
import time
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .matrix import Mask, Matrix, Positions, power_of_two
from .resumable import Work, nothing

_COST = 1024.0  # The typical cost, which puts HiGHS's absolute tolerances far below it.
_PAUSE = 0.02  # Seconds between the pauses of the thread that waits.
_SHARE = 0.8  # Of the time that is left. The rest is for checking the answer.
# Rough microseconds of a solve with branching, and of each simplex iteration in it, which takes
# more for each row and entry.
_SOLVE_COST, _ITERATION_COST, _ROW_COST, _ENTRY_COST = 6000.0, 60.0, 0.05, 0.015
_WITHOUT_BRANCHING = 0.2  # Of those.
_ROOT_ITERATIONS = 10  # For each row, in the cuts and heuristics before any branching.
_OPTIONS = {
    "output_flag": False,
    "threads": 1,  # No pool of workers, which a fork would lose and a user's HiGHS might share.
    "mip_rel_gap": 0.0,
    "small_matrix_value": 1e-12,  # The least that it allows. It drops smaller entries.
}
# For answers that are checked, or that check another. Presolve also leaves no dual ray.
STRICT = {
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
}
KEEPING = {"mip_improving_solution_save": True}


class Program(NamedTuple):
    """Minimise ``cost @ x`` subject to ``low <= matrix @ x <= high`` and the bounds."""

    cost: Reals
    matrix: Matrix
    low: Reals
    high: Reals
    lower: Reals
    upper: Reals
    integer: Mask


class Status(enum.IntEnum):
    """How a solve ended."""

    SOLVED = 0
    INFEASIBLE = 1
    OUT_OF_TIME = 2
    OUT_OF_NODES = 3
    UNDECIDED = 4


class Answer(NamedTuple):
    """What HiGHS found, in the program's own units."""

    status: Status
    bound: float  # It knows of no better point.
    x: Reals | None
    # Without integers: the rows' multipliers, or a dual ray. A positive one presses on `low`.
    duals: Reals


class Solver:
    """A program as HiGHS holds it. Each solve starts from the basis of the last."""

    def __init__(self, program: Program, **options: Any) -> None:
        import highspy

        self._api: Any = highspy
        self._highs = self._api.Highs()
        self._branches = bool(program.integer.any())
        self._iteration_cost = _iteration_cost(program.matrix)
        self._units = units = column_units(program)
        rows, columns, entries, (height, width) = program.matrix.where(program.matrix.entries != 0)
        entries, cost = entries * units[columns], program.cost * units
        self._middles = middles = _middles(rows, entries, height)
        self._price = _middles(np.zeros(np.count_nonzero(cost), np.intp), cost[cost != 0], 1)[0]
        self._price /= _COST
        for name, value in (_OPTIONS | options).items():
            self._highs.setOptionValue(name, value)
        order = np.lexsort((rows, columns))
        self._highs.passModel(
            width,
            height,
            len(entries),
            int(self._api.MatrixFormat.kColwise),
            int(self._api.ObjSense.kMinimize),
            0.0,
            cost / self._price,
            program.lower / units,
            program.upper / units,
            program.low / middles,
            program.high / middles,
            np.searchsorted(columns[order], np.arange(width + 1)).astype(np.int32),
            rows[order].astype(np.int32),
            (entries / middles[rows])[order],
            program.integer.astype(np.int32),
        )

    def confine(self, columns: Positions, lower: Reals, upper: Reals) -> None:
        """Give some variables other bounds."""
        units = self._units[columns]
        ends = lower / units, upper / units
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *ends)

    @property
    def cost(self) -> float:
        """That of the last solve, in rough microseconds that no clock has measured."""
        iterations = max(self._highs.getInfo().simplex_iteration_count, 0)
        cost = _SOLVE_COST + iterations * self._iteration_cost
        return cost if self._branches else _WITHOUT_BRANCHING * cost

    def earlier_points(self) -> list[Reals]:
        """Return the points that led the last solve, if `KEEPING` was among its options."""
        return [np.array(s.col_value) * self._units for s in self._highs.getSavedMipSolutions()]

    def start_from(self, x: Reals) -> None:
        """Offer branching a feasible point, in the first variables."""
        if self._branches:
            places = np.arange(len(x), dtype=np.int32)
            self._highs.setSolution(len(x), places, x / self._units[: len(x)])

    def cut_off(self, cost: float) -> None:
        """Let branching drop the nodes that cannot get below this cost."""
        self._highs.setOptionValue("objective_bound", float(cost / self._price))

    def solve(self, deadline: float = math.inf) -> Work[Answer]:
        """Solve, and pause meanwhile. Closing the work stops HiGHS."""
        left = _SHARE * (deadline - time.perf_counter())
        self._highs.setOptionValue("time_limit", max(left, 1e-3))
        answer: Future[Answer] = Future()
        try:
            # HiGHS keeps a scheduler for each thread, so a new one shares none with other callers.
            threading.Thread(target=self._deliver, args=(answer,), name="HiGHS").start()
            while not wait([answer], _PAUSE).done:
                yield None
        finally:
            if not answer.done():
                self._highs.cancelSolve()
                # Only now, since its callback would wait for the GIL in every simplex iteration.
                self._highs.HandleUserInterrupt = True
        return answer.result()

    def _deliver(self, answer: Future[Answer]) -> None:
        try:
            answer.set_result(self._run())
        except Exception as error:
            answer.set_exception(error)

    def _run(self) -> Answer:
        highs, codes = self._highs, self._api.HighsModelStatus
        highs.run()
        if not self._branches and highs.getModelStatus() == codes.kOptimal:
            highs.setBasis(highs.getBasis())  # A new factorisation gives more exact duals.
            highs.run()
        status = {
            codes.kOptimal: Status.SOLVED,
            codes.kInfeasible: Status.INFEASIBLE,
            codes.kTimeLimit: Status.OUT_OF_TIME,
            codes.kSolutionLimit: Status.OUT_OF_NODES,
        }.get(highs.getModelStatus(), Status.UNDECIDED)
        info, solution = highs.getInfo(), highs.getSolution()
        feasible = info.primal_solution_status == int(self._api.kSolutionStatusFeasible)
        x = np.array(solution.col_value) * self._units if feasible else None
        bound, duals = -math.inf, nothing()
        if self._branches:
            bound = info.mip_dual_bound
        elif status == Status.SOLVED:
            bound = info.objective_function_value
            duals = np.array(solution.row_dual) * self._price / self._middles
        elif status == Status.INFEASIBLE and highs.getDualRayExist()[1]:
            duals = highs.getDualRay()[2] / self._middles
        return Answer(status, bound * self._price, x, duals)


def _iteration_cost(matrix: Matrix) -> float:
    return _ITERATION_COST + _ROW_COST * matrix.shape[0] + _ENTRY_COST * len(matrix.entries)


def root_cost(matrix: Matrix) -> float:
    """Return a guess at `Solver.cost` for a solve with few nodes."""
    return _SOLVE_COST + _ROOT_ITERATIONS * matrix.shape[0] * _iteration_cost(matrix)


def column_units(program: Program) -> Reals:
    """Return the unit of each variable for HiGHS: 1, or about its range if that is less."""
    return power_of_two(np.where(program.integer, 1, np.minimum(program.upper - program.lower, 1)))


def extremes(rows: Positions, entries: Reals, count: int) -> tuple[Reals, Reals]:
    """Return the least and the largest magnitude in each row."""
    least, most = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(least, rows, np.abs(entries))
    np.maximum.at(most, rows, np.abs(entries))
    return least, most


def _middles(rows: Positions, entries: Reals, count: int) -> Reals:
    """Return for each row a power of two midway between its least and largest magnitudes."""
    least, most = extremes(rows, entries, count)
    return power_of_two(np.sqrt(least) * np.sqrt(most))
