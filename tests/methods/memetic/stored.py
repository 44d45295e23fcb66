"""The problems of the stored checkpoints, each with its optimum. They use only public names."""

import numpy as np
from scipy.optimize import LinearConstraint

import fastga

_noise = np.random.default_rng(0)
_WEIGHTS = np.array([3, 5, 7, 11, 13, 17])


def _black_box(objective, bounds, **problem):
    return fastga.Problem(objective, bounds, compile=False, **problem)


PROBLEMS = {
    "equalities": (fastga.get_problem("G13"), 0.0539415),
    "ripples": (
        _black_box(lambda x: np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x)), [(-4, 6)] * 2),
        0.0,
    ),
    "integers": (
        _black_box(lambda x: np.sum((x - [3, 17, 40]) ** 2), [(0, 99)] * 3, integrality=True),
        0.0,
    ),
    "noise": (
        _black_box(lambda x: np.sum((x - 1) ** 2) + 1e-4 * _noise.normal(), [(-5, 5)] * 2),
        0.0,
    ),
    "exact": (
        _black_box(lambda x: x @ x, [(0, 1)] * 4, constraints=LinearConstraint(np.ones(4), 1, 1)),
        0.25,
    ),
    "linear": (
        _black_box(
            lambda x: -(_WEIGHTS + 1) @ x,
            [(0, 1)] * 6,
            inequalities=lambda x: _WEIGHTS @ x - 30,
            integrality=True,
        ),
        -32.0,
    ),
    "sparse": (fastga.Problem(lambda x: np.sum(np.cosh(x - 1)), [(-2, 2)] * 60), 60.0),
}
