"""A file's first line: the settings of its experiment, and how they are compared."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._run.options import Options
from ..._run.result import Result
from ..plan import Pairing
from ..probes import Probe, as_probe, changed_part
from ..schedule import Outcomes
from .entries import (
    FORMAT,
    VERSION,
    Record,
    read,
    read_label,
    read_real,
    read_reals,
    versions,
    write_reals,
)

_LIMITS = ("generations", "max_evaluations", "time_limit", "target", "polish")
_SHAPE = ("bounds", "integrality", "maximize", "equality_tolerance")


def describe(plan: list[Pairing], options: Options, seed: int, runs: int) -> Record:
    """Return the header of a new file, but for the probes."""
    x0 = None if options.x0 is None else np.array(options.x0, float, ndmin=2).tolist()
    return {
        "format": FORMAT,
        "version": VERSION,
        "seed": seed,
        "runs": runs,
        "options": {name: getattr(options, name) for name in _LIMITS},
        "versions": versions(),
        "x0": x0,
        "problems": [_problem(row) for row in _rows(plan)],
    }


def with_probes(header: Record, plan: list[Pairing]) -> Record:
    """Add each problem's values, which takes a few calls of its functions."""
    for problem, row in zip(header["problems"], _rows(plan), strict=True):
        problem["probes"] = [
            {name: write_reals(value) for name, value in probe._asdict().items()}
            for probe in row[0].subject.probes
        ]
    return header


def _rows(plan: list[Pairing]) -> list[list[Pairing]]:
    return [list(row) for _, row in itertools.groupby(plan, lambda pairing: pairing.subject)]


def _problem(row: list[Pairing]) -> Record:
    problem = row[0].subject.problem
    return {
        "label": row[0].heading.problem,
        "name": problem.name,
        "best_known": problem.best_known,
        "bounds": problem.bounds.tolist(),
        "integrality": np.flatnonzero(problem.box.integer).tolist(),
        "maximize": problem.maximize,
        "equality_tolerance": problem.tolerance,
        "methods": [_method(pairing) for pairing in row],
    }


def _method(pairing: Pairing) -> Record:
    # A user's operator prints with a digest of its code. An address would differ in each process.
    settings = pairing.settings and re.sub(r" at 0x\w+", "", repr(pairing.settings))
    heading = pairing.heading
    return {"label": heading.method, "name": heading.method_name, "settings": settings}


def difference(there: Record, here: Record) -> str | None:
    """Name the first setting in which a stored header differs from another."""
    for name, a, b in _paired(there, here):
        if a != b:
            shown = f" ({a!r} there, {b!r} here)"
            return name + shown if len(shown) < 200 else name
    return None


def _paired(there: Record, here: Record) -> Iterator[tuple[str, Any, Any]]:
    """Yield each setting of both. Later ones take for granted that earlier ones were equal."""

    def labels(record: Record, name: str) -> list[str]:
        return [read(item, "label", read_label) for item in record[name]]

    yield "the problems", labels(there, "problems"), labels(here, "problems")
    for a, b in zip(there["problems"], here["problems"], strict=True):
        yield "the methods", labels(a, "methods"), labels(b, "methods")
        for name in _SHAPE:
            yield f"the {name} of {b['label']!r}", a.get(name), b.get(name)
        for p, q in zip(a["methods"], b["methods"], strict=True):
            yield f"the method {q['label']!r}", p.get("settings"), q.get("settings")
    for name in ("seed", "x0"):
        yield name, there.get(name), here.get(name)
    options = read(there, "options", dict), read(here, "options", dict)
    for name in _LIMITS:
        yield name, options[0].get(name), options[1].get(name)


def changed_function(header: Record, plan: list[Pairing], stored: Outcomes) -> str | None:
    """Name a function that no longer gives the stored values."""
    for problem, row in zip(header["problems"], _rows(plan), strict=True):
        subject = row[0].subject
        # Where few points are feasible, only the results have met the objective.
        outcomes = (
            outcome
            for pairing, cell in zip(plan, stored, strict=True)
            if pairing.subject is subject
            for outcome in cell.values()
        )
        results = [o for o in outcomes if isinstance(o, Result)]
        results.sort(key=lambda result: not result.feasible)
        for probes in (map(_read_probe, read(problem, "probes", list)), map(as_probe, results)):
            if part := changed_part(subject.problem, probes):
                return f"the {part} of {problem['label']!r}"
    return None


def _read_probe(record: Record) -> Probe:
    x, rows = read(record, "x", read_reals), read(record, "rows", read_reals).tolist()
    return Probe(x, read(record, "fun", read_real), read(record, "violation", read_real), rows)
