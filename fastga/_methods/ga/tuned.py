"""The paper's per-problem settings (Table 1), which only ``"ga-tuned"`` uses."""

from typing import Any

from ..._problem.catalog import BuiltIn
from ..._problem.statement import Statement
from ..base import ScopeError
from .algorithm import GA
from .operators import LogMutation

_SETTINGS: dict[str, dict[str, Any]] = {
    "G1": {"crossover_rate": 0.6},
    "G2": {
        "crossover_rate": 0.8,
        "mutation_rate": 1.0,
        "mutation": LogMutation(genes=10),
        "niching": "clearing",
    },
    "G4": {"crossover_rate": 1.0},
    "G6": {"crossover_rate": 1.0, "mutation_rate": 0.1},
    "G7": {"crossover_rate": 1.0},
    "G8": {"crossover_rate": 1.0},
    "G9": {},
    "G10": {"crossover_rate": 1.0},
}


def tuned_ga(problem: Statement) -> GA:
    """Return the paper's near-optimal settings for one of its eight problems."""
    if not isinstance(problem, BuiltIn) or problem.name not in _SETTINGS:
        raise ScopeError(
            f'"ga-tuned" has settings only for the built-in {", ".join(_SETTINGS)};'
            f' for {problem.name!r} use "ga" or "differential"'
        )
    return GA(**_SETTINGS[problem.name])
