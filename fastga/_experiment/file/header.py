"""A file's headers: the settings of its experiment, and how they are compared and joined."""

import dataclasses
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._run.options import Options
from ..._run.result import Result
from ..cell import Outcome
from ..plan import Pairing
from ..probes import Probe, as_probe, changed_part
from .cells import read_names, write_name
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

Stored = dict[tuple[str, str], dict[int, Outcome]]  # By the labels of a cell, and by run.

_LIMITS = ("generations", "max_evaluations", "time_limit", "target", "polish")
_SHAPE = ("bounds", "kinds", "integrality", "maximize", "equality_tolerance", "fronts")


def describe(plan: list[Pairing], options: Options, seed: int, runs: int) -> Record:
    """Return the header that announces a plan, but for the probes."""
    box = plan[0].subject.problem.box
    x0 = None if options.x0 is None else np.atleast_2d(box.point(options.x0, "x0")).tolist()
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
    problem, names = row[0].subject.problem, row[0].heading.names
    return {
        "label": row[0].heading.problem,
        "name": problem.name,
        "best_known": problem.best_known,
        "bounds": [write_reals(pair) for pair in problem.bounds],
        "names": names and [write_name(name) for name in names],
        "kinds": problem.box.describe(),
        "integrality": np.flatnonzero(problem.box.whole).tolist(),
        "maximize": problem.maximize,
        "equality_tolerance": problem.tolerance,
        **({"fronts": True} if problem.has_objective_rows else {}),
        "methods": [_method(pairing) for pairing in row],
    }


def _method(pairing: Pairing) -> Record:
    # A user's operator prints with a digest of its code. An address would differ in each process.
    settings = pairing.settings and re.sub(r" at 0x\w+", "", repr(pairing.settings))
    heading = pairing.heading
    return {"label": heading.method, "name": heading.method_name, "settings": settings}


def _by_label(record: Record, name: str) -> dict[str, Record]:
    return {read(item, "label", read_label): item for item in read(record, name, list)}


def under_stored_labels(header: Record, plan: list[Pairing]) -> list[Pairing]:
    """Find the stored runs of "auto", which is labelled by what it means while it stands alone."""
    problems, filed = _by_label(header, "problems"), []
    for row in _rows(plan):
        problem = problems.get(row[0].heading.problem)
        stored = _by_label(problem, "methods") if problem else {}
        taken = {pairing.heading.method for pairing in row}
        for pairing in row:
            heading = pairing.heading
            either = {"auto", heading.method_name}
            is_auto = isinstance(pairing.method, str) and pairing.method.strip().lower() == "auto"
            if is_auto and heading.method in either - {*stored}:
                for label in (either - taken) & {*stored}:
                    if stored[label].get("settings") == _method(pairing)["settings"]:
                        heading = heading._replace(method=label)
            filed.append(dataclasses.replace(pairing, heading=heading))
    return filed


def joined(first: Record, second: Record) -> Record:
    """Return a header with the problems and methods of both, in the order of their first use."""
    problems = _by_label(first, "problems")
    for label, problem in _by_label(second, "problems").items():
        former = problems.get(label, problem)
        methods = _by_label(former, "methods") | _by_label(problem, "methods")
        problems[label] = problem | {"probes": former.get("probes"), "methods": [*methods.values()]}
    return first | {"problems": [*problems.values()]}


def difference(there: Record, here: Record) -> str | None:
    """Name the first setting in which a stored header contradicts another."""
    for name, a, b in _paired(there, here):
        if a != b:
            shown = f" ({a!r} there, {b!r} here)"
            return name + shown if len(shown) < 200 else name
    return None


def _paired(there: Record, here: Record) -> Iterator[tuple[str, Any, Any]]:
    """Yield each setting that both have."""

    def shared(a: Record, b: Record, name: str) -> list[tuple[Record, Record]]:
        stored = _by_label(a, name)
        return [(stored[key], item) for key, item in _by_label(b, name).items() if key in stored]

    for a, b in shared(there, here, "problems"):
        for name in _SHAPE:
            yield f"the {name} of {b['label']!r}", a.get(name), b.get(name)
        yield f"the variables' names of {b['label']!r}", read_names(a), read_names(b)
        for p, q in shared(a, b, "methods"):
            yield f"the method {q['label']!r}", p.get("settings"), q.get("settings")
    for name in ("seed", "x0"):
        yield name, there.get(name), here.get(name)
    options = read(there, "options", dict), read(here, "options", dict)
    for name in _LIMITS:
        yield name, options[0].get(name), options[1].get(name)


def changed_function(header: Record, plan: list[Pairing], stored: Stored) -> str | None:
    """Name a function that no longer gives the stored values."""
    problems = _by_label(header, "problems")
    for row in _rows(plan):
        label = row[0].heading.problem
        if label not in problems:
            continue
        # Where few points are feasible, only the results have met the objective.
        outcomes = (o for key, cell in stored.items() if key[0] == label for o in cell.values())
        results = [o for o in outcomes if isinstance(o, Result)]
        results.sort(key=lambda result: not result.feasible)
        fixed = map(_read_probe, read(problems[label], "probes", list))
        for probes in (fixed, map(as_probe, results)):
            if part := changed_part(row[0].subject.problem, probes):
                return f"the {part} of {label!r}"
    return None


def _read_probe(record: Record) -> Probe:
    x, rows = read(record, "x", read_reals), read(record, "rows", read_reals).tolist()
    return Probe(x, read(record, "fun", read_real), read(record, "violation", read_real), rows)
