"""The memetic method's turns in Python: the arms that use structure, and large descents."""

import importlib
from typing import Any

import numpy as np

from ...kernels.core.batch import FINISHED, UNSETTLED, Batch
from ...kernels.core.record import improves
from ...kernels.descent.interface import ENDED, RUNNING, START
from ...kernels.memetic.arms.table import ARMS, NUMBERS
from ...kernels.memetic.budget import weight
from ...kernels.memetic.state import OWN, Shared
from ..base import Bound, Proof, Task, Unsupported
from .structure import Structure

# Each by its module and its class. Most runs need none, and are spared their imports.
_SOLVERS = {
    "sparse": ("structured.descent", "SparseDescent"),
    "linear": ("structured.linear", "LinearSolve"),
    "proof": ("algebraic.linear", "RewrittenSolve"),
    "outer": ("integers.outer", "OuterApproximation"),
    "steps": ("integers.steps", "LinearSteps"),
}
_NAMES = tuple(ARMS)

# Solvers state their costs in rough microseconds. On a tape, a unit of the other arms' effort takes
# so many, and more for each operation and for each entry of a descent's subproblem.
_EFFORT_COST, _OPERATION_COST, _ENTRY_COST = 0.3, 0.001, 0.003
_BLACK_BOX_COST = 200.0  # This is allowed for an evaluation, whose real cost is unknown.
_SLOW_DESCENT = 500  # Entries, from which a first descent takes longer than a model's first turn.
_QUICK_MODEL = 10_000  # Nodes, up to which that holds.
_BUILDING_COST, _NODE_BUILDING_COST = 3000.0, 60.0  # Of a model, which is paid ahead.
_WITHOUT_ROWS = 0.05  # Of the outer approximation's share. The other arms then seldom need it.
_SHORT_SEARCH = 40_000.0  # Before a prover's turn, on each arm's clock.
# Turns without a gain that a run without limits waits for, for each unit of its patience.
_AWAITED_TURNS, _AWAITED_IF_INFEASIBLE = 4, 15


