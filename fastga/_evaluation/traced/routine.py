"""A thread's access to a program, which turns from replay to machine code once that pays."""

import functools
import threading

import numpy as np
from numpy.typing import NDArray

from ...kernels.core.batch import new_batch
from ...kernels.plumbing.jit import address
from ...kernels.plumbing.references import pin
from ...kernels.tape.emitter import WIDTH
from ...kernels.tape.entry import Runner, run
from ...kernels.tape.linking import Linked
from ...kernels.tape.program import Program
from ...kernels.tape.replay import replay
from ..evaluator import Routine

_LARGEST = 4000  # The size of the largest program that becomes machine code, in about a second.
# Machine code is made once the replay has lost about as much time as making it takes. These count
# that time in replayed operations, for any program and for each unit of its size.
_FIXED_PRICE, _UNIT_PRICE = 50_000_000, 400_000
_OPERATION_SECONDS = 6e-10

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
    """Runs a program. With ``keep``, as machine code from the start, which is kept on disk."""

    def __init__(self, program: Program, keep: bool = False) -> None:
        self._program, self._target = program, np.zeros(1, np.int64)
        self._memory, self._size = program.new_memory(), sum(piece.size for piece in program.pieces)
        if any(piece.splat is None for piece in program.pieces):
            self._size += program.rows**2 // 8  # LLVM compares each row's store with every other.
        ready = all(piece.code in _linked for piece in program.pieces)
        if not ((keep or ready) and self.use_machine_code(keep)):
            self.use_replay()
        super().__init__(
            _entry(), pin(Runner(self._target, self._memory, program.data, program.code))
        )

    def _point(self, addresses: list[int]) -> None:
        """Give each piece its machine code, or 0 for none."""
        whole = 0
        for piece, target in zip(self._program.pieces, addresses, strict=True):
            if piece.splat is None:
                whole = target
            else:
                self._memory.view(np.int64)[piece.splat * WIDTH] = target
        self._target[0], self.native = whole or replay().address, all(addresses)

    def use_replay(self) -> None:
        """Replay the program from now on."""
        self._point([0] * len(self._program.pieces))

    def use_machine_code(self, keep: bool = False) -> bool:
        """Run the program as machine code from now on, and return whether it can be."""
        if self._size > _LARGEST:
            return False
        from ...kernels.tape.native import machine_code

        with _lock:
            for code, splat, _ in self._program.pieces:
                if code not in _linked:
                    _linked[code] = machine_code(code, splat is not None, keep)
        self._point([_linked[piece.code].address for piece in self._program.pieces])
        return True

    def alarm_at(self, sides: NDArray[np.bool_]) -> None:
        for splat, value in zip(self._program.switches, sides.tolist(), strict=True):
            self._memory[splat * WIDTH :][:WIDTH] = value

    def note(self, points: int, seconds: float) -> None:
        if not self.native and self._size <= _LARGEST:
            pieces = self._program.pieces
            count = _replayed(pieces[0].code)
            count[0] += points * self._program.work
            price = _FIXED_PRICE * len(pieces) + _UNIT_PRICE * self._size
            if count[0] > price and 2 * price * _OPERATION_SECONDS < seconds:
                self.use_machine_code()
