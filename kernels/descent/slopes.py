"""The slopes at the iterate: exact where they are known, and otherwise by finite differences.

An unknown slope is NaN until a probe fills it. A *probe* is the iterate with one gene moved.
"""

import math

from ..core.batch import Batch
from ..core.derivatives import differentiate
from ..plumbing.arrays import Reals, clip, copy_point
from ..plumbing.jit import inline
from .state import DIFFERENCES, FORWARD, NO_PROBE, SUBPROBLEM, Descent, note_domain, size_of

_CENTRAL = 2e-6  # The width of a central difference, as a share of a gene's size.
_WIDEST = 0.25  # Of a gene's range, so that two probes fit on one side of any point.

# The sweeps over the genes.
_FIRST_SIDE = 0
_OTHER_SIDE = 1  # For central differences, and where the first probe gave no finite value.
_GIVING_UP = 2  # Slopes that are still unknown become 0.
_COMPLETE = 3


@inline
def _write_iterate(descent: Descent, x: Reals, column: int) -> None:
    copy_point(descent.interface.x, 0, x, column)  # For the genes that are not free.
    for k in range(len(descent.genes)):
        x[descent.genes[k].index, column] = descent.rows[descent.first_bound + k].value


@inline
def _differentiate(descent: Descent) -> None:
    x = descent.scratch_derivatives.x
    for gene in range(len(x)):
        x[gene] = descent.interface.x[gene, 0]
    for k in range(len(descent.genes)):
        x[descent.genes[k].index] = descent.rows[descent.first_bound + k].value
    differentiate(descent.scratch_derivatives)


@inline
def _copy_exact_row(descent: Descent, i: int) -> None:
    """Spread a row of the sparse Jacobian over the free genes."""
    jacobian = descent.scratch_derivatives
    entry, stop = jacobian.starts[i], jacobian.starts[i + 1]
    for k in range(len(descent.genes)):
        gene = descent.genes[k].index
        while entry < stop and jacobian.columns[entry] < gene:
            entry += 1
        present = entry < stop and jacobian.columns[entry] == gene
        descent.program.slopes[i, k] = jacobian.entries[entry] if present else 0.0


@inline
def load_slopes(descent: Descent) -> None:
    """Take the exact slopes if there are any, and otherwise mark the slopes as unknown."""
    differences = descent.differences[0]
    differences.exact = descent.scratch_derivatives.address != 0 and differences.stencil == 0.0
    differences.incomplete = False
    differences.sweep = _FIRST_SIDE
    differences.next_gene = 0
    if differences.exact:
        _differentiate(descent)
    for i in range(descent.first_bound):
        if descent.rows[i].linear:
            continue
        finite = abs(descent.rows[i].value) < math.inf
        if finite and differences.exact:
            _copy_exact_row(descent, i)
        else:
            for k in range(len(descent.genes)):
                descent.program.slopes[i, k] = math.nan if finite else 0.0


@inline
def take_differences(descent: Descent, batch: Batch) -> int:
    """Turn any probes into slopes, ask for those that are still needed, and return the stage."""
    for k in range(len(descent.genes)):
        if descent.genes[k].probe_column != NO_PROBE:
            _take_probe(descent, batch, k)
    batch.request[0].size = _ask_probes(descent, batch)
    return DIFFERENCES if batch.request[0].size else SUBPROBLEM


@inline
def _ask_probes(descent: Descent, batch: Batch) -> int:
    """Write as many probes of one sweep as fit, and return their number. 0 means all is known."""
    differences, count = descent.differences[0], 0
    central = differences.stencil > 0.0 or (differences.central and not differences.exact)
    while differences.sweep != _COMPLETE and count < len(batch.f):
        k = differences.next_gene
        gene = descent.genes[k]
        if differences.sweep == _FIRST_SIDE:
            gene.first_offset = 0.0
        if differences.sweep == _GIVING_UP:
            _zero_unknown_slopes(descent, k)
        elif _lacks_slopes(descent, k) or (central and differences.sweep == _OTHER_SIDE):
            _write_iterate(descent, batch.x, count)
            batch.x[gene.index, count] = _probe_place(descent, k, central)
            gene.probe_column = count
            count += 1
        differences.next_gene += 1
        if differences.next_gene == len(descent.genes):
            differences.next_gene = 0
            differences.sweep += 1
            if count:  # The next sweep depends on their values.
                break
    return count


@inline
def _lacks_slopes(descent: Descent, k: int) -> bool:
    for i in range(descent.first_bound):  # noqa: SIM110
        if not abs(descent.program.slopes[i, k]) < math.inf:
            return True
    return False


@inline
def _zero_unknown_slopes(descent: Descent, k: int) -> None:
    for i in range(descent.first_bound):
        if not abs(descent.program.slopes[i, k]) < math.inf:
            descent.program.slopes[i, k] = 0.0
            descent.differences[0].incomplete = True


@inline
def _probe_place(descent: Descent, k: int, central: bool) -> float:
    """Return a gene's value in its probe. At a bound, both probes lie on the same side."""
    differences, row = descent.differences[0], descent.rows[descent.first_bound + k]
    width = (_CENTRAL if central else FORWARD) * size_of(descent, k)
    width = max(width, differences.stencil * descent.genes[k].unit)
    width = min(width, _WIDEST * (row.upper - row.lower))
    first = width if row.value + width <= row.upper else -width
    if differences.sweep == _FIRST_SIDE:
        offset = first
    elif row.lower <= row.value - first <= row.upper:
        offset = -first
    else:
        offset = 2.0 * first
    return clip(row.value + offset, row.lower, row.upper)


@inline
def _take_probe(descent: Descent, batch: Batch, k: int) -> None:
    """Fill the unknown slopes by a gene. With its first probe, take the slope of the parabola."""
    gene, slopes = descent.genes[k], descent.program.slopes
    column, first = gene.probe_column, gene.first_offset
    offset = batch.x[gene.index, column] - descent.rows[descent.first_bound + k].value
    for i in range(descent.first_bound):
        row = descent.rows[i]
        value = batch.g[i - 1, column] if i else batch.f[column]
        slope = (value - row.value) / offset
        if not abs(slopes[i, k]) < math.inf:
            slopes[i, k] = slope
        elif first and abs(slope) < math.inf and not (descent.differences[0].exact or row.linear):
            slopes[i, k] = (slopes[i, k] * offset - slope * first) / (offset - first)
    note_domain(descent, batch.f[column], batch.violation[column])
    gene.first_offset = offset
    gene.probe_column = NO_PROBE
