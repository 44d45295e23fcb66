"""The probes that a descent will ask for if all goes well, so that they can be evaluated early."""

from ..core.batch import Batch
from ..plumbing.arrays import Reals, copy_point
from ..plumbing.jit import kernel, seldom
from .noise import CHECK, shift
from .slopes import prepare_differences
from .state import DIFFERENCES, LINE_SEARCH, Descent, write_iterate
from .subproblem import scale_genes
from .widths import is_central, probe_place


@kernel
def foresee(descent: Descent, wanted: Batch, is_start: bool, guesses: Batch) -> None:
    """Write the likeliest points to follow those that are wanted, as far as they fit.

    With ``is_start``, no descent is under way, and one will start from the first wanted point.
    The descent is then given that point's scales, as its start will do again.
    """
    guesses.request[0].size = 0
    if is_start:
        for k in range(len(descent.genes)):
            descent.rows[descent.first_bound + k].value = wanted.x[descent.genes[k].index, 0]
        scale_genes(descent)
        prepare_differences(descent)
    x, stage = wanted.x, LINE_SEARCH if is_start else descent.status[0].stage
    if descent.differences[0].exact or stage not in (LINE_SEARCH, DIFFERENCES):
        return
    if stage == LINE_SEARCH:
        _add_probes(descent, x, False, guesses)
    else:
        x = descent.scratch_point
        write_iterate(descent, x, 0)
    if is_central(descent):
        _add_probes(descent, x, True, guesses)
    request = guesses.request[0]
    if not descent.noise[0].checked and request.size < len(guesses.f):
        copy_point(x, 0, guesses.x, request.size)
        shift(descent, guesses.x, request.size, CHECK)
        request.size += 1


@seldom
def _add_probes(descent: Descent, x: Reals, is_second: bool, guesses: Batch) -> None:
    """Add a probe of column 0 for each gene."""
    request = guesses.request[0]
    for k in range(min(len(descent.genes), len(guesses.f) - request.size)):
        index = descent.genes[k].index
        copy_point(x, 0, guesses.x, request.size)
        guesses.x[index, request.size] = probe_place(descent, k, x[index, 0], is_second)
        request.size += 1
