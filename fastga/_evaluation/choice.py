"""Which way a problem is evaluated: from a tape, by Numba, or else in Python."""

import os
import warnings
from typing import Any

from .._problem.statement import Statement
from .._support.checks import warn
from ..kernels.plumbing.garbage import collector_paused
from .budget import Budget, OverBudget
from .evaluator import CompileError, CompileWarning, Evaluator, Uncompilable

Place = tuple[str, int] | None


def compile_problem(problem: Statement, budget: Budget | None = None) -> Evaluator | None:
    """Return compiled code for the problem as it stands now, or None to run it interpreted."""
    problem.why = ""
    if problem.compile is False:
        return None
    if problem.guards_objective_rows:
        give_up(problem, "keep_feasible is set, and there are several objectives")
        return None
    try:
        return _fastest(problem, budget or Budget())
    except OverBudget as reason:
        problem.why = str(reason)
        return None


def trace_problem(problem: Statement) -> Evaluator:
    """Return the problem on a tape, however long that takes, or raise `Uncompilable`."""
    from .traced import evaluator as traced

    problem.why = ""
    try:
        return traced.prepare(problem)
    except Uncompilable as error:
        raise Uncompilable(_located(error)) from None


def _fastest(problem: Statement, budget: Budget) -> Evaluator | None:
    with collector_paused():  # Each way is large, and imported when first tried.
        from .traced import evaluator as traced

    try:
        return traced.prepare(problem, budget)
    except OverBudget:  # Numba would take longer still.
        raise
    except Uncompilable as error:
        reason, place = _located(error), error.place
        is_risky = getattr(error, "is_subtle", False) and problem.compile is not True
        needs_python = is_risky or getattr(error, "has_effects", False)
    if needs_python or (problem.joint and problem.has_objective_rows):  # Numba's way takes one.
        give_up(problem, reason, place)
        return None
    from .jitted import compiler

    try:
        evaluator = compiler.prepare(problem, budget)
    except OverBudget as error:
        raise OverBudget(f"{reason}, and {error}") from None
    except Uncompilable as error:
        if error.place != place or not place:
            reason += f", and {_located(error)}"
        give_up(problem, reason, place or error.place)
        return None
    evaluator.why = reason
    return evaluator


def _located(error: Uncompilable) -> str:
    if not error.place:
        return str(error)
    return f"{error} ({os.path.basename(error.place[0])}, line {error.place[1]})"


def give_up(problem: Statement, reason: str, place: Place = None) -> None:
    """Say why the problem cannot run compiled: as an error if it must, or else once."""
    if problem.compile is True:
        raise CompileError(f"cannot compile {problem.name!r}: {reason}")
    problem.why = reason
    if problem.warned:
        return
    problem.warned = True
    message = (
        f"{problem.name!r} runs interpreted, which is slower, because {reason}. To run compiled,"
        " keep side effects and other libraries out of the functions. For costly functions,"
        " workers= helps instead. compile=False silences this."
    )
    if place:
        warnings.warn_explicit(message, CompileWarning, *place, registry=_shown)
    else:
        warn(message, CompileWarning)


_shown: dict[Any, Any] = {}  # Python's record of the warnings that it shows only once.
