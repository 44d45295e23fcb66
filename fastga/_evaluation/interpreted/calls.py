"""What the ways of calling Python functions share."""

import ctypes
import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._problem.statement import Returned
from ..._problem.values import Interpreter
from ...kernels.core.batch import Batch
from ...kernels.core.sheet import Sheet, measure
from ...kernels.plumbing.arrays import Reals
from ...kernels.plumbing.jit import address
from ...kernels.plumbing.references import pin


class Calls(ABC):
    """Fills a batch by Python calls. The number of constraints shows only at the first call."""

    done = 0  # How many points the latest `fill` finished, even if it raised.

    def __init__(self, interpreter: Interpreter) -> None:
        self.interpreter, self.problem = interpreter, interpreter.problem
        self.opening: tuple[Reals, Returned] | None = None  # A call that is not to be repeated.
        self.interpreter.watch()
        self._batch: Batch | None = None

    @abstractmethod
    def learn(self, x: Reals) -> None:
        """Find the layout from the points of the first `fill`, a column each."""

    @abstractmethod
    def fill(self, batch: Batch, start: int, x: Reals, deadline: float) -> None:
        """Write the values of the columns of ``x`` from ``start`` on. The deadline may end it."""

    def _bind(self, batch: Batch, width: int) -> None:
        """Make a sheet for up to ``width`` points of this batch."""
        layout = self.interpreter.layout
        self._starts = [0, *itertools.accumulate(layout.sizes)]
        values, marks = np.zeros((self._starts[-1], width)), np.zeros(3, np.int64)
        self._sheet = Sheet(batch, layout.table(), values, marks, np.zeros(width, bool))
        self._batch, self._marks, self._pinned = batch, marks.data, pin(self._sheet)
        self._measure = _holding_the_gil(address(measure, self._sheet), self._pinned)


def _holding_the_gil(kernel: int, pointer: int) -> Callable[[], Any]:
    """Return a call of a kernel that never raises. Releasing the GIL would cost more than it does.

    Numba's first two arguments are the places for a result and for an exception.
    """
    function = ctypes.PYFUNCTYPE(ctypes.c_int)(kernel)
    function.argtypes = None  # type: ignore[assignment]  # Checking them would double the cost.
    place = (ctypes.c_char * 16)()
    return functools.partial(
        function, place, place, ctypes.byref(ctypes.c_char.from_address(pointer))
    )
