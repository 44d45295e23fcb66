"""The GA under other readings of the paper. One crossover and one mutation take every choice."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastga import GA
from fastga._methods.ga.operators import Crossover, new_stage
from fastga.handling import Ranking
from fastga.kernels.core.generator import below, uniform
from fastga.kernels.ga.crossover import gather_parents
from fastga.kernels.ga.mutation import confine, log_step, pick_mutants
from fastga.kernels.plumbing.jit import inline, kernel
from fastga.operators import BLX, LogMutation


class Reading(NamedTuple):
    """A choice for each open point. The defaults are fastga's."""

    weight: str = "one weight"
    children: str = "mirrored"
    outside: str = "clipped"
    sampling: str = "universal"
    genes: str = "each gene by chance"
    steps: str = "fit"
    precision: float = 1e-9

    def __str__(self):
        changes = [value for value, usual in zip(self, Reading(), strict=True) if value != usual]
        return (
            ", ".join(f"precision {v:g}" if isinstance(v, float) else v for v in changes)
            or "fastga's"
        )

    def method(self, measure="product"):
        """Return the GA, with fastga's own operators where they read the paper this way."""
        weight, *others = (CHOICES[k].index(self[k]) for k in range(4))
        crossover = OtherBLX((weight, *others)) if any(others) else BLX(per_gene=bool(weight))
        kind = ExactlyTwo if CHOICES.genes.index(self.genes) else LogMutation
        mutation = kind(precision=self.precision, bounds=self.steps)
        return GA(crossover=crossover, mutation=mutation, handling=Ranking(measure=measure))


CHOICES = Reading(
    weight=("one weight", "a weight per gene"),
    children=("mirrored", "independent children"),
    outside=("clipped", "children reflected", "children redrawn"),
    sampling=("universal", "roulette"),
    genes=("each gene by chance", "exactly two genes"),
    steps=("fit", "truncate", "bounce"),
    precision=(1e-9, 1e-7, 1e-8, 1e-10),
)
_REFLECTED, _REDRAWN = 1, 2


@inline
def _blend(pool, first, last, start, stop, outside):
    """Give the children from ``first`` to ``last`` some genes, from one weight."""
    parents, redraw = pool.scratch_parents, True
    while redraw:
        weight, redraw = 2.0 * uniform(pool.rng) - 0.5, False
        for child in range(first, last + 1):
            for gene in range(start, stop):
                lower, upper, own = pool.lower[gene], pool.upper[gene], parents[gene, child]
                value = own + weight * (parents[gene, child ^ 1] - own)
                if not lower <= value <= upper:
                    redraw = outside == _REDRAWN
                    value = confine(value, lower, upper, outside == _REFLECTED)
                pool.x[gene, child] = value


@kernel
def other_blx(pool, stage):
    per_gene, independent, outside, roulette = stage.settings[:4]
    for k in range(pool.size if roulette else 0):
        pool.chosen[k] = pool.order[
            np.searchsorted(pool.shares[: pool.size], uniform(pool.rng) * pool.size)
        ]
    gather_parents(pool)
    genes, siblings = len(pool.x), 1 if independent else 2
    span = 1 if per_gene else genes
    for gene in range(genes):
        for k in range(pool.size):
            pool.x[gene, k] = pool.scratch_parents[gene, k]
    for pair in range(0, pool.size - 1, 2):
        if uniform(pool.rng) < stage.rate:
            for first in range(pair, pair + 2, siblings):
                for start in range(0, genes, span):
                    _blend(pool, first, first + siblings - 1, start, start + span, outside)


@dataclass(frozen=True, repr=False)
class OtherBLX(Crossover):
    _name = "other-blx"
    choices: tuple = ()

    def _stage(self, task, pool, rate):
        return new_stage(other_blx, pool, rate, self.choices)


@kernel
def exactly_two(pool, stage):
    mutants, genes, steps = pool.scratch.indices[0], len(pool.x), stage.settings[0]
    for k in range(pick_mutants(pool, stage.rate, mutants)):
        gene = below(pool.rng, genes)
        for _ in range(2):
            lower, upper, value = pool.lower[gene], pool.upper[gene], pool.x[gene, mutants[k]]
            u = 2.0 * uniform(pool.rng) - 1.0
            most = upper - lower if steps else value - lower if u < 0 else upper - value
            step = math.copysign(log_step(stage.memory[0, gene], most, np.float32(abs(u))), u)
            pool.x[gene, mutants[k]] = confine(value + step, lower, upper, steps == 2)
            gene = (gene + 1 + below(pool.rng, genes - 1)) % genes


class ExactlyTwo(LogMutation):
    _name = "exactly-two"

    def _stage(self, task, pool, rate):
        least = self.precision * (task.upper - task.lower)
        return new_stage(exactly_two, pool, rate, [CHOICES.steps.index(self.bounds)], least[None])
