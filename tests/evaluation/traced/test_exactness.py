"""Ordinary inputs on which a tape that is nearly the function gives a wrong answer."""

import contextlib
import enum
import functools
import math
import operator
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from scipy import special

import fastga
from fastga._evaluation.evaluator import Uncompilable
from fastga._evaluation.traced.rules.indexing import _COPIES_OVERLAP

from .support import assert_as_in_python, traced

pytestmark = pytest.mark.filterwarnings("ignore::fastga.CompileWarning")
solve = functools.partial(fastga.solve, method="memetic", seed=1)


def test_a_constraint_that_catches_an_exception_is_not_linear():
    def definite(x):
        try:
            np.linalg.cholesky(np.array([[x[0], 1.0], [1.0, x[1]]]))
        except np.linalg.LinAlgError:
            return 1.0
        return -1.0

    result = solve(fastga.Problem(lambda x: x[0] + x[1], [(0, 5)] * 2, inequalities=definite))
    assert result.fun == pytest.approx(2, abs=1e-3) and "proven" not in result.message


def test_an_objective_that_catches_an_exception_is_not_linear():
    def cost(x):
        try:
            math.sqrt(9 - x[0])
        except ValueError:
            return -100.0
        return x[0] + x[1]

    result = solve(fastga.Problem(cost, [(0, 10)] * 2))
    assert result.fun == -100 and "proven" not in result.message


def test_only_the_rows_that_python_may_decide_lose_their_linearity():
    rows = [lambda x: x[0], lambda x: [math.sqrt(1 - x[0]), x[1]][1], lambda x: np.diff(x)]
    linear = traced(np.sum, inequalities=rows).derivatives().linear
    assert linear.tolist() == [True, True, False, True, True, True]


def by_handler(x):
    try:
        return x[0][()]  # A NumPy number takes this, and a symbol does not.
    except TypeError:
        return 1e3


def by_bare_handler(x):
    try:
        return x[0][()]
    except:  # noqa: E722
        return 1e3


def by_finally(x):
    value = 1e3
    try:
        value = x[0][()]
    finally:
        return value  # noqa: B012


def by_suppress(x):
    with contextlib.suppress(TypeError):
        return x[0][()]
    return 1e3


class Forgiving:
    def __enter__(self):
        return self

    def __exit__(self, *_):
        return True


def by_own_context(x):
    with Forgiving():
        return x[0][()]
    return 1e3


@pytest.mark.parametrize(
    "risky", [by_handler, by_bare_handler, by_finally, by_suppress, by_own_context]
)
def test_an_error_that_only_a_symbol_raises_ends_the_trace(risky):
    before = sys.gettrace()
    with pytest.raises(Uncompilable, match="on symbols it raises TypeError"):
        traced(lambda x: risky(x) if x[1] > 1.9999 else x[0])
    assert sys.gettrace() is before


def test_errors_that_python_raises_too_may_be_caught():
    settings = {"gain": 2.0}

    def cost(x):
        try:
            offset = settings["offset"]
        except KeyError:
            offset = 1.0
        try:
            count = len(x[0])
        except TypeError:
            count = 1
        try:
            if x[1] > 1:
                raise RuntimeError
        except RuntimeError:
            return 9.0
        return count * x[0] + offset

    assert_as_in_python(traced(cost), least=1)


def root_or(handlers):
    scope = {"np": np}
    exec(f"def cost(x):\n try: return np.sqrt(x[0] + 9)\n {handlers}: return -1.0", scope)
    return scope["cost"]


@pytest.mark.parametrize(
    "handlers",
    [
        "except FloatingPointError",
        "except (KeyError, Exception)",
        "except",
        "except ValueError: return 0.0\n except",
        "except ValueError: return 0.0\n except ArithmeticError",
        "finally",
    ],
)
def test_code_that_may_catch_errors_of_arithmetic_is_left_to_python(handlers):
    with np.errstate(invalid="raise"), pytest.raises(Uncompilable, match="set to raise"):
        traced(root_or(handlers))


@pytest.mark.parametrize(
    "handlers", ["except ValueError", "except KeyError: pass\n except (ValueError, IndexError)"]
)
def test_code_that_catches_only_other_errors_is_traced(handlers):
    with np.errstate(invalid="raise"):
        assert_as_in_python(traced(root_or(handlers)))


DISCOUNTS = pd.Series([500.0], index=[17])
COLUMN = pd.Series([1.0, 2.0, 4.0])
PIECES = [lambda v: 0 * v + 0.5 - 1.5 * (len(v) == 1), lambda v: v]


@pytest.mark.parametrize(
    ("cost", "bounds", "best"),
    [
        (lambda x: x[0] - (100 if x[0] in DISCOUNTS else 0), [fastga.Integer(0, 400)], -83),
        (
            lambda x: np.interp(x[0], [0, 10, 99, 100], [5, 4, 1, np.nan]),
            [fastga.Integer(0, 100)],
            1,
        ),
        (lambda x: np.piecewise(x, [x > 9.999], PIECES).sum(), [(0, 10)] * 2, -1),
    ],
    ids=["membership in a Series", "interpolation beside a gap", "piecewise"],
)
def test_a_rare_point_has_pythons_value(cost, bounds, best):
    assert solve(fastga.Problem(cost, bounds)).fun == pytest.approx(best, abs=1e-6)


