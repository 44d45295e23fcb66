"""Operations added to a graph in their simplest form.

That may change a value's last digits. Its range then has a margin, and a jump allows both sides.
"""

import math
from collections.abc import Callable, Mapping, Sequence

from ..base import Unsupported
from .graph import COMPARISONS, ROUNDINGS, TRUTHS, Graph

_SATURATED = 12.0  # Beyond this, tanh is within 1e-10 of its limit.


class Writer:
    """Writes to one graph."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.number = graph, graph.constant

    def write(self, name: str, *parts: int) -> int:
        """Return the node for an operation of the tape."""
        graph = self.graph
        if rule := _SPELLINGS.get(name):
            return rule(self, *parts)
        simpler = getattr(self, f"_{name}", None)
        k = simpler(*parts) if simpler else None
        if k is None and name in COMPARISONS:
            k = self._comparison(name, *parts)
        if k is None and name in ROUNDINGS and graph.whole[parts[0]]:
            k = parts[0]
        k = graph.add(name, *parts) if k is None else k
        low, high = graph.ranges[k]
        is_settled = low == high and graph.finite[k] and graph.nodes[k][0] != "input"
        return self.number(low) if is_settled else k

    def dot(self, terms: Sequence[int], weights: Sequence[float]) -> int:
        """Return a weighted sum."""
        if not all(map(math.isfinite, weights)):
            raise Unsupported("a coefficient that is not finite", self.graph.origin)
        pairs = [*zip(terms, weights, strict=True)]
        total = self.graph.combination(pairs)
        for k, weight in pairs:
            if not weight and not self.graph.finite[k]:  # That product may be NaN.
                total = self.write("add", total, self.graph.add("mul", k, self.number(0)))
        return total

    def table(self, key: int, entries: Mapping[float, float]) -> int:
        """Return the entry for a node's value: the sum of all, each times whether it is meant."""
        graph = self.graph
        tests = {self.write("eq", key, self.number(value)): item for value, item in entries.items()}
        items = {test: item for test, item in tests.items() if graph.value(test) != 0}
        finite = {test: item for test, item in items.items() if math.isfinite(item)}
        total = graph.combination(finite.items())
        values = [*finite.values(), *[0.0] * (len(finite) < len(items))]
        graph.narrow(total, (min(values, default=0.0), max(values, default=0.0)))
        for test in sorted(items.keys() - finite.keys()):
            total = self.write("select", test, self.number(items[test]), total)
        return total

    def truth(self, a: int) -> int:
        """Return whether a number is not 0."""
        is_truth = self.graph.nodes[a][0] in TRUTHS or self.graph.value(a) in (0, 1)
        return a if is_truth else self.write("ne", a, self.number(0))

    # Each of these returns a simpler node for the operation of its name, or None.

    def _add(self, a: int, b: int) -> int | None:
        return a if self.graph.value(b) == 0 else b if self.graph.value(a) == 0 else None

    def _mul(self, a: int, b: int) -> int | None:
        if self.graph.value(a) is not None and self.graph.value(b) is None:
            return self.write("mul", b, a)
        for one, other in (a, b), (b, a):  # As in 3 * x * x, where the square is to be seen.
            terms = self.graph.linear_terms(one)
            if len(terms) == 1 and terms[0][1] and self.graph.value(other) is None:
                return self.dot([self.write("mul", terms[0][0], other)], [terms[0][1]])
        (base, power), (other, more) = self._as_power(a), self._as_power(b)
        if base != other or self.graph.value(a) is not None:
            return None
        return self.write("pow", base, self.number(power + more))

    def _as_power(self, a: int) -> tuple[int, float]:
        name, *parts = self.graph.nodes[a]
        power = 2.0 if name == "square" else self.graph.value(parts[1]) if name == "pow" else None
        return (parts[0], power) if power and power > 0 and power % 1 == 0 else (a, 1.0)

    def _pow(self, a: int, b: int) -> int | None:
        power = self.graph.value(b)
        if power == 1 or (power and power > 0 and self.graph.is_binary(a)):
            return a
        return self.number(1) if power == 0 else self.graph.add("square", a) if power == 2 else None

    def _max(self, a: int, b: int) -> int | None:
        return self._extreme(a, b, 1.0)

    def _min(self, a: int, b: int) -> int | None:
        return self._extreme(a, b, -1.0)

    def _extreme(self, a: int, b: int, sign: float) -> int | None:
        for one, other in (a, b), (b, a):
            worst, best = (sorted(sign * end for end in self.graph.ranges[k]) for k in (one, other))
            is_number = self.graph.finite[other] or self.graph.value(other) == -sign * math.inf
            if one == other or (is_number and worst[0] >= best[1]):
                return one
        return None

    def _abs(self, a: int) -> int | None:
        low, high = self.graph.ranges[a]
        return a if low >= 0 else self.write("neg", a) if high <= 0 else None

    def _not(self, a: int) -> int:
        a = self.truth(a)
        return (
            self.graph.nodes[a][1] if self.graph.nodes[a][0] == "not" else self.graph.add("not", a)
        )

    def _and(self, a: int, b: int) -> int:
        a, b = self.truth(a), self.truth(b)
        if self.graph.value(a) == 1 or a == b:
            return b
        return a if self.graph.value(b) == 1 else self.graph.add("and", a, b)

    def _wild(self, a: int) -> int | None:
        return self.number(0) if self.graph.finite[a] else None

    def _comparison(self, name: str, a: int, b: int) -> int | None:
        graph = self.graph
        if a == b and graph.finite[a]:
            return self.number(name != "lt")
        for one, other, side in (a, b, -math.inf), (b, a, math.inf):
            value = graph.value(one)
            if value is not None and not math.isfinite(value) and graph.finite[other]:
                return self.number(name != "eq" and value == side)
        return None

    def _select(self, test: int, a: int, b: int) -> int:
        graph, test = self.graph, self.truth(test)
        name, *compared = graph.nodes[test]
        if name == "const" or a == b:
            return a if graph.value(test) != 0 else b
        if name == "not":
            return self._select(compared[0], b, a)
        if name in ("lt", "le") and {*compared} == {a, b} and graph.finite[a] and graph.finite[b]:
            return self.write("min" if compared[0] == a else "max", a, b)
        return graph.add("select", test, a, b)


