"""What the memetic method has to say at the end."""

from ...kernels.memetic.exact import ExactRows
from ...kernels.memetic.state import Shared
from ...kernels.memetic.stopping import AGREED, EXHAUSTED
from ...kernels.plumbing.arrays import Reals
from ..descent import NO_STEP, too_soon
from .assistant import Assistant

_TOLERANCE_WORTH = 1e-2  # Of the objective. A larger cost shows that exactness missed the optimum.


def explain(shared: Shared, assistant: Assistant) -> str:
    """Return sentences on what the search has learnt, and on why it has settled if it has."""
    evidence, notes = shared.stopping.evidence[0], assistant.notes
    sentences = [notes.get("sparse") or _without_descent(shared, assistant)]
    if evidence["gained_at"] <= shared.own.linear.ended_at[0]:
        sentences.append(notes.get("linear", ""))
    if deviation := shared.noise["deviation"][0]:
        sentences.append(f"The objective has noise of about {deviation:.1g}.")
    if _is_audited(shared):
        sentences.append("The result is its mean over several evaluations of one point.")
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


def _is_audited(shared: Shared) -> bool:
    evidence = shared.stopping.evidence[0]
    return bool(
        shared.answer.status["valid"][0] and (evidence["audits"] or evidence["best_audited"])
    )


def answer(shared: Shared, exact: ExactRows | None) -> tuple[Reals, float, Reals] | None:
    """Return the genes, objective and rows of a point that serves better than the lowest value."""
    kept = shared.answer
    valid, f = kept.status[0].item()
    if valid and exact and not _is_audited(shared):
        valid = f - exact.loose_f[0] <= _TOLERANCE_WORTH * max(abs(f), 1.0)
    if not valid and shared.interface.margins.any():
        kept = shared.sure
        valid, f = kept.status[0].item()
    return (kept.x[:, 0], f, kept.g[:, 0]) if valid else None
