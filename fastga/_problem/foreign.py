"""pymoo's and pygmo's problems, known by their methods. Neither library is imported."""

import functools
import sys
from typing import Any

import numpy as np

from ..kernels.plumbing.arrays import Reals
from .constraints import Layout
from .problem import Problem
from .variables import Choice, Integer, Real, Variable


def is_foreign(value: Any) -> bool:
    """Whether a value is a problem of pymoo's or pygmo's."""
    has = functools.partial(hasattr, value)
    ours = (has("fitness") and has("get_bounds")) or (has("n_obj") and has("evaluate"))
    return (ours or _is_pygmos_own(value)) and not isinstance(value, type)


def adopt(foreign: Any) -> Problem:
    """Return the same problem as fastga's. Each point costs one call, as it does at home."""
    if _is_pygmos_own(foreign):
        foreign = sys.modules["pygmo"].problem(foreign)
    return _from_pygmo(foreign) if hasattr(foreign, "fitness") else _from_pymoo(foreign)


def _is_pygmos_own(value: Any) -> bool:
    """Those that are written in C++ show their methods only inside a ``pygmo.problem``."""
    return type(value).__module__.startswith("pygmo") and not hasattr(value, "fitness")


def _finish(function: Any, bounds: Any, name: str, counts: tuple[int, ...], **more: Any) -> Problem:
    problem = Problem.joint(function, bounds, name=name, compile=False, **more)
    problem._statement.layout = Layout(problem._statement.constraints, counts[1:])
    problem._statement.sized = True
    problem._statement.stated_objectives = counts[0]
    return problem


def _from_pygmo(foreign: Any) -> Problem:
    def ask(method: str, default: Any) -> Any:  # A user-defined problem may leave these out.
        return getattr(foreign, method)() if hasattr(foreign, method) else default

    bounds = list(zip(*foreign.get_bounds(), strict=True))
    counts = ask("get_nobj", 1), ask("get_nic", 0), ask("get_nec", 0)
    integers = np.arange(len(bounds)) >= len(bounds) - ask("get_nix", 0)
    tolerances = [t for t in getattr(foreign, "c_tol", ())[: counts[2]] if t > 0]
    return _finish(
        functools.partial(_pygmo_values, foreign, counts[0], counts[2]),
        bounds,
        str(ask("get_name", type(foreign).__name__)),
        counts,
        integrality=integers,
        equality_tolerance=min(tolerances, default=1e-4),
    )


def _pygmo_values(foreign: Any, objectives: int, equalities: int, x: Reals) -> tuple[Any, Any, Any]:
    values = np.asarray(foreign.fitness(x), float)
    f, h, g = (
        values[:objectives],
        values[objectives:][:equalities],
        values[objectives + equalities :],
    )
    return f if objectives > 1 else f[0], g, h


def _from_pymoo(foreign: Any) -> Problem:
    named, name = getattr(foreign, "vars", None), foreign.name()
    bounds: Any
    if named:
        bounds = {key: _pymoo_variable(variable) for key, variable in named.items()}
    elif foreign.n_var < 1:
        raise ValueError(f"{name!r} does not say how many variables it has; give it n_var")
    else:
        sides = (np.broadcast_to(side, foreign.n_var) for side in (foreign.xl, foreign.xu))
        bounds = list(zip(*sides, strict=True))
        if foreign.vtype is bool:
            bounds = [Integer(0, 1)] * foreign.n_var
        elif foreign.vtype is not None and np.issubdtype(foreign.vtype, np.integer):
            bounds = [Integer(*pair) for pair in bounds]
    counts = foreign.n_obj, foreign.n_ieq_constr, foreign.n_eq_constr
    if foreign.elementwise:  # One at a time, so that limits and Ctrl-C act between points.
        return _finish(functools.partial(_pymoo_values, foreign), bounds, name, counts)
    return _finish(functools.partial(_pymoo_values, foreign), bounds, name, counts, vectorized=True)


def _pymoo_variable(variable: Any) -> Variable:
    if hasattr(variable, "options"):
        return Choice(range(len(variable.options)))
    if variable.vtype is bool:
        return Integer(0, 1)
    return (Integer if variable.vtype is int else Real)(*variable.bounds)


def _pymoo_values(foreign: Any, x: Reals) -> tuple[Any, Any, Any]:
    rows: Any = np.ascontiguousarray(x.reshape(len(x), -1).T)
    if named := getattr(foreign, "vars", None):
        rows = np.array(
            [
                {
                    key: kind.options[int(value)] if hasattr(kind, "options") else kind.vtype(value)
                    for (key, kind), value in zip(named.items(), row, strict=True)
                }
                for row in rows
            ]
        )
    elif foreign.vtype is not None:
        rows = rows.astype(foreign.vtype)
    values = foreign.evaluate(rows, return_as_dictionary=True)
    f, g, h = (values.get(key) for key in "FGH")
    return (
        f.T if foreign.n_obj > 1 else f.T[0],
        None if g is None else g.T,
        None if h is None else h.T,
    )
