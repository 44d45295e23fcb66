"""A result as text, as HTML and as a plot."""

from typing import Any

import numpy as np

from .._support.checks import import_extra
from .._support.text import html_block, html_note, html_table, printable

_MOST = 30  # Variables or constraints to list.


def as_text(result: Any) -> str:
    """Return a line for each fact, named variable and constraint."""
    facts = {name: printable(text) for name, text in _facts(result).items()}
    if result._named:
        facts["x"] = _columns(*_variables(result))
    else:
        facts["x"] = _array(result.x, " " * 10)
    if result._rows:
        facts["subject"] = _columns(*_constraints(result))
    order = "problem", "method", "fun", "x", "feasible", "subject", "cost", "message"
    shown = {"subject": "rows"}
    return "\n".join(f"{shown.get(k, k):>8}: {facts[k]}" for k in order if k in facts)


def as_html(result: Any) -> str:
    """Return the same as three tables."""
    parts = [html_table((), _facts(result).items(), "ll")]
    for headers, alignment, (rows, rest) in (
        (("variable", "value"), "ll", _variables(result)),
        (("constraint", "value", "must be", "state"), "lrll", _constraints(result)),
    ):
        parts += [html_table(headers, rows, alignment)] * bool(rows) + [html_note(rest)] * bool(
            rest
        )
    return html_block(*parts)


def _facts(result: Any) -> dict[str, str]:
    if result._objectives:
        pairs = zip(result._objectives, result.fun, strict=True)
        fun = ", ".join(f"{name} {value:.8g}" for name, value in pairs)
    else:
        fun = f"{result.fun:.11g}"
        if result.fun != result.search_fun and not np.isnan(result.fun):
            fun += f"  (before the polish: {result.search_fun:.11g})"
    return {
        "problem": result.problem,
        "method": f"{result.method}, seed {result.seed}",
        "fun": fun,
        "feasible": "yes" if result.feasible else f"no, violation {result.violation:.6g}",
        "cost": cost(result),
        "message": result.message,
    }


def _array(values: Any, prefix: str, width: int = 100) -> str:
    formatter: Any = {"float_kind": lambda value: f"{value:.8g}"}
    return np.array2string(
        values, width, threshold=_MOST, separator=", ", prefix=prefix, formatter=formatter
    )


def cost(result: Any) -> str:
    """Return what a result or a front has taken."""
    counts = f"{result.nfev:,} evaluations, {result.nit:,} generations"
    return f"{counts}, {result.elapsed:.3g} s {result.evaluation}"


def show_value(value: Any, digits: int = 8) -> str:
    """Return a variable's."""
    if isinstance(value, np.ndarray):
        return _array(value, "", 1000)
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def _variables(result: Any) -> tuple[list[list[str]], str]:
    items = list(result.variables.items())
    rest = f"and {len(items) - _MOST:,} more" if len(items) > _MOST else ""
    return [[str(name), show_value(value)] for name, value in items[:_MOST]], rest


def _constraints(result: Any) -> tuple[list[list[str]], str]:
    """Of many, the broken ones are listed first, and then the active ones."""
    values, states = (
        [*result.inequalities, *result.equalities],
        [state for _, state in result._rows],
    )
    order = sorted(range(len(states)), key=lambda k: ("broken", "active", "").index(states[k]))
    rows = [
        [
            result._rows[k][0],
            f"{values[k]:.6g}",
            "<= 0" if k < len(result.inequalities) else "= 0",
            states[k],
        ]
        for k in sorted(order[:_MOST])
    ]
    hidden = [states[k] for k in order[_MOST:]]
    broken, active = hidden.count("broken"), hidden.count("active")
    rest = f"and {len(hidden):,} more: {broken:,} broken, {active:,} active"
    return rows, rest if hidden else ""


def _columns(rows: list[list[str]], rest: str) -> str:
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return ("\n" + " " * 10).join(lines + [rest] * bool(rest))


def plot(result: Any, ax: Any) -> Any:
    """Draw the best objective, or the least violation if the search found nothing feasible."""
    if result._objectives:
        raise ValueError("a point of a front has no history to draw; call the front's plot()")
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    history = result.history
    if np.isfinite(history.fun).any():
        ax.plot(history.nfev, history.fun, drawstyle="steps-post", marker=".", markevery=[-1])
        ax.lines[-1].set_label("search")
        ax.set_ylabel("best feasible objective")
        if result.fun != result.search_fun:
            ax.plot(result.nfev, result.fun, "*", markersize=12, label="after the polish")
            ax.legend()
    else:
        ax.plot(history.nfev, history.violation, drawstyle="steps-post", marker=".", markevery=[-1])
        ax.set_ylabel("least violation")
    ax.set_xlabel("evaluations")
    ax.set_title(printable(f"{result.problem}: {result.method}"), parse_math=False)
    ax.ticklabel_format(axis="y", useOffset=False)
    return ax
