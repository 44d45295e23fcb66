"""One tape for all of a problem's functions."""

import contextlib
import functools
import itertools
import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._problem.constraints import Layout, Miscounted
from ..._problem.returns import RETURNED_A_BOOLEAN, pieces, several_objectives
from ..._problem.statement import Statement
from ..._support.reach.holdings import unwrapped
from ...kernels.tape.assembly import assemble
from ...kernels.tape.program import Program
from ..budget import Budget
from ..evaluator import Uncompilable
from .rules.products import times_rows
from .sandbox.mirror import Sandbox
from .sandbox.watch import Watch
from .symbols.arrays import Array, as_array
from .symbols.base import Symbol
from .symbols.cells import of_nodes
from .symbols.complexes import is_complex
from .symbols.scalars import BOOLEANS, Scalar, guard, is_real, kinds_of, node_of
from .tape.errors import arithmetic_raises, refuse_unless_genuine, seeing_exceptions
from .tape.meter import Meter
from .tape.paths import MOST_PATHS, PATH_ERRORS, explore
from .tape.record import Mode, Place, Tape, Untraceable, current, place_of, refuse, refuse_effect

_MOST_SIDES = 32  # With an alarm, in the constraints and again in the objective.


class Refusal(Uncompilable):
    """Why a problem has no tape. It stands for as long as what the functions read is the same."""

    def __init__(self, reason: str, place: Place | None, reads: Watch, tape: Tape) -> None:
        super().__init__(reason, place)
        self._reads, self._tape = reads, tape
        self.has_effects = tape.has_effects  # Then only Python may run it.
        self.is_subtle = tape.is_subtle  # Then Numba may, if the user insists.

    def is_current(self) -> bool:
        """Whether it still stands."""
        return still_holds(self._tape, self._reads)


def still_holds(tape: Tape, reads: Watch) -> bool:
    """Whether the functions would read the same data, and catch the same errors, as when traced."""
    if Mode.CATCHING in tape.modes and arithmetic_raises() != tape.arithmetic_raises:
        return False
    return not reads.changes()


class Trace(NamedTuple):
    """A problem on a tape."""

    problem: Statement
    tape: Tape
    layout: Layout
    outputs: list[int]  # The nodes of a batch's f and of each row of its g.
    program: Program
    reads: Watch  # All that the functions have read.
    guarded: list[bool]  # For each output, whether Python decides its value at some points.
    departures: list[int]  # Conditions under which Python may return other values than the tape.
    sides: list[int]  # Of branches. The program has a switch for each, which sets an alarm on it.
    constraint_sides: int  # So many of them come first. The rest are the objective's.


def _flat(value: Any, boolean: bool = False) -> list[Any]:
    """Return the numbers in what a function returned, as `as_floats` would."""
    if is_complex(value):
        guard("ne", value.imag, 0.0)
        return [value.real]
    if is_real(value) and (boolean or {*BOOLEANS}.isdisjoint(kinds_of(value))):
        return [value]
    if isinstance(value, Symbol) and type(value) is not Scalar:
        array = as_array(value)
        if array.dtype.kind in "iuf":
            return array.entries()
    elif isinstance(value, list | tuple) or hasattr(type(value), "__next__"):
        return [number for part in value for number in _flat(part)]
    if is_real(value) or (type(value) is Array and value.dtype == bool):
        refuse(f"it {RETURNED_A_BOOLEAN}")
    refuse("it returns something other than real numbers")


