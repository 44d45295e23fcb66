"""The runs of one cell as a function of the seed, which can be called in any process."""

import functools
import threading
import traceback
import uuid
import warnings
from collections.abc import Callable
from typing import Any

from ..._evaluation.budget import Budget
from ..._evaluation.evaluator import CompileError
from ..._methods.base import ScopeError
from ..._problem.constraints import Miscounted
from ..._problem.statement import Statement
from ..._run.engines import new_engine
from ..._run.fronts.solver import FrontSolver
from ..._run.options import Options
from ..._run.run import Run, is_interrupted
from ..._run.solver import Solver
from ..._support.sending import pack, unpack
from ..._support.terminal import compile_notice
from ..cell import Failure, Outcome
from ..plan import Pairing
from ..probes import changed_part

_unpacking = threading.Lock()


def failure_of(error: BaseException) -> Failure:
    """Keep an exception as text, which every executor and file can carry."""
    if isinstance(error, ScopeError):
        return Failure(str(error), out_of_scope=True)
    hint = ', or in an experiment name the method "pareto"' * isinstance(error, Miscounted)
    return Failure("".join(traceback.format_exception(error)).rstrip() + hint)


def _new_solver(problem: Statement, method: Any, options: Options) -> Solver:
    return (FrontSolver if problem.has_objective_rows else Solver)(problem, method, options)


def _attempt(solver: Callable[[], Solver], seed: int) -> Outcome | None:
    """Do one run. None means that Ctrl-C cut it short."""
    try:
        result = solver().solve(seed)
    except KeyboardInterrupt:
        return None
    except BaseException as error:  # A model's sys.exit() must not end a worker.
        return failure_of(error)
    return None if is_interrupted(result.message) else result


class Job:
    """A cell, compiled here and now. Under any pickler it travels as `pack` packs it."""

    def __init__(self, pairing: Pairing, options: Options) -> None:
        self._pairing, self._options = pairing, options
        self._parcel: bytes | Exception | None = None
        self._token = uuid.uuid4().hex  # No worker or scheduler may answer from an earlier call.
        self.solver: Solver | None = None
        self.failure: Failure | None = None  # Set if no run can start.
        try:
            self.solver = _new_solver(pairing.subject.problem, pairing.method, options)
            self.solver.budget = Budget()  # No one run pays for what serves them all.
            _compile_kernels(self.solver)
        except Exception as error:
            # Compiling calls the problem's functions. Any other error is in the arguments.
            in_problem = self.solver is None and not isinstance(error, CompileError)
            if not in_problem and not isinstance(error, ScopeError):
                raise
            self.failure = failure_of(error)

    @property
    def holds_gil(self) -> bool:
        """Whether threads would gain nothing."""
        return self.solver is not None and self.solver.compiled is None

    def __call__(self, seed: int) -> Outcome | None:
        solver = self.solver
        assert solver is not None
        return _attempt(lambda: solver, seed)

    def cancel(self) -> None:
        """Stop the runs that are under way in this process."""
        if self.solver is not None:
            self.solver.cancel.set()

    def pack(self) -> bytes | Exception:
        """Return what another process needs, or why it cannot be sent."""
        if self._parcel is None:
            subject, method = self._pairing.subject, self._pairing.method
            contents = subject.problem, method, self._options, subject.probes
            try:
                self._parcel = pack(contents, (*subject.problem.functions, self._options.callback))
            except Exception as error:
                self._parcel = error
        return self._parcel

    def is_stuck_here(self, error: BaseException) -> bool:
        """Whether an executor's error comes of the job's refusing to travel."""
        text = "".join(traceback.format_exception(error))
        return isinstance(self._parcel, Exception) and str(self._parcel) in text

    def __reduce__(self) -> tuple[Any, ...]:
        parcel = self.pack()
        if isinstance(parcel, Exception):
            raise TypeError(str(parcel))
        return functools.partial, (_run_elsewhere, self._token, parcel)


def _compile_kernels(solver: Solver) -> None:
    """Start a run and drop it, so that the kernels compile once, and where Ctrl-C reaches them."""
    with new_engine(solver.problem, solver.compiled, 1) as engine, compile_notice():
        trace = functools.partial(getattr, solver.compiled, "trace", None)
        run = Run(solver.problem, solver.method, 0, solver.x0, engine.layout, trace=trace)
        if run.search.close:
            run.search.close()


def _run_elsewhere(token: str, parcel: bytes, seed: int) -> Outcome | None:
    def solver() -> Solver:
        with _unpacking:
            return _unpack(token, parcel)

    return _attempt(solver, seed)


@functools.lru_cache(maxsize=4)
def _unpack(token: str, parcel: bytes) -> Solver:
    problem, method, options, probes = unpack(parcel)
    if part := changed_part(problem, probes):
        raise RuntimeError(
            f"a worker gets other values than the caller from the {part} of {problem.name!r}."
            " Workers import modules afresh: pass data that is set at run time through args="
        )
    with warnings.catch_warnings():  # The caller has had them.
        warnings.simplefilter("ignore")
        solver = _new_solver(problem, method, options)
    solver.budget = Budget()
    return solver
