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
    return dataclasses.replace(problem, objective=memo, jac=memo.gradient, gradients=memo)


class _Memo:
    """Keeps the gradients at the latest points, from any of which a descent may start."""

    def __init__(self, fun: Callable[..., Any]) -> None:
        self.__wrapped__ = fun  # By this name, a walk over what the problem reads finds it.
        self._gradients: dict[bytes, Reals | None] = {}

    def __call__(self, x: Reals, *args: Any) -> Any:
        point = x.copy()  # The function may overwrite it.
        returned = self.__wrapped__(x, *args)
        if not isinstance(returned, tuple | list | np.ndarray) or len(returned) < 2:
            raise TypeError(
                f"with jac=True, fun must return the objective and its gradient, not {returned!r}"
            )
        self.keep(point, returned[1])
        return returned[0]

    def keep(self, x: Reals, gradient: Any) -> None:
        kept = self._gradients
        if len(kept) >= min(_MOST, _MEMORY // x.size + 1):
            kept.pop(next(iter(kept)), None)
        kept[x.tobytes()] = _copied(gradient)  # The function may use its array again.

    def known(self, x: Reals) -> Reals | None:
        return _copied(self._gradients.get(x.tobytes()))

    def gradient(self, x: Reals, *args: Any) -> Reals | None:
        if x.tobytes() not in self._gradients:
            self(x.copy(), *args)
        return self.known(x)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Memo, (self.__wrapped__,)


def _copied(gradient: Any) -> Reals | None:
    return None if gradient is None else np.array(gradient, float).ravel()
