"""Which way a problem is evaluated."""

from .._problem.statement import Statement
from .._support.checks import warn
from .evaluator import CompileError, CompileWarning, Evaluator, Uncompilable
from .jitted import compiler


def compile_problem(problem: Statement) -> Evaluator | None:
    """Return compiled code for the problem as it stands now, or None to run it interpreted."""
    if problem.compile is False:
        return None
    try:
        return compiler.prepare(problem)
    except Uncompilable as error:
        reason = str(error)
    give_up(problem, reason)
    return None


def give_up(problem: Statement, reason: str) -> None:
    """Say why the problem cannot run compiled: as an error if it must, or else once."""
    if problem.compile is True:
        raise CompileError(f"cannot compile {problem.name!r}: {reason}")
    if not problem.warned:
        problem.warned = True
        warn(
            f"{problem.name!r} runs interpreted, which is slower, because {reason}. To run"
            " compiled, write plain functions of numbers and NumPy arrays that use only NumPy and"
            " math. For costly functions, workers= helps instead. compile=False silences this.",
            CompileWarning,
        )
