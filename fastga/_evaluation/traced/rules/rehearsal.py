"""The library has the last word on all but the values.

Each call that the user's code makes on symbols is made again on plain placeholders. That shows
whether this version of the library takes the arguments, and the shape, type and layout of its
result, and whether that is a view. A rule's result is used only if it agrees. Two kinds of call are
spared: a ufunc on plain floats, and a function whose result has a shape that depends on the values.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np

from ..symbols.arrays import Array, as_array, perhaps_view
from ..symbols.base import NUMBERS, USUAL
from ..symbols.broadcast import Selection, is_number
from ..symbols.complexes import Complex, is_complex
from ..symbols.opaque import Opaque
from ..symbols.scalars import BOOLEANS, Scalar, is_whole, kind_of, typed
from ..symbols.series import Series
from ..tape.record import Mode, current, refuse, refuse_subtlety
from .layout import has_layout, may_copy, note_order

# These write to their first argument.
WRITERS = frozenset(("at", "copyto", "fill", "fill_diagonal", "sort"))
# These bring their arguments to one type before they compute, as ufuncs do, or compute nothing.
_ANY_TYPE = frozenset(
    str.split(
        "T all amax amin any append argmax argmin argsort array asarray astype at bincount clip"
        " column_stack concatenate copy count_nonzero cumsum dot flatten getitem hstack item max"
        " min ravel reshape roll sort stack sum take tolist transpose vstack where zeros_like"
    )
)
_KEEP_LABELS = frozenset(("cumprod", "cumsum", "round"))  # As ufuncs do, on a Series.
_SOME = 2  # The length of a selection whose mask is not decided.


def leaves(value: Any) -> Iterator[Any]:
    """Yield what nested lists and tuples hold."""
    if isinstance(value, list | tuple):
        for part in value:
            yield from leaves(part)
    else:
        yield value


def _breadth(kind: type) -> tuple[bool, bool, bool]:
    """Order types as NumPy promotes them: truth values, integers, floats, and Python's first."""
    return not is_whole(kind), kind not in BOOLEANS, issubclass(kind, np.generic)


