"""Large problems for interior_point.py: CUTEst's, from S2MPJ, and those of large.py.

S2MPJ (Gratton and Toint) comes with `optiprofiler`. Its Python functions are too slow to solve
with, so each problem is rebuilt from its groups and elements as a CasADi expression, which must
agree with S2MPJ's own functions at a random point near the start.

The choice of problems looks at S2MPJ's table alone:

1. A problem needs an objective, real variables, and a listed size with 300 to 3,000 variables and
   at most 3,000 constraints. It takes the smallest such size.
2. A family is the names whose first five letters agree, up to any digit. Its first name stands
   for it.
3. Of the families without constraints, every third is kept, since fastga is for constraints.
4. In the order of the names, with constraints first, they go in turn to "tuning" and "held-out".
5. Those in `LEFT_OUT` cannot be rebuilt.
"""

import csv
import importlib.util
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import casadi
import numpy as np

from benchmarks import large

LEFT_OUT = {"EIGENA2": "slow to build", "HARKERP2": "slow to build", "YORKNET": "has branches"}
OWN_SIZE = 1000  # Variables of the problems from large.py.

casadi.GlobalOptions.setNumpyMode(-1)  # NumPy's functions then return expressions, silently.


class Formulas(NamedTuple):
    """A problem in fastga's form. Its values are f, then rows g <= 0, then rows h = 0."""

    x: casadi.SX
    values: casadi.SX
    inequalities: int
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    original: Callable[[np.ndarray], np.ndarray]  # The values by the problem's own functions.


class Instance(NamedTuple):
    """A problem without its fixed variables, and with derivatives."""

    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    inequalities: int
    values: casadi.Function
    jacobian: casadi.Function  # Transposed, so that its entries come row by row.
    hessian: casadi.Function  # The upper triangle, of a weighted sum of the values.


def folder() -> Path:
    package = importlib.util.find_spec("optiprofiler")  # Importing it would need more packages.
    return Path(package.origin).parent / "problem_libs" / "s2mpj"


def listed() -> dict[str, tuple[bool, list[float]]]:
    """Return, for each problem that passes rule 1, whether it has constraints and its arguments."""
    found = {}
    with open(folder() / "probinfo_python.csv", encoding="utf-8") as file:
        table = [r for r in csv.DictReader(file) if r["isfeasibility"] + r["xtype"] == "0r"]
    for row in table:
        *fixed, varied = row["argins"].strip("{}").split("}{")
        sizes = [(row["dim"], row["mcon"], [])]
        for n, m, last in zip(
            row["dims"].split(), row["mcons"].split(), varied.split(), strict=False
        ):
            sizes.append((n, m, [*fixed, last]))
        fitting = [s for s in sizes if 300 <= int(s[0]) <= 3000 and int(s[1]) <= 3000]
        if fitting:
            _, m, arguments = min(fitting, key=lambda size: int(size[0]))
            found[row["problem_name"]] = int(m) > 0, [float(a) for a in arguments]
    return found


def suites() -> dict[str, list[str]]:
    """Return the names in each suite."""
    problems, families = listed(), {}
    for name in sorted(problems):
        families.setdefault(re.match(r"\D{1,5}", name)[0], name)
    names = families.values()
    chosen = [n for n in names if problems[n][0]] + [n for n in names if not problems[n][0]][::3]
    tuning, held_out = ([n for n in chosen[k::2] if n not in LEFT_OUT] for k in range(2))
    return {"own": list(large.PROBLEMS), "tuning": tuning, "held-out": held_out}


def _class(name: str, python: str) -> type:
    if (library := str(folder() / "src")) not in sys.path:
        sys.path.append(library)
    namespace: dict[str, Any] = {}
    exec(python, namespace)
    return namespace[name]


def _entry(problem: Any, name: str, group: int, default: Any) -> Any:
    table = getattr(problem, name, ())
    return table[group] if group < len(table) and table[group] is not None else default


def _groups(problem: Any, x: casadi.SX) -> list[casadi.SX]:
    """Return each group's value: a function of a linear term plus weighted elements."""
    variables = np.empty((problem.n, 1), object)
    for k in range(problem.n):
        variables[k, 0] = x[k]
    linear = getattr(problem, "A", np.empty((0, 0)))
    groups = []
    for group in range(len(problem.objgrps) + len(getattr(problem, "congrps", ()))):
        total = casadi.SX(-np.asarray(_entry(problem, "gconst", group, 0.0)).item())
        if group < linear.shape[0]:
            for k in range(*linear.indptr[group : group + 2]):
                total += linear.data[k] * variables[linear.indices[k], 0]
        elements = _entry(problem, "grelt", group, ())
        weights = _entry(problem, "grelw", group, np.ones(len(elements)))
        for element, weight in zip(map(int, elements), weights, strict=False):
            inputs = variables[np.array(problem.elvar[element], int)]
            total += weight * getattr(problem, problem.elftype[element])(
                problem, 1, inputs, element
            )
        if (kind := _entry(problem, "grftype", group, "TRIVIAL")) != "TRIVIAL":
            total = getattr(problem, kind)(problem, 1, total, group)
        groups.append(total / (float(_entry(problem, "gscale", group, 1.0)) or 1.0))
    return groups


