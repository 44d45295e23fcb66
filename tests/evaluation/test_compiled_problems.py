"""Built-in problems against Python: they skip the comparison that a user's functions get."""

import numpy as np
import pytest

from fastga._evaluation.choice import compile_problem
from fastga._problem.catalog import as_statement
from fastga.problems import DEFINITIONS
from tests.evaluation.traced.support import assert_as_in_python, assert_derivatives


@pytest.mark.parametrize("name", [*DEFINITIONS, "sphere16", "sphere600"])
def test_values_and_derivatives_match_python(name):
    problem = as_statement(name)
    evaluator = compile_problem(problem)
    assert evaluator.way == "traced"
    for level in (0.0, np.inf):
        assert_as_in_python(evaluator, level=level, least=1)
    if len(problem.bounds) < 100:
        assert_derivatives(evaluator)
    found = np.flatnonzero(evaluator.derivatives().linear[1:])
    assert set(found) >= set(problem.definition.linear)
