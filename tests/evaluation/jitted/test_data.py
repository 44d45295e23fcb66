"""Data reach compiled code at run time, and code is kept on disk."""

import collections
import dataclasses
import functools
import math
import types

import numpy as np
import pytest
from numba.core import event
from scipy import integrate
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastga
from fastga._evaluation.evaluator import Uncompilable
from fastga._evaluation.jitted.compiler import prepare
from fastga._evaluation.jitted.parts import Scope
from fastga._evaluation.jitted.reader import Reader
from fastga._problem.values import Interpreter
from fastga.kernels.core.batch import new_batch
from tests.support import run_python

from .support import defined, in_python, jitted, outcomes, same, statement

POINTS = [(0.25, -1.5), (2.0, 3.0)]
Pair = collections.namedtuple("Pair", "low high")


@dataclasses.dataclass
class Spring:
    stiffness: float
    kind: str = "soft"

    @property
    def energy(self):
        return self.force(2.0) / 2

    def force(self, length, *, slack=0.5):
        return self.stiffness * (length - slack) if self.kind == "soft" else 0.0

    def __call__(self, length):
        return self.force(length, slack=self.stiffness)


MODEL = """
def apply(f, value):
    return f(value)

def function(x, column, pair, power=POWER):
    total = SCALE * x[0] ** power + settings.RATE + OPTIONS["gain"] + pair.high + shifted(x[1])
    for k in range(len(column)):
        total += column[k] * WEIGHTS[k] + ROWS[k][1] + TIMES[k]
    for spring in SPRINGS:
        total += spring.force(x[0]) + spring.energy + spring(x[1])
    if FLAG:
        total += sum([x[INDEX] * SCALE**INDEX for _ in WEIGHTS[1:]])
    return total + apply(lambda v: v * SCALE, x[0]) + (np.asarray(WEIGHTS) * 2)[0]
"""


def model(seed):
    """Return one model with data of another size and value, and its settings."""
    rng, settings, size = np.random.default_rng(seed), types.ModuleType("settings"), 3 + 50 * seed
    settings.RATE, shift = rng.random(2)
    function = defined(
        MODEL,
        settings=settings,
        shifted=functools.partial(lambda a, v, b: a * v + b + shift, 1.0 + seed, b=rng.random()),
        FLAG=bool(seed),
        INDEX=seed % 2,
        OPTIONS={"gain": rng.random(), "unread": print},
        POWER=2 + seed,
        ROWS=[(k, rng.random()) for k in range(size)],
        SCALE=rng.random(),
        SPRINGS=[Spring(rng.random()), Spring(rng.random())],
        TIMES=tuple(rng.random(size)),
        WEIGHTS=rng.random(size).tolist(),
    )
    return statement(function, args=(rng.random(2 * size)[::2], Pair(0, rng.random()))), settings


def agrees(problem):
    found = outcomes(jitted(problem).open(), POINTS)
    return all(same(ours, in_python(problem, x)) for ours, x in zip(found, POINTS, strict=True))


def test_new_data_compile_nothing():
    assert agrees(model(0)[0])
    with event.install_recorder("numba:compile") as recorder:
        assert agrees(model(1)[0]) and agrees(model(2)[0])
    assert not recorder.buffer


@pytest.mark.parametrize("changed", ["module", "list", "array", "object", "dict", "helper"])
def test_an_evaluator_keeps_its_data_and_sees_that_they_changed(changed):
    problem, settings = model(1)
    evaluator, names = jitted(problem), problem.objective.__globals__
    before = outcomes(evaluator.open(), POINTS)
    assert evaluator.is_current()
    owner, key, value = {
        "module": (vars(settings), "RATE", 9.0),
        "list": (names["WEIGHTS"], 7, 9.0),
        "array": (problem.args[0], 7, 9.0),
        "object": (vars(names["SPRINGS"][1]), "stiffness", 9.0),
        "dict": (names["OPTIONS"], "gain", 9.0),
        "helper": (names, "apply", lambda f, value: 9.0),
    }[changed]
    owner[key] = value
    assert not evaluator.is_current() and outcomes(evaluator.open(), POINTS) == before


def test_code_that_needs_its_integers_and_lists_as_they_are_gets_them():
    mixed, index, extra = (1.5, "unused"), 0, [1.0, 2.0]
    assert agrees(statement(lambda x: mixed[index] * x[0] + len(extra + extra)))


