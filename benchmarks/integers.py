"""Models with integers, beside SCIP alone and pymoo's mixed-variable GA.

    python -m benchmarks.integers FOLDER [--seconds 3] [--families tuning] [--solvers memetic scip]

FOLDER holds instances of MINLPLib: `instances/minlp2` of lanl-ansi/MINLPLib.jl. Those with 8 to 150
variables count, if they have integers and SCIP proves their optimum within 6 s. That is looked up
once and kept in `.benchmarks/`. It needs the extras "exact" and "peers". Times include tracing and
the building of a model, but neither imports nor the compilation of kernels.
"""

import argparse
import contextlib
import functools
import json
import math
import re
import sys
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyscipopt
from tabulate import tabulate

import fastga
from benchmarks.minlplib import Instance, read

TOLERANCE = 1e-6  # Of the equalities. A peer's inequalities may be off by as much.
CLOSE = 1e-4  # To the optimum, as a share of its magnitude or of 0.01.
SIZES, PROOF_SECONDS, LARGEST_FILE = range(8, 151), 6.0, 200_000
OPTIMA = Path(".benchmarks/minlplib.json")
# The families on which fastga's search was tuned.
TUNING = [
    "alan",
    "batch",
    "batchdes",
    "blend",
    "cvxnonsep",
    "eniplac",
    "ex12",
    "fac",
    "flay",
    "gastrans",
    "graphpart",
    "hmittelman",
    "hybriddynamic",
    "lip",
    "m",
    "meanvarx",
    "nous",
    "nvs",
    "oaer",
    "ortez",
    "procsel",
    "ravempb",
    "sep",
    "slay",
    "spring",
    "st_e",
    "st_test",
    "supplychain",
    "supplychainp",
    "syn",
    "synthes",
    "tln",
    "tls",
    "waternd",
]


class Outcome(NamedTuple):
    """What a solver has found."""

    f: float  # Infinite without a feasible point.
    is_proven: bool = False


def family(name: str) -> str:
    """Return the part of an instance's name that its relatives share."""
    return re.findall(r"st_e|st_test|st_miqp|ex12|[a-z]+", name.lower())[0]


def with_fastga(
    method: str, traced: bool, instance: Instance, seconds: float, **run: Any
) -> Outcome:
    """Solve from the functions, as a user would."""
    f, g, h = instance.functions()
    problem = fastga.Problem(
        f,
        instance.bounds,
        integrality=instance.integer,
        inequalities=g if instance.inequalities else None,
        equalities=h if instance.equalities else None,
        equality_tolerance=TOLERANCE,
        compile="auto" if traced else False,
    )
    run = {"seed": run["seed"]} if method == "exact" else run  # A target would end its proof.
    result = fastga.solve(problem, method=method, time_limit=seconds, **run)
    return Outcome(result.fun if result.feasible else math.inf, result.proven)


def with_scip(instance: Instance, seconds: float, **_: Any) -> Outcome:
    """Solve the same formulas, written in PySCIPOpt's terms."""
    model, (f, g, h) = pyscipopt.Model(), instance.functions(pyscipopt)
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": 1e-7})
    x = [
        model.addVar(vtype="I" if whole else "C", lb=max(low, -1e20), ub=min(high, 1e20))
        for (low, high), whole in zip(instance.bounds, instance.integer, strict=True)
    ]
    height = model.addVar(lb=None)
    model.addConss([f(x) <= height, *(row <= 0 for row in g(x)), *(row == 0 for row in h(x))])
    model.setObjective(height)
    model.optimize()
    is_proven = model.getStatus() in ("optimal", "gaplimit")
    return Outcome(model.getObjVal() if model.getNSols() else math.inf, is_proven)


