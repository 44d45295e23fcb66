"""Checkpoints of format version 2, whose memetic state was one record for everything.

The population, the archive, the evidence for stopping and a linear solve all go on. A descent that
was under way is dropped, and its best point waits in the archive for another.
"""

from typing import Any

import numpy as np

from ...kernels.core.record import improves
from ...kernels.memetic.arms.table import NUMBERS
from ...kernels.memetic.state import OVER, OWN, Shared

Arrays = dict[str, np.ndarray]

_POPULATION, _OPENING, _LINEAR = 7, 8, 9  # The old numbers of these turns.
_KEPT = "batch.", "record.", "state.breeders.", "extra.linear/"

# Each field by its new name and its old one.
_EVIDENCE = {
    "gained_at": "gained_at",
    "descents": "descents",
    "agreements": "agreement",
    "other_optima": "dissent",
    "population_spent": "spent",
    "modelled_at": "modelled",
    "proven": "proven",
    "reason": "reason",
}
_ENTRY = {"f": "f", "violation": "violation", "unrefined": "raw", "converged": "smooth"}


def migrate(shared: Shared, parts: dict[str, Any], stored: Arrays) -> Arrays:
    """Write an old state into a new search, and return the arrays that need only be copied."""
    old = {name.removeprefix("state.colony."): array for name, array in stored.items()}
    status = old["status"][0]
    shared.interface.feasible_only[:] = old["errand.refused"]
    if status["turn"] != _OPENING:  # Until then, both states are the same.
        _knowledge(shared, parts, old)
        _turn(shared, old)
    return {
        name.removeprefix("state."): array
        for name, array in stored.items()
        if name.startswith(_KEPT)
    }


def _knowledge(shared: Shared, parts: dict[str, Any], old: Arrays) -> None:
    status, descent, genes = old["status"][0], old["errand.status"][0], len(old["places"])
    for field, former in _EVIDENCE.items():
        shared.stopping.evidence[field] = status[former]
    shared.stopping.evidence["audits"] = max(status["audits"] - 1, 0)
    for field, former in _ENTRY.items():
        shared.archive.entries[field] = old["optima"][former]
    shared.archive.x[:] = old["places"]
    shared.archive.best[0] = status["best"]
    shared.noise["deviation"] = status["noise"]
    shared.noise["tested"] = status["repeated"]
    shared.answer.status[0] = status["answered"], status["answer_f"]
    shared.answer.x[:], shared.answer.g[:] = old["answer"][:genes], old["answer"][genes:]
    shared.local["has_stepped"] = status["descents"] + descent["iterations"] > 0
    shared.own.linear.ended_at[0] = status["linear_at"]
    if "exact" in parts:
        parts["exact"].loose_f[0] = status["loose"]
        shared.interface.options["strict_equalities"] = descent["exact"]


def _turn(shared: Shared, old: Arrays) -> None:
    status, descent, clocks = old["status"][0], old["errand.status"][0], old["arms"]["clock"]
    turn, budget, children = shared.turn[0], shared.budget, shared.own.population
    budget.effort[0] = status["effort"]
    budget.accounts["clock"][budget.population] = clocks[_POPULATION] - clocks.min()
    turn["generation_at"] = status["generation_at"]
    if status["turn"] == _POPULATION:
        turn["arm"], turn["stage"] = budget.population, OWN
        children.status["repairing"] = status["breeding"]
    else:
        turn["arm"], turn["stage"] = NUMBERS["noise_test"], OVER  # An arm that pays nothing.
        children.status[0] = status["shelved_size"], status["shelved_level"], False, False
        children.x[:] = old["shelf"]

    best = shared.archive.entries[shared.archive.best[0]]
    if status["turn"] == _LINEAR:
        turn["arm"], turn["stage"] = NUMBERS["linear"], OWN
        for field in "phase", "iterations", "converged", "f", "violation":
            shared.interface.report[field] = descent[field]
        shared.interface.x[:] = old["errand.x"]
    elif status["descending"] >= 0 and improves(*descent[["f", "violation"]], *best.item()[:2]):
        best["f"], best["violation"] = descent["f"], descent["violation"]
        best["unrefined"], best["converged"] = True, False
        shared.archive.x[:, shared.archive.best] = old["errand.x"]
