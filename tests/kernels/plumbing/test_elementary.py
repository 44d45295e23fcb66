import numpy as np
import pytest

from fastga.kernels.plumbing import elementary
from tests.support import compiled

log2, exp2 = compiled(elementary.log2), compiled(elementary.exp2)


def test_log2_has_six_digits():
    x = np.float32(np.r_[np.geomspace(1e-37, 1e37, 5001), np.linspace(0.5, 2, 5001)])
    assert [log2(value) for value in x] == pytest.approx(np.log2(x.astype(float)), 1e-6, 1e-7)


def test_exp2_has_six_digits():
    x = np.float32(np.linspace(-124, 124, 10_001))
    assert [exp2(value) for value in x] == pytest.approx(np.exp2(x.astype(float)), 1e-6, 0)


def test_powers_of_two_are_exact():
    for k in range(-120, 121):
        assert exp2(np.float32(k)) == 2.0**k
        assert log2(np.float32(2.0**k)) == k