class Assistant:
    """Runs a solver in Python, and reports on it as the compiled descent does on itself."""

    def __init__(self, task: Task, shared: Shared, batch: Batch) -> None:
        self._task, self._shared, self._batch = task, shared, batch
        self._report, self._evidence = shared.interface.report[0], shared.stopping.evidence[0]
        self._accounts, self._solvers = shared.budget.accounts, dict[str, Any]()
        self._entries = shared.free * min(len(batch.g) + shared.free, _QUICK_MODEL)
        shared.own.steps.wants_descent[0] = shared.free > 0
        self._has_rows = len(batch.g) > 0
        self._seed, self._structure = int(task.rng.flat[0]), Structure()

    def enlist(self, structure: Structure) -> str | None:
        """Give their shares to the arms that suit the problem. Returns one that is to open."""
        self._structure = structure
        if structure.may_be_rewritten:
            self._enlist("proof", _BUILDING_COST + _NODE_BUILDING_COST * structure.size)
        if structure.has_integer_model:
            self._enlist("outer", _BUILDING_COST + _NODE_BUILDING_COST * structure.size)
        elif structure.may_take_steps:
            self._enlist("steps", 0.0)
        self._await()
        # Later, a point that uses an equality's tolerance would stand in the way of a proof.
        is_urgent = self._shared.free and (self._task.equalities or not structure.has_integer_model)
        if structure.may_be_rewritten and is_urgent:
            return "proof"
        is_quicker = self._entries > _SLOW_DESCENT and structure.size < _QUICK_MODEL
        return "outer" if structure.has_integer_model and is_quicker else None

    def enlist_prover(self, prover: Any) -> None:
        """Give the arm "proof" another solver, and a turn after a short search."""
        self._solvers["proof"] = prover
        self._structure = Structure(work=prover.space.task.trace().program.work)
        self._enlist("proof", _SHORT_SEARCH)
        self._await()

    def _enlist(self, name: str, cost: float) -> None:
        account = self._accounts[NUMBERS[name]]
        is_minor = name == "outer" and not self._has_rows
        account["share"] = ARMS[name].share * (_WITHOUT_ROWS if is_minor else 1.0)
        self._charge(name, cost)

    def _charge(self, name: str, cost: float) -> None:
        each = _EFFORT_COST + _OPERATION_COST * self._structure.work + _ENTRY_COST * self._entries
        effort = cost / (_BLACK_BOX_COST if self._task.cost.is_high else each)
        account = self._accounts[NUMBERS[name]]
        if account["share"]:
            budget = self._shared.budget._replace(accounts=self._accounts.view(np.recarray))
            account["clock"] += effort / weight(budget, NUMBERS[name])

    def _await(self) -> None:
        """Name an arm that must have further turns before a run without limits stops, if any."""
        best = self._shared.archive.entries[self._shared.archive.best[0]]
        turns = _AWAITED_IF_INFEASIBLE if best["violation"] > 0 else _AWAITED_TURNS
        self._evidence["awaited"] = 0
        for name in "steps", "outer", "proof":
            account, solver = self._accounts[NUMBERS[name]], self._solvers.get(name)
            is_fresh = (
                self._has_rows and account["failures"] < turns * self._shared.stopping.patience
            )
            is_hopeful = solver is None or solver.state.is_hopeful
            if account["share"] and is_hopeful and (is_fresh or name == "proof"):
                self._evidence["awaited"] = NUMBERS[name]

    def _solver(self, name: str) -> Any:
        """Return a solver, or None if it does not apply after all."""
        if name not in self._solvers:
            module, kind = _SOLVERS[name]
            build = getattr(importlib.import_module(f"..{module}", __package__), kind)
            try:
                with np.errstate(all="ignore"):
                    self._solvers[name] = build(self._task)
            except Unsupported:
                return None
        return self._solvers[name]

    @property
    def notes(self) -> dict[str, str]:
        """What each solver has to say."""
        return {name: solver.note for name, solver in self._solvers.items()}

    def _provers(self) -> list[Any]:
        return [self._solvers[name] for name in ("linear", "proof") if name in self._solvers]

    def proof(self) -> Proof | None:
        """Return what is proven."""
        return next(filter(None, (solver.proof() for solver in self._provers())), None)

    def bound(self) -> Bound | None:
        """Return the best bound that is known."""
        return max(filter(None, (solver.bound() for solver in self._provers())), default=None)

    def assist(self, seconds: float) -> None:
        """Move a solver on, if the pause is its own."""
        arm, stage = self._shared.turn[["arm", "stage"]][0]
        if self._evidence["proven"]:  # Only `Optimizer` asks for more points after a proof.
            self._evidence["proven"] = False
        elif stage != OWN:
            if self._shared.scratch_arms["in_python"][arm]:
                self._descend(seconds)
        elif _NAMES[arm] == "linear":
            self._solve_linear(seconds)
        elif _NAMES[arm] in _SOLVERS:
            self._use_structure(_NAMES[arm], seconds)

    def _solve_linear(self, seconds: float) -> None:
        solver = self._solver("linear")
        if self._turn(solver, seconds):
            self._report["converged"] = solver.verdict == "candidate"
            self._end_on_proof(solver)

    def _use_structure(self, name: str, seconds: float) -> None:
        batch, is_stale = self._batch, name != "steps" and self._task.trace() is None
        too_slow = (
            name not in self._solvers
            and 1e6 * seconds < 2 * _NODE_BUILDING_COST * self._structure.size
        )
        if is_stale or too_slow or (solver := self._solver(name)) is None:
            self._open_report()
            self._report["phase"] = ENDED
            self._accounts["share"][NUMBERS[name]] = 0.0
            if name == "outer" and self._structure.may_take_steps:
                self._enlist("steps", 0.0)
            self._await()
            return
        if self._report["phase"] == START:
            solver.begin(batch.x[:, 0].copy(), np.r_[batch.f[0], batch.g[:, 0]], self._seed)
        if not self._turn(solver, seconds):
            return
        if self._shared.own.steps.wants_descent[0] and name == "steps" and solver.best:
            self._shared.interface.x[:, 0] = solver.best[0]
        self._charge(name, solver.state.cost)
        self._accounts["share"][NUMBERS[name]] *= not solver.finished
        self._await()
        if name == "proof":
            self._end_on_proof(solver)

    def _descend(self, seconds: float) -> None:
        solver, local = self._solver("sparse"), self._shared.local[0]
        if self._report["phase"] == START:
            solver.begin(self._batch.x[:, 0].copy(), warm=not local["independent"])
        if self._turn(solver, seconds):
            self._report["converged"] = self._report["violation"] == 0
        local["has_stepped"] |= solver.has_stepped

    def _open_report(self) -> None:
        report, batch = self._report, self._batch
        if report["phase"] == START:
            report["phase"] = RUNNING
            report["iterations"] = 0
            report["converged"] = False
            report["f"], report["violation"] = batch.f[0], batch.violation[0]
            self._shared.interface.x[:, 0] = batch.x[:, 0]

    def _turn(self, solver: Any, seconds: float) -> bool:
        """Let a solver work until it needs points or pauses, and say if its turn is over."""
        interface, report, batch = self._shared.interface, self._report, self._batch
        self._open_report()
        if not solver.is_idle:
            solver.turn(batch, seconds)
        if interface.feasible_only[0]:
            batch.request["level"] = 0.0
        if batch.request["size"][0]:
            return False
        report["iterations"] = solver.iterations
        if (best := solver.best) and improves(best[1], best[2], report["f"], report["violation"]):
            interface.x[:, 0], report["f"], report["violation"] = best
        if solver.is_idle:
            report["phase"] = ENDED
        return solver.is_idle

    def _end_on_proof(self, solver: Any) -> None:
        """End the run on any proof, unless a point that it has seen speaks against that."""
        if not solver.claims_proof:
            return
        proof = solver.proof()
        if proof is None or proof.is_refuted_by(self._report["f"], self._report["violation"]):
            solver.retract()
        else:
            self._evidence["proven"] = True
            self._batch.request["settled"] = FINISHED

    def save(self) -> dict[str, np.ndarray]:
        """Return the solvers' state, for a checkpoint."""
        solvers = self._solvers.items()
        return {f"{name}/{key}": a for name, solver in solvers for key, a in solver.save().items()}

    def load(self, arrays: dict[str, np.ndarray]) -> None:
        """Go on from what `save` returned."""
        for name in {key.partition("/")[0] for key in arrays}:
            own = {key.partition("/")[2]: a for key, a in arrays.items() if key.startswith(name)}
            if solver := self._solver(name):
                solver.load(own)
        if self._evidence["proven"] and not any(
            solver.finished for solver in self._provers() if solver.claims_proof
        ):
            self._evidence["proven"] = False  # To be checked anew.
            self._batch.request["settled"] = UNSETTLED
            self._report["phase"] = RUNNING
            name = _NAMES[self._shared.turn["arm"][0]]
            self._accounts["share"][NUMBERS[name]] = ARMS[name].share

    def close(self) -> None:
        """Stop any solve by HiGHS or SCIP."""
        for solver in self._solvers.values():
            solver.release()
