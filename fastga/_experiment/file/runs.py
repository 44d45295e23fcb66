"""The line of one run."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._problem.variables import by_name
from ..._run.fronts.front import Front
from ..._run.result import History, Result
from ..cell import Failure, Outcome
from .cells import StoredCell
from .entries import (
    Record,
    read,
    read_count,
    read_flag,
    read_real,
    read_reals,
    read_text,
    write_real,
    write_reals,
)
from .fronts import read_front, write_front

_STATES = ("active", "broken")


def _history(record: Record) -> History:
    generation, nfev, fun, violation = (read(record, name, read_reals) for name in History._fields)
    if not len(generation) == len(nfev) == len(fun) == len(violation):
        raise ValueError("the lists differ in length")
    if not np.isfinite(generation + nfev).all():
        raise ValueError("a count is not a number")
    return History(generation.astype(np.int64), nfev.astype(np.int64), fun, violation)


def _write_history(history: History) -> Record:
    return {
        name: column.tolist() if column.dtype.kind == "i" else write_reals(column)
        for name, column in history._asdict().items()
    }


# How each field of a result is written and read, in the order of the line.
_FIELDS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "fun": (write_real, read_real),
    "feasible": (bool, read_flag),
    "violation": (write_real, read_real),
    "success": (bool, read_flag),
    "search_fun": (write_real, read_real),
    "nfev": (int, read_count),
    "nit": (int, read_count),
    "elapsed": (float, read_real),
    "compiled": (bool, read_flag),
    "message": (str, read_text),
    "x": (write_reals, read_reals),
    "history": (_write_history, _history),
}


def write_outcome(outcome: Outcome) -> Record:
    """Return the fields of a line that say how its run ended."""
    if isinstance(outcome, Failure):
        return {"not_applicable" if outcome.out_of_scope else "error": outcome.text}
    if isinstance(outcome, Front):
        return write_front(outcome)
    fields = {name: write(getattr(outcome, name)) for name, (write, _) in _FIELDS.items()}
    rows = outcome._rows
    return fields | {
        "evaluation": outcome.evaluation,
        "proven": outcome.proven,
        **({} if outcome.bound is None else {"bound": write_real(outcome.bound)}),
        "inequalities": write_reals(outcome.inequalities),
        "equalities": write_reals(outcome.equalities),
        "constraints": [label for label, _ in rows],
        **{state: [k for k, row in enumerate(rows) if row[1] == state] for state in _STATES},
    }


def read_outcome(record: Record, cell: StoredCell, seed: int) -> Outcome:
    """Undo `write_outcome`."""
    for name in ("not_applicable", "error"):
        if record.get(name) is not None:
            return Failure(read(record, name), out_of_scope=name == "not_applicable")
    if cell.heading.has_fronts:
        return read_front(record, cell, seed)
    fields = {name: read(record, name, convert) for name, (_, convert) in _FIELDS.items()}
    heading, x = cell.heading, fields["x"]
    if len(x) != heading.variables or not np.isfinite(x).all():
        raise ValueError(f"'x' must have {heading.variables} numbers")
    if "constraints" in record or "inequalities" in record:  # Version 1 kept none of these.
        fields |= _constraints(record) | {"evaluation": read(record, "evaluation")}
    if "proven" in record:  # Before proofs were checked, there was none to keep.
        fields["proven"] = read(record, "proven", read_flag)
    if "bound" in record:
        fields["bound"] = read(record, "bound", read_real)
    return Result(
        **fields,
        seed=seed,
        problem=heading.problem_name,
        method=heading.method_name,
        variables=by_name(cell.places, x),
        _named=heading.names is not None,
    )


def _constraints(record: Record) -> dict[str, Any]:
    values = {name: read(record, name, read_reals) for name in ("inequalities", "equalities")}
    labels = read(record, "constraints", lambda items: [*map(read_text, items)])
    if len(labels) != sum(map(len, values.values())):
        raise ValueError("'constraints' must have a label for each inequality and equality")
    states = {
        k: state
        for state in _STATES
        for k in read(record, state, lambda items: [*map(read_count, items)])
    }
    return values | {"_rows": tuple((label, states.get(k, "")) for k, label in enumerate(labels))}
