"""How many variables a SciPy call has, which ``Bounds(-5, 5)`` does not say."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

_OF_A_LENGTH = re.compile("unpack|shape|dimension|size|length|argument")
ONE_VARIABLE = "The bounds were read as those of one variable."


def is_one_pair(bounds: Any) -> bool:
    """Whether bounds are SciPy's, with one interval that might be meant for several variables."""
    return hasattr(bounds, "lb") and np.size(bounds.lb) == np.size(bounds.ub) == 1


def implied_size(x0: Any, integrality: Any, constraints: Any) -> int | None:
    """Return the number of variables, if another argument shows it."""
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    shapes = [] if x0 is None else [np.shape(x0) or (1,)]
    shapes += [np.shape(constraint.A) for constraint in listed if hasattr(constraint, "A")]
    shapes += [np.shape(integrality)] * (np.size(integrality) > 1)
    return shapes[0][-1] if shapes else None


@contextlib.contextmanager
def blaming_the_size(unknown: bool) -> Iterator[None]:
    """Explain the error of a function that got one variable for want of a number."""
    try:
        yield
    except (IndexError, ValueError, TypeError) as error:
        if not (unknown and (isinstance(error, IndexError) or _raised_for_a_length(error))):
            raise
        raise ValueError(
            "the number of variables is unknown: the bounds are one interval, and the functions"
            f" fail on one variable ({error}). Give an interval for each variable, as in"
            " bounds=[(lower, upper)] * n, or give x0"
        ) from error


def _raised_for_a_length(error: BaseException) -> bool:
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    ours = trace and str(trace.tb_frame.f_globals.get("__name__")).startswith("fastga.")
    return not ours and bool(_OF_A_LENGTH.search(str(error)))
