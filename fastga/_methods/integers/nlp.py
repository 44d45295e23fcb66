"""Local solves of a model within narrower bounds, by the dense descent."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.core.batch import new_batch
from ...kernels.descent.interface import ENDED, new_interface
from ...kernels.descent.iteration import descend
from ...kernels.descent.state import new_descent
from ...kernels.plumbing.arrays import Reals
from ...kernels.plumbing.jit import entry_point
from ..algebraic.lifting import Lifted
from ..structured.certificates import Region
from ..structured.resumable import Work

_BAND = 0.01  # Of an equality's tolerance, unless that is meant to be used.
_ROUNDS = 20  # Of the presolve.
_CLOSED = 1e-11  # Relative. Bounds this close fix a variable.
_NEARLY = 1e-8  # Of its terms. A row that is off by no more counts as met.


class Point(NamedTuple):
    """Where a solve has ended."""

    x: Reals
    values: Reals
    is_feasible: bool  # But for rounding.
    region: Region  # The bounds after the presolve.
    effort: int


def limits(space: Lifted) -> tuple[Reals, Reals]:
    """Return those of the rows."""
    band = space.tolerance * space.equality * (0.99 if space.generous else _BAND)
    return np.where(space.equality, -band, -np.inf), band


class LocalSolver:
    def __init__(self, space: Lifted) -> None:
        self.space = space
        self._low, self._high = limits(space)
        origin = np.clip(0.0, space.lower, space.upper)
        slopes, self._linear = space.differentiate(origin), space.derivatives.linear[1:]
        self._pattern = slopes.split()[1]
        self._matrix = self._pattern.where(
            self._linear[self._pattern.rows] & (self._pattern.entries != 0)
        )
        self._offsets = np.where(
            self._linear, space.functions.values(origin)[1:] - self._matrix.times(origin), 0.0
        )

    def presolve(self, region: Region) -> Region | None:
        """Turn linear rows of one free variable into bounds, and fix what rows leave no room."""
        (rows, columns, entries, (height, _)), space = self._matrix, self.space
        both = space.equality[rows] & (not space.generous)
        limit = np.where(space.equality & space.generous, self._high, 0.0)
        limit = np.r_[limit - self._offsets, limit + self._offsets]
        rows, columns = np.r_[rows, rows[both] + height], np.r_[columns, columns[both]]
        entries = np.r_[entries, -entries[both]]
        lower, upper = region
        for _ in range(_ROUNDS):
            least = entries * np.where(entries > 0, lower[columns], upper[columns])
            is_open, is_free = np.isinf(least), (lower < upper)[columns]
            least[is_open] = 0.0
            slack = limit - np.bincount(rows, least, 2 * height)
            sizes = np.bincount(rows, np.abs(least), 2 * height) + np.abs(limit)
            opens = np.bincount(rows, is_open, 2 * height)
            if (
                (slack < -1e-7 * sizes - space.tolerance * np.tile(space.equality, 2))
                & (opens == 0)
            )[rows].any():
                return None
            is_forcing = (slack <= _CLOSED * sizes) & (opens == 0)
            usable = (
                is_free
                & (opens[rows] == is_open)
                & (
                    is_forcing[rows]
                    | (np.bincount(rows, is_free, 2 * height) == 1)[rows]
                    | space.whole[columns]
                )
            )
            ends = np.where(
                is_forcing[rows],
                np.where(entries > 0, lower[columns], upper[columns]),
                (slack[rows] + least) / entries,
            )
            ends = np.where(
                space.whole[columns],
                np.where(entries > 0, np.floor(ends + 1e-6), np.ceil(ends - 1e-6)),
                ends,
            )
            before, lower, upper = (lower, upper), lower.copy(), upper.copy()
            np.maximum.at(lower, columns[usable & (entries < 0)], ends[usable & (entries < 0)])
            np.minimum.at(upper, columns[usable & (entries > 0)], ends[usable & (entries > 0)])
            if (lower - upper > 1e-7 * np.maximum(np.abs(lower), 1.0)).any():
                return None
            closed = upper - lower <= _CLOSED * np.abs(lower)
            closed &= np.isfinite(lower)
            lower = np.where(closed, np.clip(lower, *before), lower)
            upper = np.where(closed, lower, upper)
            if np.array_equal(lower, before[0]) and np.array_equal(upper, before[1]):
                break
        return Region(lower + 0.0, upper + 0.0)

    def inside(self, x: Reals, region: Region) -> Reals:
        """Move a point off its bounds, as far as finite values and slopes need."""
        space = self.space
        reach = np.minimum(np.maximum(np.abs(x), 1.0), (region.upper - region.lower) / 2)
        for share in 0.0, 1e-6, 1e-3, 1e-1:
            y = np.clip(x, region.lower + share * reach, region.upper - share * reach)
            slopes = space.differentiate(y)
            if (
                np.isfinite(space.functions.values(y)).all()
                and np.isfinite(slopes.entries[reach[slopes.columns] > 0]).all()
            ):
                break
        return y

    def solve(
        self, x: Reals, region: Region, cutoff=math.inf, iterations=100
    ) -> Work[Point | None]:
        space = self.space
        if (region := self.presolve(region)) is None:
            return None
        x, free = self.inside(x, region), region.lower < region.upper
        counts = np.bincount(self._pattern.rows, free[self._pattern.columns], len(self._low))
        active = counts > self._linear
        low, high = np.where(active, self._low, -np.inf), np.where(active, self._high, np.inf)
        effort = 0
        if free.any():
            batch, interface = (
                new_batch(len(x), 16, len(low), 0, 0.0),
                new_interface(len(x), len(low)),
            )
            descent = new_descent(
                interface, np.flatnonzero(free), *region, batch, space.derivatives
            )
            rows = descent.rows[1 : descent.first_bound]
            rows["lower"], rows["upper"] = low, high
            step, report, request = (
                entry_point(descend, descent, batch),
                interface.report[0],
                batch.request[0],
            )
            batch.x[:, 0], request["size"] = x, 1
            interface.x[:, 0] = x
            while report["phase"] != ENDED and report["iterations"] < iterations:
                for i in range(request["size"]):
                    values = space.functions.values(batch.x[:, i])
                    batch.f[i], batch.g[:, i] = values[0], values[1:]
                    batch.violation[i] = np.maximum(
                        np.maximum(values[1:] - high, low - values[1:]), 0.0
                    ).sum()
                    effort += 1
                step(descent, batch)
                yield None
            x = interface.x[:, 0].copy()
            if report["violation"] > 0 or report["phase"] != ENDED:
                x[free] = descent.rows["value"][descent.first_bound :]
        values = space.functions.values(x)
        slopes = space.differentiate(x)
        terms = slopes._replace(entries=np.nan_to_num(np.abs(slopes.entries), posinf=0.0)).times(
            np.maximum(np.abs(x), 1e-3)
        )[1:]
        excess = np.where(space.equality, np.abs(values[1:]) - space.tolerance, values[1:])
        return Point(
            x,
            values,
            bool(np.isfinite(values[0]) and (excess <= _NEARLY * terms).all()),
            region,
            effort,
        )
