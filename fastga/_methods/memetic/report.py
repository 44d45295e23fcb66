"""What the memetic method has to say at the end."""

from ...kernels.memetic import state
from ...kernels.plumbing.arrays import Reals
from ..descent import NO_STEP, too_soon
from .assistant import Assistant


def explain(colony: state.Colony, assistant: Assistant) -> str:
    """Return sentences on what the search has learnt, and on why it has settled if it has."""
    status, notes = colony.status[0], assistant.notes
    sentences = [notes.get("sparse") or _without_descent(colony, assistant)]
    if status["modelled"] or status["gained_at"] <= status["linear_at"]:
        sentences.append(notes.get("linear", ""))
    if status["noise"] > 0:
        sentences.append(f"The objective has noise of about {status['noise']:.1g}.")
    if status["audits"]:
        sentences.append("The result is its mean over several evaluations of one point.")
    if status["reason"] == state.AGREED:
        sentences.append("Descents from several new starts came back to the same optimum.")
    elif status["reason"] == state.EXHAUSTED and colony.free:
        descents = status["descents"]
        sentences.append(f"The search made {descents} descents, and its last half gained nothing.")
    if colony.errand.refused[0]:
        sentences.append(
            "The objective raised at an infeasible point, and got only feasible ones after that."
        )
    return " ".join(filter(None, sentences))


def _without_descent(colony: state.Colony, assistant: Assistant) -> str:
    """Return why no descent has taken a step, if none has and one was needed."""
    status = colony.status[0]
    if colony.scratch_stepped[0] or status["modelled"] or assistant.proof():
        return ""
    if not colony.free:
        return "There was no descent: no variable is continuous."
    return NO_STEP if status["descents"] else too_soon(colony.free, exact=colony.toll > 0)


def answer(colony: state.Colony) -> tuple[Reals, float, Reals] | None:
    """Return the genes, objective and rows of a point that serves better than the lowest value."""
    status, genes = colony.status[0], len(colony.places)
    f, loose = float(status["answer_f"]), float(status["loose"])
    # Exact equalities are not worth more than their tolerance can explain.
    if not status["answered"] or (not status["audits"] and f - loose > 1e-2 * max(abs(f), 1.0)):
        return None
    return colony.answer[:genes, 0], f, colony.answer[genes:, 0]
