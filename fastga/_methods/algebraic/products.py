"""Products with whole numbers, made linear.

A binary variable times a bounded factor is a new variable between four planes, after Glover. A sum
of binaries is multiplied out, and a bounded integer is first written in binary digits.
"""

import math
from collections.abc import Container, Sequence

from ...kernels.tape.program import needed, operands
from .graph import renamed
from .intervals import inwards
from .model import Model

_FEW_BITS = 40
_MOST_DIGITS = 10  # Of an integer that is multiplied out.


class Products:
    """Rewrites rows of a smooth model."""

    def __init__(
        self, model: Model, largest: float, implied: Container[int] = (), squares: bool = False
    ) -> None:
        """No factor may exceed ``largest``. The ``implied`` real variables count as integers.

        With ``squares``, those of sums of binaries are multiplied out too.
        """
        self._implied = implied
        self._model, self._graph, self._largest, self._squares = (
            model,
            model.graph,
            largest,
            squares,
        )
        self._of_two_bits: set[int] = set()  # Such products are binary without being declared so.
        self._products: dict[tuple[int, int], int] = {}
        self._digits: dict[int, int] = {}
        self._leaves: dict[int, float] = {}

    def rewrite(self, roots: Sequence[int]) -> list[int]:
        """Return the same nodes with their products replaced, where bounds allow it."""
        graph, names = self._graph, dict[int, int]()
        for k in needed(graph.nodes, roots):
            node, graph.origin = graph.nodes[k], graph.origins[k]
            is_new = any(names[j] != j for j in operands(node))
            new = graph.add(*renamed(node, names)) if is_new else k
            graph.narrow(new, graph.ranges[k])
            names[k] = self._linear(new)
            graph.narrow(names[k], graph.ranges[k])
        return [names[k] for k in roots]

    def _linear(self, k: int) -> int:
        graph, (name, *factors) = self._graph, self._graph.nodes[k]
        if name == "square" and self._is_expanded_in_square(factors[0]):
            factors *= 2
        elif name != "mul" or graph.linear_terms(k):
            return k
        for a, b in sorted((factors, factors[::-1]), key=lambda pair: self._count(pair[0])):
            if self._count(a) < math.inf and max(map(abs, graph.ranges[b])) <= self._largest:
                return self._times(a, b)
        return k

    def _is_expanded_in_square(self, k: int) -> bool:
        terms = self._graph.flattened(k)[0]
        return all(map(self._is_bit, terms)) and (self._squares or len(terms) == 1)

    def _count(self, root: int) -> float:
        """Return how many binaries a node is a weighted sum of. Infinity, if it is no such sum."""
        graph, leaves = self._graph, self._leaves
        for k in graph.sum_behind(root, leaves):
            low, high = graph.ranges[k]
            if terms := graph.linear_terms(k):
                leaves[k] = sum(leaves[j] for j, _ in terms)
            elif graph.nodes[k][0] == "const":
                leaves[k] = 0
            elif self._is_integer(k) and high - low < 2**_MOST_DIGITS:
                leaves[k] = max(int(high - low).bit_length(), 1)
            else:
                leaves[k] = math.inf
        return leaves[root]

    def _times(self, root: int, factor: int) -> int:
        """Multiply out. The sum keeps its shape, so its rounding errors keep their bound."""
        graph, products = self._graph, dict[int, int]()
        for k in graph.sum_behind(root):
            if terms := graph.linear_terms(k):
                products[k] = graph.combination((products[j], weight) for j, weight in terms)
            elif (number := graph.value(k)) is not None:
                products[k] = graph.combination([(factor, number)])
            elif self._is_bit(k):
                products[k] = self._bit_times(k, factor)
            else:
                products[k] = self._times(self._in_digits(k), factor)
        return products[root]

    def _is_few_bits(self, k: int) -> bool:
        """Multiplied out, such a sum gives a far tighter relaxation than a product with it."""
        return self._count(k) <= _FEW_BITS and all(map(self._is_bit, self._graph.flattened(k)[0]))

    def _is_integer(self, k: int) -> bool:
        return self._graph.nodes[k][0] == "input" and (self._graph.whole[k] or k in self._implied)

    def _is_bit(self, k: int) -> bool:
        graph = self._graph
        return graph.nodes[k][0] == "input" and graph.is_binary(k) and self._is_held_whole(k)

    def _is_held_whole(self, k: int) -> bool:
        """A further variable may be whole by its definition only, and not in the model."""
        return k in self._model.integers or k in self._of_two_bits

    def _in_digits(self, k: int) -> int:
        model = self._model
        if k not in self._digits:
            self._digits[k] = _in_digits(model, k)
        return self._digits[k]

    def _bit_times(self, bit: int, factor: int) -> int:
        graph, model = self._graph, self._model
        if bit == factor:
            return bit
        if not self._is_bit(factor) and (self._count(factor) <= 1 or self._is_few_bits(factor)):
            return self._times(factor, bit)
        key = (min(bit, factor), max(bit, factor))
        if key not in self._products:
            self._products[key] = product = model.variable(graph.add("mul", *key), False)
            self._of_two_bits |= {product} if self._is_bit(factor) else set()
            low, high = graph.ranges[factor]
            for sign, end, other in (1.0, high, low), (-1.0, low, high):
                model.require((product, sign), (bit, -sign * end))
                model.require(
                    (product, sign), (factor, -sign), (bit, -sign * other), constant=sign * other
                )
        return self._products[key]


def _in_digits(model: Model, k: int) -> int:
    """Return a whole variable as a weighted sum of new binary ones."""
    graph, (low, high) = model.graph, inwards(model.graph.ranges[k])
    rest, found = graph.combination([(k, 1.0)], -low), []
    for place in reversed(range(int(high - low).bit_length())):
        weight = float(2**place)
        found.append(
            (model.variable(graph.add("le", graph.constant(weight - 0.5), rest), True), weight)
        )
        rest = graph.combination([(rest, 1.0), (found[-1][0], -weight)])
    model.require_zero(*found, (k, -1.0), constant=low)
    return graph.combination(found, low)
