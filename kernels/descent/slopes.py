"""The slopes at a descent's point: exact where they are known, and otherwise from probes.

An unknown slope is NaN until a probe fills it. A probe that gives no finite value is repeated on
the other side. So is every probe once one-sided differences have become too coarse.
"""

import math

from ..core.batch import Batch
from ..plumbing.arrays import clip, copy_point
from ..plumbing.jit import inline
from .state import FORWARD, Descent, size_of

_CENTRAL = 2e-6  # The width of a two-sided difference, as a share of a gene's size.


@inline
def load_slopes(descent: Descent, exact: bool) -> None:
    """Forget the slopes. If ``exact``, take those that the derivatives have just worked out."""
    slopes, genes, known = descent.program.slopes, descent.genes, descent.scratch
    for i in range(len(slopes) - len(genes)):
        if not descent.terms[i].linear:
            entry, stop = (known.starts[i], known.starts[i + 1]) if exact else (0, 0)
            for k in range(len(genes)):
                while entry < stop and known.columns[entry] < genes[k].index:
                    entry += 1
                slopes[i, k] = 0.0 if exact else math.nan
                if entry < stop and known.columns[entry] == genes[k].index:
                    slopes[i, k] = known.entries[entry]
            if not abs(descent.terms[i].value) < math.inf:
                for k in range(len(genes)):
                    slopes[i, k] = 0.0
    status = descent.status[0]
    status.sweep, status.cursor, status.exact, status.gaps = 0, 0, exact, 0


@inline
def ask_probes(descent: Descent, batch: Batch) -> int:
    """Write as many of the next probes as fit, and return their number. 0 means all is known."""
    status, slopes, genes = descent.status[0], descent.program.slopes, descent.genes
    first, count = len(slopes) - len(genes), 0
    central = status.blur > 0.0 or (status.central and not status.exact)
    while status.sweep < 3 and count < len(batch.f):
        k = status.cursor
        gene, term = genes[k], descent.terms[first + k]
        wanted = central and status.sweep == 1
        for i in range(first):
            if not abs(slopes[i, k]) < math.inf:
                wanted = status.sweep < 2
                if not wanted:
                    slopes[i, k], status.gaps = 0.0, 1
        if wanted:
            width = (_CENTRAL if central else FORWARD) * size_of(descent, k)
            width = min(max(width, status.blur * gene.unit), 0.25 * (term.upper - term.lower))
            inside = term.value + width <= term.upper
            if status.sweep:
                width = -width if inside else -2.0 * width
                width = width if term.value + width >= term.lower else -2.0 * width
            elif not inside:
                width = -width
            copy_point(descent.errand.x, 0, batch.x, count)
            for j in range(len(genes)):
                batch.x[genes[j].index, count] = descent.terms[first + j].value
            batch.x[gene.index, count] = clip(term.value + width, term.lower, term.upper)
            gene.column, count = count, count + 1
        if not status.sweep:
            gene.offset = 0.0
        status.cursor = k + 1
        if k + 1 == len(genes):
            status.sweep, status.cursor = status.sweep + 1, 0
            if count:
                break
    return count


@inline
def take_probes(descent: Descent, batch: Batch) -> None:
    """Turn the probes into slopes. Two probes of a gene give the slope of the parabola."""
    status, slopes, terms = descent.status[0], descent.program.slopes, descent.terms
    first = len(slopes) - len(descent.genes)
    for k in range(len(descent.genes)):
        gene = descent.genes[k]
        if gene.column < 0:
            continue
        offset = batch.x[gene.index, gene.column] - terms[first + k].value
        for i in range(first):
            value = batch.g[i - 1, gene.column] if i else batch.f[gene.column]
            slope, former = (value - terms[i].value) / offset, slopes[i, k]
            if not abs(former) < math.inf:
                slopes[i, k] = slope
            elif gene.offset and abs(slope) < math.inf and not (status.exact or terms[i].linear):
                slopes[i, k] = (former * offset - slope * gene.offset) / (offset - gene.offset)
        if not batch.f[gene.column] < math.inf and batch.violation[gene.column] > 0.0:
            status.walled = status.walled or 1
        gene.offset, gene.column = offset, -1
