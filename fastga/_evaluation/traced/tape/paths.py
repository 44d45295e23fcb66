"""Branches on x: the code runs once for each way through them."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

from .errors import refuse_unless_genuine
from .record import Mode, Path, current, refuse, users_frame

MOST_PATHS = 64  # Through one piece of code.
_FEW_PATHS = 8  # Beyond these, it pays to start again and merge them.
_MOST_RUNS = 30_000  # Of all the pieces on a tape.
_VISITS = 8  # Of a loop's visits to a branch, these few stand for all.
# A path that ends in an exception is left to Python. After these, other paths may still be good.
PATH_ERRORS = IndexError, UnboundLocalError


class Outcome(NamedTuple):
    """What some code gives where a condition is true. None is always true."""

    condition: int | None
    value: Any


def _most_paths() -> int:
    return MOST_PATHS if Mode.MERGING in current().modes else _FEW_PATHS


def _too_many() -> NoReturn:
    current().require(Mode.MERGING)
    refuse(f"its branches and loops on x make more than {MOST_PATHS} paths")


def decide(condition: int) -> bool:
    """Return the way that the present path takes at a branch."""
    tape = current()
    known = tape.range(condition)
    if known and known[0] == known[1]:
        return bool(known[0])
    if tape.nodes[condition][0] == "not":
        return not decide(tape.nodes[condition][1])
    if condition in tape.sampled:
        refuse("it branches on each of many samples")
    outer: Path | None = tape.path
    while outer:
        if condition in outer.facts:
            return outer.facts[condition]
        outer = outer.outer
    path = tape.path
    depth = len(path.taken)
    if depth >= _most_paths() or tape.out_of_paths:
        _too_many()
    way = path.facts[condition] = depth >= len(path.script) or path.script[depth]
    path.taken.append(way)
    path.condition = tape.both(path.condition, condition if way else tape.add("not", condition))
    if frame := users_frame(sys._getframe()):
        visits = tape.sides.setdefault((frame.f_code, frame.f_lasti, way), [])
        if len(visits) < _VISITS:
            visits.append(tape.here())
    return way


def explore(run: Callable[[], Any]) -> list[Outcome]:
    """Run code along all its paths. One that raises is left to Python, unless all do."""
    tape, outcomes, count = current(), [], 0
    outer = tape.path
    scripts: list[list[bool]] = [[]]
    try:
        while scripts:
            path = tape.path = Path(scripts.pop(), outer)
            count, tape.runs = count + 1, tape.runs + bool(path.script)
            if count > _most_paths() or tape.runs > _MOST_RUNS:
                tape.out_of_paths = True
            try:
                tape.make_room(0)
                value = run()
            except Exception as error:
                if not path.taken:  # The code around this piece may handle it.
                    raise
                refuse_unless_genuine(error, error.__traceback__, PATH_ERRORS)
                tape.guard(None, raises=True)
                raised = error
            else:
                outcomes.append(Outcome(path.condition, value))
                outer.spelled = outer.spelled or path.spelled
            if path.taken or tape.failure:
                tape.check_effects()
            depths = range(len(path.script), len(path.taken))
            scripts += [[*path.taken[:depth], False] for depth in depths]
    finally:
        tape.path = outer
    if not outcomes:
        raise raised
    return outcomes
