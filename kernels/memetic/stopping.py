"""The stopping rule of a run without limits: the evidence that further search will not help."""

from typing import NamedTuple

import numpy as np

from ..plumbing.arrays import Fields
from ..plumbing.jit import inline
from ..plumbing.references import by_reference
from .archive import Archive

# Why a search may stop.
SEARCHING = 0
AGREED = 1  # Descents from independent starts came back to the best point.
EXHAUSTED = 2  # The last half of the run gained nothing.
NOISY = 3  # Several populations have shrunk into the noise, with no better result.
LOOKS_LINEAR = 4  # Nothing has beaten the optimum of a linear model that only probes vouch for.

# Each of these is multiplied by the patience.
_AGREEMENTS = 4.0  # Where no descent has ended elsewhere. Descents in many genes cost more, so
_GENES_PER_AGREEMENT = 25.0  # one less is needed for each so many genes, down to one.
_COSTLY_AGREEMENTS = 2.5  # The most that are needed while the rule `is_thrifty`.
_LEAST_EFFORT_PER_GENE = 100  # Agreement comes cheaply, so other arms get a chance first.
_LEAST_EFFORT_CAP = 1000
_IDLE_EFFORT_PER_GENE = 10_000  # Without a gain, where the population's own rule is not met.
_IDLE_EFFORT_CAP = 200_000
_MODEL_CHECKS = 200  # Points that must fail to beat the linear model's optimum.

_STRAYS = 1  # A fit has saddles where a parameter is 0, at which a descent may end.
_TRIES_PER_AGREEMENT = 2  # Some descents end outside the constraints, or on a plateau.
_COUNTED_OPTIMA = 3  # Each of the first few asks for all those agreements again.
_AGREEMENTS_PER_OPTIMUM = 0.5  # With fewer, the best basin is one of many.

_EVIDENCE = np.dtype(
    [
        ("gained_at", np.int64),  # The effort at the last gain.
        ("descents", np.int64),
        ("agreements", np.float64),  # Independent descents that found the best point again.
        ("is_flat", np.int64),  # Whether one has found its value elsewhere, as on a plateau.
        ("other_optima", np.int64),  # Those that ended at another value, and former bests.
        ("population_spent", np.int64),  # Whether the differential method's own rule is met.
        ("audits", np.int64),  # Populations in a row that have ended in the noise.
        ("best_audited", np.int64),  # Whether the archive's best point has had its audit.
        ("modelled_at", np.int64),  # The effort when a linear model gave the best point, or 0.
        ("awaited", np.int64),  # An arm that must have further turns before a stop, or 0.
        ("proven", np.int64),  # A proof ends even a run with limits.
        ("reason", np.int64),
    ]
)


@by_reference
class Stopping(NamedTuple):
    """The evidence, and how much of it is wanted."""

    evidence: Fields
    patience: int
    is_costly: bool  # Whether evaluations are, so that one undisputed optimum is soon enough.


def new_stopping(patience: int, is_costly: bool) -> Stopping:
    """Return the rule of a run that has no evidence yet."""
    return Stopping(np.zeros(1, _EVIDENCE), patience, is_costly)


@inline
def forget_evidence(stopping: Stopping, effort: int) -> None:
    """After a gain, what spoke for the former best point no longer counts."""
    evidence = stopping.evidence[0]
    evidence.gained_at = effort
    evidence.agreements = 0.0
    evidence.modelled_at = 0
    evidence.best_audited = False
    evidence.audits = 0
    evidence.reason = SEARCHING


@inline
def is_checking_model(stopping: Stopping) -> bool:
    """Whether all that is left is to try other points against a linear model's optimum."""
    return stopping.evidence[0].modelled_at > 0 and stopping.evidence[0].reason == SEARCHING


@inline
def is_thrifty(stopping: Stopping) -> bool:
    """Whether evaluations are costly, and there is little sign of other optima or of a plateau."""
    evidence = stopping.evidence[0]
    return stopping.is_costly and evidence.other_optima <= _STRAYS and not evidence.is_flat


@inline
def is_undisputed(stopping: Stopping) -> bool:
    """Whether the problem may have only one optimum."""
    return is_thrifty(stopping) or not stopping.evidence[0].other_optima


@inline
def _least_agreements(stopping: Stopping, genes: int) -> float:
    needed = max(_AGREEMENTS - genes / _GENES_PER_AGREEMENT, 1.0)
    others = stopping.evidence[0].other_optima
    if is_thrifty(stopping):
        return stopping.patience * (min(needed, _COSTLY_AGREEMENTS) + others)
    needed *= stopping.patience * (1 + min(others, _COUNTED_OPTIMA))
    return max(needed, _AGREEMENTS_PER_OPTIMUM * others)


@inline
def wants_confirmation(stopping: Stopping, archive: Archive) -> bool:
    """Whether the first few descents have all led to one optimum, but too few to be sure."""
    evidence, needed = stopping.evidence[0], _least_agreements(stopping, len(archive.x))
    undisputed = archive.entries[archive.best[0]].converged != 0 and is_undisputed(stopping)
    early = evidence.descents <= _TRIES_PER_AGREEMENT * needed and not evidence.modelled_at
    return undisputed and early and evidence.agreements < needed


@inline
def descents_agree(stopping: Stopping, archive: Archive, effort: int) -> bool:
    """Whether enough independent descents have come back to a converged best point."""
    evidence, genes = stopping.evidence[0], len(archive.x)
    needed = _least_agreements(stopping, genes)
    least_effort = stopping.patience * min(_LEAST_EFFORT_PER_GENE * (genes + 1), _LEAST_EFFORT_CAP)
    converged = archive.entries[archive.best[0]].converged != 0
    has_searched = effort >= least_effort or is_thrifty(stopping)
    return converged and evidence.agreements >= needed and has_searched


@inline
def _is_exhausted(stopping: Stopping, genes: int, effort: int) -> bool:
    evidence = stopping.evidence[0]
    idle = effort - evidence.gained_at
    long = idle > stopping.patience * min(_IDLE_EFFORT_PER_GENE * genes, _IDLE_EFFORT_CAP)
    return idle >= evidence.gained_at and (evidence.population_spent != 0 or long)


@inline
def reason_to_stop(stopping: Stopping, archive: Archive, effort: int, can_refine: bool) -> int:
    """Return why the search may stop, or `SEARCHING`."""
    evidence, best = stopping.evidence[0], archive.entries[archive.best[0]]
    if evidence.modelled_at:
        checked = effort - evidence.modelled_at > _MODEL_CHECKS * stopping.patience
        return LOOKS_LINEAR if checked else SEARCHING
    if evidence.audits >= max(stopping.patience, 1):
        return NOISY
    if best.unrefined and can_refine:
        return SEARCHING
    if descents_agree(stopping, archive, effort):
        return AGREED
    return EXHAUSTED if _is_exhausted(stopping, len(archive.x), effort) else SEARCHING
