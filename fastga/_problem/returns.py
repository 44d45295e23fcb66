"""What a problem's functions return, read as numbers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

NUMBERS = frozenset((float, int, np.float64))
RETURNED_A_BOOLEAN = (
    "returned a boolean, which does not say how near a point is. Return a number: write"
    " x[0] + x[1] <= 1 in the form g(x) <= 0, as inequalities=lambda x: x[0] + x[1] - 1"
)


def as_floats(value: Any, label: str) -> list[float]:
    """Flatten whatever a function returned."""
    kind = type(value)
    if kind in NUMBERS:
        return [float(value)]
    if (kind is tuple or kind is list) and NUMBERS.issuperset(map(type, value)):
        return list(map(float, value))
    if kind is np.ndarray and value.dtype.kind == "f":
        return value.ravel().tolist()
    if isinstance(value, bool | np.bool_):
        raise TypeError(f"{label} {RETURNED_A_BOOLEAN}")
    if isinstance(value, complex | np.complexfloating):
        if value.imag == 0:
            return [float(value.real)]
        raise TypeError(
            f"{label} must return real numbers, not {value!r}; if the imaginary part is only"
            " rounding, return its .real"
        )
    if not isinstance(value, str | bytes | Mapping | set | None):
        if hasattr(value, "__array__") and not isinstance(value, np.generic):
            value = np.asarray(value).flat
        if isinstance(value, Iterable):
            return [number for item in value for number in as_floats(item, label)]
        if hasattr(value, "__float__"):
            return [float(value)]
    hint = "; is a return statement missing?" if value is None else ""
    raise TypeError(f"{label} must return real numbers, not {value!r}{hint}")


def pieces(returned: Any) -> tuple[Any, Any, Any]:
    """Return the objective, the inequalities and the equalities that a joint function returned."""
    if not isinstance(returned, tuple | list) or len(returned) not in (2, 3):
        raise TypeError(
            "a joint function must return (objective, inequalities) or (objective, inequalities,"
            f" equalities), with several values of one kind in a list; it returned {returned!r}"
        )
    g, h = returned[1], returned[2] if len(returned) == 3 else None
    return returned[0], () if g is None else g, () if h is None else h


@dataclass(frozen=True)
class Part:
    """One piece of a joint function, as a function of its own."""

    function: Callable[..., Any]
    piece: int

    def __call__(self, x: Any, *args: Any) -> Any:
        return pieces(self.function(x, *args))[self.piece]


def several_objectives(count: int) -> str:
    """Return the message for a problem that has so many, where one is expected."""
    return (
        f"the objective must return one number, but returned {count}. For {count} objectives, call"
        " fastga.pareto(problem)"
    )
