"""Noticing that something has changed."""

import operator
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

Read = Callable[[], Collection[Any]]


def entries(mapping: Any) -> Read:
    """Return a reader of all of a dict."""
    return lambda: (*mapping, *mapping.values())


class Watch:
    """Readers, each with the very objects that it gave at first; and arrays, with their bytes."""

    def __init__(self) -> None:
        self._readers: list[tuple[Read, tuple[Any, ...], Any]] = []
        self._arrays: list[tuple[Callable[[], np.ndarray], np.ndarray]] = []

    def add(self, read: Read, note: Any = None) -> None:
        """Watch what a reader gives."""
        self._readers.append((read, tuple(read()), note))

    def snapshot(self, array: np.ndarray | Callable[[], np.ndarray]) -> np.ndarray:
        """Watch an array, or whichever a function gives, and return a read-only copy."""
        read = array if callable(array) else array.view
        copy = np.array(read(), order="K")
        copy.flags.writeable = False
        self._arrays.append((read, copy))
        return copy

    def changes(self) -> list[Any]:
        """Return the note of the first reader whose objects are others now, if any is."""
        for read, before, note in self._readers:
            now = read()
            same = all(map(operator.is_, now, before)) or all(map(_equal, now, before))
            if len(now) != len(before) or not same:
                return [note]
        return [None for read, copy in self._arrays if not _same(read(), copy)]


def _equal(a: Any, b: Any) -> bool:
    return a is b or (type(a) is type(b) and type(a) in (int, float) and repr(a) == repr(b))


def _same(array: np.ndarray, copy: np.ndarray) -> bool:
    if array.shape != copy.shape or array.dtype != copy.dtype:
        return False
    if array.nbytes < 2**16 or array.itemsize != 8 or array.dtype.hasobject:
        return array.tobytes() == copy.tobytes()
    return np.array_equal(array.view(np.int64), copy.view(np.int64))