def with_pymoo(instance: Instance, seconds: float, seed: int, **_: Any) -> Outcome:
    """It needs finite bounds, so an open side ends 1,000 from the other, or from 0."""
    from pymoo.core.mixed import MixedVariableGA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.core.variable import Integer, Real
    from pymoo.optimize import minimize

    f, g, h = instance.functions()
    ends = np.array(instance.bounds)
    ends = np.where(
        np.isfinite(ends), ends, np.clip(0, *ends.T)[:, np.newaxis] + 1e3 * np.sign(ends)
    )
    kinds = [Integer if whole else Real for whole in instance.integer]
    variables = {f"x{k}": kind(bounds=tuple(ends[k])) for k, kind in enumerate(kinds)}

    class Model(ElementwiseProblem):
        def _evaluate(
            self, point: dict[str, float], out: dict[str, Any], *_: Any, **__: Any
        ) -> None:
            x = np.array([point[name] for name in variables], float)
            rows = np.r_[g(x), np.abs(h(x)), 0.0] - TOLERANCE
            out["F"], out["G"] = np.nan_to_num(f(x), nan=1e30), np.nan_to_num(rows, nan=1e30)

    count = len(instance.inequalities) + len(instance.equalities) + 1
    problem = Model(vars=variables, n_obj=1, n_ieq_constr=count)
    result = minimize(problem, MixedVariableGA(), ("time", seconds), seed=seed)
    return Outcome(math.inf if result.F is None else float(result.F[0]))


SOLVERS = {
    "memetic": functools.partial(with_fastga, "memetic", True),
    "black-box": functools.partial(with_fastga, "memetic", False),
    "exact": functools.partial(with_fastga, "exact", True),
    "scip": with_scip,
    "pymoo": with_pymoo,
}


def proven_optimum(path: Path) -> float | None:
    """Return that of an instance which counts."""
    with contextlib.suppress(Exception):  # Some files have other forms, or other functions.
        instance = read(path)
        if len(instance.bounds) in SIZES and any(instance.integer):
            outcome = with_scip(instance, PROOF_SECONDS)
            return outcome.f if outcome.is_proven else None
    return None


def optima(paths: list[Path]) -> dict[Path, float]:
    """Return the instances that count."""
    known = json.loads(OPTIMA.read_text()) if OPTIMA.exists() else {}
    OPTIMA.parent.mkdir(exist_ok=True)
    for path in paths:
        if path.stem not in known:
            known[path.stem] = proven_optimum(path) if path.stat().st_size < LARGEST_FILE else None
            OPTIMA.write_text(json.dumps(known))
    return {path: known[path.stem] for path in paths if known[path.stem] is not None}


def main() -> None:
    """Print a line for each instance, and the totals."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--families", choices=("tuning", "held-out", "all"), default="held-out")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--seconds", type=float, default=3.0)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    sys.setrecursionlimit(10_000)  # For sums of thousands of terms.
    warnings.simplefilter("ignore")
    wanted = {"tuning": [True], "held-out": [False], "all": [True, False]}[arguments.families]
    paths = [
        p for p in sorted(arguments.folder.glob("*.jl")) if (family(p.stem) in TUNING) in wanted
    ]
    if not (instances := optima(paths)):
        parser.error(f"no instance in {arguments.folder} counts")
    for name in arguments.solvers:  # For imports and kernels.
        SOLVERS[name](read(next(iter(instances))), 1.0, seed=0, target=None)

    totals = {name: np.zeros(4) for name in arguments.solvers}
    for path, optimum in instances.items():
        target, cells = optimum + CLOSE * max(abs(optimum), 0.01), []
        for name, total in totals.items():
            started = time.perf_counter()
            f, is_proven = SOLVERS[name](
                read(path), arguments.seconds, seed=arguments.seed, target=target
            )
            seconds = time.perf_counter() - started
            total += f < math.inf, f <= target, is_proven, is_proven and not f <= target
            cells.append(
                f"{name} {f'{seconds:.2f} s' if f <= target else f'{f:.6g}'}{'*' * is_proven}"
            )
        print(f"{path.stem} ({optimum:.6g}): {', '.join(cells)}", flush=True)
    heads = f"Of {len(instances)}", "Feasible", "Optimal", "Proven (*)", "Proven, not optimal"
    print(tabulate([(name, *total) for name, total in totals.items()], heads))


if __name__ == "__main__":
    main()
