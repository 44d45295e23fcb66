"""What several test modules share."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np

import fastga
from fastga._methods.base import Task
from fastga.kernels.core.generator import new_generator
from fastga.kernels.ga.pool import new_pool
from fastga.problems import DEFINITIONS

ROOT = Path(__file__).parent.parent


def compiled(helper):
    """Return the compiled form of an inlined helper, which Python would otherwise interpret."""
    return numba.njit(lambda *args: helper(*args))


def make_task(lower, upper, seed=0, inequalities=0, equalities=0):
    lower, upper = np.array(lower, float), np.array(upper, float)
    return Task(
        lower=lower,
        upper=upper,
        integer=np.zeros(len(lower), bool),
        inequalities=inequalities,
        equalities=equalities,
        tolerance=1e-4,
        linear=None,
        x0=np.empty((len(lower), 0)),
        rng=new_generator(seed),
    )


def make_pool(task, size, pressure=1.0):
    """Return a pool of uniform points, in which individual k has rank k and is its own parent."""
    batch = task.first_batch(size)
    pool = new_pool(size, task.rng, task.lower, task.upper, batch.x, batch.f, pressure)
    pool.order[:size] = pool.chosen[:size] = np.arange(size)
    return pool


def outcome(result):
    """Return all of a result that a seed determines, in a form that compares bit for bit."""
    numbers = np.array([result.fun, result.search_fun, result.violation, *result.x])
    history = [column.tobytes() for column in result.history]
    return numbers.tobytes(), result.nfev, result.nit, result.seed, history


def child_environment(**variables):
    """Return an environment in which a new process imports this checkout."""
    return os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"} | variables


def run_python(*arguments, cwd=None, **variables):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=child_environment(**variables),
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )


def interpreted(name):
    """Return a built-in problem as a user's own, which is not compiled."""
    given = DEFINITIONS[name]
    return fastga.Problem(
        given.objective,
        given.bounds,
        inequalities=given.inequalities,
        equalities=given.equalities,
        compile=False,
    )
