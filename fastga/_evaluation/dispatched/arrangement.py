"""The keywords of `solve` that say how evaluations are made."""

import os
from dataclasses import dataclass
from typing import Any

from ..._support.executors import is_executor


@dataclass(frozen=True)
class Arrangement:
    """They have been checked."""

    workers: Any = 1
    timeout: float | None = None
    skip: bool = False
    log: str | os.PathLike[str] | None = None

    @property
    def keyword_against_compiling(self) -> str:
        """The one that needs single calls, which compiled code does not show; or ""."""
        given = {
            "timeout=": self.timeout,
            'on_error="skip"': self.skip,
            "log=": self.log is not None,
            "workers=": not isinstance(self.workers, int),
        }
        return next(filter(given.get, given), "")

    @property
    def is_default(self) -> bool:
        """Whether the functions are simply called, so that no dispatcher is needed."""
        return self.workers == 1 and not self.keyword_against_compiling

    @property
    def uses_workers(self) -> bool:
        """Whether the search's calls leave the run's own thread."""
        return self.workers != 1 or bool(self.timeout)

    @property
    def checks_in_workers(self) -> bool:
        """Whether the few calls outside the search do too, as they may crash, hang or be costly."""
        is_guarded = self.timeout or self.skip or self.log is not None
        return is_executor(self.workers) or bool(is_guarded and self.uses_workers)
