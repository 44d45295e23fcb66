"""Evaluators and derivatives work in the user's units. These wrappers let methods work in genes."""

import numpy as np

from .._problem.box import Box
from ..kernels.core.batch import Batch
from ..kernels.core.decoding import Chain, Decoder, chained, decoded, plain_scales
from ..kernels.core.derivatives import Derivatives
from ..kernels.plumbing.arrays import aligned
from ..kernels.plumbing.jit import address
from ..kernels.plumbing.references import pin
from .evaluator import Evaluator, Routine


def is_wrapped(evaluator: Evaluator) -> bool:
    """Whether each batch needs a routine of its own."""
    return evaluator.problem.box.needs_decoding or bool(evaluator.layout.kept_feasible)


def open_on(evaluator: Evaluator, batch: Batch) -> Routine:
    """Return a compiled evaluator's routine for this batch of genes."""
    return _Decoded(evaluator, batch) if is_wrapped(evaluator) else evaluator.open()


class _Decoded(Routine):
    def __init__(self, evaluator: Evaluator, batch: Batch) -> None:
        self._inner, self._place = evaluator.open(), np.zeros(2, np.int64)
        shadow = batch._replace(x=aligned(*batch.x.shape))
        guards = np.array(evaluator.layout.kept_feasible, np.int64)
        decoder = Decoder(evaluator.problem.box.scales(), self._place, shadow, guards)
        super().__init__(address(decoded, decoder, batch, 0, 0), pin(decoder))
        self.note(0, 0.0)

    def note(self, points: int, seconds: float) -> None:
        self._inner.note(points, seconds)
        self._place[:] = self._inner.address, self._inner.context

    def alarm_at(self, sides: np.ndarray) -> None:
        self._inner.alarm_at(sides)


def by_genes(inner: Derivatives, box: Box | None, valid: np.ndarray) -> Derivatives:
    """Return derivatives by the genes of a box, if given, which last while ``valid[0]``."""
    genes = np.zeros_like(inner.x)
    scales = box.scales() if box else plain_scales(len(genes))
    chain = Chain(scales, inner, genes.reshape(-1, 1), inner.x.reshape(-1, 1), genes.copy(), valid)
    curved = (
        np.r_[0, np.cumsum(~box.straight[inner.columns])][inner.starts] if box else 0 * inner.starts
    )
    linear = inner.linear & (np.diff(curved) == 0)
    return inner._replace(
        address=address(chained, chain), context=pin(chain), x=genes, linear=linear
    )
