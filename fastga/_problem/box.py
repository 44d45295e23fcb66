"""The box of genes that methods search, and how it stands for the user's variables."""

import dataclasses
import functools
import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.core.decoding import (
    CHOICE,
    LOG,
    PERMUTED,
    PLAIN,
    SCALE,
    STRETCHED,
    Scales,
    decode,
    stretch,
)
from ..kernels.plumbing.arrays import Reals
from ..kernels.plumbing.jit import entry_point
from .variables import Choice, Integer, Permutation, Place, Real, Variable, ends, width

_ROUNDING = 1e-12  # A start this close to the box, relative to its scale, is moved into it.
# Methods take 1 for an integer gene's smallest step. On a curved scale, it must be a tiny one.
_WHOLE_UNIT = 2.0**30
_FAR = 1e14  # Beyond this, in units of its size, an unbounded variable has run away.


class Entry(NamedTuple):
    """One entry of ``bounds``."""

    name: Hashable  # The user's, or else such as "x[2]".
    label: str  # For messages.
    start: int  # Its first place in x.
    variable: Variable


class Box:
    """The space that methods search: a finite interval for each gene.

    An integer or a choice is searched as a real gene and rounded for every evaluation. Its interval
    reaches almost half a unit past its outermost values, so that all values are equally likely.

    Attributes
    ----------
    bounds
        (n, 2), in the user's units, with infinities for open sides.
    lower, upper
        Of the genes.
    integer, continuous, whole
        The genes that move in steps, those that move freely, and the places of x that hold whole
        numbers.
    choices, permutations
        The numbers of each choice by its gene, and the first gene and length of each permutation.
    plain, unbounded
        Whether x equals the genes, but for rounding; and whether any side is open.
    """

    size_unknown = False  # Whether SciPy's one interval may have been meant for several variables.

    def __init__(self, entries: tuple[Entry, ...], marked: NDArray[np.bool_], named: bool) -> None:
        self.entries, self.named = entries, named
        self.choices: dict[int, Reals] = {}
        rows, pairs = [], []
        for entry in entries:
            count = width(entry.variable)
            row = self._scale(entry, bool(marked[entry.start]))
            rows += [row] + [(*row[:2], 0, *row[3:])] * (count - 1)
            pairs += [ends(entry.variable)] * count
        self._genes = genes = np.array(rows, SCALE)
        self.bounds, self.lower, self.upper = (
            np.array(pairs),
            genes["first"].copy(),
            genes["last"].copy(),
        )
        self.whole = genes["whole"] != 0
        self.integer = self.whole | (genes["kind"] == CHOICE)
        self.continuous = ~self.integer & (self.lower < self.upper)
        self.straight = genes["kind"] == PLAIN
        self.plain, self.unbounded = bool(self.straight.all()), bool(np.isinf(self.bounds).any())
        self.needs_decoding = not self.plain or bool(self.whole.any())
        self.permutations = tuple(
            (e.start, e.variable.n) for e in entries if isinstance(e.variable, Permutation)
        )
        for array in (self.bounds, self.lower, self.upper, self.whole, self.integer):
            array.flags.writeable = False

    def _scale(self, entry: Entry, marked: bool) -> tuple[Any, ...]:
        """Return an entry's row of `SCALE`."""
        variable, (lower, upper) = entry.variable, ends(entry.variable)
        if isinstance(variable, Permutation):
            return PERMUTED, 1, variable.n, 1, 0, 1, *_widened(0, upper), lower, upper
        if isinstance(variable, Choice):
            place = sum(map(len, self.choices.values()))
            self.choices[entry.start] = numbers = np.array(variable.numbers)
            if marked and (numbers % 1).any():
                raise ValueError(
                    f"integrality marks {entry.label}, but not all its choices are whole numbers;"
                    " leave it unmarked"
                )
            return CHOICE, 0, place, 1, 0, 1, *_widened(0, len(numbers) - 1), lower, upper
        whole = marked or isinstance(variable, Integer)
        if whole:
            if np.ceil(lower) > np.floor(upper):
                raise ValueError(
                    f"{entry.label} is an integer, but its bounds [{lower}, {upper}] hold none;"
                    " widen them"
                )
            lower, upper = float(np.ceil(lower)) + 0.0, float(np.floor(upper))
        unit = _WHOLE_UNIT if whole else 1.0
        if isinstance(variable, Real) and variable.log:
            first, last = unit * math.log(lower), unit * math.log(upper)
            return LOG, whole, 0, unit, 0, 1, first, last, lower, upper
        if upper - lower < math.inf:
            interval = _widened(lower, upper) if whole else (lower, upper)
            return PLAIN, whole, 0, 1, 0, 1, *interval, lower, upper
        origin = min(max(0.0, lower), upper)
        size = max(1.0, abs(origin))
        lower, upper = (
            end if math.isfinite(end) else origin + math.copysign(size * stretch(1.0), end)
            for end in (lower, upper)
        )
        first, last = unit * _unstretch((np.array([lower, upper]) - origin) / size)
        return STRETCHED, whole, 0, unit, origin, size, first, last, lower, upper

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "entries" in state:
            vars(self).update(state)
        else:  # Release 0.1 had only plain pairs.
            pairs = enumerate(state["bounds"].tolist())
            entries = tuple(Entry(f"x[{i}]", f"x[{i}]", i, Real(*pair)) for i, pair in pairs)
            Box.__init__(self, entries, state["integer"], False)

    @property
    def stretched(self) -> NDArray[np.bool_]:
        """The genes of variables with an open side."""
        return self._genes["kind"] == STRETCHED

    def scales(self) -> Scales:
        """Return what the kernels decode by, with a workspace of its own."""
        longest = max((length for _, length in self.permutations), default=0)
        numbers = np.concatenate([[], *self.choices.values()])
        return Scales(self._genes.copy(), numbers, np.zeros(longest, np.int64))

    def decode(self, genes: Reals) -> Reals:
        """Return a copy of one point, or of a row per point, as the user's functions see it."""
        if not self.needs_decoding:
            return np.array(genes, float, order="C")
        if self.plain:
            return np.ascontiguousarray(np.where(self.whole, np.rint(genes) + 0.0, genes))
        columns = np.array(genes, float, ndmin=2).T.copy()
        arguments = self.scales(), columns, np.empty_like(columns), 0, columns.shape[1]
        entry_point(decode, *arguments)(*arguments)
        return arguments[2].T.reshape(np.shape(genes)).copy()

    def encode(self, x: Reals) -> Reals:
        """Return the genes of one point, or of a row per point. They decode to it, or nearly."""
        scales, genes = self._genes, np.array(x, float)
        logs, far = scales["kind"] == LOG, scales["kind"] == STRETCHED
        if not self.plain:
            inside = np.clip(genes, scales["lower"], scales["upper"])
            genes[..., logs] = np.log(inside[..., logs])
            genes[..., far] = _unstretch(((inside - scales["origin"]) / scales["size"])[..., far])
            genes *= scales["unit"]
            for gene, numbers in self.choices.items():
                genes[..., gene] = np.abs(inside[..., gene, np.newaxis] - numbers).argmin(axis=-1)
            curved = logs | far
            genes = np.where(curved & (inside == scales["lower"]), self.lower, genes)
            genes = np.where(curved & (inside == scales["upper"]), self.upper, genes)
        return np.clip(genes, self.lower, self.upper)

    def runaway(self, x: Reals) -> str | None:
        """Return the label of a variable that has gone as far as the search reaches, if any."""
        scales = self._genes
        far = (scales["kind"] == STRETCHED) & (abs(x - scales["origin"]) > _FAR * scales["size"])
        return next((e.label for e in self.entries if far[e.start]), None)

    @functools.cached_property
    def places(self) -> dict[Hashable, Place]:
        """Where each variable lies in x."""
        whole = self.whole.tolist()
        return {
            name: Place(start, getattr(variable, "n", None), whole[start])
            for name, _, start, variable in self.entries
        }

    def describe(self) -> dict[str, list[Any]]:
        """Return, for a file, what the bounds and the integer genes leave unsaid, if anything."""
        return {
            str(e.start): [type(v).__name__, *np.hstack(dataclasses.astuple(v)).tolist()]
            for e in self.entries
            if isinstance(v := e.variable, Choice | Permutation) or getattr(v, "log", False)
        }

    def point(self, given: Any, what: str) -> Reals:
        """Return a point or a row per point as an array. It may be given by name."""
        if hasattr(given, "keys") and (self.named or isinstance(given, Mapping)):
            names, keys = [entry.name for entry in self.entries], list(given.keys())
            if set(keys) == set(names):
                parts = [given[name] for name in names]
                given = np.column_stack(parts) if hasattr(given, "columns") else np.hstack(parts)
            elif isinstance(given, Mapping) or set(keys) & set(names):
                raise ValueError(f"{what} names {keys}, but the variables are {names}")
        try:
            return np.array(given, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            raise ValueError(f"{what} must be a point or a row per point, not {given!r}") from None

    def starts(self, x0: Any) -> Reals:
        """Return the genes of ``x0``, a point or a row per point, as a column per point."""
        size = len(self.lower)
        if x0 is None:
            return np.empty((size, 0))
        given = self.point(x0, "x0")
        points = np.atleast_2d(given)
        if points.ndim != 2 or points.shape[1] != size or not len(points):
            raise ValueError(
                f"x0 has shape {given.shape}; with {size} variables it must be"
                f" ({size},) for a point or (k, {size}) for k points"
            )
        for row, point in enumerate(points):
            for entry in self.entries:
                if fault := _fault(entry, point):
                    where = f" in row {row}" if len(points) > 1 else ""
                    value = point[entry.start : entry.start + width(entry.variable)].tolist()
                    shown = value if len(value) > 1 else value[0]
                    raise ValueError(f"x0 has {entry.label} = {shown}{where}, {fault}")
        return self.encode(points).T.copy()


def _fault(entry: Entry, point: Reals) -> str | None:
    variable, value = entry.variable, point.item(entry.start)
    if isinstance(variable, Permutation):
        wrong = sorted(point[entry.start :][: variable.n]) != list(range(variable.n))
        return f"but must hold each of 0 to {variable.n - 1} once" if wrong else None
    if isinstance(variable, Choice):
        wrong = not any(math.isclose(value, number) for number in variable.numbers)
        return f"which is none of its choices; take one of {variable.numbers}" if wrong else None
    lower, upper = ends(variable)
    slack = _ROUNDING * max((abs(end) for end in (lower, upper) if math.isfinite(end)), default=0)
    if math.isfinite(value) and lower - slack <= value <= upper + slack:
        return None
    return f"outside its bounds [{lower}, {upper}]; move it inside or widen the bounds"


def _widened(first: float, last: float) -> tuple[float, float]:
    if first < last and max(-first, last) < 2**51:
        return math.nextafter(first - 0.5, last), math.nextafter(last + 0.5, first)
    return first, last


def _unstretch(values: Reals) -> Reals:
    """Invert `stretch`, by Newton's method from outside."""
    goal = np.arcsinh(values)
    u = np.sign(goal) * np.minimum(abs(goal) / 3, (abs(goal) / 35) ** 0.2)
    for _ in range(8):
        u -= (u * (3 + 35 * u**4) - goal) / (3 + 175 * u**4)
    return u
