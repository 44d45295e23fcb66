"""What a run returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import import_extra
from ..kernels.plumbing.arrays import Reals


class History(NamedTuple):
    """The best point so far at evenly spaced generations, and at the end of the search.

    A long run is thinned to at most 513 entries. ``fun`` is NaN until a point is feasible.
    """

    generation: NDArray[np.int64]
    nfev: NDArray[np.int64]
    fun: Reals
    violation: Reals


class Progress(NamedTuple):
    """What a callback receives: the best point so far. ``fun`` is NaN until one is feasible."""

    x: Reals
    fun: float
    feasible: bool
    violation: float
    nit: int
    nfev: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of one run.

    Attributes
    ----------
    x, fun, feasible, violation
        The best point, and what the problem's own functions give there. ``violation`` is the sum
        over the constraints. If nothing was feasible, ``x`` is the point that violates least.
    success, message
        Whether the run ended by itself at a feasible point with a finite objective, and how it
        ended. Success is no proof that the point is the global optimum.
    nfev, nit
        The points evaluated, the polish's included, and the generations after the initial one.
    seed
        Replays the run, also when none was given.
    problem, method
        Their names.
    search_fun
        The objective before the polish.
    compiled
        Whether the problem's functions ran compiled.
    elapsed
        Seconds, without compilation.
    history
        The course of the search: arrays ``generation``, ``nfev``, ``fun`` and ``violation``.
    """

    x: Reals
    fun: float
    feasible: bool
    violation: float
    success: bool
    message: str
    nfev: int
    nit: int
    seed: int
    problem: str
    method: str
    search_fun: float
    compiled: bool
    elapsed: float
    history: History

    def __repr__(self) -> str:
        fun = f"{self.fun:.11g}"
        if self.fun != self.search_fun and not np.isnan(self.fun):
            fun += f"  (before the polish: {self.search_fun:.11g})"
        x = np.array2string(
            self.x,
            max_line_width=100,
            threshold=30,
            separator=", ",
            prefix=" " * 10,
            formatter={"float_kind": lambda value: f"{value:.8g}"},
        )
        mode = "compiled" if self.compiled else "interpreted"
        lines = {
            "problem": self.problem,
            "method": f"{self.method}, seed {self.seed}",
            "fun": fun,
            "x": x,
            "feasible": "yes" if self.feasible else f"no, violation {self.violation:.6g}",
            "cost": f"{self.nfev:,} evaluations, {self.nit:,} generations,"
            f" {self.elapsed:.3g} s {mode}",
            "message": self.message,
        }
        return "\n".join(f"{name:>8}: {text}" for name, text in lines.items())

    def plot(self, ax: Any = None) -> Any:
        """Draw the convergence on Matplotlib axes, new ones by default, and return them."""

        return _plot(self, ax)


def _plot(result: Result, ax: Any) -> Any:
    """Draw the best objective, or the least violation if the search found nothing feasible."""
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    history = result.history
    if np.isfinite(history.fun).any():
        ax.plot(history.nfev, history.fun, drawstyle="steps-post", marker=".", markevery=[-1])
        ax.lines[-1].set_label("search")
        ax.set_ylabel("best feasible objective")
        if result.fun != result.search_fun:
            ax.plot(result.nfev, result.fun, "*", markersize=12, label="after the polish")
            ax.legend()
    else:
        ax.plot(history.nfev, history.violation, drawstyle="steps-post", marker=".", markevery=[-1])
        ax.set_ylabel("least violation")
    ax.set_xlabel("evaluations")
    ax.set_title(f"{result.problem}: {result.method}", parse_math=False)
    ax.ticklabel_format(axis="y", useOffset=False)
    return ax
