"""Advice on the errors that a function raises for mistaking what x is."""

import contextlib
from collections.abc import Iterator

from .._support.sizes import blaming_the_size
from .box import Box


@contextlib.contextmanager
def with_hints(box: Box) -> Iterator[None]:
    """Add to NumPy's complaint about an index. The exception stays the same object."""
    try:
        with blaming_the_size(box.size_unknown):
            yield
    except (IndexError, TypeError) as error:
        text = str(error)
        if any(
            words in text for words in ("only integers", "must be of integer", "not numpy.float64")
        ):
            hints = ["x is an array of floats"]
            hints += ["its values are in the order of bounds, and have no names"] * box.named
            hints += ["to index with them, write int(x[0]) or x.astype(int)"] * bool(
                box.integer.any()
            )
            if len(hints) > 1:
                error.args = (f"{text}. In fastga, {'; '.join(hints)}",)
        raise
