"""Named tuples that compiled code passes as one pointer."""

import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from fastga.kernels.plumbing.references import by_reference


@by_reference
class Inner(NamedTuple):
    values: np.ndarray


@by_reference
class Outer(NamedTuple):
    factor: float
    inner: Inner


def scale(outer):
    values = outer.inner.values
    for k in range(len(values)):
        values[k] *= outer.factor
    if outer.factor < 0:
        raise ValueError("negative")


@pytest.mark.parametrize("counts_references", [True, False])
def test_each_call_sees_its_own_fields_and_lets_go_of_them(counts_references):
    function, values = numba.njit(scale, _nrt=counts_references), np.ones(3)
    function(Outer(1.0, Inner(np.ones(1))))
    holders = sys.getrefcount(values)
    for factor in (2.0, 3.0):
        function(Outer(factor, Inner(values)))
    with pytest.raises(ValueError, match="negative"):
        function(Outer(-1.0, Inner(values)))
    assert values.tolist() == [-6, -6, -6]
    assert sys.getrefcount(values) == holders