def _record(run: Callable[[], list[Any]]) -> list[list[int]]:
    """Return the nodes of each list of numbers that some code gives, over all its paths."""
    tape = current()

    def one_path() -> list[list[int]] | None:
        parts = run()
        tape.end_path()
        tape.check_effects()
        if parts is None:
            return tape.guard(None, raises=True)  # A missing return, which may never be reached.
        return [[*map(node_of, part)] for part in parts]

    try:
        outcomes = [outcome for outcome in explore(one_path) if outcome.value is not None]
    except Exception as error:
        refuse_unless_genuine(error, error.__traceback__, PATH_ERRORS)
        refuse(f"it raises {type(error).__name__} on every path")
    if spelled := tape.path.spelled:
        refuse(str(spelled), spelled.place)
    if not outcomes:
        refuse("it returns nothing")
    merged = outcomes.pop().value
    for condition, parts in reversed(outcomes):
        if [*map(len, parts)] != [*map(len, merged)]:
            refuse("the number of its values depends on x")
        merged = [
            [
                a if a == b else tape.add("select", condition, a, b)
                for a, b in zip(*pair, strict=True)
            ]
            for pair in zip(parts, merged, strict=True)
        ]
    return merged


class _Tracer:
    def __init__(self, problem: Statement, tape: Tape) -> None:
        self.problem, self.tape, self.sandbox = problem, tape, Sandbox()
        for gene, (low, high) in enumerate(tape.bounds):
            if gene in problem.box.choices:
                tape.choices[gene] = problem.box.choices[gene].tolist()
            elif problem.box.whole[gene] and high - low < MOST_PATHS:
                tape.choices[gene] = [*range(math.ceil(low), math.floor(high) + 1)]
        tape.check_effects, tape.arithmetic_raises = self.sandbox.check_effects, arithmetic_raises()
        self.label, self.function = "", None  # What is being traced.
        self.sides: list[int] = []
        self.switches: list[int] = []

    def call(
        self, label: str, function: Any, args: Any, read: Callable[[Any], Any]
    ) -> list[list[int]]:
        self.label, self.function = label, function
        genes = self.problem.shaped(np.arange(len(self.tape.bounds), dtype=float))
        copy, given = self.sandbox.copy(function), self.sandbox.copy(args)

        def run() -> Any:
            value = copy(Array(of_nodes(genes)), *given)
            return None if value is None else read(value)

        with seeing_exceptions() if Mode.CATCHING in self.tape.modes else contextlib.nullcontext():
            nodes = _record(run)
        if self.sandbox.reads.changes():  # np.add.at ignores that an array is read-only.
            refuse_effect("it writes to an array that is not its own")
        return nodes

    def constraint(self, constraint: Any) -> list[int]:
        if constraint.matrix is None:
            return self.call(
                constraint.label, constraint.function, constraint.args, lambda v: [_flat(v)]
            )[0]
        self.label, self.function = constraint.label, None
        rows = ((columns, row[columns]) for row in constraint.matrix for columns in row.nonzero())
        x = [Scalar(gene, np.float64) for gene in range(len(self.tape.bounds))]
        return [*map(node_of, times_rows(rows, x))]

    def guards(self) -> list[int]:
        """Return the guards so far, and start afresh."""
        guards, self.tape.guards = [*self.tape.guards], {}
        return guards

    def alarms(self) -> list[int]:
        """Return a guard that can be switched on for each side so far, and start afresh."""
        tape = self.tape
        sides = [*dict.fromkeys(map(self.any_of, tape.sides.values()))][:_MOST_SIDES]
        switches = [tape.switch() for _ in sides]
        self.sides += sides
        self.switches += switches
        tape.sides = {}
        return [tape.add("and", *pair) for pair in zip(sides, switches, strict=True)]

    def any_of(self, conditions: list[int]) -> int:
        either = functools.partial(self.tape.add, "or")
        return functools.reduce(either, conditions) if conditions else self.tape.constant(0.0)

    def trace(self) -> Trace:
        problem, tape = self.problem, self.tape
        values, guards = [], []  # For each constraint.
        if problem.joint:
            f, *values = self.call("the function", problem.joint, problem.args, _pieces)
            if problem.has_objective_rows:
                values.append(f)
            guards = [self.guards()] * len(values)
        else:
            for constraint in problem.constraints:
                values.append(self.constraint(constraint))
                guards.append(self.guards())
        first_guard = self.any_of([*dict.fromkeys(itertools.chain(*guards)), *self.alarms()])
        constraint_sides = len(self.sides)
        if problem.has_objective_rows:
            f = [tape.constant(0.0)]
        elif not problem.joint:
            (f,) = self.call(
                "the objective", problem.objective, problem.args, lambda v: [_flat(v, True)]
            )
        if len(f) != 1:
            raise Miscounted(several_objectives(len(f)))
        layout, own = Layout(problem.constraints, [*map(len, values)]), self.guards()
        rows = [self.row(values[k][at], sign, bound) for k, at, sign, bound in layout.rows]
        objective = [self.row(f[0], problem.sign, 0.0), self.any_of(own + self.alarms())]
        guarded = [guards[0] if problem.joint else own, *(guards[row[0]] for row in layout.rows)]
        program = assemble(
            tape.nodes,
            tape.sampled,
            tape.data(),
            [*rows, first_guard],
            objective,
            layout.inequalities,
            self.switches,
        )
        outputs, reads = [objective[0], *rows], self.sandbox.reads
        decided = [*map(bool, guarded)]
        departures = sorted({*itertools.chain(*guarded)} - tape.raising)
        return Trace(
            problem,
            tape,
            layout,
            outputs,
            program,
            reads,
            decided,
            departures,
            self.sides,
            constraint_sides,
        )

    def row(self, node: int, sign: float, bound: float) -> int:
        node = self.tape.add("sub", node, self.tape.constant(bound)) if bound else node
        return self.tape.add("neg", node) if sign < 0 else node


