"""What the memetic method remembers."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..descent.errand import Errand
from ..differential.generation import Evolution
from ..plumbing.arrays import Fields, Reals, Words
from ..plumbing.references import by_reference

# The arms, among which the budget is shared. The first six are descents, by where they start.
FRESH, HOP, CROSS, BLUR, LEAD, WALK, TWEAK, EVOLVE = range(8)
ARMS = 8
# Turns that are taken when they are due.
OPENING, LINEAR, REPEAT, AUDIT = range(ARMS, ARMS + 4)
# Why a search has settled.
UNSETTLED, AGREED, EXHAUSTED, NOISY, MODELLED = range(5)

OPTIMA = 12

_OPTIMUM = np.dtype(
    [
        ("f", np.float64),
        ("violation", np.float64),  # NaN while its place is empty.
        ("raw", np.int64),  # Whether no descent has started from it or ended at it.
        ("smooth", np.int64),  # Whether a descent has converged there.
    ]
)
_ARM = np.dtype(
    [
        ("share", np.float64),  # Of the budget, before any arm has paid. 0 leaves it out.
        ("clock", np.float64),  # Its effort over its weight. The arm that is behind goes next.
        ("credit", np.float64),  # 1 if it made the last gain, and less for earlier ones.
        ("failures", np.int64),  # Turns since its last gain.
        ("in_python", np.int64),  # Whether its descents are left to `Search.assist`.
    ]
)
_STATUS = np.dtype(
    [
        ("turn", np.int64),  # Whose points the batch holds.
        ("descending", np.int64),  # The arm whose descent is under way, or -1.
        ("parent", np.int64),  # The optimum that its start came from, or -1.
        ("iterations", np.int64),  # Of that descent, as far as they have been reviewed.
        ("doubts", np.int64),  # Its iterations in a row that promised too little.
        ("milestone", np.float64),  # Its merit some iterations ago.
        ("best", np.int64),  # Among the optima.
        ("shelved_size", np.int64),
        ("shelved_level", np.float64),
        ("breeding", np.int64),  # Whether the population is in the middle of a generation.
        ("linear", np.int64),  # Whether the problem may be linear, which is looked into first.
        ("linear_at", np.int64),  # The effort when that was over.
        ("proven", np.int64),  # 2 if it ended in a proof, which ends even a run with limits.
        ("rounds", np.int64),  # Of the walk, or -1 once it has ended.
        ("idle_rounds", np.int64),
        ("worth", np.float64),  # Of the walker.
        ("caution", np.float64),  # The walk's penalty, as a share of the prices.
        ("led", np.float64),  # The objective of the last member that a descent started from.
        ("effort", np.int64),  # Evaluations, and what exact derivatives have saved of them.
        ("gained_at", np.int64),  # The effort at the last real gain,
        ("generation_at", np.int64),  # and at the end of the last generation.
        ("descents", np.int64),
        ("agreement", np.float64),  # Fresh descents that found the best point again.
        ("dissent", np.int64),  # Those that ended at another value.
        ("spent", np.int64),  # Whether the population's own stopping rule is met.
        ("repeated", np.int64),  # Whether a point has been evaluated twice, to look for noise.
        ("noise", np.float64),  # The objective's standard deviation.
        ("calm", np.int64),  # Generations for which the members have differed only by noise.
        ("audits", np.int64),
        ("answered", np.int64),  # Whether there is an answer that may differ from the record's,
        ("answer_f", np.float64),  # and its objective.
        ("loose", np.float64),  # The best objective within the tolerance of the linear equalities.
        ("modelled", np.int64),  # The effort at which a linear model gave the best point, or 0.
        ("reason", np.int64),
    ]
)


@by_reference
class Colony(NamedTuple):
    """The state of the memetic method, but for the insides of its descent and its population."""

    status: Fields
    arms: Fields  # (ARMS,)
    optima: Fields  # (OPTIMA,) Good points that lie apart,
    places: Reals  # (genes, OPTIMA) and their genes.
    shelf: Reals  # (genes, width) The population's next points, or during its turn the descent's.
    walker: Reals  # (genes, 1)
    prices: Reals  # (2, constraints) Those of the descent that ended at the best point.
    answer: Reals  # (genes + constraints, 1) The genes and the rows of that answer.
    errand: Errand
    scratch_rng: Words
    scratch_evolution: Evolution
    scratch_movable: NDArray[np.int64]  # The genes that are neither fixed nor in a permutation.
    scratch_calls: NDArray[np.int64]  # See below.
    scratch_exact: Reals  # (any, 1 + genes) The number and the slopes of each linear equality.
    scratch_stepped: NDArray[np.int64]  # (1,) Whether any descent has. `Search.save` keeps it.
    patience: int
    free: int  # How many genes a descent moves.
    toll: int  # The effort that an iteration costs beyond its evaluations.
    generation: int  # The effort that counts as one.


# Kernels by address, each before its state. What a problem does not need is 0, and not compiled.
DESCEND, DESCENT, BREED, BREEDERS, VARY, INSIST = range(6)


def new_records(shares: list[float]) -> tuple[Fields, Fields, Fields]:
    """Return the status, the arms and the optima of a search that awaits its first batch."""
    status, arms, optima = np.zeros(1, _STATUS), np.zeros(ARMS, _ARM), np.zeros(OPTIMA, _OPTIMUM)
    first = status[0]
    first["turn"], first["descending"], first["led"] = OPENING, -1, math.nan
    first["answer_f"] = first["loose"] = math.inf
    arms["share"], optima["f"], optima["violation"] = shares, math.nan, math.nan
    return status, arms, optima
