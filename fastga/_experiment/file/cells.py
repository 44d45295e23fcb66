"""The cells that a header announces, as far as they can be known without the problem."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..._problem.variables import Place
from ..._support.checks import real, whole
from ..cell import Heading
from .entries import Record, read, read_count, read_flag, read_label


class StoredCell(NamedTuple):
    """A cell, and how its points divide into variables."""

    heading: Heading
    places: dict[Hashable, Place]


def migrated(header: Record) -> Record:
    """Return a header of any version as one of today's."""
    if header["version"] == 1:  # Its variables are unnamed, and plain reals or integers.
        plain: Record = {"names": None, "kinds": {}}
        problems = [plain | p if isinstance(p, dict) else p for p in read(header, "problems", list)]
        header = header | {"version": 2, "problems": problems}
    return header


def write_name(name: Any) -> Any:
    """Keep text, whole numbers and tuples of them, as a DataFrame's index has. Spell the rest."""
    if isinstance(name, tuple):
        return [*map(write_name, name)]
    return int(name) if isinstance(name, int | np.integer) else str(name)


def _read_name(value: Any) -> Hashable:
    if isinstance(value, list):
        return tuple(map(_read_name, value))
    return read_label(value) if isinstance(value, str) else whole("a name", value, -(2**63))


def read_names(problem: Record) -> tuple[Hashable, ...] | None:
    """Return the names of a problem's variables, if it has any."""
    return read(problem, "names", lambda names: names and tuple(map(_read_name, names)))


def read_cells(header: Record) -> list[StoredCell]:
    """Return the cells in the order problem, method."""
    cells = []
    for problem in read(header, "problems", list):
        size, names = read(problem, "bounds", len), read_names(problem)
        places = _places(problem, size, names)
        for method in read(problem, "methods", list):
            heading = Heading(
                problem=read(problem, "label", read_label),
                method=read(method, "label", read_label),
                problem_name=read(problem, "name"),
                method_name=read(method, "name"),
                variables=size,
                maximize=read(problem, "maximize", read_flag),
                best_known=read(problem, "best_known", _best_known),
                names=names,
                has_fronts="fronts" in problem and read(problem, "fronts", read_flag),
            )
            cells.append(StoredCell(heading, places))
    return cells


def _best_known(value: Any) -> float | None:
    return None if value is None else real("the value", value)


def _length(kind: Any) -> int | None:
    name, *numbers = kind
    return whole("the length", next(iter(numbers), 0), 1) if name == "Permutation" else None


def _places(problem: Record, size: int, names: Any) -> dict[Hashable, Place]:
    lengths = read(problem, "kinds", lambda kinds: {k: _length(v) for k, v in dict(kinds).items()})
    wholes = read(problem, "integrality", lambda items: {*map(read_count, items)})
    places: dict[Hashable, Place] = {}
    start = 0
    while start < size:
        length = lengths.get(str(start))
        stop = start + (length or 1)
        name = f"x[{start}]" if stop == start + 1 else f"x[{start}:{stop}]"
        places[name], start = Place(start, length, start in wholes), stop
    if start != size or len(names or places) != len(places):
        raise ValueError("'bounds', 'kinds' and 'names' do not describe the same variables")
    return dict(zip(names or places, places.values(), strict=True))
