"""The polish: a descent from the best point, as a run of its own."""

import math
import time
from collections.abc import Callable
from concurrent.futures import CancelledError

from .._evaluation.evaluator import Uncompilable
from ..kernels.core.record import improves
from .confirming import confirmed_best
from .engines import Engine
from .outcome import Outcome
from .run import Goal, Run


def polish(
    descent: Run,
    advance: Callable[[Run, Goal, float], None],
    engine: Engine,
    outcome: Outcome,
    goal: Goal,
    deadline: float,
) -> None:
    """Run the descent, and put its best point in the outcome if that is better."""
    try:
        while descent.reached(goal) is None and time.perf_counter() < deadline:
            advance(descent, goal, deadline)
    except (Uncompilable, CancelledError):
        raise
    except Exception as error:
        outcome.further_evaluations = descent.evaluations + 1
        outcome.notes.append(f"The polish was dropped: one of its probes raised {error!r}.")
        return
    finally:
        engine.end(descent)
        outcome.further_evaluations = max(outcome.further_evaluations, descent.evaluations)
    improved = False
    if descent.evaluations:
        x, values = confirmed_best(descent, engine.audit)
        better = improves(values.f, values.violation, outcome.values.f, outcome.values.violation)
        if better and (values.violation == 0 or values.f < math.inf):
            outcome.x, outcome.values = x, values
            improved = True
    if obstacle := descent.search.explain and descent.search.explain():
        outcome.notes.append(f"The polish could not work. {obstacle}")
    else:
        outcome.notes.append("Polished by SQP." if improved else "The polish found nothing better.")