def _exp_sum(w: Writer, a: int, sign: float) -> int:
    return w.dot([w.write("exp", a), w.write("exp", w.write("neg", a))], [0.5, sign * 0.5])


def _tanh(w: Writer, a: int) -> int:
    a = w.write("min", w.write("max", a, w.number(-_SATURATED)), w.number(_SATURATED))
    rising = w.write("add", w.write("exp", w.dot([a], [2.0])), w.number(1))
    return w.write("sub", w.number(1), w.write("div", w.number(2), rising))


def _tan(w: Writer, a: int) -> int:
    if max(map(abs, w.graph.ranges[a])) >= math.pi / 2:
        return w.graph.add("tan", a)
    cosine = w.write("cos", a)
    w.graph.narrow(cosine, (math.cos(max(map(abs, w.graph.ranges[a]))) / 2, 1.0))
    return w.write("div", w.write("sin", a), cosine)


def _either(w: Writer, a: int, b: int) -> int:
    return w.write("not", w.write("and", w.write("not", a), w.write("not", b)))


def _hypot(w: Writer, a: int, b: int) -> int:
    return w.write("sqrt", w.write("add", w.write("mul", a, a), w.write("mul", b, b)))


def _cbrt(w: Writer, a: int) -> int:
    return w.write("copysign", w.write("pow", w.write("abs", a), w.number(1 / 3)), a)


# Operations that others can stand for.
_SPELLINGS: dict[str, Callable[..., int]] = {
    "ne": lambda w, a, b: w.write("not", w.write("eq", a, b)),
    "or": _either,
    "near_sin": lambda w, a: w.write("sin", a),
    "near_cos": lambda w, a: w.write("cos", a),
    "expm1": lambda w, a: w.write("sub", w.write("exp", a), w.number(1)),
    "log1p": lambda w, a: w.write("log", w.write("add", a, w.number(1))),
    "log2": lambda w, a: w.dot([w.write("log", a)], [1 / math.log(2)]),
    "log10": lambda w, a: w.dot([w.write("log", a)], [1 / math.log(10)]),
    "sinh": lambda w, a: _exp_sum(w, a, -1.0),
    "cosh": lambda w, a: _exp_sum(w, a, 1.0),
    "tanh": _tanh,
    "tan": _tan,
    "hypot": _hypot,
    "cbrt": _cbrt,
}
