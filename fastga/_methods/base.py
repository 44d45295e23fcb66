"""What every method has in common: frozen settings, and one way to start a search."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._problem.box import Box
from .._problem.linear import Linear
from .._support.checks import check_keywords, choose
from ..kernels.core.batch import Batch, new_batch, sample_box
from ..kernels.core.derivatives import Derivatives
from ..kernels.plumbing.arrays import Reals, Words

if TYPE_CHECKING:
    from .._evaluation.traced.tracing import Trace

MAX_POPULATION = 1_000_000
_MAX_GENES = 100_000_000  # In one population; each takes 16 bytes or more.

Kind = TypeVar("Kind")


class ScopeError(ValueError):
    """The method does not apply to the problem."""


class Unsupported(Exception):
    """A tape cannot be written as an algebraic model. The message is what is in the way."""

    def __init__(self, what: str, origin: int = -1) -> None:
        super().__init__(what)
        self.origin = origin  # Its node on the tape.


class Cost(NamedTuple):
    """How points are paid for."""

    is_high: bool = False  # Whether looking a point up is cheap beside evaluating it.
    is_joint: bool = False  # Whether the objective comes free with the constraints.
    batch: int | None = None  # So many points at a time cost no more than one.


CHEAP = Cost()


@dataclass(frozen=True, eq=False)
class Task:
    """All that a method may know of a problem. Its name and its optimum are not part of that.

    Before the first evaluation of an interpreted problem, the two counts are only right in being
    zero or not. The method is then started again with the true ones, so the points and the
    objective level of its first batch must not depend on them any further.
    """

    lower: Reals
    upper: Reals
    integer: NDArray[np.bool_]  # The evaluator rounds these genes; methods see them as reals.
    inequalities: int
    equalities: int
    tolerance: float
    linear: Callable[[], Linear]
    x0: Reals  # (genes, any)
    rng: Words
    # Exact derivatives by the genes, if there are any. Each call makes a new workspace.
    derivatives: Callable[[], Derivatives | None] = lambda: None
    # The first gene and the length of each permutation, whose genes are keys to be ranked.
    permutations: tuple[tuple[int, int], ...] = ()
    exact_rows: tuple[int, ...] = ()  # The equalities that a LinearConstraint gives.
    # Whether x equals the genes, but for rounding. If not, a row is linear in no scaled gene.
    plain: bool = True
    # For a method that works in the user's units: their bounds, which may be infinite, the
    # conversions from and to genes, and the derivatives by x.
    box: Box | None = None
    confirms: Callable[[Reals], bool] = lambda x: True  # That Python finds x feasible too.
    derivatives_by_x: Callable[[], Derivatives | None] = lambda: None
    trace: Callable[[], "Trace | None"] = lambda: None  # While its tape stands for the problem.
    cost: Cost = CHEAP
    objectives: int = 0  # If above 0, so many of the last inequalities are objectives.

    def first_batch(self, size: int, capacity: int = 0) -> Batch:
        """Return a batch that asks for ``x0``, and for uniform points up to ``size`` in all."""
        genes, given = self.x0.shape
        capacity = max(size, capacity)
        if given > size:
            raise ValueError(f"x0 has {given} points, but the population is only {size}")
        if capacity * genes > _MAX_GENES:
            raise ValueError(
                f"population times variables must be at most {_MAX_GENES:,},"
                f" not {capacity:,} x {genes:,}"
            )
        batch = new_batch(genes, capacity, self.inequalities, self.equalities, self.tolerance)
        batch.request["size"] = size
        if size > 1 or not given:  # A lone given point needs no sample.
            sample_box(self.rng, self.lower, self.upper, batch.x, size)
        for first, length in self.permutations:
            keys = batch.x[first : first + length, :size]
            keys[:] = keys.argsort(0).argsort(0)
        batch.x[:, :given] = self.x0
        return batch


class Proof(NamedTuple):
    """No feasible point is better than ``optimum - tolerance``, in the minimised sign."""

    optimum: float  # Infinite if no point is feasible.
    tolerance: float
    sentence: str  # For the message. No other one has the word "proven".

    def is_refuted_by(self, f: float, violation: float) -> bool:
        """Whether a point with these values is one that it rules out."""
        return violation == 0 and (self.optimum == math.inf or f < self.optimum - self.tolerance)

    def covers(self, f: float, violation: float) -> bool:
        """Whether a point with these values is the answer that it proves."""
        if self.optimum == math.inf:
            return violation != 0
        return violation == 0 and abs(f - self.optimum) <= self.tolerance


class Bound(NamedTuple):
    """No feasible point is better than ``value``, in the minimised sign."""

    value: float
    error: float  # A point that beats it by no more does not refute it.
    source: str  # The subject of a sentence on the gap, if the message is to have one.


class Search(NamedTuple):
    """A method under way. The kernel ``step(state, batch)`` digests a batch and asks for the next.

    ``state`` is a named tuple of constants, arrays and further named tuples. Only its arrays can
    change. A checkpoint holds them all, except under fields whose names start with "scratch".

    A step that has more to do than a slice of 50 ms allows asks for no points. The caller then
    looks at the clock and at Ctrl-C, calls ``assist``, and calls the step again on the empty batch
    unless ``assist`` has asked for points.
    """

    step: Callable[..., None]
    state: tuple[Any, ...]
    batch: Batch
    # Work that is done in Python, given the seconds that are left of the time limit.
    assist: Callable[[float], None] | None = None
    # Sentences for the result's message, such as why the search settled.
    explain: Callable[[], str] | None = None
    # One integer of the state. If there is one, an objective that raises at an infeasible point
    # does not end the run: the point gets an infinite f, and the integer is set to 1.
    refused: NDArray[np.int64] | None = None
    # The genes, f and g of a feasible point, if that is to be reported in place of the best seen.
    answer: Callable[[], tuple[Reals, float, Reals] | None] | None = None
    # Further tuples like ``state``, by name, which the step reaches through addresses.
    parts: Mapping[str, Any] = MappingProxyType({})
    # State outside those, of any shapes, for a checkpoint; and the end of a call of `solve`.
    save: Callable[[], dict[str, np.ndarray]] = dict
    load: Callable[[dict[str, np.ndarray]], None] | None = None
    close: Callable[[], None] | None = None
    # Turns the arrays of an older checkpoint into today's, by the names of `Run.arrays`.
    # Those that it leaves out stay as they are.
    migrate: Callable[[dict[str, np.ndarray]], dict[str, np.ndarray]] | None = None
    # What the search has proven of the problem as it stands now.
    proof: Callable[[], Proof | None] = lambda: None
    bound: Callable[[], Bound | None] = lambda: None
    # For several objectives: the genes and rows of its members, as columns. And an integer of the
    # state, if it has to be told that the batch which it gets is its last.
    members: Callable[[], tuple[Reals, Reals]] | None = None
    closing: NDArray[np.int64] | None = None
    # What the step gets in place of ``state``, if it wraps another. Its batch starts as a pause.
    argument: tuple[Any, ...] | None = None
    # Set if the search remembers values, and so asks for a point again only on purpose. It is
    # called when the problem's data have changed.
    forget: Callable[[], None] | None = None
    # Whether a point that it has asked for twice has had the same constraint values.
    has_repeated: Callable[[], bool] = lambda: False


@dataclass(frozen=True, repr=False)
class Settings:
    """A frozen configuration object. It prints only what differs from its defaults."""

    _name: ClassVar[str]  # The string that stands for its defaults.

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        check_keywords(cls.__name__, kwargs, (field.name for field in dataclasses.fields(cls)))
        return super().__new__(cls)

    def _check(self, name: str, check: Callable[..., Any], *limits: Any) -> None:
        """Replace a field with what ``check(name, value, *limits)`` returns."""
        object.__setattr__(self, name, check(name, getattr(self, name), *limits))

    def _changes(self) -> dict[str, Any]:
        defaults = {field.name: field.default for field in dataclasses.fields(self)}
        values = {name: _shorthand(getattr(self, name)) for name in defaults}
        return {name: value for name, value in values.items() if value != defaults[name]}

    def _label(self) -> str:
        """Return the name that results, tables and files use."""
        return repr(self) if self._changes() else self._name

    def __repr__(self) -> str:
        shown = (f"{name}={_show(value)}" for name, value in self._changes().items())
        return f"{type(self).__name__}({', '.join(shown)})"


def _shorthand(value: Any) -> Any:
    return value._name if isinstance(value, Settings) and not value._changes() else value


def _show(value: Any) -> str:
    return getattr(value, "__name__", None) or repr(value)


def part(name: str, value: Any, kind: type[Kind], table: Mapping[str, Callable[[], Kind]]) -> Kind:
    """Accept a configuration object of the given kind, or the name of one in ``table``."""
    if isinstance(value, kind):
        return value
    if isinstance(value, type) and issubclass(value, kind):
        raise TypeError(f"{name} must be an object: write {value.__name__}() with parentheses")
    return choose(name, value, table)()


class Method(Settings, ABC):
    """How a problem is solved."""

    # Where a run ends if it is given no limit; None if the method stops by itself.
    _default_generations: ClassVar[int | None]
    _needs_polish: ClassVar[bool] = True  # False if its own descents leave nothing to refine.
    _needs_tape: ClassVar[bool] = False

    @abstractmethod
    def _start(self, task: Task) -> Search:
        """Allocate a search, or raise `ScopeError`."""

    def _permutes(self) -> bool:
        """Whether it takes permutations."""
        return False

    def _caveat(self, has_equalities: bool) -> str | None:
        """Return a warning if the method applies, but is unlikely to succeed."""
        return None