def _filled(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Return values that any function takes: positive definite, or else positive and rising."""
    kind = np.dtype(dtype).kind
    if len(shape) == 2 and shape[0] == shape[1] and kind != "b":
        return (np.eye(shape[0]) + (kind not in "iu")).astype(dtype)
    if kind in "biu":
        return np.ones(shape, dtype)
    size = math.prod(shape)
    return (np.arange(1.0, size + 1) / max(size, 1)).astype(dtype, copy=False).reshape(shape)


class _Placeholders:
    """Plain arguments. Where a type depends on the point, they take the widest or the narrowest."""

    def __init__(self, extreme: Callable[..., type]) -> None:
        self._extreme = extreme
        self.arrays: list[tuple[Array, np.ndarray]] = []

    def of(self, value: Any, written: bool = False) -> Any:
        kind = type(value)
        if kind is Scalar:
            return self._extreme(value.kinds or (value.kind,), key=_breadth)(1)
        if kind is Complex:
            return np.complex128(1)
        if kind is Selection:
            return _filled((_SOME if value.length is None else value.length,), value.values.dtype)
        if kind is Series:
            return value.stands_for(self.of(value.values), value.labels, copy=False)
        if isinstance(value, list | tuple):
            return (list if isinstance(value, list) else tuple)(map(self.of, value))
        if kind is not Array:
            return value
        if value.symbolic or value.may_be_whole or written:
            whole = value.may_be_whole and self._extreme is min
            plain = _filled(value.shape, np.int_ if whole else value.dtype)
        else:
            plain = value.cells.astype(value.dtype, copy=False)
        self.arrays.append((value, plain))
        return plain


def _array_in(value: Any) -> Any:
    return value.values if type(value) in (Selection, Series) else value


def _varies(value: Any) -> bool:
    """Whether the type of a number or an array depends on the point."""
    if type(value) is Scalar:
        return bool(value.kinds)
    return type(value) is Array and value.may_be_whole


def _number_type(value: Any) -> type | None:
    if type(value) is Array or type(value) is np.ndarray:
        return value.dtype.type
    return kind_of(value) if type(value) is Scalar or isinstance(value, np.number | float) else None


class Rehearsal:
    """One call, made on placeholders."""

    def __init__(self, function: Any, args: Sequence[Any], options: dict[str, Any]) -> None:
        self._name = name = getattr(function, "__name__", "")
        self._given = [*leaves([*args, *options.values()])]
        operands = [*map(_array_in, self._given)]
        self._is_ufunc = isinstance(function, np.ufunc)
        unusual = {*map(_number_type, operands)} - USUAL - {None}
        converts = self._is_ufunc or name in _ANY_TYPE
        if unusual and (not converts or Complex in map(type, operands)):
            self._differ(f"for {unusual.pop().__name__}")  # type: ignore[union-attr]
        self._by_layout = may_copy(name, args, options)
        for value in operands:
            if type(value) is Scalar and len({kind in BOOLEANS for kind in value.kinds}) > 1:
                refuse("it hands NumPy a number that is a truth value at some points")
        # Whether an integer result would have been cut from a float, and so have other values.
        self._casts = name == "reciprocal" or any(
            _number_type(value) in (float, np.float64) and not _varies(value) for value in operands
        )
        self._widest = _Placeholders(max)
        stages = [self._widest]
        if any(map(_varies, operands)):
            stages.append(_Placeholders(min))
        self.results = [
            function(
                *(stage.of(value, name in WRITERS and not k) for k, value in enumerate(args)),
                **{key: stage.of(value) for key, value in options.items()},
            )
            for stage in stages
        ]

        if self._is_ufunc and unusual:  # A comparison's result does not show how it computes.
            common = np.result_type(*(self._widest.of(_array_in(value)) for value in self._given))
            if common.kind in "fc" and common.type not in USUAL:
                self._differ(f"where it computes in {common}")

    def _differ(self, how: str) -> NoReturn:
        refuse_subtlety(f"the tape lacks {self._name} {how}")

    def conform(self, ours: Any, theirs: Sequence[Any]) -> Any:
        """Return a rule's result in the form of the library's results, or refuse."""
        first = theirs[0]
        if type(ours) is Opaque or (ours is None and first is None):
            return ours
        if isinstance(first, list | tuple) and isinstance(ours, list | tuple):
            parts = [self.conform(own, rest) for own, *rest in zip(ours, *theirs, strict=True)]
            return getattr(type(first), "_make", type(first))(parts)
        if type(first) is np.ndarray and type(ours) is Selection:
            return self._selection(ours, theirs)
        if type(first) is np.ndarray:
            return self._array(ours, theirs)
        if type(first) in NUMBERS or is_complex(first):
            return self._number(ours, theirs)
        if type(first).__name__ == "Series":
            return self._series(ours, theirs)
        self._differ(f"where it returns a {type(first).__name__}")

    def _may_be_whole(self, theirs: Sequence[Any], dtype: Any) -> bool:
        """Compare the types, and return whether the library's are integers at some points."""
        widest, narrowest = (np.asarray(theirs[k]).dtype for k in (0, -1))
        if widest != dtype and not (widest.kind == dtype.kind == "i" and type(theirs[0]) is int):
            self._differ(f"where it computes in {widest}")
        if narrowest != widest and (self._casts or narrowest != np.int_ or widest != np.float64):
            self._differ("for numbers that are integers at some points")
        return narrowest != widest

    def _number(self, ours: Any, theirs: Sequence[Any]) -> Any:
        array = as_array(ours) if not is_number(ours) else None
        if array is not None and array.ndim:
            self._differ("where it returns one number")
        ours = ours if array is None else array.only()
        self._may_be_whole(theirs, np.dtype(complex if is_complex(ours) else kind_of(ours)))
        return ours if type(ours) is Complex else typed(ours, {*map(type, theirs)})

    def _selection(self, ours: Selection, theirs: Sequence[Any]) -> Selection:
        if theirs[0].ndim != 1:
            self._differ("for a selection")
        if self._may_be_whole(theirs, ours.values.dtype):
            self._differ("for a selection")
        return ours

    def _series(self, ours: Any, theirs: Sequence[Any]) -> Series:
        source = next(value for value in self._given if type(value) is Series)
        if not self._is_ufunc and self._name not in _KEEP_LABELS:
            self._differ("for a Series")
        values = self._array(ours, [np.array(series) for series in theirs])
        return Series(values, source.labels)

    def _array(self, given: Any, theirs: Sequence[Any]) -> Array:
        ours, first = as_array(given), theirs[0]
        if ours.shape != first.shape:
            self._differ(f"where it returns the shape {first.shape}")
        if not first.size and theirs[-1].dtype == first.dtype:
            return Array(np.zeros(first.shape, first.dtype))
        may_be_whole = self._may_be_whole(theirs, ours.dtype)
        is_view = False
        for source, plain in self._widest.arrays:
            aliased = ours is source or np.may_share_memory(ours.cells, source.cells)
            is_view |= aliased
            cells_decide = self._by_layout and not source.long
            if not cells_decide and aliased != np.may_share_memory(first, plain):
                ours = ours.__copy__() if aliased else perhaps_view(ours, source)
        if has_layout(first) and not is_view:
            note_order(first, ours.cells, *(source.cells for source, _ in self._widest.arrays))
        if may_be_whole and Mode.FIXED_DTYPES in current().modes:
            self._differ("where the dtype depends on x")
        if may_be_whole:  # An assignment would be cut to an integer at some points.
            ours = Array(ours.cells.view(), ours.dtype, ours.long)
            ours.cells.flags.writeable, ours.may_be_whole = False, True
        return ours
