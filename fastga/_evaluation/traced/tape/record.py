"""The tape that this thread is writing. `kernels/tape/program.py` describes its nodes."""

import contextlib
import enum
import math
import sys
import types
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import NoReturn

import numpy as np

from ....kernels.plumbing.arrays import LANES, Reals
from ....kernels.tape.operations import REDUCTIONS
from ....kernels.tape.program import LEAVES, Node
from ...budget import OverBudget
from .meter import Meter
from .ranges import Range, range_of

LIMIT = 300_000  # Operations on a tape.
MOST_TERMS = 10_000_000  # In its sums and products with matrices, which cost far less to record.
_STEPS_UNCHECKED = 1024  # Between two looks at the meter.
SANDBOXED = "__fastga_sandbox__"  # A key in the globals of a copied function.

Place = tuple[str, int]


class Untraceable(BaseException):
    """The tape cannot express a function. It passes the function's own ``except Exception``."""

    def __init__(self, reason: str, place: Place | None) -> None:
        super().__init__(reason)
        self.place = place


class Mode(enum.Flag):
    """Slower ways to trace. A trace starts again with one when it finds that it needs it."""

    PLAIN = 0
    MERGING = enum.auto()  # Paths join again after each branch.
    CATCHING = enum.auto()  # The code may catch exceptions, so each one is inspected.
    STEPWISE = enum.auto()  # ``any`` and its like stop where Python does, on a path for each item.
    REAL_BOOLEANS = enum.auto()  # The code may ask if a value ``is True``, so none is a symbol.
    FIXED_DTYPES = enum.auto()  # The code reads a ``dtype``, so none may depend on the point.


class Path:
    """One way through the branches of a piece of code."""

    def __init__(self, script: Sequence[bool] = (), outer: "Path | None" = None) -> None:
        self.script, self.outer = script, outer  # It begins with these decisions.
        self.taken: list[bool] = []
        self.facts: dict[int, bool] = {}
        self.condition: int | None = None  # That of its own decisions.
        self.spelled: Untraceable | None = None  # Set once a symbol has been turned into text.


