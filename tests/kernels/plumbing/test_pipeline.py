"""Kernels compile by a shorter way, and must mean what they mean to Numba."""

import gc
import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.plumbing.jit import OPTIONS, address, inline, kernel, seldom
from tests.support import run_python

small = st.integers(-4, 3)


def indexing(cube, flags, i, j):
    row = cube[i, j]
    row[j] = i
    flags[i] = j
    cube[-1, 0, np.uint32(1)] += row[-2]
    return cube[j][i, j], cube[i].sum(), len(cube[i]), cube[i].size, cube[i, j].shape, flags[j]


def counting(start, stop, step):
    total = i = 0
    for i in range(start, stop, step):
        total = 3 * total + i
    for k in range(np.uint64(abs(start)), np.uint64(abs(stop))):
        total += np.int64(k)
    for k in range(np.int32(stop)):
        total -= k
    return total, i


def choosing(a, b, n):
    bits = np.float32(a).view(np.uint32)
    whole = int(min(max(-1e9, a), 1e9))
    return min(a, b), max(a, b, n), min(np.uint32(n), n), bits, int(bits) - 1, whole // n, n**2


@pytest.fixture(scope="module")
def both():
    functions = indexing, counting, choosing
    return {f: (kernel(f), numba.njit(f, **OPTIONS)) for f in functions}


@given(small, small)
def test_arrays_are_indexed_as_numba_does(both, i, j):
    outcomes = []
    for function in both[indexing]:
        cube, flags = np.arange(120.0).reshape(4, 5, 6), np.zeros(4, bool)
        outcomes.append((function(cube, flags, i, j), cube.tolist(), flags.tolist()))
    assert outcomes[0] == outcomes[1]


@given(small, small, small.filter(bool))
def test_ranges_count_as_numba_does(both, start, stop, step):
    ours, numbas = both[counting]
    assert ours(start, stop, step) == numbas(start, stop, step)


@given(st.floats() | st.just(math.nan), st.floats() | st.just(math.nan), small)
def test_numbers_compare_and_convert_as_numba_does(both, a, b, n):
    ours, numbas = both[choosing]
    assert repr(ours(a, b, n)) == repr(numbas(a, b, n))


@inline
def scaled(value, factor=2):
    if value < 0:
        raise ValueError("negative")
    return factor * value


@kernel
def twice_scaled(value):
    return scaled(value) + scaled(factor=0.5, value=value)


def test_a_callee_takes_keywords_and_raises_through_its_callers():
    outer = numba.njit(lambda value: twice_scaled(value))
    assert outer(2) == twice_scaled(2) == 5
    with pytest.raises(ValueError, match="negative"):
        outer(-1)
    assert gc.isenabled()


@seldom
def second_item(row, unused):
    return row[1]


def calls_second_item(row):
    return second_item(row, 0)


def test_a_kernels_copy_of_a_callee_serves_nobody_else():
    assert kernel(calls_second_item)(np.arange(3.0)) == 1
    assert numba.njit(calls_second_item)(np.arange(5.0, 8.0)) == 6


def test_a_kernel_cannot_allocate():
    with pytest.raises(Exception, match="NRT"):
        kernel(lambda: np.zeros(3).sum())()


def test_kernels_compile_though_numba_is_disabled(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import numpy as np\nfrom fastga.kernels.plumbing.jit import kernel\n"
        "print(kernel(lambda x: x.view(np.int64)[0])(np.ones(1)) >> 52)"
    )
    assert run_python(script, NUMBA_DISABLE_JIT="1").stdout == "1023\n"
    with pytest.raises(ValueError, match="NUMBA_DISABLE_JIT"):
        address(lambda: None)


def test_the_command_runs_though_numba_is_disabled():
    finished = run_python("-m", "fastga", "solve", "G6", "--seed=1", NUMBA_DISABLE_JIT="1")
    assert (finished.returncode, finished.stderr) == (0, "") and "-6961.81" in finished.stdout
