"""How wide a finite difference is, and where its probes lie."""

import math

from ..plumbing.arrays import clip
from ..plumbing.jit import inline, seldom
from .state import FORWARD, Descent, noise_of

_CENTRAL = 2e-6  # The width of a central difference, as a share of a gene's size.
_WIDEST = 0.25  # Of a gene's range, so that two probes fit on one side of any point.

# Under noise, a difference is so wide that the curvature changes the merit by many deviations.
_RESOLVED = 100.0
_FIRST_NOISY = 3.0  # Before any curvature is known: times the root of the relative noise.
_LEAST_NOISY = 10.0  # Times the relative noise, for rows that the merit hardly counts yet.
_ONE_SIDED = 0.2  # The factor for a forward difference, to which the curvature is an error.
_WIDEST_NOISY = 0.1  # Of a gene's unit.


@inline
def is_central(descent: Descent) -> bool:
    """Whether each gene gets two probes."""
    differences = descent.differences[0]
    in_noise = descent.noise[0].present != 0 and not differences.far_from_noise
    wanted = differences.central != 0 or in_noise
    return differences.stencil > 0.0 or (wanted and not differences.exact)


@inline
def merit_weight(descent: Descent, i: int) -> float:
    """Return what a row's errors count for."""
    return descent.rows[i].weight if i else 0.0 if descent.status[0].restoring else 1.0


@seldom
def noise_in_merit(descent: Descent) -> float:
    """Return the deviation of the merit function at the iterate, were all constraints active."""
    deviation = 0.0
    for i in range(descent.first_bound):
        deviation += merit_weight(descent, i) * noise_of(descent, i, descent.rows[i].value)
    return deviation


@seldom
def fit_widths_to_noise(descent: Descent) -> None:
    """Choose the widths for the next slopes, by the noise and the curvature at the iterate."""
    deviation = noise_in_merit(descent)
    for k in range(len(descent.genes)):
        gene = descent.genes[k]
        gene.noisy_width = (
            math.sqrt(_RESOLVED * deviation / gene.curvature) if gene.curvature else 0.0
        )


@seldom
def probe_place(descent: Descent, k: int, value: float, is_second: bool) -> float:
    """Return where a gene is probed from a value. At a bound, both probes lie on the same side."""
    gene, row = descent.genes[k], descent.rows[descent.first_bound + k]
    size, noise = gene.fineness * max(abs(value), gene.least_size), descent.noise[0]
    width = (_CENTRAL if is_central(descent) else FORWARD) * size
    if noise.present:
        first = _FIRST_NOISY * math.sqrt(noise.share) * size
        wanted = max(gene.noisy_width or first, _LEAST_NOISY * noise.share * size)
        wanted *= 1.0 if is_central(descent) else _ONE_SIDED
        width = max(width, min(wanted, _WIDEST_NOISY * gene.unit))
    width = max(width, descent.differences[0].stencil * gene.unit)
    width = min(width, _WIDEST * (row.upper - row.lower))
    offset = width if value + width <= row.upper else -width
    if is_second:
        offset = -offset if row.lower <= value - offset <= row.upper else 2.0 * offset
    return clip(value + offset, row.lower, row.upper)
