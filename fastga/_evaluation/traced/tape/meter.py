"""The cost of a trace, beside what Python would take for the same work.

Both are counted, in seconds of a nominal machine. Only a time limit brings in the clock.
"""

import time

from ...budget import Budget, OverBudget

# To record, assemble and differentiate an operation, and a term of a sum or of a matrix.
_STEP, _TERM = 1e-5, 3e-6
# Python's time for an operation on numbers, a call of NumPy, an item in it, and an evaluation.
_PYTHON_STEP, _PYTHON_CALL, _PYTHON_ITEM, _PYTHON_POINT = 1e-7, 1.5e-6, 1e-9, 3e-6
# Any run may spend this much, and this much more for each variable: exact derivatives save it an
# evaluation for each variable and gradient.
_FREE, _FREE_EACH = 0.2, 50 * _STEP
# Of a time limit, for recording by the clock. Assembling and differentiating take about twice as
# long again, and for a matrix far longer. So the whole cost, as counted, has a share too.
_RECORDING_SHARE, _WHOLE_SHARE = 0.25, 0.6
_LEAST_SECONDS = 0.25  # Recording may take this long under any limit.


class Meter:
    """It lasts through all the attempts at one trace."""

    def __init__(self, budget: Budget, variables: int) -> None:
        self._budget, self._free = budget, _FREE + _FREE_EACH * variables
        self._deadline = budget.deadline(_RECORDING_SHARE, _LEAST_SECONDS)
        self.steps = self.terms = self.calls = 0
        self.in_rule = False  # Whether the steps are NumPy's, and not the interpreter's.
        self._own_steps = 0  # The interpreter's,
        self._left_rule_at = 0  # up to this count of all steps.
        self.least_evaluations = 0.0  # With fewer, the trace would have been given up.

    def enter_rule(self) -> bool:
        """Note that a rule begins, and return whether it is the outermost."""
        if self.in_rule:
            return False
        self._own_steps += self.steps - self._left_rule_at
        self.in_rule = True
        return True

    def leave_rule(self) -> None:
        """Note that the outermost rule has ended."""
        self._left_rule_at = self.steps
        self.in_rule = False

    @property
    def python_seconds(self) -> float:
        """What Python would take for the work so far. That is one evaluation on every path."""
        own = self._own_steps + (0 if self.in_rule else self.steps - self._left_rule_at)
        in_numpy = self.calls * _PYTHON_CALL + (self.steps - own + self.terms) * _PYTHON_ITEM
        return _PYTHON_POINT + own * _PYTHON_STEP + in_numpy

    def check(self, coming: int = 0) -> None:
        """Raise `OverBudget` unless the run can repay the work so far, and some coming steps."""
        cost = (self.steps + coming + self.calls) * _STEP + self.terms * _TERM
        needed = (cost - self._free) / self.python_seconds
        self.least_evaluations = max(self.least_evaluations, needed)
        check_evaluations(self.least_evaluations, self._budget)
        too_costly = cost > max(_WHOLE_SHARE * self._budget.seconds, _FREE)
        if too_costly or time.perf_counter() > self._deadline:
            raise OverBudget("tracing would take too much of the time limit")


def check_evaluations(least: float, budget: Budget) -> None:
    """Raise `OverBudget` if a run has fewer evaluations than repay a trace."""
    if budget.evaluations < least:
        raise OverBudget(f"tracing would cost more than {budget.evaluations:,} evaluations repay")
