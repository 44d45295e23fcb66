"""The memetic method's turns in Python: HiGHS for linear problems, and descents on large ones."""

from typing import Any

import numpy as np

from ...kernels.core.batch import FINISHED, UNSETTLED, Batch
from ...kernels.core.record import improves
from ...kernels.descent.interface import ENDED, RUNNING, START
from ...kernels.memetic.arms.table import NUMBERS
from ...kernels.memetic.state import Shared
from ..base import Proof, Task


class Assistant:
    """Runs a solver in Python, and reports on it as the compiled descent does on itself."""

    def __init__(self, task: Task, shared: Shared, batch: Batch) -> None:
        self._task, self._shared, self._batch = task, shared, batch
        self._report, self._evidence = shared.interface.report[0], shared.stopping.evidence[0]
        self._solvers: dict[str, Any] = {}

    def _solver(self, name: str) -> Any:
        if name not in self._solvers:
            from ..structured.descent import SparseDescent
            from ..structured.linear import LinearSolve

            self._solvers[name] = (LinearSolve if name == "linear" else SparseDescent)(self._task)
        return self._solvers[name]

    @property
    def notes(self) -> dict[str, str]:
        """What each solver has to say."""
        return {name: solver.note for name, solver in self._solvers.items()}

    def proof(self) -> Proof | None:
        """Return what is proven of a linear problem."""
        return self._solvers["linear"].proof() if "linear" in self._solvers else None

    def assist(self, seconds: float) -> None:
        """Move a solver on, if the pause is its own."""
        arm = self._shared.turn["arm"][0]
        if self._evidence["proven"]:  # Only `Optimizer` asks for more points after a proof.
            self._evidence["proven"] = False
        elif arm == NUMBERS["linear"]:
            self._solve_linear(seconds)
        elif self._shared.scratch_arms["in_python"][arm]:
            self._descend(seconds)

    def _solve_linear(self, seconds: float) -> None:
        solver = self._solver("linear")
        if self._turn(solver, seconds):
            self._report["converged"] = solver.verdict == "candidate"
            if solver.verdict in ("optimal", "infeasible"):
                self._end_on_proof()

    def _descend(self, seconds: float) -> None:
        solver, local = self._solver("sparse"), self._shared.local[0]
        if self._report["phase"] == START:
            solver.begin(self._batch.x[:, 0].copy(), warm=not local["independent"])
        if self._turn(solver, seconds):
            self._report["converged"] = self._report["violation"] == 0
        local["has_stepped"] |= solver.has_stepped

    def _turn(self, solver: Any, seconds: float) -> bool:
        """Let a solver work until it needs points or pauses, and return whether it has ended."""
        interface, report, batch = self._shared.interface, self._report, self._batch
        if report["phase"] == START:
            report["phase"] = RUNNING
            report["iterations"] = 0
            report["converged"] = False
            report["f"], report["violation"] = batch.f[0], batch.violation[0]
            interface.x[:, 0] = batch.x[:, 0]
        solver.turn(batch, seconds)
        if interface.feasible_only[0]:
            batch.request["level"] = 0.0
        if batch.request["size"][0]:
            return False
        report["iterations"] = solver.iterations
        if (best := solver.best) and improves(best[1], best[2], report["f"], report["violation"]):
            interface.x[:, 0], report["f"], report["violation"] = best
        if solver.finished:
            report["phase"] = ENDED
        return solver.finished

    def _end_on_proof(self) -> None:
        """End the run, unless a point that it has seen speaks against the proof."""
        proof = self.proof()
        if proof is None or proof.is_refuted_by(self._report["f"], self._report["violation"]):
            self._solvers["linear"].retract()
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
            self._solver(name).load(own)
        if self._evidence["proven"] and not self._solver("linear").finished:  # To be checked anew.
            self._evidence["proven"] = False
            self._batch.request["settled"] = UNSETTLED
            self._report["phase"] = RUNNING

    def close(self) -> None:
        """Stop any solve by HiGHS."""
        for solver in self._solvers.values():
            solver.close()
