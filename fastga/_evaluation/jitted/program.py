"""One function of a problem as machine code, which any data of the same kinds can use."""

from typing import Any, NamedTuple

import numba
import numpy as np

from ...kernels.plumbing.cache import SourceCache
from ...kernels.plumbing.jit import OPTIONS, address
from ..evaluator import Uncompilable
from .held import opener
from .intrinsics import put, put_each
from .parts import Scope
from .pipeline import gist
from .reader import Reader


class Call(NamedTuple):
    """How a problem calls one function."""

    label: str
    function: Any
    args: tuple[Any, ...]
    piece: int  # Where its values go: 0 is the objective's place, and k + 1 constraint k's.
    joint: bool
    vectorized: bool


class Snapshot:
    """A function with all that it reads, as it stands now. Raises `Uncompilable`."""

    def __init__(self, call: Call, literal: bool) -> None:
        reader = Reader(call.label, literal)
        try:
            part, self.data = reader.read(call.function, call.args)
        except Uncompilable:
            raise
        except Exception as error:  # Such as a long chain of objects, or their own __getattr__.
            reason = f"{call.label} uses an object that cannot be read ({type(error).__name__})"
            raise Uncompilable(reason) from None
        assert isinstance(part, Scope)
        self.call, self.literal, self.scope, self.lasting = call, literal, part, reader.lasting
        self.key = f"{part.key}_{call.joint:d}{call.vectorized:d}"  # It determines the code.
        self.state = self.key, reader.state.digest()


# By key: a program's address or why there is none, and the scope, whose objects the key names.
_programs: dict[str, tuple[int | tuple[str, Any], Scope]] = {}


def compiled(call: Call) -> tuple[Snapshot, int]:
    """Return a snapshot of the function, and the address of its program.

    That is ``(data, point, values, edges, piece)``. It writes what the function returns to
    ``values[edges[piece] : edges[piece + 1]]``, and a joint function's further pieces after it.
    """
    refusals = []
    for literal in (False, True):
        try:
            snapshot = Snapshot(call, literal)
        except Uncompilable:
            if literal:
                break
            raise
        if snapshot.key not in _programs:
            _programs[snapshot.key] = _compile(snapshot), snapshot.scope
        outcome = _programs[snapshot.key][0]
        if isinstance(outcome, int):
            return snapshot, outcome
        refusals.append(outcome)
    reason, place = refusals[-1]
    raise Uncompilable(f"Numba cannot compile {call.label} ({reason})", place)


def _compile(snapshot: Snapshot) -> int | tuple[str, Any]:
    open_scope, write = opener(snapshot.scope), put_each if snapshot.call.joint else put
    vectorized = snapshot.call.vectorized

    def program(data: int, point: Any, values: Any, edges: Any, piece: int) -> None:
        scope = open_scope(data)
        if vectorized:
            write(scope.function(point.reshape(-1, 1), *scope.args), values, edges, piece)
        else:
            write(scope.function(point, *scope.args), values, edges, piece)

    program.__qualname__ = f"program_{snapshot.key}"  # Cached code must not share symbols.
    dispatcher = numba.njit(program, no_cpython_wrapper=True, **OPTIONS)
    if snapshot.lasting:
        dispatcher._cache = SourceCache(_compile, snapshot.key)
    try:
        return address(dispatcher, 0, np.empty(0), np.empty(0), np.empty(0, np.int64), 0)
    except Exception as error:  # Numba reports unsupported code with many types of exception.
        reason, place = gist(error)
        code = snapshot.scope.members[0][1].code  # type: ignore[attr-defined]
        return reason, place or (code.co_filename, code.co_firstlineno)
