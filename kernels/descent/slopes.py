"""The slopes at the iterate: exact where they are known, and otherwise by finite differences.

An unknown slope is NaN until a probe fills it. A *probe* is the iterate with one gene moved.
"""

import math

from ..core.batch import Batch
from ..core.derivatives import differentiate
from ..plumbing.jit import inline, seldom
from .state import (
    DIFFERENCES,
    NO_PROBE,
    NOISE,
    ROUNDING,
    Descent,
    noise_of,
    note_domain,
    row_value,
    size_of,
    write_iterate,
)
from .widths import is_central, merit_weight, probe_place

# A probe has *jumped*, as to a number that stands for a failure, if it has changed a row
_JUMP = 0.5  # by this share of the row's value, which counts as at least 1,
_STEEP = 1e3  # plus this many times what the row's terms would explain.

# The sweeps over the genes.
_FIRST_SIDE = 0
_OTHER_SIDE = 1  # For central differences, and where the first probe gave no finite value.
_GIVING_UP = 2  # Slopes that are still unknown become 0.
_COMPLETE = 3


@seldom
def prepare_differences(descent: Descent) -> None:
    """Forget an earlier descent's."""
    differences = descent.differences[0]
    differences.central = False
    differences.far_from_noise = False
    differences.stencil = descent.interface.options[0].stencil
    differences.exact = descent.scratch_derivatives.address != 0 and differences.stencil == 0.0
    for k in range(len(descent.genes)):
        descent.genes[k].probe_column = NO_PROBE
        descent.genes[k].curvature = 0.0
        descent.genes[k].noisy_width = 0.0
    for i in range(descent.first_bound):
        descent.rows[i].rounding = 0.0
        descent.rows[i].weight = 0.0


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
    differences.one_sided = descent.noise[0].present != 0 and not is_central(descent)
    differences.incomplete = False
    differences.truer_f = math.nan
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
    if batch.request[0].size:
        return DIFFERENCES
    if not math.isnan(descent.differences[0].truer_f):  # Or else any step would seem a gain.
        descent.rows[0].value = descent.differences[0].truer_f
    return NOISE


@inline
def _ask_probes(descent: Descent, batch: Batch) -> int:
    """Write as many probes of one sweep as fit, and return their number. 0 means all is known."""
    differences, count = descent.differences[0], 0
    central = is_central(descent)
    while differences.sweep != _COMPLETE and count < len(batch.f):
        k = differences.next_gene
        gene = descent.genes[k]
        is_second = differences.sweep == _OTHER_SIDE
        if differences.sweep == _FIRST_SIDE:
            gene.first_offset = 0.0
            gene.has_jumped = False
        if differences.sweep == _GIVING_UP:
            _zero_unknown_slopes(descent, k)
        elif _lacks_slopes(descent, k) or (is_second and (central or gene.has_jumped)):
            write_iterate(descent, batch.x, count)
            value = batch.x[gene.index, count]
            batch.x[gene.index, count] = probe_place(descent, k, value, is_second)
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
def _is_jump(descent: Descent, i: int, k: int, slope: float, offset: float) -> bool:
    row = descent.rows[i]
    size = max(abs(row.value), 1.0)
    explained = max(size, row.rounding / ROUNDING) * abs(offset) / size_of(descent, k)
    return abs(slope * offset) > _JUMP * size + _STEEP * explained


@inline
def _take_probe(descent: Descent, batch: Batch, k: int) -> None:
    """Fill the unknown slopes by a gene. With its first probe, take the slope of the parabola.

    If only one of the two has jumped, the other stands alone. If both have, the iterate may be the
    failure, so the slope is that from one probe to the other.
    """
    gene, slopes = descent.genes[k], descent.program.slopes
    column, first, curvature = gene.probe_column, gene.first_offset, 0.0
    offset = batch.x[gene.index, column] - descent.rows[descent.first_bound + k].value
    for i in range(descent.first_bound):
        row = descent.rows[i]
        slope = (row_value(batch, i, column) - row.value) / offset
        jumps = _is_jump(descent, i, k, slope, offset)
        if not abs(slopes[i, k]) < math.inf:
            slopes[i, k] = slope
            gene.has_jumped |= jumps
        elif first and abs(slope) < math.inf and not (descent.differences[0].exact or row.linear):
            former = slopes[i, k]
            if jumps != _is_jump(descent, i, k, former, first):
                slopes[i, k] = former if jumps else slope
            elif jumps:
                slopes[i, k] = (slope * offset - former * first) / (offset - first)
                if i == 0 and max(slope * offset, former * first) < 0.0:
                    descent.differences[0].truer_f = row.value + slope * offset
            else:
                slopes[i, k] = (former * offset - slope * first) / (offset - first)
                second = 2.0 * (slope - former) / (offset - first)
                hidden = 2.0 * noise_of(descent, i, row.value) / (first * first)
                curvature += merit_weight(descent, i) * (abs(second) + hidden)
    if curvature > 0.0 and descent.noise[0].present:
        gene.curvature = curvature
    note_domain(descent, batch.f[column], batch.violation[column])
    gene.first_offset = offset
    gene.probe_column = NO_PROBE
