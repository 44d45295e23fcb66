"""Points for descents to start from: random ones, and recombinations of the archive's."""

from ..core.batch import Batch
from ..core.generator import below, uniform
from ..descent.state import HUGE
from ..plumbing.arrays import Reals, clip, copy_point
from ..plumbing.jit import seldom
from .archive import Archive, tournament
from .mutation import Mutator, any_magnitude, log_uniform, mutate

HOP_PRECISION = 0.03  # A shorter move, as a share of the range, would seldom leave the basin.
NEARBY_STEP = 0.02  # A descent's first step, as a share of the box, from near an optimum,
_LEAST_STEP, _MOST_STEP = 0.03, 0.9  # and its range from anywhere else.

_SAMPLE, _SAMPLE_PER_GENE = 8.0, 4.0  # The most random points that one start is chosen from.
# Drawing genes by magnitude finds features near 0 in a wide box.
_SCALED_SAMPLES = 0.2  # In this share of the samples,
_SCALED_GENES = 0.5  # this share of the genes is so drawn.
_SCALED_IF_HUGE = 0.9  # In any sample, so is this share of those with a huge range.

_DIFFERENCE, _UNIFORM, _MEAN = range(3)  # The kinds of recombination.
_UNCHANGED = 1e-9  # Of a gene's magnitude.


@seldom
def any_first_step(mutator: Mutator) -> float:
    """Draw the length of a descent's first step."""
    return log_uniform(mutator.rng, _LEAST_STEP, _MOST_STEP)


@seldom
def write_sample(mutator: Mutator, batch: Batch) -> int:
    """Write one random point or a few, and return their number."""
    rng, genes = mutator.rng, len(batch.x)
    count = min(int(log_uniform(rng, 1.0, _SAMPLE + _SAMPLE_PER_GENE * genes)), len(batch.f))
    scaled = _SCALED_GENES if uniform(rng) < _SCALED_SAMPLES else 0.0
    for i in range(count):
        for gene in range(genes):
            lower, upper = mutator.lower[gene], mutator.upper[gene]
            huge = upper - lower > HUGE and not mutator.integer[gene]
            if lower < upper and uniform(rng) < (_SCALED_IF_HUGE if huge else scaled):
                batch.x[gene, i] = any_magnitude(mutator, gene)
            else:
                batch.x[gene, i] = clip(lower + uniform(rng) * (upper - lower), lower, upper)
    return count


@seldom
def write_parent(mutator: Mutator, archive: Archive, x: Reals) -> int:
    """Copy a good entry to column 0, half of the time the best, and return its number."""
    parent = archive.best[0] if uniform(mutator.rng) < 0.5 else tournament(archive, mutator.rng, 2)
    copy_point(archive.x, parent, x, 0)
    return parent


@seldom
def recombine(mutator: Mutator, archive: Archive, parent: int, x: Reals) -> None:
    """Give column 0 the difference of two entries, some genes of one, or the mean with three.

    If that changes nothing, mutate it.
    """
    rng, others = mutator.rng, archive.x
    a, b, c = tournament(archive, rng, 2), tournament(archive, rng, 1), tournament(archive, rng, 2)
    kind, scale, changed = below(rng, 3), 0.5 + 0.5 * uniform(rng), False
    for gene in mutator.movable:
        if kind == _DIFFERENCE:
            value = x[gene, 0] + scale * (others[gene, a] - others[gene, b])
        elif kind == _UNIFORM:
            value = others[gene, b] if uniform(rng) < 0.5 else x[gene, 0]
        else:
            value = (x[gene, 0] + others[gene, a] + others[gene, b] + others[gene, c]) / 4.0
        value = clip(value, mutator.lower[gene], mutator.upper[gene])
        changed |= abs(value - x[gene, 0]) > _UNCHANGED * abs(value)
        x[gene, 0] = value
    if not changed:
        mutate(mutator, archive, parent, x, 0, HOP_PRECISION)
