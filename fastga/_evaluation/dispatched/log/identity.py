"""Whether a log is from this problem.

Its *shape* is its variables and its constraints' limits, and must be the same. Its *model* is the
code, the data and the files that its functions can reach. That changes with any edit, and then the
values decide.
"""

import contextlib
import hashlib
import itertools
import math
import os
import pickle
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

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

Evaluate = Callable[[Reals, float], Attempt]  # At a point, and under a level.

_SHORT = 6  # Characters in each digest of a model.
_MOST_NAMES = 1000  # Texts in a model that are tried as paths,
_MOST_FILES = 16  # and files among them.
_LARGE_FILE = 2**25  # Bytes, above which its date stands for its contents.

_NO_OBJECTIVE = -1.0  # A level that no violation is within.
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


class Model(NamedTuple):
    """Digests that are the same in another process, if the program is."""

    code: str
    data: str
    files: frozenset[str]  # Of those that it names, and that had contents when the run began.

    @classmethod
    def of(cls, problem: Statement) -> "Model":
        """Look at a problem as it stands now."""
        reach = Reach(problem.functions)
        objects, bound = [*reach.objects.values()], [(n, v) for _, n, v in reach.bindings()]
        own = [v for v in objects if type(v) is types.FunctionType and not is_library(origin(v))]
        codes = [code for function in own for code in nested(function.__code__)]
        words = sorted({word for function in own for word in words_in(function.__code__)})
        data = [
            [(name, _scalar(value)) for name, value in bound],
            [os.environ[word] for word in words if word in os.environ],
            *(item for value in objects for item in _contents(value)),
        ]
        held = (part for value in objects for part in parts(value) or ())
        texts = {c for code in codes for c in code.co_consts if isinstance(c, str)}
        texts |= {v for v in (*objects, *(v for _, v in bound), *held) if isinstance(v, str | Path)}  # type: ignore[misc]
        files = filter(None, map(_file_digest, sorted(map(str, texts))[:_MOST_NAMES]))
        return cls(
            _digest((c.co_code, c.co_names, _constants(c)) for c in codes)[:_SHORT],
            _digest(data)[:_SHORT],
            frozenset(itertools.islice(files, _MOST_FILES)),
        )

    @classmethod
    def read(cls, word: str) -> "Model":
        """Undo `spell`."""
        code, data, *files = (word[k : k + _SHORT] for k in range(0, len(word), _SHORT))
        return cls(code, data, frozenset(files))

    def spell(self) -> str:
        """Return the field of a record."""
        return "".join([self.code, self.data, *sorted(self.files)])

    def has_program_of(self, earlier: "Model") -> bool:
        """Whether no code or file has been edited. Further files may be the model's own output."""
        return self.code == earlier.code and earlier.files <= self.files


def _file_digest(name: str) -> str:
    with contextlib.suppress(OSError, ValueError):
        if os.path.isfile(name) and (size := os.path.getsize(name)):
            is_large = size > _LARGE_FILE
            return _digest([os.path.getmtime(name) if is_large else Path(name).read_bytes()])[
                :_SHORT
            ]
    return ""


def _scalar(value: Any) -> Any:
    return value if isinstance(value, SCALARS) else None


def _contents(value: Any) -> Iterator[Any]:
    """Yield what a value holds, but for the objects that the walk visits itself."""
    if isinstance(value, set | frozenset):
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


def gives_logged_values(records: list[Record], evaluate: Evaluate, was_edited: bool) -> bool:
    """Whether the functions give logged points their values again, but for rounding and noise.

    A middling point is tested, as the best value may be 0 in any units. After an edit, which may
    concern only one region, the best is too.
    """
    sound = [record for record in records if _is_sound(record.attempt)]
    valued = [record for record in sound if record.attempt.f is not None]
    ranked = sorted(valued or sound, key=lambda record: record.attempt.f or 0.0)
    level = math.inf if valued else _NO_OBJECTIVE
    starts = {len(ranked) // 2, 0} if was_edited else {len(ranked) // 2}
    return all(_one_agrees(ranked[k : k + _POINTS], evaluate, level) for k in sorted(starts))


def _one_agrees(records: list[Record], evaluate: Evaluate, level: float) -> bool:
    """Test the first point at which the functions give values."""
    failure = None
    for record in records:
        logged, now = record.attempt, evaluate(record.x, level)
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
    return not records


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
