"""The derivatives of each node of a tape by its operands, recorded as further nodes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...kernels.tape.program import needed, operands
from .symbols.scalars import Scalar, apply, node_of
from .tape.record import Tape

_ONE = np.float64(1)
_ERF = 2 / math.sqrt(math.pi)


def _f(name: str, *arguments: Any) -> Scalar:
    return apply(name, np.float64, *arguments)


def _times(a: Any, b: Any) -> Any:
    """Multiply, with 0 beating NaN."""
    return _f("chain", a, b) if type(a) is type(b) is Scalar else a * b


def _digamma(a: Any) -> Any:
    from .rules.special import compiled

    function = compiled("psi", 1)
    return function(a) if function else math.nan


def _either(first: Scalar) -> tuple[Scalar, Scalar]:
    return first, _f("not", first)


_SIGNS = {"add": (1.0, 1.0), "sub": (1.0, -1.0), "neg": (-1.0,)}
# Each rule takes the node's value and its operands. Operations that are absent are flat.
_RULES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "mul": lambda y, a, b: (b, a),
    "div": lambda y, a, b: (_ONE / b, -y / b),
    "abs": lambda y, a: (_f("copysign", 1.0, a),),
    "sqrt": lambda y, a: (0.5 / y,),
    "copysign": lambda y, a, b: (_f("copysign", 1.0, a) * _f("copysign", 1.0, b), 0.0),
    "max": lambda y, a, b: _either(_f("lt", b, a)),
    "min": lambda y, a, b: _either(_f("lt", a, b)),
    "select": lambda y, test, a, b: (0.0, *_either(_f("ne", test, 0.0))),
    "exp": lambda y, a: (y,),
    "expm1": lambda y, a: (y + 1,),
    "log": lambda y, a: (1 / a,),
    "log1p": lambda y, a: (1 / (a + 1),),
    "log2": lambda y, a: (1 / math.log(2) / a,),
    "log10": lambda y, a: (1 / math.log(10) / a,),
    **dict.fromkeys(("sin", "near_sin"), lambda y, a: (_f("cos", a),)),
    **dict.fromkeys(("cos", "near_cos"), lambda y, a: (-_f("sin", a),)),
    "tan": lambda y, a: (1 + y * y,),
    "asin": lambda y, a: (1 / _f("sqrt", 1 - a * a),),
    "acos": lambda y, a: (-1 / _f("sqrt", 1 - a * a),),
    "atan": lambda y, a: (1 / (1 + a * a),),
    "atan2": lambda y, a, b: (b / (a * a + b * b), -a / (a * a + b * b)),
    "sinh": lambda y, a: (_f("cosh", a),),
    "cosh": lambda y, a: (_f("sinh", a),),
    "tanh": lambda y, a: (1 - y * y,),
    "asinh": lambda y, a: (1 / _f("sqrt", a * a + 1),),
    "acosh": lambda y, a: (1 / _f("sqrt", a * a - 1),),
    "atanh": lambda y, a: (1 / (1 - a * a),),
    "cbrt": lambda y, a: (1 / (3 * y * y),),
    "erf": lambda y, a: (_ERF * _f("exp", -a * a),),
    "erfc": lambda y, a: (-_ERF * _f("exp", -a * a),),
    "lgamma": lambda y, a: (_digamma(a),),
    "tgamma": lambda y, a: (y * _digamma(a),),
    "pow": lambda y, a, b: (_times(b, _f("pow", a, b - 1)), _times(y, _f("log", a))),
    "fmod": lambda y, a, b: (1.0, _f("rint", (y - a) / b)),
    "hypot": lambda y, a, b: (a / y, b / y),
    **{f"foreign{n}": lambda y, *given: (math.nan,) * len(given) for n in range(1, 5)},
}
SMOOTH = frozenset((*_SIGNS, *_RULES, "dot", "total", "peak"))


def partials(tape: Tape, number: int) -> list[tuple[int, Any]]:
    """Return the operands of a node but a "dot", each with its partial: a number or a symbol."""
    name, *sources = tape.nodes[number]
    if name in ("total", "peak"):
        return _of_reduction(tape, number)
    if name in _SIGNS:
        return [*zip(sources, _SIGNS[name], strict=True)]
    values = [
        np.float64(tape.nodes[k][1]) if tape.nodes[k][0] == "const" else Scalar(k, np.float64)
        for k in sources
    ]
    if name not in _RULES or not any(type(value) is Scalar for value in values):
        return []
    found = _RULES[name](Scalar(number, np.float64), *values)
    return [
        (k, partial)
        for k, value, partial in zip(sources, values, found, strict=True)
        if type(value) is Scalar and (type(partial) is Scalar or partial != 0)
    ]


def _of_reduction(tape: Tape, number: int) -> list[tuple[int, Any]]:
    """Differentiate the body of a loop backwards, and sum over the samples."""
    name, body = tape.nodes[number]
    samples = tape.sampled[body]
    adjoints: dict[int, Any] = {body: _ONE}
    if name == "peak":
        hits = _f("eq", Scalar(body, np.float64), Scalar(number, np.float64))
        adjoints[body] = hits / _f("total", hits)
    for k in reversed(needed(tape.nodes, [body], tape.sampled)):
        if k in tape.sampled and k in adjoints and operands(tape.nodes[k]):
            adjoint = adjoints.pop(k)
            for source, partial in partials(tape, k):
                term = _times(adjoint, partial)
                adjoints[source] = adjoints[source] + term if source in adjoints else term
    return [
        (k, _f("total", adjoint) if node_of(adjoint) in tape.sampled else adjoint * samples)
        for k, adjoint in adjoints.items()
        if k not in tape.sampled and tape.nodes[k][0] != "const"
    ]
