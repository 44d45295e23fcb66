"""Models with integers, each with its optimum by enumeration or from the literature."""

import itertools

import numpy as np

import fastga
from fastga import Integer

TIMES = np.random.default_rng(0).integers(5, 40, (15, 4))


def loads(x):
    return (TIMES * x.reshape(15, 4)).sum(0)


def assignment(objective, **options):
    """Each of 15 jobs goes to one of 4 machines."""
    options.setdefault("equalities", lambda x: x.reshape(15, 4).sum(1) - 1)
    return fastga.Problem(objective, [Integer(0, 1)] * 60, **options)


def synthesis(**options):
    """Duran and Grossmann's (1986) first test problem, which is convex. Its optimum is 6.00976."""

    def logs(x):
        return np.log(x[1] + 1), np.log(np.maximum(x[0] - x[1] + 1, 1e-9))

    def cost(x):
        return x[3:] @ [5, 6, 8] + 10 * x[0] - 7 * x[2] - np.dot([18, 19.2], logs(x)) + 10

    def limits(x):
        return [
            0.8 * x[2] - np.dot([0.8, 0.96], logs(x)),
            x[2] + 2 * x[5] - 2 - np.dot([1, 1.2], logs(x)),
            x[1] - x[0],
            x[1] - 2 * x[3],
            x[0] - x[1] - 2 * x[4],
            x[3] + x[4] - 1,
        ]

    bounds = [(0, 2), (0, 2), (0, 1), *[Integer(0, 1)] * 3]
    return fastga.Problem(cost, bounds, inequalities=limits, **options)


def plants(count=12, seed=0, concave=False, **options):
    """Plants with a fixed cost and a least output meet a demand. Returns the optimum too."""
    rng = np.random.default_rng(seed)
    fixed, price, most = rng.uniform([20, 1, 10], [80, 4, 40], (count, 3)).T
    demand = 0.45 * most.sum()

    def running(output):
        return price * (8 * np.sqrt(output + 1) if concave else output + 0.05 * output**2)

    problem = fastga.Problem(
        lambda x: fixed @ x[:count] + running(x[count:]).sum(),
        [Integer(0, 1)] * count + [(0, None)] * count,
        inequalities=lambda x: np.r_[
            x[count:] - most * x[:count], 0.3 * most * x[:count] - x[count:]
        ],
        equalities=lambda x: x[count:].sum() - demand,
        equality_tolerance=1e-7,
        **options,
    )
    on = np.array([*itertools.product([0, 1], repeat=count)])
    on = on[(0.3 * on @ most <= demand) & (demand <= on @ most)]
    if concave:  # At a vertex, all plants but one are at a limit.
        costs = []
        for row in on:
            for levels in itertools.product([0.3, 1.0], repeat=row.sum()):
                output = most * row
                output[row > 0] *= levels
                trials = output + np.diag(demand - output.sum() + 0 * most)[row > 0]
                valid = ((trials >= 0.3 * most * row - 1e-9) & (trials <= most + 1e-9)).all(1)
                costs += [*(fixed @ row + running(trials[valid]).sum(1))]
        return problem, min(costs)
    low, high = np.zeros((len(on), 1)), np.full((len(on), 1), 100.0)
    for _ in range(60):  # Bisection on the marginal cost.
        output = on * np.clip(((low + high) / 2 / price - 1) / 0.1, 0.3 * most, most)
        is_short = output.sum(1, keepdims=True) < demand
        low, high = np.where(is_short, [(low + high) / 2, high], [low, (low + high) / 2])
    return problem, (on @ fixed + running(output).sum(1)).min()


def hard(count=40):
    """No solver closes its gap in seconds."""
    weights = np.random.default_rng(0).normal(size=(count, count))
    return fastga.Problem(
        lambda x: x @ weights @ x + np.sum(np.sin(3 * x)),
        [(-3, 3)] * (count - 5) + [Integer(-3, 3)] * 5,
    )
