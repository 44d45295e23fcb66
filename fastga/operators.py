"""Settings for the ``crossover``, ``mutation`` and ``niching`` of `fastga.GA`."""

from ._methods.ga.operators import (
    BLX,
    Arithmetic,
    Clearing,
    GaussianMutation,
    LogMutation,
    LogNormalMutation,
)

__all__ = ["BLX", "Arithmetic", "Clearing", "GaussianMutation", "LogMutation", "LogNormalMutation"]
