import numpy as np
import pytest

from fastga.kernels.plumbing import elementary, trigonometry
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


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_sine_and_cosine_are_accurate_even_at_their_zeros(name):
    rng = np.random.default_rng(1)
    x = np.r_[rng.uniform(-70, 70, 5000), rng.uniform(-1e6, 1e6, 1000), np.arange(99) * np.pi / 2]
    ours = compiled(getattr(trigonometry, name))
    assert [ours(value) for value in x] == pytest.approx(getattr(np, name)(x), 5e-16, 1e-30)
