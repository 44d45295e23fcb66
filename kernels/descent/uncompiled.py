"""The descent's kernel as plain Python, for a few steps that are not worth compiling it.

It adds, multiplies, divides and takes square roots, in a fixed order, so both forms agree to the
bit and can take turns on one state.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.batch import Batch
from ..core.derivatives import Derivatives
from ..plumbing.jit import kernel
from ..plumbing.references import type_of
from .iteration import descend
from .state import Descent


@kernel
def wait(state: Any, batch: Batch) -> None:
    """The step of a search whose work is all done in Python."""
    request = batch.request[0]
    request.size = request.completed = 0


def is_compiled(descent: Descent, batch: Batch) -> bool:
    """Whether the kernel is in memory or on disk."""
    dispatcher, signature = descend.for_address, (type_of(descent), type_of(batch))  # type: ignore[attr-defined]
    if dispatcher.overloads:
        return True
    path = dispatcher._cache._path(signature, dispatcher.targetctx.codegen())
    return path is not None and path.exists()


def _field(column: np.ndarray) -> property:
    return property(lambda self: column[self.i], lambda self, v: column.__setitem__(self.i, v))


def with_attributes(value: Any) -> Any:
    """Return a view of a kernel's argument whose records have attributes, as in compiled code."""
    if isinstance(value, Derivatives):
        return value
    if isinstance(value, tuple):
        return type(value)(*map(with_attributes, value))
    if not isinstance(value, np.ndarray) or not value.dtype.names:
        return value
    kind = type("Record", (), {name: _field(value[name]) for name in value.dtype.names})
    records = [kind() for _ in value]
    for i, record in enumerate(records):
        record.i = i
    return records


def uncompiled(descent: Descent, batch: Batch) -> Callable[[], None]:
    """Return a function that does what ``descend(descent, batch)`` does."""
    views = with_attributes(descent), with_attributes(batch)

    def step() -> None:
        with np.errstate(all="ignore"):
            descend.py_func(*views)  # type: ignore[attr-defined]

    return step
