"""How arrays lie in memory, which decides whether ``ravel`` and its like give a view.

Cells lie as NumPy's items would, until a rule makes an array that NumPy may have put in another
order than C's. From then on the tape is ``reordered``, and no write may depend on the answer.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..symbols.arrays import Array, perhaps_view
from ..tape.record import current, refuse_subtlety

_FLATTENING = frozenset(("reshape", "ravel", "flatten"))
_VIEW_IF_POSSIBLE = frozenset(("reshape", "ravel", "ascontiguousarray", "asfortranarray"))


def has_layout(array: Any) -> bool:
    """Whether an array has two axes whose order in memory could differ."""
    return array.ndim > 1 and sum(length > 1 for length in array.shape) > 1


def _in_c_order(cells: np.ndarray) -> bool:
    """Whether later axes take shorter steps in memory, as in a new array and its slices."""
    if cells.flags.c_contiguous:
        return True
    steps = [abs(step) for step, n in zip(cells.strides, cells.shape, strict=True) if n > 1]
    return steps == sorted(steps, reverse=True)


def note_order(*arrays: np.ndarray) -> None:
    """Note that a new array comes of these. NumPy keeps to C's order only if they all have it."""
    current().reordered |= not all(map(_in_c_order, arrays))


def _orders(args: Sequence[Any], options: dict[str, Any]) -> set[str]:
    return {v.upper() for v in (*args, *options.values()) if type(v) is str} & {*"CFAK"}


def may_copy(name: str, args: Sequence[Any], options: dict[str, Any]) -> bool:
    """Whether a call gives a view or a copy as its argument's layout decides."""
    converts = name in ("array", "asarray", "asanyarray", "astype")
    return name in _VIEW_IF_POSSIBLE or (converts and bool(_orders(args, options)))


def for_any_layout(result: Any, name: str, args: Sequence[Any], options: dict[str, Any]) -> Any:
    """Return the result of a call on a reordered tape, in a form that suits every layout."""
    source = args[0] if args else next(iter(options.values()), None)
    if type(source) is not Array or not has_layout(source) or id(source.cells) in current().outer:
        return result
    if name in _FLATTENING and _orders(args, options) & {"A", "K"}:
        refuse_subtlety("it reads an array in the order of its memory")
    return perhaps_view(result, source) if may_copy(name, args, options) else result