class Tape:
    """Nodes in the order of their making. Equal nodes are one."""

    def __init__(self, bounds: Reals, modes: Mode, meter: Meter) -> None:
        self.meter = meter
        self.modes, self.wanted = modes, modes
        self.bounds = bounds.tolist()
        self.nodes: list[Node] = [("input", gene) for gene in range(len(bounds))]
        self.sampled: dict[int, int] = {}  # The length of each node that varies with a column.
        self.formulas: dict[tuple[int, ...], list[int]] = {}  # Those behind some results.
        self.choices: dict[int, list[float]] = {}  # All values of some inputs.
        self.guards: dict[int, None] = {}  # Where one of these is true, Python must decide.
        self.raising: set[int] = (
            set()
        )  # Those of them at which it raises, and nothing catches that.
        # For each way at each branch in the code, the first few paths that take it.
        self.sides: dict[tuple[object, int, bool], list[int]] = {}
        self.path = Path()
        self.failure: Untraceable | None = None  # Kept in case a bare ``except`` swallows it.
        self.may_merge = True  # False for a while, where each path must keep its own types.
        self.limit, self.terms = LIMIT + len(bounds), 0
        self.runs = 0  # Of pieces of code, beyond the first of each.
        self.out_of_paths = False  # If so, the trace ends at its next branch: the line to show.
        self.has_effects = False  # Whether the failure is a side effect.
        self.is_subtle = False  # Whether it is one that Numba would get wrong.
        self.over_budget: OverBudget | None = None  # Set if the failure is that.
        self.outer: set[int] = set()  # The ids of the copies of the user's arrays.
        self.reordered = False  # Whether NumPy may lay some array out otherwise than its cells.
        self.catches_warnings = False  # Whether the code is inside ``warnings.catch_warnings``.
        self.arithmetic_raises = False  # Whether an overflow would raise outside the trace.
        self.check_effects: Callable[[], None] = lambda: None  # Called after each path.
        self._held: list[tuple[Reals, bytes]] = []
        self._known: dict[object, int] = {}
        self._ranges: list[Range] = []
        self._data = bytearray(8)  # The program keeps the last index here, to bound look-ups.
        self._starts: dict[int, int] = {}

    def add(self, *node: object) -> int:
        """Return the number of a node."""
        meter = self.meter
        meter.steps += 1
        if not meter.steps % _STEPS_UNCHECKED:
            self.make_room(0)
        number = self._known.get(node)
        if number is None:
            number = self._known[node] = len(self.nodes)
            self.nodes.append(node)
            if number > self.limit:
                self.make_room(0)
            if self.sampled and node[0] not in LEAVES and node[0] not in REDUCTIONS:
                for operand in node[1:]:
                    if operand in self.sampled and node[0] != "dot":
                        self.sampled[number] = self.sampled[operand]
        return number

    def constant(self, value: float) -> int:
        """Return the node of a number."""
        key = value if value and value == value else repr(value)  # -0.0 is not 0.0.
        number = self._known.get(key)
        if number is None:
            number = self._known[key] = len(self.nodes)
            self.nodes.append(("const", value))
        return number

    def make_room(self, operations: int, terms: int = 0) -> None:
        """Refuse, before any work, what would make the tape too long, or too costly."""
        self.terms += terms
        self.meter.terms += terms
        try:
            self.meter.check(operations)
        except OverBudget as reason:
            self.over_budget = reason
            refuse(str(reason))
        if len(self.nodes) + operations > self.limit:
            refuse(f"it takes more than {LIMIT:,} operations")
        if self.terms > MOST_TERMS:
            refuse(f"its sums and matrices have more than {MOST_TERMS:,} terms")

    def require(self, mode: Mode) -> None:
        """Have the trace start again, unless it has a mode already."""
        if mode not in self.modes:
            self.wanted |= mode
            refuse("it needs another way of tracing")

    def store(self, numbers: Reals) -> int:
        """Return where some numbers start in the data. Padding follows, which loops read."""
        raw = np.asarray(numbers, float).tobytes()
        start = self._starts.get(hash(raw), -1)
        if start < 0 or not self._data.startswith(raw, start):
            start = self._starts[hash(raw)] = len(self._data)
            self._data += raw
            self._data += raw[-8:] * (LANES - 1)
        return start // 8

    def data(self) -> Reals:
        """Return all stored numbers. Nothing can be stored while the result lives."""
        return np.frombuffer(self._data)

    def column(self, samples: Reals) -> int:
        """Return the node that is each of some numbers in turn."""
        number = self.add("column", self.store(samples), len(samples))
        self.sampled[number] = len(samples)
        return number

    def range(self, number: int) -> Range:
        """Return finite bounds that hold over the whole box, or None."""
        ranges = self._ranges
        for node in self.nodes[len(ranges) : number + 1]:
            if node[0] == "input":
                low, high = self.bounds[node[1]]
                ranges.append((low, high) if math.isfinite(high - low) else None)
            else:
                ranges.append(range_of(node, ranges, self.data))
        return ranges[number]

    def guard(self, condition: int | None, raises: bool = False) -> None:
        """Leave to Python the points of the present path at which a condition is true."""
        if condition is not None and self.range(condition) == (0, 0):
            return
        if condition in self.sampled:
            condition = self.add("peak", condition)
        self.guards[self.here(condition)] = None
        if raises and Mode.CATCHING not in self.modes:
            self.raising.add(self.here(condition))

    def here(self, condition: int | None = None) -> int:
        """Return the node that is true on the present path, where a condition is too."""
        path: Path | None = self.path
        while path:
            condition, path = self.both(path.condition, condition), path.outer
        return self.constant(1.0) if condition is None else condition

    def switch(self) -> int:
        """Return a new constant that is false, and that a routine can set. No other equals it."""
        self.nodes.append(("const", -0.0))
        return len(self.nodes) - 1

    def hold(self, cells: Reals) -> None:
        """Note cells that must not change on this path, since a copy stands for their view."""
        if cells.flags.writeable:
            self._held.append((cells, cells.tobytes()))

    def end_path(self) -> None:
        """Refuse if any held cells have changed."""
        held, self._held = self._held, []
        if any(cells.tobytes() != before for cells, before in held):
            refuse_subtlety("it changes an array after taking a view that depends on x")

    def both(self, a: int | None, b: int | None) -> int | None:
        """Return the conjunction of two conditions. None is always true."""
        return b if a is None else a if b is None else self.add("and", a, b)

    @contextlib.contextmanager
    def recording(self) -> Iterator[None]:
        """Have this thread's symbols write here."""
        token = _current.set(self)
        try:
            with np.errstate(all="ignore"):
                yield
        finally:
            _current.reset(token)


_current: ContextVar[Tape] = ContextVar("tape")
current = _current.get


def users_frame(frame: types.FrameType | None) -> types.FrameType | None:
    """Return the innermost frame of the user's, from some frame outwards."""
    while frame and SANDBOXED not in frame.f_globals:
        frame = frame.f_back
    return frame


def place_of(frame: types.FrameType | None) -> Place | None:
    """Return the line of the user's that is running."""
    frame = users_frame(frame)
    return frame and (frame.f_code.co_filename, frame.f_lineno or frame.f_code.co_firstlineno)


def refuse(reason: str, place: Place | None = None) -> NoReturn:
    """Give up the trace."""
    tape = current()
    tape.failure = tape.failure or Untraceable(reason, place or place_of(sys._getframe()))
    raise tape.failure


def refuse_effect(reason: str, place: Place | None = None) -> NoReturn:
    """Give up the trace of a function that has a side effect, which no compiled code may have."""
    current().has_effects = True
    refuse(reason, place)


def refuse_subtlety(reason: str, place: Place | None = None) -> NoReturn:
    """Give up over a type, a view or an exception, for which Numba has other rules than NumPy."""
    current().is_subtle = True
    refuse(reason, place)
