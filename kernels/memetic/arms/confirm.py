"""Restarts that come before all else, while the problem may have only one optimum.

They either confirm it, which lets the run stop, or show that the other arms have work to do.
"""

from ...core.batch import Batch
from ...plumbing.jit import inline
from ..state import Shared
from ..stopping import wants_confirmation
from .restart import ask as ask_restart


@inline
def ask(no_state: int, shared: Shared, batch: Batch) -> None:
    """Ask for a restart, if the stopping rule is waiting for one."""
    if wants_confirmation(shared.stopping, shared.archive):
        ask_restart(no_state, shared, batch)