def _rows(problem: Any, constraints: Any) -> tuple[list[Any], int]:
    """Return the inequalities followed by the equalities, and the number of the former."""
    inequalities, equalities = [], []
    for k, value in enumerate(constraints):
        low, high = problem.clower[k, 0], problem.cupper[k, 0]
        if low == high:
            equalities.append(value - low)
        else:
            inequalities += [value - high] * int(high < 1e20) + [low - value] * int(low > -1e20)
    return inequalities + equalities, len(inequalities)


def from_s2mpj(name: str, arguments: list[float]) -> Formulas:
    python = (folder() / "src" / "python_problems" / f"{name}.py").read_text(encoding="utf-8")
    source = _class(name, python)(*arguments)

    def original(x: np.ndarray) -> np.ndarray:
        constraints = source.cx(x).ravel() if getattr(source, "m", 0) else []
        return np.hstack([source.fx(x), *_rows(source, constraints)[0]])

    # Let an element's internal variables hold expressions.
    python = re.sub(r"IV_ = np.zeros\((\d+)\)", r"IV_ = np.zeros(\1, object)", python)
    python = re.sub(r"to_scalar\((U_.*)\)", r"\1[0, 0]", python)
    problem = object.__new__(_class(name, python))
    vars(problem).update(vars(source))
    problem.getglobs()
    x = casadi.SX.sym("x", problem.n)
    groups = _groups(problem, x)
    objective = sum((groups[int(g)] for g in problem.objgrps), casadi.SX(0))
    if hasattr(problem, "H"):
        objective += casadi.bilin(casadi.DM(problem.H.tocsc()), x, x) / 2
    rows, inequalities = _rows(problem, [groups[int(g)] for g in getattr(problem, "congrps", ())])
    ends = problem.xlower.ravel(), problem.xupper.ravel()
    lower, upper = (np.where(abs(end) < 1e20, end, np.copysign(np.inf, end)) for end in ends)
    start = np.clip(problem.x0.ravel(), lower, upper)
    values = casadi.vertcat(objective, *rows)
    return Formulas(x, values, inequalities, start, lower, upper, original)


def from_large(name: str) -> Formulas:
    objective, bounds, rows, _ = large.PROBLEMS[name](OWN_SIZE)

    def original(x: np.ndarray) -> list[Any]:
        return [objective(x), *(value for row in rows.values() for value in row(x))]

    x, variables = casadi.SX.sym("x", OWN_SIZE), np.empty(OWN_SIZE, object)
    for k in range(OWN_SIZE):
        variables[k] = x[k]
    values = casadi.vertcat(*original(variables))
    lower, upper = np.array(bounds, float).T
    start = lower + (upper - lower) * np.random.default_rng(1).uniform(0.4, 0.6, OWN_SIZE)
    inequalities = values.numel() - 1 if "inequalities" in rows else 0
    return Formulas(x, values, inequalities, start, lower, upper, original)


def instance(formulas: Formulas) -> Instance:
    x, values, inequalities, start, lower, upper, original = formulas
    free, fixed = np.flatnonzero(lower < upper), np.flatnonzero(lower == upper)
    if len(fixed):
        values = casadi.substitute(values, x[fixed.tolist()], casadi.SX(lower[fixed]))
    y, weights = x[free.tolist()], casadi.SX.sym("weights", values.numel())
    function = casadi.Function("values", [y], [casadi.densify(values)])
    near = np.clip(start + np.random.default_rng(0).uniform(-0.01, 0.01, len(start)), lower, upper)
    np.testing.assert_allclose(function(near[free]).full()[:, 0], original(near), 1e-9, 1e-9)
    rows = casadi.vertcat(casadi.jacobian(values[0], y), casadi.jacobian(values[1:, :], y))
    triangle = casadi.triu(casadi.hessian(casadi.dot(weights, values), y)[0])
    jacobian = casadi.Function("jacobian", [y], [rows.T])
    hessian = casadi.Function("hessian", [y, weights], [triangle])
    ends = lower[free], upper[free]
    return Instance(start[free], *ends, inequalities, function, jacobian, hessian)


def load(name: str, store: Path) -> Instance:
    """Return a problem, which is built once and then kept in the folder."""
    path = store / f"{name}.pickle"
    if not path.exists():
        own = name in large.PROBLEMS
        formulas = from_large(name) if own else from_s2mpj(name, listed()[name][1])
        store.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(instance(formulas)))
    return pickle.loads(path.read_bytes())
