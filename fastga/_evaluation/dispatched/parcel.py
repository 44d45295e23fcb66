"""A problem on its way to other processes."""

import functools
import os
import uuid
from typing import Any

from ..._problem.statement import Statement
from ..._support.reach.origins import is_library_code
from ..._support.reach.walk import Reach
from ..._support.sending import pack, surroundings, unpack

_CACHED: Any = type(functools.cache(int))

_received: dict[str, "Parcel"] = {}  # In a worker: the latest parcel, by its token.


class Parcel:
    """A problem as it stood when this was made. Pickled, it takes its modules' data along."""

    withdrawn = False  # Whether its run has ended. Only threads of the same process see that.

    def __init__(self, problem: Statement, token: str | None = None) -> None:
        self.problem, self.token = problem, token or uuid.uuid4().hex
        self._home = None if token else os.getpid()

    @property
    def has_travelled(self) -> bool:
        """Whether this is another process than the run's."""
        return self._home != os.getpid()

    @functools.cached_property
    def packed(self) -> bytes:
        """The bytes to send. It raises if there can be none."""
        return pack(self.problem, self.problem.functions)

    @functools.cached_property
    def surroundings(self) -> Any:
        """What a process must have had from its start, to serve for this problem."""
        return surroundings(self.problem.functions)

    def __reduce__(self) -> tuple[Any, ...]:
        return arrive, (self.token, self.packed)


def arrive(token: str, packed: bytes) -> Parcel:
    """Unpack a parcel, unless this process has done so already."""
    if (parcel := _received.get(token)) is None:
        parcel = Parcel(unpack(packed), token)
        parcel.packed = packed
        for value in Reach(parcel.problem.functions).objects.values():
            if isinstance(value, _CACHED) and not is_library_code(value):
                value.cache_clear()  # An earlier run has filled it, perhaps from other data.
        _received.clear()
        _received[token] = parcel
    return parcel
