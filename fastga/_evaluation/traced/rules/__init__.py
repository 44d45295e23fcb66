"""What library functions do with symbols. Importing a file enters its rules in `RULES`."""

from . import (
    algebra,
    indexing,
    ordering,
    products,
    rearranging,
    reductions,
    special,
    ufuncs,
    various,
)

__all__ = [
    "algebra",
    "indexing",
    "ordering",
    "products",
    "rearranging",
    "reductions",
    "special",
    "ufuncs",
    "various",
]
