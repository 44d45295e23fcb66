"""The arguments of an experiment, checked and laid out as cells."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._methods.base import Method, ScopeError
from .._methods.names import MethodLike, is_for_fronts, resolve_method
from .._methods.spelling import Variant
from .._problem.catalog import as_statement
from .._problem.objectives import as_rows
from .._problem.statement import Statement
from .._run.options import Options
from .._support.checks import check_keywords
from .cell import Heading, as_label
from .probes import Probe, take_probes

_OWN_KEYWORDS = ("runs", "seed", "workers", "executor", "out", "progress")
_FOR_ONE_RUN = ("checkpoint", "batch", "timeout", "on_error", "log")


@dataclass(eq=False)
class Subject:
    """One problem of an experiment."""

    problem: Statement

    @functools.cached_property
    def probes(self) -> list[Probe]:
        """Values by which the problem is recognised in a file or in another process."""
        return take_probes(self.problem)


@dataclass(frozen=True)
class Pairing:
    """One problem with one method: a cell before it has run."""

    heading: Heading
    subject: Subject
    method: MethodLike  # As it was given,
    settings: Method | None  # and what that means here; None if it does not apply.


def check_options(given: Mapping[str, Any]) -> Options:
    """Return the options that every run gets."""
    if "checkpoint" in given:
        raise TypeError("experiment: a checkpoint holds one run; use out= to save and resume many")
    names = [field.name for field in dataclasses.fields(Options) if field.name not in _FOR_ONE_RUN]
    check_keywords("experiment", given, dict.fromkeys(["methods", *_OWN_KEYWORDS, *names]))
    return Options(**given, progress=False)


def lay_out(problems: Any, methods: Any, options: Options) -> list[Pairing]:
    """Return the cells, in the order problem, method."""
    named = [(label, as_statement(problem)) for label, problem in _labelled("problems", problems)]
    labels = _distinct([problem.name if label is None else label for label, problem in named])
    methods, plan = _labelled("methods", methods), []
    for label, (_, problem) in zip(labels, named, strict=True):
        if problem.objective is None:
            raise ValueError(f"problem {label!r} has no objective")
        problem.box.starts(options.x0)
        plan += _row(
            label, Subject(as_rows(problem) if _has_several(problem, methods) else problem), methods
        )
    return plan


def _has_several(problem: Statement, methods: list[tuple[str | None, Any]]) -> bool:
    """A function that may return several values is called only if a method is for several."""
    if problem.stated_objectives:
        return problem.stated_objectives > 1
    if not any(is_for_fronts(m.method if isinstance(m, Variant) else m) for _, m in methods):
        return False
    return all(math.isnan(probe.fun) for probe in take_probes(problem))  # No probe gave one number.


def _row(label: str, subject: Subject, methods: list[tuple[str | None, Any]]) -> list[Pairing]:
    problem, resolved, labels = subject.problem, [], []
    for given, method in methods:
        spelling = method.strip().lower() if isinstance(method, str) else repr(method)
        varied = method.method if isinstance(method, Variant) else None
        try:
            method = method if varied is None else method.on(problem)
            settings, name = resolve_method(method, problem)
        except ScopeError:
            settings, name = None, spelling
        resolved.append((method if settings or varied is None else varied, settings, name))
        # Beside other methods, "auto" would take the label of one of them.
        default = spelling if spelling.partition("(")[0] == "auto" and len(methods) > 1 else name
        labels.append(default if given is None else given)
    names = tuple(entry.name for entry in problem.box.entries) if problem.box.named else None
    facts = (
        len(problem.bounds),
        problem.maximize,
        problem.best_known,
        names,
        problem.has_objective_rows,
    )
    return [
        Pairing(Heading(label, shown, problem.name, name, *facts), subject, method, settings)
        for shown, (method, settings, name) in zip(_distinct(labels), resolved, strict=True)
    ]


def _labelled(kind: str, given: Any) -> list[tuple[str | None, Any]]:
    """Accept one item, several, or a mapping from labels to items."""
    items: list[tuple[str | None, Any]]
    if isinstance(given, Mapping):
        items = [(str(label), item) for label, item in given.items()]
    elif isinstance(given, str | bytes) or not np.iterable(given):
        items = [(None, given)]
    elif isinstance(given, set | frozenset):  # Its order differs from one process to the next.
        items = [(None, item) for item in sorted(given, key=repr)]
    else:
        items = [(None, item) for item in given]
    if not items:
        raise ValueError(f"{kind} is empty; give at least one")
    return items


def _distinct(names: list[str]) -> list[str]:
    """Number the repeats of a name: "ga", "ga (2)"."""
    names = list(map(as_label, names))
    labels: list[str] = []
    for name in names:
        label, count = name, 1
        while label in labels or (count > 1 and label in names):
            count += 1
            label = f"{name} ({count})"
        labels.append(label)
    return labels
