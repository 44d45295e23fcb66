"""What the memetic method has to say at the end."""

from ...kernels.memetic.exact import ExactRows
from ...kernels.memetic.state import Shared
from ...kernels.memetic.stopping import AGREED, EXHAUSTED
from ...kernels.plumbing.arrays import Reals
from ..descent import NO_STEP, too_soon
from .assistant import Assistant

_TOLERANCE_WORTH = 1e-2  # Of the objective. A larger cost shows that exactness missed the optimum.
_LUCK = 20.0  # Deviations. The lowest value and a margin inside the constraints explain no more.


def explain(shared: Shared, assistant: Assistant) -> str:
    """Return sentences on what the search has learnt, and on why it has settled if it has."""
    evidence, notes = shared.stopping.evidence[0], assistant.notes
    sentences = [notes.get("sparse") or _without_descent(shared, assistant)]
    if evidence["gained_at"] <= shared.own.linear.ended_at[0]:
        sentences.append(notes.get("linear", ""))
    sentences.append(notes.get("proof", ""))
    if deviation := shared.noise["deviation"][0]:
        sentences.append(f"The objective has noise of about {deviation:.1g}.")
    if _has_mean(shared):
        sentences.append("The result is its mean over several evaluations of one point.")
    elif _has_sure_point(shared):
        sentences.append("The constraints are noisy, so the result keeps a margin inside them.")
    if evidence["reason"] == AGREED:
        sentences.append("Descents from several new starts came back to the same optimum.")
    elif evidence["reason"] == EXHAUSTED and shared.free:
        descents = evidence["descents"]
        sentences.append(f"The search made {descents} descents, and its last half gained nothing.")
    if shared.interface.feasible_only[0]:
        sentences.append(
            "The objective raised at an infeasible point, and got only feasible ones after that."
        )
    return " ".join(filter(None, sentences))


def _without_descent(shared: Shared, assistant: Assistant) -> str:
    """Return why no descent has taken a step, if none has and one was needed."""
    evidence = shared.stopping.evidence[0]
    if shared.local["has_stepped"][0] or evidence["modelled_at"] or assistant.proof():
        return ""
    if not shared.free:
        return "There was no descent: no variable is continuous."
    return NO_STEP if evidence["descents"] else too_soon(shared.free, shared.exact_slopes)


def _is_near_best(shared: Shared, f: float) -> bool:
    """Whether noise can explain by how much a value is above the best that any descent has seen."""
    best, report = shared.archive.entries[shared.archive.best[0]], shared.interface.report[0]
    lowest = min((seen["f"] for seen in (best, report) if seen["violation"] == 0), default=f)
    deviation = max(shared.noise["deviation"][0], shared.archive.noise[0], report["noise"])
    return bool(f <= lowest + _LUCK * deviation)


def _has_mean(shared: Shared) -> bool:
    valid, f = shared.answer.status[0].item()
    is_current = shared.stopping.evidence["best_audited"][0] or _is_near_best(shared, f)
    return bool(valid and shared.noise["deviation"][0] and is_current)


def _has_sure_point(shared: Shared) -> bool:
    valid, f = shared.sure.status[0].item()
    return bool(valid and shared.interface.margins.any() and _is_near_best(shared, f))


def answer(shared: Shared, exact: ExactRows | None) -> tuple[Reals, float, Reals] | None:
    """Return the genes, objective and rows of a point that serves better than the lowest value."""
    valid, f = shared.answer.status[0].item()
    if exact and valid and not shared.noise["deviation"][0]:
        kept = shared.answer if f - exact.loose_f[0] <= _TOLERANCE_WORTH * max(abs(f), 1) else None
    else:
        kept = shared.answer if _has_mean(shared) else None
    kept = kept or (shared.sure if _has_sure_point(shared) else None)
    return (kept.x[:, 0], kept.status["f"][0], kept.g[:, 0]) if kept else None
