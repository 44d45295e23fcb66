"""The arithmetic on rows, against NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.descent.vectors import clear, combine, dot


@given(st.integers(0, 10**6), st.integers(1, 9))
def test_each_operation_works_on_its_own_row(seed, n):
    a, b = np.random.default_rng(seed).standard_normal((2, 3, n))
    expected = np.array([np.zeros(n), 2 * a[1] - 3 * b[2], 5 * b[0]])
    assert dot(a, 1, b, 2) == pytest.approx(a[1] @ b[2])
    a[2] = np.nan
    clear(a, 0)
    combine(a, 1, 2.0, b, 2, -3.0)
    combine(a, 2, 0.0, b, 0, 5.0)
    assert a == pytest.approx(expected)
