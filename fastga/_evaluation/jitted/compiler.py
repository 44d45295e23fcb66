"""A problem's functions, compiled by Numba and remembered."""

import copy
import functools
import re
import threading
import warnings
from collections import OrderedDict
from collections.abc import Hashable

import numpy as np

from ..._problem.catalog import BuiltIn
from ..._problem.statement import Statement
from ..agreement import probe, verify
from ..evaluator import Uncompilable
from .codegen import Jitted, Snapshot

_REMEMBERED = 64  # Compiled problems; the least recently used is forgotten first.

_lock = threading.RLock()
_outcomes: OrderedDict[Hashable, Jitted | str] = OrderedDict()


def prepare(problem: Statement) -> Jitted:
    """Return compiled code for the problem as it stands now, or raise `Uncompilable`."""
    with _lock:
        if isinstance(problem, BuiltIn):
            return _built_in(problem)
        snapshot = Snapshot(problem)
        if snapshot.key not in _outcomes:
            try:
                _outcomes[snapshot.key] = _compile(snapshot)
            except Uncompilable as reason:
                _outcomes[snapshot.key] = str(reason)
        _outcomes.move_to_end(snapshot.key)
        outcome = _outcomes[snapshot.key]
        if len(_outcomes) > _REMEMBERED:
            _outcomes.popitem(last=False)
    if isinstance(outcome, str):
        raise Uncompilable(outcome)
    evaluator = copy.copy(outcome)
    evaluator.problem = problem
    return evaluator


@functools.cache
def _built_in(problem: BuiltIn) -> Jitted:
    return Jitted(Snapshot(problem), problem.layout, problem.name)


def _compile(snapshot: Snapshot) -> Jitted:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        _check_types(snapshot)  # Only functions that compile are known to be safe to probe.
        layout, probes = probe(snapshot.problem)
        if Snapshot(snapshot.problem).key != snapshot.key:
            raise Uncompilable("its functions write to an array that is not their own")
        try:
            evaluator = Jitted(snapshot, layout)
        except Exception as error:
            raise Uncompilable(f"Numba cannot compile it ({gist(error)})") from None
    verify(evaluator, probes)
    return evaluator


def _check_types(snapshot: Snapshot) -> None:
    for name, label in snapshot.labels.items():
        try:
            snapshot.compile_function(name)
        except Exception as error:  # Numba reports unsupported code with many types of exception.
            raise Uncompilable(f"Numba cannot compile {label} ({gist(error)})") from None


def gist(error: Exception) -> str:
    """Return what a Numba error says is wrong, and the user's line if it names one."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    if found := re.search(r"it returns .*", text):
        return found[0]
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    telling = [f"it lacks {line[4:]}" for line in lines if line.startswith(">>> ")]
    telling += [line for line in lines if not line.startswith("Failed in nopython")]
    gist = (telling or [type(error).__name__])[0][:200].rstrip(":.")
    place = re.search(r'File "(?:[^"]*[/\\])?([^"]*)", line (\d+)', text)
    return f"{place[1]}, line {place[2]}: {gist}" if place else gist
