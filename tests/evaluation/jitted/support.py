"""Evaluators called point by point, with no probe before them and no Python behind them."""

import math

import numpy as np

import fastga
from fastga._evaluation.jitted.compiler import calls
from fastga._evaluation.jitted.loop import Jitted
from fastga._evaluation.jitted.program import compiled
from fastga._problem.constraints import Layout
from fastga._problem.values import Interpreter
from fastga.kernels.core.batch import new_batch

EDGES = [0.0, -0.0, 1.0, -1.0, 0.5, 2.0, -2.5, 3.0, 70.0, -750.0, 1e-200, 2.0**53, -1e19, 1e300]


def statement(function, size=2, reach=3, **definition):
    return fastga.Problem(function, [(-reach, reach)] * size, **definition)._statement


def jitted(problem, sizes=()):
    programs = [compiled(call) for call in calls(problem)]
    return Jitted(problem, Layout(problem.constraints, sizes), programs)


def outcomes(routine, points):
    """Return a routine's objective at each point, or None where it leaves that to Python."""
    batch = new_batch(len(points[0]), len(points), 0, 0, 0.0)
    batch.x[:, : len(points)] = np.transpose(points)
    found = []
    for i in range(len(points)):
        try:
            routine(batch, i, i + 1)
            found.append(float(batch.f[i]))
        except Exception:
            found.append(None)
    return found


def in_python(problem, point):
    """Return the objective at a point, or the exception."""
    try:
        with np.errstate(all="ignore"):
            return Interpreter(problem).objective(np.array(point, float))
    except Exception as error:
        return error


def same(ours, theirs):
    if isinstance(ours, Exception) or isinstance(theirs, Exception):
        return type(ours) is type(theirs)
    return math.isclose(ours, theirs, rel_tol=1e-11, abs_tol=1e-300) or (
        math.isnan(ours) and math.isnan(theirs)
    )


def packed(bodies, **data):
    """Return one function that runs the body which ``x[-1]`` names. Numba compiles slowly."""
    lines = ["def function(x):", "    case, x = x[-1], x[:-1]"]
    for k, body in enumerate(bodies):
        lines += [f"    if case == {k}:", *(f"        {line}" for line in body.splitlines())]
    return defined("\n".join([*lines, "    return 0.0"]), **data)


def defined(source, **data):
    namespace = {"math": math, "np": np, "__name__": "model"} | data
    exec(source, namespace)
    return namespace["function"]
