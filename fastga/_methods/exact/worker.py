"""The program that runs SCIP, in a process of its own. It imports nothing of fastga's.

SCIP can crash, prints some warnings whatever its settings, and cannot always be interrupted. None
of that then reaches the user's process.

Each job on the standard input is a pickled `translation.Job`, as a dict. The news go back as pairs:
("point", values), ("bound", value), and at last ("end", (status, bound)).
"""

import math
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

_BOUND_EVERY = 0.05  # Seconds.

Tell = Callable[[str, Any], None]


def _expression(scip: Any, variables: list[Any], formula: Any) -> Any:
    """Build a formula. Operands stay trees, since a polynomial would be multiplied out."""
    if isinstance(formula, int):
        return variables[formula]
    name, *parts = formula
    if name == "sum":
        terms = [weight * _expression(scip, variables, term) for weight, term in parts[1]]
        linear = scip.quicksum(term for term in terms if isinstance(term, scip.Expr)) + parts[0]
        others = [term for term in terms if not isinstance(term, scip.Expr)]
        while len(others) > 1:  # In pairs, since each sum copies its terms.
            others = [sum(others[k + 1 : k + 2], others[k]) for k in range(0, len(others), 2)]
        return others[0] + linear if others else linear
    first = scip.scip.buildGenExprObj(_expression(scip, variables, parts[0]))
    if name == "pow":
        return first ** parts[1]
    if name in ("mul", "div"):
        second = scip.scip.buildGenExprObj(_expression(scip, variables, parts[1]))
        return first * second if name == "mul" else first / second
    return abs(first) if name == "abs" else getattr(scip, name)(first)


def _build(scip: Any, job: dict[str, Any]) -> tuple[Any, list[Any]]:
    problem = scip.Model()
    problem.hideOutput()
    problem.setParams(job["parameters"])
    variables = [
        problem.addVar(vtype="I" if whole else "C", lb=low, ub=high)
        for low, high, whole in job["variables"]
    ]
    for formula, low, high in job["rows"]:
        body = _expression(scip, variables, formula)
        problem.addCons(scip.scip.ExprCons(body, lhs=low, rhs=high))
    for alternatives in job["disjunctions"]:
        switches = [problem.addVar(vtype="B") for _ in alternatives]
        for switch, (formula, high) in zip(switches, alternatives, strict=True):
            problem.addConsIndicator(_expression(scip, variables, formula) <= high, switch)
        problem.addCons(scip.quicksum(switches) >= 1)
    problem.setObjective(_expression(scip, variables, job["objective"]))
    if job["start"] and not job["disjunctions"]:
        solution = problem.createOrigSol()
        for variable, value in zip(variables, job["start"], strict=True):
            problem.setSolVal(solution, variable, value)
        problem.addSol(solution)
    return problem, variables


def _solve(scip: Any, job: dict[str, Any], tell: Tell) -> tuple[str, float]:
    received = time.perf_counter()
    problem, variables = _build(scip, job)
    problem.setParam("limits/time", max(job["seconds"] - time.perf_counter() + received, 1e-3))
    events, told_at = scip.SCIP_EVENTTYPE, [0.0]

    def tell_point() -> None:
        best = problem.getBestSol()
        tell("point", [problem.getSolVal(best, variable) for variable in variables])

    def bound() -> float:
        value = problem.getDualbound()
        return math.copysign(math.inf, value) if problem.isInfinity(abs(value)) else value

    class Listener(scip.Eventhdlr):
        def eventinit(self) -> None:
            for event in events.BESTSOLFOUND, events.NODESOLVED, events.LPSOLVED:
                problem.catchEvent(event, self)

        def eventexec(self, event: Any) -> None:
            if event.getType() == events.BESTSOLFOUND:
                tell_point()
            elif time.perf_counter() > told_at[0] + _BOUND_EVERY:
                told_at[0] = time.perf_counter()
                tell("bound", bound())

    problem.includeEventhdlr(Listener(), "fastga", "Reports points and bounds.")
    problem.optimizeNogil()
    if problem.getNSols():
        tell_point()
    if (status := problem.getStatus()) == "infeasible":
        return status, math.inf
    return (status, bound()) if bound() < math.inf else ("error", -math.inf)


def _read(jobs: queue.SimpleQueue[Any]) -> None:
    """End the process as soon as its parent has, even in the middle of a solve."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    """Serve jobs until the input closes. The parent's ``sys.path`` comes before them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.path[:] = pickle.load(sys.stdin.buffer)
    import pyscipopt

    def tell(kind: str, content: Any) -> None:
        pickle.dump((kind, content), pipe)
        pipe.flush()

    # On Windows, loading a library can wait for ever on a thread that reads the standard input.
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_read, args=(jobs,), daemon=True).start()
    while True:
        try:
            tell("end", _solve(pyscipopt, jobs.get(), tell))
        except Exception:  # PySCIPOpt raises this very class, as for numerical trouble in an LP.
            tell("end", ("error", -math.inf))


if __name__ == "__main__":
    main()
