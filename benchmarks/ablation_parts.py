"""The parts that ablation.py switches off, each with the edits that do so."""

from typing import NamedTuple


class Edit(NamedTuple):
    """A replacement of some text in a file."""

    file: str
    old: str
    new: str


def swap(module: str, old: str, new: str) -> Edit:
    """Return the edit that replaces some text in a module."""
    return Edit(f"{module}.py", old, new)


def constant(module: str, name: str, value: str) -> Edit:
    """Return the edit that gives a constant another value, and puts its own in a comment."""
    return swap(module, f"\n{name} = ", f"\n{name} = {value}  # ")


def never(module: str, condition: str) -> Edit:
    """Return the edit that makes a condition false."""
    return swap(module, f"if {condition}", f"if False and {condition}")


def arm(name: str, share: str = "0") -> Edit:
    """Return the edit that takes away an arm's share of the budget."""
    return swap("kernels/memetic/arms/table", f"Arm({name}, ", f"Arm({name}, {share} * ")


M, D, NEVER = "kernels/memetic/", "kernels/descent/", "1e300"
ASSEMBLY = "fastga/_methods/memetic/assembly"
_NO_RESET = "if status.domain != INSIDE:\n            return DONE\n        descent.hessian"
PARTS = {
    "restart": [arm("restart")],
    "confirm": [swap(M + "stopping", "return undisputed and", "return False and")],
    "hop": [arm("hop")],
    "filtering": [arm("filtering")],
    "diagonal": [constant(M + "arms/filtering", "_DIAGONAL", "0.0")],
    "leader": [arm("leader")],
    "tweak": [arm("tweak"), constant(ASSEMBLY, "_PERMUTING_SHARE", "0")],
    "population": [arm("population", "1e-9")],
    "credit": [constant(M + "budget", name, "0.0") for name in ("_BONUS", "_POPULATION_BONUS")],
    "fading": [constant(M + "budget", "_FAINTEST", "1.0")],
    "head-start": [constant(ASSEMBLY, "_HEAD_START", "0")],
    "hopeless": [swap(M + "local_search", "and review_progress(shared)", "and False")],
    "returning": [swap(M + "local_search", "= _is_returning(shared)", "= False")],
    "to-bound": [constant(M + "mutation", "_TO_BOUND", "0.0")],
    "magnitudes": [
        constant(M + "mutation", "_TO_ANY_MAGNITUDE", "0.0"),
        constant(M + "starts", "_SCALED_SAMPLES", "0.0"),
    ],
    "corrections": [constant(D + "corrections", "_MOST", "0")],
    "overshoot": [constant(D + "corrections", "_OVERSHOOT", "0.0")],
    "feasible-points": [constant(D + "corrections", "_FEASIBLE_EVERY", "10**9")],
    "extrapolation": [
        constant(D + "line_search", n, NEVER) for n in ("_LONGER", "_LONGER_IF_EXACT")
    ],
    "self-scaling": [constant(D + "hessian", "_MOST_SCALING", "1.0")],
    "central": [never(D + "restoration", "not (is_central(descent)")],
    "reset": [
        swap(
            D + "restoration",
            "return SLOPES\n        descent.hessian",
            f"return SLOPES\n        {_NO_RESET}",
        )
    ],
    "vertex": [swap(D + "restoration", " and not at_vertex", "")],
    "restoration": [swap(D + "restoration", "return _begin_restoration(descent)", "return DONE")],
    "margins": [swap(D + "restoration", "return _retry_restoration(descent)", "return DONE")],
    "inside": [never(D + "state", "not f < math.inf")],
    "edge": [arm("edge"), constant(M + "local_search", "_BLOCKED", "10**9")],
    "noise": [swap(D + "noise", "    noise.present = present\n", "")],
    "noise-check": [swap(D + "noise", "if noise.checked or", "if True or")],
    "noise-scaling": [constant(D + "noise", "_SHRUNK", "0.0")],
    "slack": [constant(D + "line_search", "_SLACK", "0.0")],
    "jumps": [constant(D + "slopes", "_JUMP", NEVER)],
}
