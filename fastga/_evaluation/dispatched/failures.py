"""What a run keeps of the evaluations that failed, and what it does if none has worked."""

import math

from ..._support.checks import warn
from ..._support.text import printable
from .attempt import Attempt, Failure

_WARN_AT = 20  # Failures without any value of the objective.
_GIVE_UP_AT = 500  # The same, unless the caller has limited the evaluations.
_LONGEST_SUMMARY = 200  # Characters in a message.


class Failures:
    """A tally of the attempts that a search has been given."""

    def __init__(self, may_give_up: bool, has_objective_rows: bool = False) -> None:
        self.count = 0
        self._may_give_up = may_give_up
        self._has_objective_rows = has_objective_rows
        self._first: Failure | None = None
        self._has_value = False  # Whether the objective has given one.
        self._constraints_work = False  # Whether they have given values,
        self._objective_fails = False  # and whether the objective has failed after that.

    def resume(self, count: int) -> None:
        """Go on from a checkpoint. One is saved only once some attempt has worked."""
        self.count = count
        self._has_value = True

    def note(self, attempt: Attempt, has_failed: bool) -> None:
        """Count an attempt. If nothing works, warn, and later give up."""
        if self._has_objective_rows and not has_failed and any(map(math.isnan, attempt.g)):
            return  # The objectives may have raised, at an infeasible point.
        self._has_value |= attempt.f is not None
        self._constraints_work |= attempt.sizes is not None
        if has_failed:
            self.count += 1
            self._first = self._first or attempt.failure
            self._objective_fails |= attempt.sizes is not None
            self._review()

    @property
    def nothing_works(self) -> bool:
        """Points at which only the constraints were called do not show that the objective works."""
        is_broken = self._objective_fails or not self._constraints_work
        return self._first is not None and is_broken and not self._has_value

    def _review(self) -> None:
        if not self.nothing_works:
            return
        assert self._first is not None
        if self.count == _WARN_AT:
            first = self._first.trace or self._first.summary
            warn(f"{_WARN_AT} evaluations have failed, and none has given a value. First:\n{first}")
        if self.count >= _GIVE_UP_AT and self._may_give_up:
            self.raise_if_nothing_works()

    def raise_if_nothing_works(self) -> None:
        """Show the first traceback."""
        if self._first and self.nothing_works:
            error = self._first.exception()
            if hasattr(error, "add_note"):  # From Python 3.11.
                error.add_note(f"It is the first of {self.count:,} failures, and none has worked.")
            raise error

    def sentences(self) -> list[str]:
        """Return what a result's message says of them."""
        if not self.count:
            return []
        sentence = f"{self.count:,} evaluation{'s' * (self.count > 1)} failed"
        if self._first:
            sentence += f", first by this: {printable(self._first.summary[:_LONGEST_SUMMARY])}"
        return [f"{sentence.rstrip('.')}."]
