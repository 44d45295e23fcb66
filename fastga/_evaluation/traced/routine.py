"""A thread's access to a program, which turns from replay to machine code once that pays."""

import functools
import threading

import numpy as np

from ...kernels.core.batch import new_batch
from ...kernels.plumbing.jit import address
from ...kernels.plumbing.references import pin
from ...kernels.tape.entry import Runner, run
from ...kernels.tape.linking import Linked
from ...kernels.tape.native import machine_code
from ...kernels.tape.program import Program
from ...kernels.tape.replay import replay
from ..evaluator import Routine

_LARGEST = 8000  # The size of the largest program that becomes machine code.
# Machine code is made once the replay has lost about as much time as making it takes. These count
# that time in replayed operations, for any program and for each unit of its size.
_FIXED_PRICE, _UNIT_PRICE = 50_000_000, 400_000

_lock = threading.Lock()
_linked: dict[bytes, Linked] = {}  # Never freed: another thread may be inside.


@functools.lru_cache(maxsize=256)
def _replayed(code: bytes) -> list[int]:
    """Return the count of operations that all runs have replayed of some code, with any data."""
    return [0]


@functools.cache
def _entry() -> int:
    like = Runner(np.zeros(1, np.int64), np.zeros(1), np.zeros(1), np.zeros(1, np.int32))
    return address(run, like, new_batch(1, 1, 1, 1, 0.0), 0, 0)


class TapeRoutine(Routine):
    """With ``keep``, machine code is used from the start, and is kept on disk."""

    def __init__(self, program: Program, keep: bool = False) -> None:
        self._program, self._target = program, np.zeros(1, np.int64)
        self._key = None if program.loops or program.size > _LARGEST else program.code.tobytes()
        if not ((keep or self._key in _linked) and self.use_machine_code(keep)):
            self.use_replay()
        runner = Runner(self._target, program.new_memory(), program.data, program.code)
        super().__init__(_entry(), pin(runner))

    def use_replay(self) -> None:
        """Replay the program from now on."""
        self._target[0], self.native = replay().address, False

    def use_machine_code(self, keep: bool = False) -> bool:
        """Run the program as machine code from now on, and return whether it can be."""
        if self._key is None:
            return False
        with _lock:
            if self._key not in _linked:
                _linked[self._key] = machine_code(self._program, keep)
        self._target[0], self.native = _linked[self._key].address, True
        return True

    def note(self, points: int) -> None:
        if self._key is not None and not self.native:
            count = _replayed(self._key)
            count[0] += points * self._program.work
            if count[0] > _FIXED_PRICE + _UNIT_PRICE * self._program.size:
                self.use_machine_code()
