"""The memetic method's turns in Python: HiGHS for linear problems, and descents on large ones."""

from typing import Any

import numpy as np

from ...kernels.core.batch import Batch
from ...kernels.core.record import improves
from ...kernels.descent.errand import ENDED, RUNNING, START
from ...kernels.memetic.state import FRESH, LINEAR, Colony
from ..base import Proof, Task


class Assistant:
    """Runs an errand in Python, and reports on it as the compiled descent does of itself."""

    def __init__(self, task: Task, colony: Colony, batch: Batch, pins: Any) -> None:
        self._task, self._colony, self._batch = task, colony, batch
        self._pins = pins  # They live as long as the search, whose kernels hold their addresses.
        self._errands: dict[str, Any] = {}

    def _errand(self, name: str) -> Any:
        if name not in self._errands:
            from ..structured.descent import SparseDescent
            from ..structured.linear import LinearSolve

            self._errands[name] = (LinearSolve if name == "linear" else SparseDescent)(self._task)
        return self._errands[name]

    @property
    def notes(self) -> dict[str, str]:
        """What each errand has to say."""
        return {name: errand.note for name, errand in self._errands.items()}

    def proof(self) -> Proof | None:
        """Return what is proven of a linear problem."""
        return self._errands["linear"].proof() if "linear" in self._errands else None

    def assist(self, seconds: float) -> None:
        """Move the errand on, if the pause is its own."""
        colony, request = self._colony, self._batch.request[0]
        arm, report = colony.status["descending"][0], colony.errand.status[0]
        if arm < 0 or not (arm == LINEAR or colony.arms["in_python"][arm]):
            return
        if colony.status["proven"][0]:  # Only `Optimizer` asks for more points after a proof.
            colony.status["proven"] = 0
            return
        errand = self._errand("linear" if arm == LINEAR else "sparse")
        if report["phase"] == START:
            report["phase"], report["converged"] = RUNNING, 0
            report["f"], report["violation"] = self._batch.f[0], self._batch.violation[0]
            colony.errand.x[:, 0] = self._batch.x[:, 0]
            if arm != LINEAR:
                errand.begin(self._batch.x[:, 0].copy(), warm=arm != FRESH)
        errand.turn(self._batch, seconds)
        if colony.errand.refused[0]:
            request["level"] = 0.0
        if not request["size"]:
            self._report(errand, arm == LINEAR)

    def _report(self, errand: Any, linear: bool) -> None:
        shared = self._colony.errand
        report, best = shared.status[0], errand.best
        report["iterations"] = errand.iterations
        if best and improves(best[1], best[2], report["f"], report["violation"]):
            shared.x[:, 0], report["f"], report["violation"] = best
        if not linear:
            self._colony.scratch_stepped[0] |= errand.has_stepped
        if not errand.finished:
            return
        verdict = getattr(errand, "verdict", "")
        report["converged"] = verdict == "candidate" if linear else report["violation"] == 0
        if verdict in ("optimal", "infeasible"):
            self._end_on_proof()
        report["phase"] = ENDED

    def _end_on_proof(self) -> None:
        """End the run, unless a point that it has seen speaks against the proof."""
        proof, report = self.proof(), self._colony.errand.status[0]
        if proof is None or proof.is_refuted_by(report["f"], report["violation"]):
            self._errands["linear"].retract()
        else:
            self._batch.request["settled"] = self._colony.status["proven"] = 2

    def save(self) -> dict[str, np.ndarray]:
        """Return the errands' state, for a checkpoint."""
        parts = self._errands.items()
        return {"stepped": self._colony.scratch_stepped} | {
            f"{name}/{key}": array for name, errand in parts for key, array in errand.save().items()
        }

    def load(self, arrays: dict[str, np.ndarray]) -> None:
        """Go on from what `save` returned."""
        status, report = self._colony.status[0], self._colony.errand.status[0]
        # An older checkpoint does not say, and its descents get the benefit of the doubt.
        begun = status["descents"] + report["iterations"] > 0
        self._colony.scratch_stepped[:] = arrays.get("stepped", begun)
        for name in {key.partition("/")[0] for key in arrays if "/" in key}:
            own = {key.partition("/")[2]: a for key, a in arrays.items() if key.startswith(name)}
            self._errand(name).load(own)
        if status["proven"] and not self._errand("linear").finished:  # It is to be checked anew.
            self._batch.request["settled"] = status["proven"] = 0
            report["phase"] = RUNNING

    def close(self) -> None:
        """Stop any solve by HiGHS."""
        for errand in self._errands.values():
            errand.close()
