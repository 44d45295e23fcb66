"""The line of a run that has found a front."""

import numpy as np

from ..._run.fronts.front import Front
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

_TABLES = ("x", "fun", "inequalities", "equalities")
_FIELDS = {
    **dict.fromkeys(("feasible", "success", "compiled"), (bool, read_flag)),
    **dict.fromkeys(("violation", "elapsed"), (write_real, read_real)),
    **dict.fromkeys(("nfev", "nit"), (int, read_count)),
    **dict.fromkeys(("message", "evaluation"), (str, read_text)),
}


def write_front(front: Front) -> Record:
    """Return the fields."""
    return {
        **{name: write(getattr(front, name)) for name, (write, _) in _FIELDS.items()},
        "objectives": list(front.names),
        "maximize": list(front.maximize),
        "constraints": list(front._labels),
        "equality_tolerance": front._tolerance,
        **{name: [*map(write_reals, getattr(front, name))] for name in _TABLES},
    }


def read_front(record: Record, cell: StoredCell, seed: int) -> Front:
    """Undo `write_front`."""
    x, fun, g, h = (
        read(record, n, lambda rows: np.array([*map(read_reals, rows)])) for n in _TABLES
    )
    names, labels = (
        read(record, name, lambda items: tuple(map(read_text, items)))
        for name in ("objectives", "constraints")
    )
    maximize = read(record, "maximize", lambda items: tuple(map(read_flag, items)))
    if not len(x) == len(fun) == len(g) == len(h) > 0 or x.shape[1] != cell.heading.variables:
        raise ValueError(f"{', '.join(_TABLES)} must have a row for each point of the problem")
    if not fun.shape[1] == len(names) == len(maximize) or g.shape[1] + h.shape[1] != len(labels):
        raise ValueError("each objective and constraint must have a name")
    return Front(
        **{name: read(record, name, convert) for name, (_, convert) in _FIELDS.items()},
        x=x,
        fun=fun,
        inequalities=g,
        equalities=h,
        names=names,
        maximize=maximize,
        seed=seed,
        problem=cell.heading.problem_name,
        method=cell.heading.method_name,
        _places=cell.places,
        _named=cell.heading.names is not None,
        _labels=labels,
        _tolerance=read(record, "equality_tolerance", read_real),
    )
