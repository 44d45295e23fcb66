"""Reads instances of MINLPLib, in the JuMP form of lanl-ansi/MINLPLib.jl, as Python functions.

A file's formulas are run as Python, so read only files that you trust.
"""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_VARIABLE = re.compile(r"[a-z]+\[\d+\]|objvar")
_ROW = re.compile(r"@(?:NL)?constraint\(m, \w+, (.*) (==|<=|>=) (.*)\)")
_DECLARATION = re.compile(r"@variable\(m, (?:(\S+) <= )?([a-z]+)\[\w+_Idx\](.*)\)")


class Instance(NamedTuple):
    """Formulas in x, to be minimised, at most 0, and 0."""

    bounds: list[list[float]]
    integer: list[bool]
    objective: str
    inequalities: list[str]
    equalities: list[str]

    def functions(self, library: Any = np) -> list[Callable[[Any], Any]]:
        """Return the three functions, with exp, log and the like from some library."""
        names = {name: getattr(library, name) for name in ("exp", "log", "sqrt", "sin", "cos")}
        rows = (f"[{', '.join(texts)}]" for texts in (self.inequalities, self.equalities))
        return [eval(f"lambda x: {text}", names) for text in (self.objective, *rows)]


def _variables(text: str) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for low, letter, rest in _DECLARATION.findall(text):
        limits = dict(re.findall(r"([<>])= ([^,]+)", rest))
        ends = [float(low or limits.get(">", "-inf")), float(limits.get("<", "inf"))]
        entry = [0.0, 1.0, True] if "Bin" in rest else [*ends, "Int" in rest]
        for number in re.findall(rf"\b{letter}_Idx = Any\[(.*)\]", text)[0].split(", "):
            found[f"{letter}[{number}]"] = entry.copy()
    found["objvar"] = [-math.inf, math.inf, False]
    for side, name, value in re.findall(r"set_(lower|upper)_bound\((.*), (.*)\)", text):
        found[name][side == "upper"] = float(value)
    return found


def _definition(rows: list[tuple[str, str]]) -> tuple[int, str] | None:
    """Return the one equality that has objvar as a bare term, and the formula that it gives."""
    places = [k for k, (row, _) in enumerate(rows) if "objvar" in row]
    row, relation = rows[places[0]] if len(places) == 1 else ("", "")
    term = re.search(r"(^|[+-])objvar(?=[ +-])", row)
    if relation != "==" or not term or row.count("objvar") > 1:
        return None
    if row[: term.start()].count("(") != row[: term.start()].count(")"):
        return None
    return places[0], f"{'' if term[1] == '-' else '-'}({row.replace('objvar', '0')})"


def read(path: Path) -> Instance:
    """The objective's own variable is substituted away where it can be, as a user would."""
    text = path.read_text()
    variables, objective = _variables(text), "objvar"
    rows = [(f"{a} - ({b})".replace("^", "**"), relation) for a, relation, b in _ROW.findall(text)]
    if np.isinf(variables["objvar"][:2]).all() and (found := _definition(rows)):
        objective = found[1]
        del rows[found[0]], variables["objvar"]
    places = {name: f"x[{k}]" for k, name in enumerate(variables)}

    def in_x(formula: str) -> str:
        return _VARIABLE.sub(lambda match: places[match[0]], formula)

    return Instance(
        [entry[:2] for entry in variables.values()],
        [entry[2] for entry in variables.values()],
        in_x(f"-({objective})" if "Max, objvar" in text else objective),
        [in_x(row if kind == "<=" else f"-({row})") for row, kind in rows if kind != "=="],
        [in_x(row) for row, kind in rows if kind == "=="],
    )
