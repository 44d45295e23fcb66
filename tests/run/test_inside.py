"""A result that Python rounds to the infeasible side gives way to a point just inside."""

import numpy as np
import pytest

import fastga
from fastga._problem.values import Interpreter
from fastga._run.inside import just_inside


def inside(x, bounds, **rows):
    interpreter = Interpreter(fastga.Problem(np.sum, bounds, **rows)._statement)
    assert interpreter(np.array(x), 0.0).violation > 0
    point = just_inside(interpreter, np.array(x))
    assert point is None or interpreter(point, 0.0).violation == 0
    return point


@pytest.mark.parametrize(
    ("x", "bounds", "rows"),
    [
        ([0.5 - 1e-15] * 3, [(-3, 3)] * 3, {"inequalities": lambda x: 0.75 - x @ x}),
        ([1.0, 1 + 1e-15], [(1, 9)] * 2, {"inequalities": lambda x: [x[1] - x[0], 0 * x[0]]}),
        ([2.0, 1e-4 + 1e-15], [fastga.Integer(0, 3), (-9, 9)], {"equalities": lambda x: x[1]}),
        ([-1e-15, 0.0], [(-1, 1)] * 2, {"inequalities": lambda x: [x[1] - x[0], -x.sum(), -x[0]]}),
    ],
)
def test_the_move_is_tiny(x, bounds, rows):
    assert inside(x, bounds, **rows) == pytest.approx(x, abs=1e-13)


def test_contradictions_leave_no_point():
    assert inside([0.0], [(-1, 1)], inequalities=lambda x: [1e-15 - x[0], 1e-15 + x[0]]) is None


@pytest.mark.parametrize("seed", range(20))
def test_a_long_run_keeps_its_optimum_whichever_way_python_rounds(seed):
    problem = fastga.Problem(
        lambda x: np.sum((x - 2) ** 4 + x**2 + 14 * x),
        [(-3, 3)] * 3,
        inequalities=lambda x: 0.75 - x @ x,
    )
    result = fastga.solve(problem, method="memetic", seed=seed, max_evaluations=20_000)
    assert result.success and result.x == pytest.approx([0.5] * 3, abs=1e-3)
