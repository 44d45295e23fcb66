"""The parts that ablation.py switches off, each with the edits that do so."""

from typing import NamedTuple


class Edit(NamedTuple):
    """A replacement of some text in a file."""

    file: str
    old: str
    new: str


def constant(module: str, name: str, value: str) -> Edit:
    """Return the edit that gives a constant another value, and puts its own in a comment."""
    return Edit(f"{module}.py", f"\n{name} = ", f"\n{name} = {value}  # ")


def never(module: str, condition: str) -> Edit:
    """Return the edit that makes a condition false."""
    return Edit(f"{module}.py", f"if {condition}", f"if False and {condition}")


def arm(name: str, share: str = "0") -> Edit:
    """Return the edit that takes away an arm's share of the budget."""
    return Edit("kernels/memetic/arms/table.py", f"Arm({name}, ", f"Arm({name}, {share} * ")


M, D, NEVER = "kernels/memetic/", "kernels/descent/", "1e300"
PARTS = {
    "restart": [arm("restart")],
    "hop": [arm("hop")],
    "cross": [arm("cross")],
    "filtering": [
        Edit(
            M + "arms/filtering.py",
            "    count, parent = 1, NOWHERE\n",
            "    count, parent = 1, NOWHERE\n    if archive.entries[archive.best[0]].converged:\n        return\n",
        ),
        constant(M + "arms/filtering", "_DIAGONAL", "1.0"),
    ],
    "diagonal": [constant(M + "arms/filtering", "_DIAGONAL", "0.0")],
    "walk": [arm("walk")],
    "tweak": [arm("tweak")],
    "leader": [constant(M + "arms/leader", "_YOUNG", NEVER)],
    "population": [arm("population", "1e-9")],
    "credit": [
        constant(M + "budget", "_BONUS", "0.0"),
        constant(M + "budget", "_POPULATION_BONUS", "0.0"),
    ],
    "fading": [constant(M + "budget", "_FAINTEST", "1.0")],
    "head-start": [constant("fastga/_methods/memetic/assembly", "_HEAD_START", "0")],
    "hopeless": [
        constant(M + "local_search", "_MOST_DOUBTS", NEVER),
        constant(M + "local_search", "_LEAST_PROGRESS", "0.0"),
    ],
    "returning": [Edit(M + "local_search.py", "= _is_returning(shared)", "= False")],
    "wind-up": [constant(M + "local_search", "_MOST_WINDOWS", NEVER)],
    "exchange": [constant(M + "mutation", "_EXCHANGE", "0.0")],
    "to-bound": [constant(M + "mutation", "_TO_BOUND", "0.0")],
    "magnitudes": [
        constant(M + "mutation", "_TO_ANY_MAGNITUDE", "0.0"),
        constant(M + "starts", "_SCALED_SAMPLES", "0.0"),
    ],
    "corrections": [constant(D + "corrections", "_MOST", "0")],
    "secant": [never(D + "corrections", "descent.search[0].corrections")],
    "overshoot": [constant(D + "corrections", "_OVERSHOOT", "0.0")],
    "feasible-every": [constant(D + "corrections", "_FEASIBLE_EVERY", "10**9")],
    "longer": [
        constant(D + "line_search", "_SHORTER, _LONGER", "0.6, 1e300"),
        constant(D + "line_search", "_LONGER_IF_EXACT", NEVER),
    ],
    "shorter": [constant(D + "line_search", "_SHORTER, _LONGER", "0.0, 1.6")],
    "linear-growth": [constant(D + "hessian", "_LINEAR", "0.0")],
    "later-growth": [constant(D + "hessian", "_LATER_GROWTH", "1.0")],
    "first-scale": [never(D + "hessian", "descent.hessian[0].stage == GUESSED")],
    "central": [never(D + "restoration", "not (differences.central")],
    "rescale": [
        Edit(D + "restoration.py", "recovery.stalls > 1 or not differences.exact", "False")
    ],
    "reset": [
        Edit(
            D + "restoration.py",
            "        # Exact slopes have",
            "        if status.domain != INSIDE:\n            return DONE\n        # Exact slopes have",
        )
    ],
    "vertex": [Edit(D + "restoration.py", " and not at_vertex", "")],
    "restoration": [
        Edit(D + "restoration.py", "return _begin_restoration(descent)", "return DONE")
    ],
    "retry": [Edit(D + "restoration.py", "return _retry_restoration(descent)", "return DONE")],
    "penalty-growth": [constant(D + "restoration", "_PENALTY_GROWTH", "1.0")],
    "inside": [never(D + "state", "not f < math.inf")],
    "reuse": [never(D + "iteration", "best.extent < FORWARD")],
}
