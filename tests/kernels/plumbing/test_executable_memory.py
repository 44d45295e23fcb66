"""A process that may not make memory executable gets an error that says so, and never crashes."""

import sys

import pytest

from tests.support import run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's prctl")

CAUSE = "cannot allocate executable memory"
UNSUPPORTED = 77
REFUSE = f"""
import ctypes, sys
PR_SET_MDWE, REFUSE_EXEC_GAIN = 65, 1
if ctypes.CDLL(None).prctl(PR_SET_MDWE, REFUSE_EXEC_GAIN, 0, 0, 0):
    sys.exit({UNSUPPORTED})
"""
SOLVE = """
import fastga
def solve(objective, compile):
    problem = fastga.Problem(objective, [(0, 1)], compile=compile)
    return fastga.solve(problem, generations=2, polish=False)
"""


def refused(before, after):
    done = run_python("-c", before + REFUSE + after)
    if done.returncode == UNSUPPORTED:
        pytest.skip("this kernel has no PR_SET_MDWE")
    return done


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "import fastga"),
        (SOLVE, "solve(lambda x: x[0], False)"),
        (SOLVE + "solve(lambda x: x[0], False)", "solve(lambda x: x[0] ** 2, True)"),
    ],
    ids=["from the start", "before the kernels load", "before a function compiles"],
)
def test_a_refusal_raises(before, after):
    done = refused(before, after)
    assert done.returncode == 1 and CAUSE in done.stderr.splitlines()[-1]


def test_the_command_says_it_in_one_line():
    done = refused(
        "", "import os; os.execv(sys.executable, [sys.executable, '-m', 'fastga', 'list'])"
    )
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and CAUSE in done.stderr
