"""Which differences between two evaluations of a point count."""

import math

import pytest

from fastga._problem.comparison import OBJECTIVE, OTHER_CODE, SAME_CODE, Sizes, differences
from fastga._problem.values import Values

POINT = Values(100.0, 0.0, [0.0, -1.0])


@pytest.mark.parametrize(
    ("other", "sizes", "expected"),
    [
        (Values(100 + 1e-7, 0.0, [-1e-13, -1.0]), SAME_CODE, []),
        (Values(100 + 1e-5, 0.0, [0.0, -1.0]), OTHER_CODE, [OBJECTIVE]),
        (Values(100.0, 0.0, [-1e-9, -1.0]), SAME_CODE, [0]),
        (Values(100.0, 0.0, [-1e-9, -1.0]), OTHER_CODE, []),
        (Values(math.nan, 0.0, [-1e-6, -math.inf]), OTHER_CODE, [OBJECTIVE, 0, 1]),
        (Values(100.0, 0.0, [-1e-3, -1.001]), Sizes(1.0, [1e11, 1.0]), [1]),
    ],
)
def test_rounding_is_measured_against_the_typical_sizes(other, sizes, expected):
    assert differences(POINT, other, sizes) == differences(other, POINT, sizes) == expected


def test_the_objective_counts_only_where_both_have_called_it():
    called, skipped = Values(5.0, 1.0, [1.0]), Values(math.inf, 1.0, [1.0])
    assert differences(called, skipped, SAME_CODE) == []
    assert differences(called, skipped, SAME_CODE, both_called=True) == [OBJECTIVE]


def test_nan_equals_itself():
    point = Values(math.nan, 0.0, [math.nan, -math.inf])
    assert differences(point, point, SAME_CODE) == []
