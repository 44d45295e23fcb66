import numpy as np

import fastga

METHODS = "pareto", "nsga2"
BOX = [(-1, 2)] * 2


def near(x):
    return x[0] ** 2 + x[1] ** 2


def far(x):
    return (x[0] - 1) ** 2 + x[1] ** 2


def both(x):
    return near(x), far(x)


def parabolas(**keywords):
    """Its front is sqrt(near) + sqrt(far) = 1."""
    return fastga.Problem([near, far], BOX, **keywords)


def distance(front):
    return np.sqrt(np.abs(front.fun)).sum(axis=1) - 1


def assert_is_front(front, problem):
    assert front.success, front.message
    values = np.where(front.maximize, -front.fun, front.fun)
    assert (values[:, None] <= values).all(axis=2).sum() == len(front)  # Each covers only itself.
    assert (np.diff(front.fun[:, 0]) >= 0).all()
    for k, x in enumerate(front.x):
        fun, g, h = problem.evaluate(x)
        np.testing.assert_allclose(front.fun[k], fun, rtol=1e-13, atol=1e-15)
        np.testing.assert_allclose(front.inequalities[k], g, rtol=1e-13, atol=1e-15)
        assert (g <= 0).all() and (np.abs(h) <= 1e-4).all()
        assert (problem.bounds[:, 0] <= x).all() and (x <= problem.bounds[:, 1]).all()
