"""A pandas column. Many functions skip its NaNs, so Python takes the points that have any."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..tape.record import refuse
from .arrays import Array
from .base import Symbol
from .opaque import Partial
from .scalars import guard


class Series(Symbol, NDArrayOperatorsMixin, Partial):
    """Read-only values, and the real index."""

    values: Array
    labels: Any

    def __init__(self, values: Array, labels: Any) -> None:
        values.cells.flags.writeable = False
        kind = sys.modules["pandas"].Series
        super().__init__(kind, values=values, labels=labels, shape=values.shape, size=values.size)

    def as_array(self) -> Array:
        """Return the values."""
        guard("ne", np.any(np.isnan(self.values)), 0)
        return self.values

    def to_numpy(self, dtype: Any = None) -> Array:
        """Return the values, NaNs and all."""
        return self.values if dtype is None else self.values.astype(dtype, copy=False)

    def __getitem__(self, label: Any) -> Any:
        place = self.labels.get_loc(label) if type(label) in (int, str, np.int64) else None
        if not isinstance(place, int | np.integer):
            refuse("it selects from a Series by something other than one label")
        return self.values[int(place)]

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values.tolist())

    def __contains__(self, label: Any) -> bool:
        if isinstance(label, Symbol | tuple):
            refuse("it looks in the index of a Series for a value that depends on x")
        return label in self.labels

    def __getattr__(self, name: str) -> Any:
        if name in ("abs", "pow", "dot"):
            return {"abs": self.__abs__, "pow": self.__pow__, "dot": self.__matmul__}[name]
        if name in ("std", "var"):
            return lambda: getattr(np, name)(self.as_array(), ddof=1)
        if name in ("sum", "mean", "max", "min"):
            return lambda: getattr(np, f"nan{name}")(self.values)
        return super().__getattr__(name)
