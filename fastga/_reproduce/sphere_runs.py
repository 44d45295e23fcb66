"""The runs of the paper's section 4: each pairing of operators on the truncated sphere."""

from typing import NamedTuple

import numpy as np

from .._evaluation.choice import compile_problem
from .._methods.ga.algorithm import GA
from .._methods.ga.operators import GaussianMutation, LogMutation, LogNormalMutation, Mutation
from .._methods.surveyed.death import Death
from .._problem.catalog import as_statement
from .._run.run import Goal, Run
from ..kernels.plumbing.arrays import Reals

GENERATIONS = {1: 500, 16: 5000}  # By dimension.
RATES = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
NONE = "none"
_SAMPLES = 50  # Generations at which the distance is read, beside the initial one.
_SIGMA = 0.003  # The paper's 0.03, as a share of the box [-5, 5].

# By the paper's names for them.
CROSSOVERS = {"BLX": "blx", "Arithm": "arithmetic", NONE: None}
MUTATIONS: dict[str, Mutation] = {
    "Log": LogMutation(precision=1e-25, absolute=True),
    "Gauss": GaussianMutation(_SIGMA),
    "LN": LogNormalMutation(_SIGMA),
}


class Setting(NamedTuple):
    """One configuration of the GA, on the sphere of one dimension."""

    dimension: int
    crossover: str
    mutation: str
    mutation_rate: float


class Distances(NamedTuple):
    """From the optimum to the best point so far, over the runs, at the `sampled_generations`."""

    smallest: Reals
    median: Reals
    largest: Reals


def all_settings() -> list[Setting]:
    """Return every configuration that has at least one operator."""
    mutating = [(mutation, rate) for mutation in MUTATIONS for rate in RATES]
    return [
        Setting(dimension, crossover, *mutation)
        for dimension in GENERATIONS
        for crossover in CROSSOVERS
        for mutation in ([] if crossover == NONE else [(NONE, 0.0)]) + mutating
    ]


def sampled_generations(dimension: int) -> range:
    """Return the generations at which distances are read."""
    return range(0, GENERATIONS[dimension] + 1, GENERATIONS[dimension] // _SAMPLES)


def trace(setting: Setting, seed: int) -> Reals:
    """Do one run from a feasible population, and return its distances to the optimum."""
    problem = as_statement(f"sphere{setting.dimension}")
    compiled = compile_problem(problem)
    assert compiled is not None  # A built-in problem always is.
    ga = GA(
        crossover=CROSSOVERS[setting.crossover],
        mutation=MUTATIONS.get(setting.mutation),
        mutation_rate=setting.mutation_rate,
        handling=Death(),
    )
    shape = setting.dimension, ga.population
    start = np.random.default_rng(seed).uniform(1.0, problem.bounds[:, 1:], shape)
    run, points = Run(problem, ga, seed, start, compiled.layout), []
    routine = compiled.open()
    for generation in sampled_generations(setting.dimension):
        run.advance(routine, Goal(generations=generation + 1))
        points.append(run.record.x[:, 0].copy())
    return np.linalg.norm(np.array(points) - 1.0, axis=1)


def summarise(traces: list[Reals]) -> Distances:
    """Return the spread of several runs' distances."""
    return Distances(*np.quantile(traces, [0.0, 0.5, 1.0], axis=0))
