"""Textbook integer programs: a cost, the rows' matrix and limits, upper bounds and integrality."""

import numpy as np


def knapsack(rng, items=60, rows=3):
    weights = rng.integers(10, 100, (rows, items))
    values = weights.mean(axis=0) + rng.uniform(0, 30, items)
    return -values, weights, -np.inf, weights.sum(axis=1) // 3, np.ones(items), np.ones(items)


def assignment(rng, size=15):
    ones, eye = np.ones(size), np.eye(size)
    sums = np.r_[np.kron(eye, ones), np.kron(ones, eye)]
    return rng.uniform(1, 100, size**2), sums, 1, 1, np.ones(size**2), np.ones(size**2)


def lot_sizing(rng, periods=24):
    """The variables are production, stock and set-ups."""
    demand, eye, ones = rng.integers(20, 400, periods), np.eye(periods), np.ones(periods)
    balance = np.c_[eye, np.eye(periods, k=-1) - eye, 0 * eye]
    setups = np.c_[eye, 0 * eye, -demand.sum() * eye]
    cost = np.r_[rng.uniform(2, 4, periods), 0.4 * ones, 500 * ones]
    limits = np.r_[demand, -np.inf * ones], np.r_[demand, 0 * ones]
    upper, integer = np.repeat([np.inf, np.inf, 1], periods), np.repeat([0, 0, 1], periods)
    return cost, np.r_[balance, setups], *limits, upper, integer


def scheduling(rng, jobs=7):
    """One machine. The variables are the starts, and for each pair which comes first."""
    lengths, pairs = rng.uniform(1, 9, jobs), np.transpose(np.triu_indices(jobs, 1))
    horizon, size = 10.0 * jobs, jobs + len(pairs)
    rows, high = np.zeros((2 * len(pairs), size)), []
    for k, (i, j) in enumerate(pairs):
        rows[2 * k, [i, j, jobs + k]] = 1, -1, horizon
        rows[2 * k + 1, [i, j, jobs + k]] = -1, 1, -horizon
        high += [horizon - lengths[i], -lengths[j]]
    cost, integer = np.r_[rng.uniform(1, 5, jobs), np.zeros(len(pairs))], np.arange(size) >= jobs
    return cost, rows, -np.inf, np.array(high), np.where(integer, 1, horizon), integer


def facilities(rng, sites=8, customers=20):
    """The variables are each site's share of each customer, and whether it is open."""
    demand, shares = rng.uniform(5, 35, customers), sites * customers
    served = np.c_[np.kron(np.ones(sites), np.eye(customers)), np.zeros((customers, sites))]
    loads = np.c_[np.kron(np.eye(sites), demand), -demand.sum() / 3 * np.eye(sites)]
    cost = np.r_[rng.uniform(10, 300, shares), rng.uniform(300, 900, sites)]
    low, high = (np.repeat([1, end], [customers, sites]) for end in (-np.inf, 0))
    return cost, np.r_[served, loads], low, high, np.ones(len(cost)), np.arange(len(cost)) >= shares


MODELS = knapsack, assignment, lot_sizing, scheduling, facilities
