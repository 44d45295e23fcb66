"""The memetic method's step: hand the batch to whoever asked for it, and see who is next."""

from ..core.batch import FINISHED, SETTLED, UNSETTLED, Batch
from ..plumbing.jit import inline, invoke, kernel
from .answer import keep_sure_point
from .archive import keep_best
from .arms.table import ask_arm, take_arm
from .budget import ALWAYS_FIRST, bring_forward, charge, grant_turn, next_in_line
from .local_search import begin_descent, continue_descent
from .state import DESCENDING, OVER, OWN, STARTS, Shared, is_noisy
from .stopping import AGREED, SEARCHING, is_checking_model, reason_to_stop


@kernel
def take_turn(shared: Shared, batch: Batch) -> None:
    """Digest a batch, and ask for the next."""
    turn, evidence, request = shared.turn[0], shared.stopping.evidence[0], batch.request[0]
    if evidence.proven:
        request.size = 0
        request.completed = False
        request.settled = FINISHED
        return
    if shared.enforce_equalities.kernel:
        invoke(shared.enforce_equalities.kernel, shared.enforce_equalities.state, shared, batch)
    if shared.interface.report[0].has_margins:
        keep_sure_point(shared.sure, shared.interface.margins, batch)
    is_opening = shared.budget.effort[0] == 0
    if is_opening:
        keep_best(shared.archive, batch, False)
    charge(shared.budget, turn.arm, request.size)

    if turn.stage == STARTS:
        begin_descent(shared, batch)
    if turn.stage == DESCENDING:
        continue_descent(shared, batch)
    elif turn.stage == OWN:
        take_arm(turn.arm, shared, batch)

    request.completed = _ends_generation(shared) or is_opening
    if request.completed:
        turn.generation_at = shared.budget.effort[0]
    if turn.stage == OVER:
        if evidence.reason == SEARCHING:
            effort, can_refine = shared.budget.effort[0], shared.free > 0
            evidence.reason = reason_to_stop(shared.stopping, shared.archive, effort, can_refine)
            if evidence.reason == AGREED and is_noisy(shared) and not evidence.best_audited:
                evidence.reason = SEARCHING
            if evidence.reason != SEARCHING and evidence.awaited:
                evidence.reason = SEARCHING
                bring_forward(shared.budget, evidence.awaited)
        _begin_turn(shared, batch)
    request.settled = UNSETTLED if evidence.reason == SEARCHING else SETTLED
    if shared.interface.feasible_only[0]:
        request.level = 0.0


@inline
def _ends_generation(shared: Shared) -> bool:
    """For limits and callbacks: one of the population's, or as much effort by the other arms."""
    turn = shared.turn[0]
    if turn.arm == shared.budget.population:
        return turn.stage == OVER
    return shared.budget.effort[0] - turn.generation_at >= shared.generation


@inline
def _begin_turn(shared: Shared, batch: Batch) -> None:
    """Offer the turn to the arms in the budget's order, until one asks for points."""
    turn, request = shared.turn[0], batch.request[0]
    turn.stage = OWN
    turn.repeating = False
    request.size = 0
    request.level = 0.0
    while not request.size:
        turn.arm = next_in_line(shared.budget)
        shared.budget.accounts[turn.arm].passed = True
        if _is_eligible(shared, turn.arm):
            ask_arm(turn.arm, shared, batch)
    grant_turn(shared.budget, turn.arm)


@inline
def _is_eligible(shared: Shared, arm: int) -> bool:
    if arm == shared.budget.population or shared.budget.accounts[arm].share == ALWAYS_FIRST:
        return True
    return arm == shared.stopping.evidence[0].awaited or not is_checking_model(shared.stopping)
