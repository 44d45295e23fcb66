"""A user's own function as a crossover or a mutation."""

import dataclasses
import inspect
import os
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from types import FunctionType
from typing import Any, ClassVar

from numba.extending import is_jitted

from ..._evaluation.evaluator import CompileError, Uncompilable
from ..._evaluation.jitted.freeze import Freezer, Frozen, fingerprint
from ..._evaluation.jitted.pipeline import gist
from ...kernels.core.generator import new_generator
from ...kernels.ga.own_operators import BOUNDS, GENERATOR, POINT, crossover_around, mutation_around
from ...kernels.ga.pool import Pool, Stage, new_pool
from ...kernels.plumbing.internals import config, cpu_target, types
from ...kernels.plumbing.jit import entry_point
from ..base import Task
from .operators import Crossover, Mutation, Operator, new_stage

_TRIAL_SIZE = 16

_lock = threading.Lock()
_kernels: dict[Hashable, Callable[..., None]] = {}


@dataclass(frozen=True, repr=False)
class _Own(Operator):
    """The function is snapshot at each use, so it sees what its globals are then."""

    _points: ClassVar[tuple[str, ...]]  # The names of its leading arguments.
    _around: ClassVar[Any]
    function: Callable[..., Any]

    def __post_init__(self) -> None:
        self._kernel()

    def __repr__(self) -> str:
        return f"{self.function.__name__.strip('<>')}@{fingerprint(self._snapshot().key)}"

    def _stage(self, task: Task, pool: Pool, rate: float) -> Stage:
        kernel = self._kernel()
        stage = new_stage(kernel, pool, rate)
        # Numba's IndexError names no function, and would pass for the problem's.
        task = dataclasses.replace(task, x0=task.x0[:, :0], rng=new_generator(0))
        batch = task.first_batch(_TRIAL_SIZE)
        trial = new_pool(_TRIAL_SIZE, task.rng, task.lower, task.upper, batch.x, batch.f, 1.0)
        trial.chosen[:_TRIAL_SIZE] = range(_TRIAL_SIZE)
        try:
            entry_point(kernel, trial, stage)(trial, stage)
        except IndexError as error:
            raise IndexError(
                f"in {self._subject()}, on points of {len(task.lower)} variables: {error}"
            ) from None
        return stage

    def _subject(self) -> str:
        return f"the {self._name} {getattr(self.function, '__name__', self.function)}"

    def _usage(self) -> str:
        return f"write it as function({', '.join(self._points)}, lower, upper, rng)"

    def _snapshot(self) -> Frozen:
        function = self.function.py_func if is_jitted(self.function) else self.function  # type: ignore[attr-defined]
        if not isinstance(function, FunctionType):
            raise TypeError(f"{self._subject()} is not a plain function; {self._usage()}")
        try:
            return Freezer(self._subject()).function(function)
        except Uncompilable as reason:
            raise CompileError(f"an operator must run compiled, but {reason}") from None

    def _kernel(self) -> Callable[..., None]:
        snapshot = self._snapshot()
        if config.DISABLE_JIT:
            raise CompileError("an operator must run compiled, but NUMBA_DISABLE_JIT is set")
        key = type(self), snapshot.key
        with _lock:
            if key not in _kernels:
                _kernels[key] = type(self)._around(self._checked(snapshot.build()))
            return _kernels[key]

    def _checked(self, jitted: Any) -> Any:
        arguments = (*(POINT for _ in self._points), BOUNDS, BOUNDS, GENERATOR)
        try:
            inspect.signature(jitted.py_func).bind(*arguments)
        except TypeError as error:
            raise TypeError(f"{self._subject()}: {error}; {self._usage()}") from None
        try:
            cpu_target.typing_context.refresh()
            jitted.get_call_template(arguments, {})
        except Exception as error:  # Numba reports unsupported code with many types of exception.
            reason, place = gist(error)
            where = f"{os.path.basename(place[0])}, line {place[1]}: " if place else ""
            raise CompileError(
                f"Numba cannot compile {self._subject()} ({where}{reason})"
            ) from error
        returned, pair = jitted.nopython_signatures[0].return_type, len(self._points) == 2
        if pair:
            fits = isinstance(returned, types.BaseTuple) and len(returned) == 2
            fits = fits and all(map(_is_point, returned))
        else:
            fits = _is_point(returned)
        if not fits and returned != types.none:
            raise CompileError(
                f"{self._subject()} returns {returned}; it must either change"
                f" {' and '.join(self._points)} in place and return nothing, or always return"
                f" {'a tuple of two arrays' if pair else 'an array'} of real numbers"
            )
        return jitted


class OwnCrossover(_Own, Crossover):
    """``function(a, b, lower, upper, rng)`` turns two parents into two children."""

    _name, _points, _around = "crossover", ("a", "b"), crossover_around


class OwnMutation(_Own, Mutation):
    """``function(x, lower, upper, rng)`` turns a child into a mutant."""

    _name, _points, _around = "mutation", ("x",), mutation_around


def _is_point(kind: Any) -> bool:
    real = types.Float | types.Integer
    return isinstance(kind, types.Array) and kind.ndim == 1 and isinstance(kind.dtype, real)
