"""``jac=True``: one function that returns the objective and its gradient."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._problem.statement import Statement
from ..kernels.plumbing.arrays import Reals

_MEMORY = 1 << 20  # Numbers, in the gradients that are kept,
_MOST = 4096  # and at most this many gradients.


def parted(fun: Callable[..., Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Return the objective and the gradient as functions without a state, which can compile."""

    def objective(x: Any, *args: Any) -> Any:
        return fun(x, *args)[0]

    def gradient(x: Any, *args: Any) -> Any:
        return fun(x, *args)[1]

    return objective, gradient


def with_one_call(problem: Statement, fun: Callable[..., Any]) -> Statement:
    """Return the problem as Python should evaluate it: a gradient costs no call of its own."""
    memo = _Memo(fun)
    return dataclasses.replace(problem, objective=memo, jac=memo.gradient)


class _Memo:
    """Keeps the gradients at the latest points, from any of which a descent may start."""

    def __init__(self, fun: Callable[..., Any]) -> None:
        self._fun = fun
        self._gradients: dict[bytes, Reals | None] = {}

    def __call__(self, x: Reals, *args: Any) -> Any:
        key, kept = x.tobytes(), self._gradients
        returned = self._fun(x, *args)
        if not isinstance(returned, tuple | list | np.ndarray) or len(returned) < 2:
            raise TypeError(
                f"with jac=True, fun must return the objective and its gradient, not {returned!r}"
            )
        if len(kept) >= min(_MOST, _MEMORY // x.size + 1):
            del kept[next(iter(kept))]
        kept[key] = _copied(returned[1])  # The function may use its array again.
        return returned[0]

    def gradient(self, x: Reals, *args: Any) -> Reals | None:
        key = x.tobytes()
        if key not in self._gradients:
            self(x, *args)
        return _copied(self._gradients[key])

    def __reduce__(self) -> tuple[Any, ...]:
        return _Memo, (self._fun,)


def _copied(gradient: Any) -> Reals | None:
    return None if gradient is None else np.array(gradient, float)
