"""A row of a table at an index that depends on x. ``table[i][j]`` then takes one lookup."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..symbols.arrays import Array
from ..symbols.base import RULES, Symbol
from ..symbols.scalars import Scalar, typed
from ..tape.record import refuse


class Row(Symbol):
    """A row of a list of lists, whose items have some types."""

    def __init__(self, table: Array, index: Scalar, kinds: Collection[type]) -> None:
        self._table, self._index, self._kinds = table, index, kinds
        self[0]  # This guards the index, should no item be asked for.

    def as_array(self) -> Array:
        """Return all items."""
        return self._table[self._index, :]

    def __len__(self) -> int:
        return self._table.shape[1]

    def __iter__(self) -> Iterator[Scalar]:
        return (typed(value, self._kinds) for value in self.as_array().entries())

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return [*self][key]
        if not isinstance(key, Scalar | int | np.integer):
            refuse(f"it indexes a list with a {type(key).__name__}")
        return typed(self._table[self._index, key + 0], self._kinds)

    def __eq__(self, _: object) -> bool:
        refuse("it compares a row whose index depends on x")


class ArrayRow(Row, NDArrayOperatorsMixin):
    """A row of an array that never changes."""

    def __eq__(self, other: object) -> Any:
        return self.as_array() == other

    def __ne__(self, other: object) -> Any:
        return self.as_array() != other

    def __bool__(self) -> bool:
        return bool(self.as_array())

    def __getitem__(self, key: Any) -> Any:
        is_item = type(key) in (Scalar, int)
        return self._table[self._index, key] if is_item else self.as_array()[key]

    def __getattr__(self, name: str) -> Any:
        return RULES["attribute"](self, name)
