"""pymoo's problems of several objectives, its solvers' fronts, and how fronts are scored."""

import json
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

POPULATION = 100
STORE = Path(".benchmarks")
REFERENCE = 1.1  # Where the best front that any solver has found spans 0 to 1.
_STEEPEST = 1e-3  # A point that gains less of one objective for a unit of another is no end of it.

# A name is pymoo's, with the number of objectives where that is free.
SUITES = {
    "tuning": "zdt1 zdt2 zdt3 zdt4 dtlz1/3 dtlz2/3 dtlz7/3 wfg4/2 wfg4/3 wfg9/2 wfg9/3 bnh tnk osy"
    " ctp1 ctp2 mw1 mw3 mw7 mw14 c1dtlz1/3 welded_beam",
    "held-out": "zdt6 dtlz3/3 dtlz4/3 dtlz5/3 dtlz6/3 wfg1/2 wfg2/3 wfg3/2 wfg5/3 wfg6/2 wfg7/3"
    " wfg8/2 kursawe ctp3 ctp4 ctp6 ctp7 ctp8 mw2 mw4 mw5 mw6 mw8 mw9 mw10 mw11 mw12 mw13"
    " c2dtlz2/3 c3dtlz4/3 dc1dtlz1/3 dascmop1 dascmop9 carside truss2d",
    "fresh": "wfg1/3 wfg2/2 wfg3/3 wfg5/2 wfg6/3 wfg7/2 wfg8/3 dtlz2/2 dtlz6/2 dtlz7/2 dascmop3"
    " dascmop5 dascmop8 c1dtlz3/3 c3dtlz1/3 dc1dtlz3/3 dc2dtlz1/3 convex_dtlz2/3 convex_dtlz4/3"
    " sdtlz1/3 dtlz1^-1/3 srn",
    "many": "dtlz1/5 dtlz2/5 dtlz7/5 wfg4/5 dtlz1/10 dtlz2/10 dtlz4/10 wfg4/10",
}


def load(name: str) -> Any:
    """Return pymoo's problem."""
    family, _, objectives = name.partition("/")
    if family.startswith("dascmop"):
        return get_problem(family, 4)
    if not objectives:
        return get_problem(family)
    m = int(objectives)
    distance = {"dtlz1": 5, "c1dtlz1": 5, "dc1dtlz1": 5}.get(family, 10)
    positions = max(4, 2 * (m - 1)) if family.startswith("wfg") else m - 1
    return get_problem(family, n_var=positions + distance, n_obj=m)


def _algorithm(solver: str, objectives: int) -> Any:
    if solver == "NSGA-III":
        return NSGA3(get_reference_directions("energy", objectives, POPULATION, seed=1))
    return {"NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA}[solver](POPULATION)


def peer_front(solver: str, name: str, evaluations: int, seed: int) -> np.ndarray:
    """Return the objectives of a peer's feasible front. They are kept for the next call."""
    path, problem = (
        STORE / f"{solver} {name.replace('/', '-')} {evaluations} {seed}.json",
        load(name),
    )
    if not path.exists():
        algorithm = _algorithm(solver, problem.n_obj)
        found = minimize(problem, algorithm, ("n_eval", evaluations), seed=seed).pop
        STORE.mkdir(exist_ok=True)
        path.write_text(json.dumps(found.get("F")[found.get("CV")[:, 0] <= 0].tolist()))
    return np.reshape(json.loads(path.read_text()), (-1, problem.n_obj))


def hypervolumes(fronts: list[np.ndarray]) -> list[float]:
    """Return each front's, on the scale of the best points among them all."""
    best = np.vstack(fronts)
    if not len(best):
        return [0.0] * len(fronts)
    best = best[moocore.is_nondominated(best)]
    for _ in range(3):
        low, span = best.min(axis=0), np.fmax(np.ptp(best, axis=0), 1e-300)
        scaled = (best - low) / span
        best = best[moocore.is_nondominated(scaled + _STEEPEST * scaled.sum(1, keepdims=True))]
    measure = moocore.hypervolume if len(low) <= 5 else moocore.hv_approx
    reference = np.full(len(low), REFERENCE)
    return [measure((f - low) / span, ref=reference) if len(f) else 0.0 for f in fronts]
