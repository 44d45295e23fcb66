"""Whether a log is from this problem.

Its *shape* is its variables and its constraints' limits, and must be the same. Its *model* is the
code and the data that its functions can reach. That changes with any edit, so the values decide.
"""

import contextlib
import hashlib
import math
import os
import pickle
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...._problem.comparison import OTHER_CODE, agree
from ...._problem.statement import Statement
from ...._support.reach.bytecode import nested, words_in
from ...._support.reach.holdings import parts
from ...._support.reach.origins import is_library, is_random, origin
from ...._support.reach.walk import SCALARS, Reach
from ....kernels.plumbing.arrays import Reals
from ..attempt import Attempt
from .record import Record

_POINTS = 3  # That are tried, until the functions give values at one.
_REPEATS = 3  # That measure the noise, where the values differ.
_IN_NOISE = 10.0  # Times their range.


def _digest(items: Any) -> str:
    digest = hashlib.sha256()
    for item in items:
        digest.update(item if isinstance(item, bytes) else ascii(item).encode())
    return digest.hexdigest()[:12]


def shape_of(problem: Statement) -> str:
    """Return a digest that is the same on every machine and in every release."""
    box = problem.box
    arrays = [problem.bounds, box.integer]
    for constraint in problem.constraints:
        arrays += [constraint.lower, constraint.upper]
        arrays += [] if constraint.matrix is None else [constraint.matrix]
    names = [str(entry.name) for entry in box.entries]
    numbers = (array.astype(">f8").tobytes() for array in arrays)
    return _digest([names, box.describe(), problem.maximize, *numbers])


def model_of(problem: Statement) -> str:
    """Return a digest that is the same in another process, if the program is."""
    reach = Reach(problem.functions)
    named = [(name, _scalar(value)) for _, name, value in reach.bindings()]
    return _digest([named, *(item for v in reach.objects.values() for item in _contents(v))])


def _scalar(value: Any) -> Any:
    return value if isinstance(value, SCALARS) else None


def _contents(value: Any) -> Iterator[Any]:
    """Yield what a value holds, but for the objects that the walk visits itself."""
    if isinstance(value, types.FunctionType) and not is_library(origin(value)):
        yield from ((c.co_code, c.co_names, _constants(c)) for c in nested(value.__code__))
        yield [os.environ[word] for word in sorted(words_in(value.__code__) & os.environ.keys())]
    elif isinstance(value, set | frozenset):
        yield sorted(repr(_scalar(item)) for item in value)
    elif (held := parts(value)) is not None:
        yield [*map(_scalar, held), *map(_scalar, value if isinstance(value, dict) else ())]
    elif isinstance(value, type | types.ModuleType):
        yield value.__name__
    elif (is_library(origin(value)) and not is_random(value)) or isinstance(value, np.ndarray):
        with contextlib.suppress(Exception):  # A lock or an open file holds no data.
            yield pickle.dumps(value)


def _constants(code: types.CodeType) -> list[Any]:
    return [
        sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant
        for constant in code.co_consts
        if not isinstance(constant, types.CodeType)
    ]


def gives_logged_values(records: list[Record], evaluate: Callable[[Reals, float], Attempt]) -> bool:
    """Whether the functions give a logged point its values again, but for rounding and noise."""
    sound = [record for record in records if _is_sound(record.attempt)]
    valued = [record for record in sound if record.attempt.f is not None]
    # The best value may be 0 in any units, and the worst may be a failure's.
    typical = sorted(valued or sound, key=lambda record: record.attempt.f or 0.0)
    failure = None
    for record in typical[len(typical) // 2 :][:_POINTS]:
        logged, level = record.attempt, math.inf if valued else -1.0
        now = evaluate(record.x, level)
        if not _is_sound(now):
            failure = failure or now.failure
        elif now.sizes != logged.sizes:
            return False
        elif _agrees(logged, [now]):
            return True
        else:
            repeats = (evaluate(record.x, level) for _ in range(_REPEATS))
            return _agrees(logged, [now, *(a for a in repeats if _is_sound(a))])
    if failure:
        raise failure.exception()
    return not sound


def _is_sound(attempt: Attempt) -> bool:
    return attempt.failure is None and bool(np.isfinite([attempt.f or 0.0, *attempt.g]).all())


def _agrees(logged: Attempt, samples: list[Attempt]) -> bool:
    def objective(attempt: Attempt) -> float:
        return 0.0 if logged.f is None else attempt.f or 0.0

    table = np.array([[objective(a), *a.g] for a in (logged, *samples) if a.sizes == logged.sizes])
    sizes: list[Any] = [OTHER_CODE.objective, *[OTHER_CODE.rows] * len(logged.g)]
    return all(
        agree(then, now[0], size) or abs(then - np.median(now)) <= _IN_NOISE * np.ptp(now)
        for then, now, size in zip(table[0], table[1:].T, sizes, strict=True)
    )
