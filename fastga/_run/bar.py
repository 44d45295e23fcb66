"""The progress bar of a run."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

from .._support.terminal import is_watched, new_bar
from .._support.text import printable
from .run import UNLIMITED, Goal, Run

_PATIENCE = 1.0  # Seconds before a bar appears that was not asked for.


class RunBar(contextlib.ExitStack):
    """The progress bar of one run. It counts whichever total is limited."""

    def __init__(self, wanted: bool | None, goal: Goal, headline: Callable[[Run], str]) -> None:
        super().__init__()
        self._headline = headline
        self._delay = 0.0 if wanted else _PATIENCE if wanted is None and is_watched() else None
        if sys.stderr is None:  # As under pythonw.
            self._delay = None
        self._by_generation = goal.generations < UNLIMITED
        total = goal.generations - 1 if self._by_generation else goal.evaluations
        self._total = total if total < UNLIMITED // 2 else None
        self._bar: Any = None

    def update(self, run: Run, elapsed: float) -> None:
        """Show how far the run has come."""
        if self._delay is None or elapsed < self._delay:
            return
        done = max(run.generations - 1, 0) if self._by_generation else run.evaluations
        if self._bar is None:
            unit = " generations" if self._by_generation else " evaluations"
            large = self._total is None or self._total >= 100_000
            bar = new_bar(
                total=self._total,
                initial=done,
                desc=printable(run.problem.name),
                unit=unit,
                unit_scale=large,
            )
            self._bar = self.enter_context(bar)
        self._bar.set_postfix_str(self._headline(run), refresh=False)
        self._bar.update(done - self._bar.n)