def test_different_code_has_different_keys():
    def key(source, **data):
        part = Reader("it", False).read(defined(f"function = lambda {source}", **data), ()).part
        assert isinstance(part, Scope)
        return part.key

    keys = [
        *(key(s) for s in ("x: x[0] + 1", "x: x[0] + 1.0", "x: x[0] - 1", "x, y=1: x[0] + 1")),
        *(key("x: f(x)", f=f) for f in (math.sqrt, np.sqrt, lambda x: 1, lambda x: 2)),
        *(key("x: a", a=a) for a in (1, 1.0, "1", [1.0], (1,), np.ones(1), np.ones(1, "f4"))),
    ]
    assert len(set(keys)) == len(keys)


def limits(x):
    return x[0] * x[1], x[0] - x[1]


@pytest.mark.parametrize(
    "problem",
    [
        fastga.Problem(
            lambda x: x[0] * x[1],
            [(-3, 3)] * 2,
            maximize=True,
            equalities=limits,
            constraints=[
                LinearConstraint([[1, 0], [2, -1]], -1, [1, 4]),
                NonlinearConstraint(limits, -1, np.inf, keep_feasible=[False, True]),
            ],
        ),
        fastga.Problem.joint(lambda x: (x[0], None, limits(x)), [(-3, 3)] * 2),
        fastga.Problem(
            lambda x: x[0], [(-3, 3)] * 2, inequalities=lambda x: x.T[0], vectorized=True
        ),
    ],
    ids=["mixed", "joint", "vectorized"],
)
def test_a_batch_gets_pythons_values(problem):
    problem = problem._statement
    evaluator, points = prepare(problem), np.random.default_rng(1).uniform(-3, 3, (40, 2))
    layout = evaluator.layout
    batch = new_batch(2, 40, layout.inequalities, layout.equalities, problem.tolerance)
    batch.x[:, :40], batch.request["level"] = points.T, 5.0
    evaluator.open()(batch, 0, 40)
    expected = [Interpreter(problem)(x, 5.0) for x in points]
    found = np.vstack([batch.f, batch.violation, batch.g])[:, :40].T
    assert found == pytest.approx(np.array([[v.f, v.violation, *v.g] for v in expected]))


def counts(x, spring=Spring(1.0)):  # noqa: B008
    spring.stiffness += 1


def integrates(x):
    return integrate.quad(math.cos, 0, x[0])[0]


def draws(x):
    return np.random.random()


def fills(x, outer=np.eye(2)):  # noqa: B008
    np.fill_diagonal(outer, x[0])


def calls_a_stranger(x):
    return math.factorial(int(x[0]))


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (counts, "assigns to stiffness"),
        (integrates, "integrate, from scipy.integrate"),
        (fills, "writes to an array"),
        (draws, "draws random numbers"),
        (calls_a_stranger, "Numba cannot compile the objective .*factorial"),
    ],
)
def test_a_refusal_names_the_line_in_the_way(function, reason):
    with pytest.raises(Uncompilable, match=reason) as caught:
        prepare(statement(lambda x: function(x)))
    assert caught.value.place == (__file__, function.__code__.co_firstlineno + 1)


def test_a_long_chain_of_objects_is_refused():
    chain = functools.reduce(lambda rest, _: types.SimpleNamespace(rest=rest), range(2000), None)
    with pytest.raises(Uncompilable, match="cannot be read"):
        prepare(statement(lambda x: x[0] if chain.rest is None else x[1]))


SCRIPT = """
import sys, numba.core.event as event
from tests.evaluation.jitted.support import jitted, outcomes, statement
def halve(value):
    return value / {divisor}
def steps(x, floor):
    count = 0
    while x[0] > floor[-1]:
        x[0], count = halve(x[0]), count + 1
    return count
with event.install_recorder("numba:compile") as recorder:
    evaluator = jitted(statement(steps, args=({floor},)))
print(outcomes(evaluator.open(), [(64, 0)]), bool(recorder.buffer))
"""


def test_a_second_process_compiles_only_what_was_edited():
    def process(divisor, floor):
        finished = run_python("-c", SCRIPT.format(divisor=divisor, floor=floor))
        return finished.stdout.strip() or finished.stderr

    two, four = np.array([2, 4]) + np.random.default_rng().random() / 1000  # New to the cache.
    assert process(two, [1.0]) == "[6.0] True"
    assert process(two, [0.0, 8.0]) == "[3.0] False"
    assert process(four, [1.0]) == "[3.0] True"