def test_a_sparse_matrix_that_is_changed_in_place_is_read_again():
    matrix = scipy.sparse.coo_matrix(([-1.0], ([0], [0])), shape=(2, 3))
    evaluator = traced(lambda x: (matrix @ x[:3]).sum())
    matrix.col[0] = 1
    assert not evaluator.is_current()


def test_a_write_to_a_frame_is_a_side_effect():
    table = pd.DataFrame({"calls": [0.0]})

    def cost(x):
        table.calls = table.calls + 1
        return (x[0] - 1) ** 2 + x[1] ** 4

    result = solve(fastga.Problem(cost, [(-3, 3)] * 2), max_evaluations=100)
    assert table.calls[0] == result.nfev


def test_a_cache_answers_with_what_it_holds():
    prices = {"steel": 2.0}
    price = functools.cache(lambda name: prices[name])
    price("steel")
    prices["steel"] = 3.0
    evaluator = traced(lambda x: x[0] * (price("steel") if x[1] > 1 else 1))
    assert_as_in_python(evaluator, least=1)
    price.cache_clear()
    assert not evaluator.is_current()


def counted_until_one_is_large(x):
    seen = []
    any(seen.append(v) or v > 1 for v in x)
    return len(seen)


def rest_after_one_is_large(x):
    tests = (v > 1 for v in x)
    return any(tests) + len(list(tests))


@pytest.mark.parametrize(
    "function",
    [
        counted_until_one_is_large,
        rest_after_one_is_large,
        lambda x: math.fsum([1e17, x[0], -1e17]),
        lambda x: float((max(1.0, x[0]) > 0.5) + (x[1] > 9)),
        lambda x: (x[0] * COLUMN).std(),
        lambda x: np.sum(np.array([max(0, v - 1) for v in x]) ** 2),
    ],
)
def test_these_still_trace(function):
    assert_as_in_python(traced(function), least=1)


FLAG = True


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[0] - (100 if (x[0] > 0.999) is np.True_ else 0),
        lambda x: x[0] - (100 if (float(x[0]) > 0.999) is FLAG else 0),
        lambda x: x[0] - (100 if (x[0] > 0.999) is (x[1] > 0.001) else 0),
        lambda x: x[0] - (100 if operator.is_(float(x[0]) > 0.999, True) else 0),
        lambda x: (a := x[0]) - (100 if max(a, x[1] + 0.999) is a else 0),
    ],
)
def test_the_identity_of_numbers_is_left_to_python(function):
    with pytest.raises(Uncompilable, match="`is` another"):
        traced(function, [(0, 1)] * 2)


def test_the_identity_of_markers_is_traced():
    kind, missing = enum.Enum("Kind", "A B"), object()

    def cost(x, which=kind.A, scale=missing):
        return x[0] if which is kind.A and scale is missing and type(x) is np.ndarray else x[1]

    assert solve(fastga.Problem(cost, [(0, 1), (2, 3)], compile=True)).evaluation == "traced"


def overflowing(x):
    try:
        return np.exp(x[0])
    except (RuntimeWarning, FloatingPointError):
        return -1.0


def test_a_filter_for_another_message_does_not_hide_that_warnings_raise():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", message="unrelated")
        with pytest.raises(Uncompilable, match="set to raise"):
            traced(overflowing, [(0, 710)])


def test_a_tape_is_outdated_once_numpy_raises_what_the_function_catches():
    with np.errstate(all="ignore"):
        evaluator = traced(overflowing, [(0, 710)])
        assert evaluator.is_current()
    with np.errstate(all="raise"):
        assert not evaluator.is_current()


def test_a_vectorized_function_may_have_many_paths():
    def stairs(v):
        for k in range(10):
            if v < k:
                return float(k)
        return 11.0

    problem = fastga.Problem(lambda x: np.vectorize(stairs)(x).sum(), [(0, 10)] * 2, compile=True)
    assert solve(problem, max_evaluations=500).evaluation == "traced"


def _assigned_at_itself(x):
    places = (2 * x[::-1]).astype(int) % 4
    places[places] = 1
    return places @ np.arange(1.0, 5.0)


def _changed_and_changed_back(x):
    last = np.array(x[3])
    any(last.fill(t) or t > 1 for t in list(x))
    return float(last)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: special.xlog1py(x, np.array([True, False, True, True])).sum(),
        lambda x: float((np.array([2**40]) ** (3 if x[0] > 1 else x[1]))[0]) + 0 * abs(x[2]),
        pytest.param(
            _assigned_at_itself,
            marks=pytest.mark.skipif(not _COPIES_OVERLAP, reason="refused on this NumPy"),
        ),
        _changed_and_changed_back,
    ],
)
def test_narrow_types_overflow_and_aliases_are_as_in_python(function):
    assert_as_in_python(traced(function), least=0.2)