def _pieces(value: Any) -> list[list[Any]]:
    f, g, h = pieces(value)
    return [_flat(f, True), _flat(g), _flat(h)]


def _definition(function: Any) -> tuple[str, int] | None:
    function = unwrapped(function)[0]
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    return code and (code.co_filename, code.co_firstlineno)


def trace(problem: Statement, merging: bool = False, meter: Meter | None = None) -> Trace:
    """Put a problem on a tape, or raise `Refusal` or `OverBudget`. It can have no side effect."""
    meter = meter or Meter(Budget(), len(problem.bounds))
    return _trace(problem, Mode.MERGING if merging else Mode.PLAIN, meter)


class _PlacingTape(Tape):
    """A slower tape, which notes the user's line behind each operation."""

    places: dict[int, Place | None]

    def add(self, *node: object) -> int:
        number = super().add(*node)
        self.places.setdefault(number, place_of(sys._getframe()))
        return number


def locate(traced: Trace, node: int) -> Place | None:
    """Return the user's line that made a node, by tracing once more."""
    problem = traced.problem
    tape = _PlacingTape(problem.bounds, traced.tape.modes, Meter(Budget(), len(problem.bounds)))
    tape.places = {}
    with contextlib.suppress(Untraceable, Exception), tape.recording():
        _Tracer(problem, tape).trace()
    return tape.places.get(node)


def _trace(problem: Statement, modes: Mode, meter: Meter) -> Trace:
    tracer = _Tracer(problem, Tape(problem.bounds, modes, meter))
    try:
        with tracer.tape.recording():
            return tracer.trace()
    except Untraceable as failure:
        reason, place = str(failure), failure.place
    except Miscounted:
        raise
    except Exception as error:  # An object that defeats the copying.
        reason, place = f"it cannot be traced ({type(error).__name__}: {error})", None
    if tracer.tape.over_budget:
        raise tracer.tape.over_budget
    if tracer.tape.wanted != modes:
        return _trace(problem, tracer.tape.wanted, meter)
    has_pronoun = reason.startswith("it ")  # The function's label takes its place.
    subject = tracer.label + (reason.removeprefix("it") if has_pronoun else f": {reason}")
    place = place or _definition(tracer.function)
    raise Refusal(subject, place, tracer.sandbox.reads, tracer.tape)
