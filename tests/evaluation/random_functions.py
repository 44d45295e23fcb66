"""Small random functions of three variables, as source.

``«...»`` marks a value whose last bits may depend on the library that computes it.
"""

import math
import random

import numpy as np

DATA = {"K": 1.5, "N": 3, "W": np.array([0.5, -2.0, 4.0]), "TABLE": [2.0, 0.25, -1.0]}
_MATH = "sin cos tan exp log log10 log1p expm1 asin acos atan tanh cosh erf gamma"
_NUMPY = "sin cos exp log log2 log1p arcsin arctan sinh tanh cbrt"


def _each(form, words):
    return [form.replace("@", word) for word in words.split()]


# A form's fields name what may stand there: r a real number, i an integer, b a truth, v a vector.
LEAVES = {
    "r": [*["x[0]", "x[1]", "x[-1]", "a", "c"] * 2, "K", "0.0", "0.5", "2.0", "(-1.0)", "1e154"],
    "i": ["n", "n", "int(x[0])", "int(x[1])", "N", "0", "1", "2", "(-3)", "2**31", "10**17"],
    "b": ["(x[0] > 0)", "(x[1] <= a)", "(n == 1)"],
    "v": ["x", "x", "W", "x[::-1]"],
}
FORMS = {
    "r": [
        *_each("({r} @ {r})", "+ - * / + - * / % //"),
        *_each("({r} @ {i})", "+ * / %"),
        *_each("«math.@({r})»", _MATH),
        *_each("«np.@({r})»", _NUMPY),
        *_each("@({r})", "- abs float float math.sqrt math.fabs"),
        *_each("np.@({r})", "sqrt abs floor ceil rint sign square"),
        *_each("@({r}, {r})", "min max min max math.copysign"),
        *_each("np.@({r}, {r})", "minimum maximum fmax fmod"),
        *_each("«math.@({r}, {r})»", "atan2 hypot pow"),
        *_each("«{r} ** @»", "2 3 -1 0.5 {r} ({i}%5)"),
        *_each("@({v})", "np.sum np.prod np.max np.min np.mean max min"),
        "«sum({v})»",
        "({i} / {i})",
        "float({i})",
        "({r} if {b} else {r})",
        "({r} if {b} else {r})",
        "({b} * {r})",
        "round({r}, 1)",
        "max({r}, {r}, {r})",
        "{v}[{i} % 3]",
        "x[{i}]",
        "TABLE[{i}]",
        "np.dot(«{v}», «{v}»)",
        "«np.linalg.norm({v})»",
        "(np.sort({v})[1] + 0.0)",  # NumPy leaves the order of 0.0 and -0.0 open.
        "«sum([{r} * t for t in {v}])»",
    ],
    "i": [
        *_each("({i} @ {i})", "+ - * + - * // % &"),
        *_each("@({r})", "int int round math.floor math.ceil"),
        *(f"{name}({{i}}, {{i}})" for name in ("min", "max")),
        "abs({i})",
        "(-{i})",
        "(({i} % 9) ** ({i} % 30))",
        "({i} << {i} % 70)",
        "({i} if {b} else {i})",
        "int({b} + {b})",
        "int(np.argmax({v}))",
        "int(np.sum({v} > {r}))",
    ],
    "b": [
        *_each("({r} @ {r})", "< <= > >= == !="),
        "({i} < {i})",
        "({i} > {r})",
        "({r} < {r} <= {r})",
        "({b} and {b})",
        "({b} or {b})",
        "({b} & {b})",
        "(not {b})",
        "math.isnan({r})",
        "np.isfinite({r})",
        "np.any({v} > {r})",
    ],
    "v": [
        *_each("({v} @ {v})", "+ - * /"),
        *(f"«np.{name}({{v}})»" for name in ("exp", "log", "sin")),
        *(f"np.{name}({{v}})" for name in ("sqrt", "abs", "cumsum")),
        "({r} * {v})",
        "({v} ** 2)",
        "np.array([{r}, {r}, {r}])",
        "np.where({v} > {r}, {v}, {r})",
        "np.maximum({v}, {r})",
        "np.clip({v}, -1.0, 2.0)",
    ],
}
STATEMENTS = [
    "a = {r}",
    "c = {r}",
    "a += {r}",
    "n = {i}",
    "n *= {i}",
    "a, c = c, {r}",
    "x[{i} % 3] = {r}",
    "x[1] = {r}",
    "if {b}:\n    a = {r}",
    "if {b}:\n    c = {r}\nelif {b}:\n    n = {i}\nelse:\n    a = {r}",
    "if {b}:\n    return {r}",
    "if {b}:\n    raise ValueError('out of range')",
    "if {b}:\n    d = {r}\nif {b}:\n    a += d",
    "for k in range(3):\n    a += {r} * x[k]",
    "for t in {v}:\n    if {b}:\n        break\n    c = c + t",
    "for k in range({i} % 4):\n    n += {i}",
    "k = 0\nwhile k < 3 and {b}:\n    a, k = {r}, k + 1",
    "try:\n    a = {r}\nexcept Exception:\n    a = -7.0",
]
ENDINGS = ["return {r}", "return a + {r}", "return a * c + n", "return float({i})"]


def random_body(rng, vectors=True):
    """Return the statements of a function of ``x``. Without ``vectors``, Numba is far quicker."""

    def fill(forms, depth):
        form = rng.choice([form for form in forms if vectors or "{v}" not in form])
        first, *fields = form.split("{")
        return first + "".join(expression(field[0], depth) + field[2:] for field in fields)

    def expression(kind, depth):
        is_leaf = not depth or rng.randrange(4) == 0
        return rng.choice(LEAVES[kind]) if is_leaf else fill(FORMS[kind], depth - 1)

    statements = [fill(STATEMENTS, rng.randint(1, 2)) for _ in range(rng.randrange(4))]
    return "\n".join(["a, c, n = x[2], 0.25, 2", *statements, fill(ENDINGS, 3)])


def plain(body):
    return body.replace("«", "(").replace("»", ")")


def wobbly(body):
    """Return the body with each marked value a few bits off. It needs `wobble`."""
    return body.replace("«", "wobble(").replace("»", ")")


def wobble(value, rng=random.Random(0)):  # noqa: B008
    factor = 1 + rng.choice((-4, -1, 0, 1, 4)) * math.ulp(1.0)
    return value if isinstance(value, int) else value * factor
