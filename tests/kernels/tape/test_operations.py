"""Each operation of a tape against NumPy, replayed and as machine code."""

import math

import numpy as np
import pytest
from scipy import special

from fastga._evaluation.traced.routine import TapeRoutine
from fastga.kernels.core.batch import new_batch
from fastga.kernels.tape.assembly import assemble
from fastga.kernels.tape.operations import OPERATIONS

SPECIAL = [0.0, -0.0, 1.0, -1.0, 0.5, 2.0, 2.5, 10.0, 709.7, 709.8, -740.0, -746.0, 1e6, 1e22]
SPECIAL += [math.pi / 2, math.pi, 5e-324, 1e-310, 1.7e308, math.inf, -math.inf, math.nan]
REFERENCES = {
    **{"sub": np.subtract, "mul": np.multiply, "div": np.divide, "neg": np.negative},
    **{"max": np.maximum, "min": np.minimum, "pow": np.float_power, "atan2": np.arctan2},
    **{"lt": np.less, "le": np.less_equal, "eq": np.equal, "ne": np.not_equal},
    **{"and": np.logical_and, "or": np.logical_or, "not": np.logical_not, "select": np.where},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    **{f"a{name}h": getattr(np, f"arc{name}h") for name in ("sin", "cos", "tan")},
    **{"erf": special.erf, "erfc": np.vectorize(math.erfc), "wild": lambda a: ~np.isfinite(a)},
    "chain": lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b),
}
# The models of the tests of tracing cover these.
NAMES = [name for name in OPERATIONS if not name.startswith(("foreign", "near", "tg", "lg"))]


def evaluate(program, x, native):
    batch, routine = new_batch(*x.shape, program.rows, 0, 0.0), TapeRoutine(program)
    batch.x[:, : x.shape[1]] = x
    routine.use_replay()
    assert not native or routine.use_machine_code()
    routine(batch, 0, x.shape[1])
    return batch.g[:, : x.shape[1]]


def program_of(nodes, rows, sampled=None, data=(0.0,)):
    nodes, zero = [*nodes, ("const", 0.0)], len(nodes)
    return assemble(nodes, sampled or {}, np.array(data), [*rows, zero], [zero, zero], len(rows))


@pytest.fixture(scope="module")
def results():
    rng = np.random.default_rng(1)
    pairs = np.array(np.meshgrid(SPECIAL, SPECIAL)).reshape(2, -1)
    wide = rng.standard_normal((2, 20_000)) * 10 ** rng.uniform(-3, 3, (2, 20_000))
    wide[0, :5000] = np.exp(wide[0, :5000].clip(-700, 700))
    x = np.hstack([pairs, wide])
    x = np.vstack([x, x[0, ::-1]])
    nodes = [("input", k) for k in range(3)]
    nodes += [(name, *range(OPERATIONS[name].operands)) for name in NAMES]
    program = program_of(nodes, range(3, len(nodes)))
    return x, evaluate(program, x, False), evaluate(program, x, True)


@pytest.mark.parametrize("name", NAMES)
def test_an_operation_is_within_three_units_of_the_last_place(name, results):
    x, replayed, native = results
    found = replayed[NAMES.index(name)]
    with np.errstate(all="ignore"):
        reference = REFERENCES.get(name) or getattr(np, name)
        expected = reference(*x[: OPERATIONS[name].operands]).astype(float)
        close = np.abs(found - expected) <= 3 * np.spacing(np.abs(expected))
    assert (close | (found == expected) | (np.isnan(found) & np.isnan(expected))).all()
    assert np.array_equal(found, native[NAMES.index(name)], equal_nan=True)


def test_the_cosine_never_passes_one():
    near_zero = np.linspace(-2e-7, 2e-7, 40_000)[None]
    assert evaluate(program_of([("input", 0), ("cos", 0)], [1]), near_zero, False).max() == 1


def test_the_exact_values_are_exact():
    nodes = [("input", 0), ("input", 1), ("exp", 0), ("log", 1), ("cos", 0), ("pow", 1, 0)]
    found = evaluate(program_of(nodes, [2, 3, 4, 5]), np.array([[0.0, 3.0], [1.0, 10.0]]), False)
    assert found[:, 0].tolist() == [1, 0, 1, 1] and found[3, 1] == 1000
    turns = np.arange(-8, 9)[None] * math.pi
    found = evaluate(
        program_of([("input", 0), ("cos", 0), ("sin", 0)], [1, 2]),
        np.hstack([turns, turns + math.pi / 2]),
        False,
    )
    assert (np.abs([found[0, :17], found[1, 17:]]) == 1).all()


@pytest.mark.parametrize("samples", [1, 5, 256, 1001])
def test_a_loop_has_the_same_bits_as_machine_code(samples):
    column = np.random.default_rng(samples).uniform(-2, -1, samples)
    nodes = [("input", 0), ("column", 1, samples), ("mul", 0, 1), ("total", 2), ("peak", 2)]
    program = program_of(nodes, [3, 4], {1: samples, 2: samples}, [0, *column, *[9.0] * 15])
    x = np.array([[0.5, 3.0, math.nan]])
    found = evaluate(program, x, False)
    expected = [x[0] * column.sum(), x[0] * column.max()]
    assert found == pytest.approx(np.array(expected), rel=1e-14, nan_ok=True)
    assert np.array_equal(found, evaluate(program, x, True), equal_nan=True)


@pytest.mark.parametrize("native", [False, True])
def test_a_lookup_stays_inside_the_data(native):
    program = program_of([("input", 0), ("lookup", 0)], [1], data=[0.0, 7.0, 8.0])
    found = evaluate(program, np.array([[1.0, 1e18, -1e18, math.nan]]), native)
    assert found.tolist() == [[7, 8, 2, 2]]
