"""Where Python raises, grows an integer or has two answers, compiled code gives no other."""

import itertools
import math

import numba
import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from .support import EDGES, in_python, jitted, outcomes, packed, same, statement

pytestmark = pytest.mark.filterwarnings("ignore")
BODIES = [
    "p, q = 0, 1\nfor _ in range(min(int(x[0] + 30), 120)):\n    p, q = q, p + q\nreturn p",
    "return -2**61 - int(x[0]) * 2**59 - 2**61 + 2**61",
    "return sum([int(x[0]) * 2**55 for _ in range(9)])",
    "return int(x[0]) ** int(x[1] % 80) % 7",
    "return pow(3, int(x[0] % 90) - 1) % 7",
    "return 1 << int(min(x[0], 99))",
    "return 999 >> int(x[0])",
    "return 1000 % int(x[0])",
    "return divmod(1000, int(x[0]))[0]",
    "return 1 / int(x[0])",
    "return min(5.0, 1 / float(x[0]))",
    "return float(x[0]) % float(x[1]) + x[0] // x[1]",
    "return abs(float(x[0]) ** float(x[1]))",
    "return max(0.0, math.log(x[0]))",
    "return min(9.0, math.exp(x[0]) + math.sqrt(x[1]))",
    "return math.floor(x[0] / x[1]) + round(x[0]) % 3",
    "return round(float(x[0]) * 0.675 + 2, 2)",
    "return max(np.sqrt(x[0]), x[1]) + 2 * min(x[1], np.log(x[0]))",
    "return max([np.sqrt(x[0]), x[1]]) + min([x[0], np.sqrt(x[1])])",
    "return sorted([x[0], np.sqrt(x[1]), 1.0])[0]",
    "return 1.0 * ((x[0] > 0) + (x[1] < 0))",
    "return 1.0 * ((x[0] > 0) * (x[1] < 2) + (x[1] < 0))",
    "return 1.0 * (int(x[0]) + 1 > float(x[0]))",
    "return BYTES[0] + BYTES[int(x[0] % 2)] * BYTES[1]",
    "return x[int(x[0]) - 1]",
    "return x[np.array([0, int(x[0]) - 1])][1]",
    "for k in range(int(min(x[0], 5))):\n    last = k * x[1]\nreturn last",
    "try:\n    return 1 / x[0]\nexcept ZeroDivisionError:\n    return -7.0",
    "if x[0] < 0:\n    raise ValueError(f'{x[0]} is negative')\nreturn x[0]",
]


@pytest.fixture(scope="module")
def compiled():
    problem = statement(packed(BODIES, BYTES=np.array([3, 200], np.uint8)[::-1] // 9), 3)
    return problem, jitted(problem).open()


@pytest.mark.parametrize("case", range(len(BODIES)), ids=BODIES)
def test_a_value_is_pythons_or_left_to_python(compiled, case):
    problem, routine = compiled
    points = [(a, b, case) for a, b in itertools.product(EDGES, repeat=2)]
    found = dict(zip(points, outcomes(routine, points), strict=True))
    for point, ours in found.items():
        assert ours is None or same(ours, in_python(problem, point)), point
    assert sum(ours is not None for ours in found.values()) >= len(EDGES)


def test_indices_are_checked_whatever_the_environment_says(monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "0")
    try:
        numba.config.reload_config()
        routine = jitted(statement(lambda x: 0.75 * x[int(x[0])])).open()
    finally:
        monkeypatch.undo()
        numba.config.reload_config()
    assert outcomes(routine, [(1, 4), (2, 4)]) == [3, None]


def test_arrays_are_freed_where_a_point_is_left_to_python():
    def inner(row, value):
        return math.log(value) * row[0]

    def objective(x):
        row = np.empty(100)
        row[0] = x[1]
        return inner(row, x[0]) + row[0]

    routine = jitted(statement(objective)).open()
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        assert outcomes(routine, [(1, 4), (-1, 4)]) == [4, None]
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after.alloc - before.alloc == after.free - before.free == 2
