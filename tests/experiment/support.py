"""What the tests of experiments share."""

import json
import math
import os
import signal
import subprocess
import sys
import time

import fastga
from tests.support import ROOT, child_environment, outcome

FIXTURE = ROOT / "tests" / "data" / "experiment-v1.jsonl"
FIXTURE_2 = FIXTURE.with_name("experiment-v2.jsonl")
QUICK = {"generations": 4, "polish": False}


def outcomes(study):
    return [(result.problem, result.method, outcome(result)) for result in study.results]


def bowl(centre=0.3, **settings):
    """Return an interpreted problem, which costs no compilation."""
    defaults = {"bounds": [(-1, 1)] * 2, "inequalities": lambda x: x[1] - 0.5, "compile": False}
    return fastga.Problem(lambda x: (x[0] - centre) ** 2 + x[1] ** 2, **defaults | settings)


def fixture_experiment(out, runs=2):
    """Make the call that wrote the fixture."""
    hill = fastga.Problem(
        lambda x: 1 - x[0] ** 2 if x[0] > -0.9 else math.inf,
        [(-1, 1)],
        maximize=True,
        compile=False,
        name="Größe, 1e3",
    )
    options = {"runs": runs, "generations": 2, "polish": False, "workers": 1, "out": out}
    return fastga.experiment(["G6", hill], [fastga.GA(population=6), "ga-tuned"], **options)


def mixed(**changes):
    """Return a problem with a variable of every kind."""
    bounds = {
        "Maß": fastga.Choice([0.8, 2.0]),
        3: fastga.Integer(1, 9),
        ("leak", 1): fastga.Real(1e-9, 1.0, log=True),
        "order": fastga.Permutation(3),
        "offset": (None, None),
    }
    return fastga.Problem(
        lambda x: x[:4].sum() + abs(x[6] - 1),
        bounds | changes,
        inequalities=lambda x: (1 - x[1], x[2] - 2),
        compile=False,
        name="mixed",
    )


def fixture_2_experiment(out, runs=1):
    """Make the two calls that wrote the fixture of version 2."""
    options = {"runs": runs, "seed": 7, "generations": 3, "polish": False, "workers": 1, "out": out}
    fastga.experiment(mixed(), "ga", **options)
    return fastga.experiment([mixed(), "G3"], "differential", **options)


def records(path):
    """Return a file's lines, which must be strict JSON."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return [json.loads(line, parse_constant=refuse) for line in path.read_bytes().splitlines()]


def wait_for(condition, process=None):
    deadline = time.monotonic() + 300
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start_python(*arguments, cwd):
    """Start a process as a terminal does: in a group of its own, and open to Ctrl-C."""
    posix = {
        "start_new_session": True,
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=child_environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        **posix if os.name == "posix" else {},
    )
