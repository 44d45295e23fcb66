"""The two Gaussian mutations of section 4.2.

``stage.settings`` holds how fast sigma adapts, whether steps bounce, and then each gene's least
deviation. Sigma is a share of each gene's range. ``stage.memory`` has a column per individual.
"""

import math

import numpy as np
from numpy import float32

from ..core.generator import fill_bits, to_single
from ..plumbing.arrays import Indices, Reals, Words, clip, padded
from ..plumbing.elementary import exp2, log2
from ..plumbing.jit import inline, kernel, polynomial
from .mutation import confine, pick_mutants
from .pool import Pool, Stage
from .ranking import precedes

MEMORY_ROWS = 4
SIGMA, _MOVED_BY, _PARENT_F, _PARENT_VIOLATION = range(MEMORY_ROWS)  # _MOVED_BY: a sigma, or 0.
_LEAST_SIGMA = 1e-30  # Sigma can recover from here, and steps stay clear of slow subnormals.

_HALF, _ONE, _TWO, _PI = float32(0.5), float32(1.0), float32(2.0), float32(math.pi)
_MINUS_TWO_LN2 = float32(-2.0 * math.log(2.0))
_T2, _T3, _T4, _T5, _T6, _T7, _T8, _T9, _T10, _T11 = (
    float32((-1) ** (k // 2) / math.factorial(k)) for k in range(2, 12)
)


@polynomial
def box_muller(u: np.float32, v: np.float32) -> tuple[np.float32, np.float32]:
    """Turn two uniforms on (0, 1) into two normals. Taylor series give half the angle's sine."""
    half = _PI * (v - _HALF)
    t = half * half
    sine = half * (_ONE + t * (_T3 + t * (_T5 + t * (_T7 + t * (_T9 + t * _T11)))))
    cosine = _ONE + t * (_T2 + t * (_T4 + t * (_T6 + t * (_T8 + t * _T10))))
    radius = np.sqrt(_MINUS_TWO_LN2 * log2(u))
    return radius * (_ONE - _TWO * sine * sine), radius * _TWO * sine * cosine


@kernel
def fill_normal(rng: Words, bits: Indices, out: Reals, count: int) -> None:
    """Overwrite ``out[:count]`` with draws from N(0, 1), good to five digits. ``count`` is even."""
    fill_bits(rng, bits, count)
    for k in range(count // 2):
        out[2 * k], out[2 * k + 1] = box_muller(to_single(bits[2 * k]), to_single(bits[2 * k + 1]))


@kernel
def _add_noise(pool: Pool, stage: Stage) -> None:
    """Add a normal step to every gene of each individual that has a sigma to be moved by."""
    noise, sigmas, bounces = pool.scratch.reals[0], stage.memory[_MOVED_BY], stage.settings[1] != 0
    for gene in range(pool.x.shape[0]):
        lower, upper, least = pool.lower[gene], pool.upper[gene], stage.settings[2 + gene]
        fill_normal(pool.rng, pool.scratch.indices[0], noise, padded(pool.size))
        row = pool.x[gene]
        for i in range(padded(pool.size)):
            deviation = max(sigmas[i] * (upper - lower), least) if sigmas[i] > 0.0 else 0.0
            row[i] = confine(row[i] + deviation * noise[i], lower, upper, bounces)


@inline
def one_fifth_rule(sigma: float, successes: int, trials: int, factor: float) -> float:
    """Return sigma, smaller if under a fifth of the trials succeeded and larger if more did."""
    if 5 * successes != trials:
        sigma = sigma * factor if 5 * successes < trials else sigma / factor
    return clip(sigma, _LEAST_SIGMA, 1.0)


@kernel
def one_fifth_mutation(pool: Pool, stage: Stage) -> None:
    """Adapt the one sigma to how many of the last mutants beat their first parent, then mutate.

    The pool's scores are still those of the generation that the children have just replaced.
    """
    memory, mutants = stage.memory, pool.scratch.indices[0]
    successes = trials = 0
    for i in range(pool.size):
        if memory[_MOVED_BY, i] > 0.0:
            trials += 1
            parent_f, parent_violation = memory[_PARENT_F, i], memory[_PARENT_VIOLATION, i]
            successes += precedes(pool.f[i], pool.violation[i], parent_f, parent_violation)
        memory[_MOVED_BY, i] = 0.0
    sigma = memory[SIGMA, 0] = one_fifth_rule(
        memory[SIGMA, 0], successes, trials, stage.settings[0]
    )

    for k in range(pick_mutants(pool, stage.rate, mutants)):
        i = mutants[k]
        memory[_MOVED_BY, i] = sigma
        memory[_PARENT_F, i] = pool.f[pool.chosen[i]]
        memory[_PARENT_VIOLATION, i] = pool.violation[pool.chosen[i]]
    _add_noise(pool, stage)


@kernel
def log_normal_mutation(pool: Pool, stage: Stage) -> None:
    """Give each child its first parent's sigma. A mutant multiplies it by exp(tau N), and moves."""
    sigmas, moved_by = stage.memory[SIGMA], stage.memory[_MOVED_BY]
    factors, mutants = pool.scratch.reals[0], pool.scratch.indices[0]
    for i in range(pool.size):
        moved_by[i] = sigmas[pool.chosen[i]]
    for i in range(pool.size):
        sigmas[i], moved_by[i] = moved_by[i], 0.0

    count, scale = int(pick_mutants(pool, stage.rate, mutants)), stage.settings[0] / math.log(2.0)
    fill_normal(pool.rng, pool.scratch.indices[1], factors, padded(count))
    for k in range(padded(count)):
        factors[k] = exp2(float32(scale * factors[k]))
    for k in range(count):
        i = mutants[k]
        sigmas[i] = moved_by[i] = clip(sigmas[i] * factors[k], _LEAST_SIGMA, 1.0)
    _add_noise(pool, stage)
