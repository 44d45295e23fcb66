"""Exact derivatives, for callers in Python."""

from ..plumbing.jit import invoke, kernel


@kernel
def update_entries(address: int, context: int) -> None:
    """Run the kernel of a `Derivatives`, if it has one."""
    if address:
        invoke(address, context)
