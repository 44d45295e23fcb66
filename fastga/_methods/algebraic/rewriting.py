"""Kinks, jumps and branches, rewritten as further variables and rows.

A comparison of real numbers may go either way where they are equal, since a solver's rows cannot
be strict. There the model has more points than the problem, so its bounds still hold.
"""

import collections
import math
from collections.abc import Sequence

from ...kernels.tape.program import needed, operands
from ..base import Unsupported
from .graph import ROUNDINGS, renamed
from .model import Model
from .pressure import DOWN, UP, pressures
from .unrolling import Formulas

NONSMOOTH = ROUNDINGS | {
    *["max", "min", "abs", "select", "lt", "le", "eq", "not", "and", "wild", "fmod", "copysign"]
}
_FEW_VALUES = (
    16  # A whole number with no more gets a binary variable for each, once it is compared.
)
_COMPARED_SHARE = 0.25  # So does one that is compared with this share of its values.


def imply(model: Model, test: int, holds: bool, row: int, largest: float) -> None:
    """Require ``row <= 0`` where a binary node is as ``holds`` says.

    That is linear if the row's value is at most ``largest``, and otherwise a product.
    """
    graph, most = model.graph, model.graph.ranges[row][1]
    if most <= largest:
        most = max(most, 0.0)
        model.require((row, 1.0), (test, most if holds else -most), constant=-most * holds)
    else:
        switch = test if holds else graph.combination([(test, -1.0)], 1.0)
        model.require((graph.add("mul", switch, row), 1.0))


def smooth(formulas: Formulas, own: int, integers: set[int], largest: float) -> Model:
    """Return a model without `NONSMOOTH` nodes.

    Where a big-M coefficient would exceed ``largest``, a product or a bare extreme takes its place.
    """
    graph, outputs, limits = formulas
    model = Model(graph, own, [*outputs], [*limits], integers=set(integers))
    order = needed(graph.nodes, outputs)
    if any(graph.nodes[k][0] in NONSMOOTH for k in order):
        names = _Rewriter(model, order, largest).names
        model.outputs[: len(outputs)] = [names[k] for k in outputs]
    return model


def select_choices(model: Model) -> None:
    """Tie each choice that has none so far to binary variables, one for each of its numbers."""
    for k, numbers in model.graph.choices.items():
        if (
            model.graph.add("eq", k, model.graph.constant(numbers[0]))
            not in model.definitions.values()
        ):
            _selectors(model, k, numbers)


def _selectors(model: Model, k: int, numbers: Sequence[float]) -> dict[float, int]:
    graph = model.graph
    found = {v: model.variable(graph.add("eq", k, graph.constant(v)), True) for v in numbers}
    model.require_zero(*((binary, 1.0) for binary in found.values()), constant=-1.0)
    origin = numbers[0] if graph.whole[k] else 0.0  # An index into the tape's data may be large.
    terms = ((binary, value - origin) for value, binary in found.items())
    model.require_zero(*terms, (k, -1.0), constant=origin)
    return found


class _Rewriter:
    """The method of an operation's name takes the old node, and returns the new one.

    `_lt` serves all comparisons, `_max` both extremes, and `_round` all roundings.
    """

    def __init__(self, model: Model, order: Sequence[int], largest: float) -> None:
        self.model, self.graph, self._largest = model, model.graph, largest
        graph = model.graph
        self._loose = graph.loosened()  # A row may not rest on a range that follows from itself.
        self._pressed = pressures(self._loose, model.outputs, model.limits)
        self._selected: dict[int, dict[float, int]] = {}
        self._compared = collections.Counter(
            j for k in order if graph.nodes[k][0] == "eq" for j in graph.nodes[k][1:]
        )
        self._inner = self._inner_extremes(order)
        self.names: dict[int, int] = {}
        for k in order:
            name, graph.origin = graph.nodes[k][0], graph.origins[k]
            if k in self._inner:
                continue
            if name in NONSMOOTH:
                method = "_round" if name in ROUNDINGS else f"_{name}"
                new = getattr(self, method)(k)
            else:
                new = (
                    graph.add(*renamed(graph.nodes[k], self.names))
                    if operands(graph.nodes[k])
                    else k
                )
            graph.narrow(new, graph.ranges[k])
            self.names[k] = new

    def _inner_extremes(self, order: Sequence[int]) -> set[int]:
        """Return the maxima that only one other maximum reads, and likewise the minima."""
        nodes = self.graph.nodes
        readers = collections.Counter([j for k in order for j in operands(nodes[k])])
        readers.update(self.model.outputs)
        extremes = (k for k in order if nodes[k][0] in ("max", "min"))
        return {
            j
            for k in extremes
            for j in nodes[k][1:]
            if (nodes[j][0], readers[j]) == (nodes[k][0], 1)
        }

    def _parts(self, k: int) -> list[int]:
        return [self.names[j] for j in self.graph.nodes[k][1:]]

    def _variable(self, old: int, *definition: object) -> int:
        node = self.graph.add(*definition)
        self.graph.narrow(node, self.graph.ranges[old])
        return self.model.variable(node, self.graph.whole[node])

    def _imply(self, test: int, holds: bool, row: int) -> None:
        imply(self.model, test, holds, row, self._largest)

    def _max(self, k: int) -> int:
        name, waiting, items = self.graph.nodes[k][0], [k], []
        while waiting:
            j = waiting.pop()
            if j == k or j in self._inner:
                waiting += self.graph.nodes[j][1:]
            else:
                items.append(self.names[j])
        return self._extreme(k, name, [*dict.fromkeys(items)])

    _min = _max

    def _abs(self, k: int) -> int:
        (a,) = self._parts(k)
        return self._extreme(k, "max", [a, self.graph.add("neg", a)])

    def _extreme(self, k: int, name: str, items: list[int]) -> int:
        """It is beyond each item. Only if it is pressed outwards must it also equal one."""
        graph, model, sign = self.graph, self.model, 1.0 if name == "max" else -1.0
        definition = items[0]
        for item in items[1:-1]:
            definition = graph.add(name, definition, item)
        extreme = self._variable(k, name, definition, items[-1])
        for item in items:
            model.require((item, sign), (extreme, -sign))
        gaps = [graph.combination([(extreme, sign), (item, -sign)]) for item in items]
        is_pressed_out = self._pressed[k] & (UP if name == "max" else DOWN)
        if is_pressed_out and max(graph.ranges[gap][1] for gap in gaps) > self._largest:
            model.require((extreme, sign), (model.definitions[extreme], -sign))
        elif is_pressed_out:
            earlier: list[tuple[int, float]] = []
            for item, gap in zip(items, gaps, strict=True):
                none_yet = graph.combination(earlier, 1.0)
                is_first = graph.add("and", graph.add("eq", item, extreme), none_yet)
                chosen = none_yet if item == items[-1] else model.variable(is_first, True)
                self._imply(chosen, True, gap)
                earlier.append((chosen, -1.0))
            model.require(*((binary, 1.0) for binary, _ in earlier[:-1]), constant=-1.0)
        return extreme

    def _values(self, old: int) -> list[float] | None:
        """Return the values of a node, if it is to get a binary variable for each."""
        graph, (low, high) = self.graph, self.graph.ranges[old]
        if old in graph.choices:
            return graph.choices[old]
        is_few = high - low < max(_FEW_VALUES, self._compared[old] / _COMPARED_SHARE)
        return (
            [*map(float, range(int(low), int(high) + 1))] if graph.whole[old] and is_few else None
        )

    def _by_values(self, k: int) -> int | None:
        """Return a comparison of a discrete node with a number, as a sum of selectors."""
        graph, (name, a, b) = self.graph, self.graph.nodes[k]
        old, number = (a, graph.value(b)) if graph.value(a) is None else (b, graph.value(a))
        if number is None or (name != "eq" and old not in graph.choices):
            return None
        if (new := self.names[old]) not in self._selected:
            if self._loose.ranges[old] == (0, 1) and graph.whole[old] and name == "eq":
                self._selected[new] = {0.0: graph.combination([(new, -1.0)], 1.0), 1.0: new}
            elif values := self._values(old):
                self._selected[new] = _selectors(self.model, new, values)
            else:
                return None
        if name == "eq":
            return self._selected[new].get(number, graph.constant(0))
        pairs = ((v, number) if old == a else (number, v) for v in self._selected[new])
        holds = (p < q or (p == q and name == "le") for p, q in pairs)
        return graph.combination(zip(self._selected[new].values(), map(float, holds), strict=True))

    def _compare(self, name: str, a: int, b: int, whole: bool) -> int:
        graph = self.graph
        test = self.model.variable(graph.add(name, a, b), True)
        step_if_true, step_if_false = whole and name == "lt", whole and name == "le"
        self._imply(test, True, graph.combination([(a, 1.0), (b, -1.0)], float(step_if_true)))
        self._imply(test, False, graph.combination([(b, 1.0), (a, -1.0)], float(step_if_false)))
        return test

    def _lt(self, k: int) -> int:
        graph, (name, *old), (a, b) = self.graph, self.graph.nodes[k], self._parts(k)
        if a == b:
            return graph.constant(name != "lt")
        if (selected := self._by_values(k)) is not None:
            return selected
        whole = all(graph.whole[j] for j in old)
        if name != "eq":
            return self._compare(name, a, b, whole)
        sides = [(self._compare("lt", *pair, whole), -1.0) for pair in ((a, b), (b, a))]
        self.model.require(*((side, 1.0) for side, _ in sides), constant=-1.0)
        return graph.combination(sides, 1.0)

    _le = _eq = _lt

    def _wild(self, k: int) -> int:
        return self.graph.constant(0)  # Such points are doubts.

    def _not(self, k: int) -> int:
        return self.graph.combination([(self._parts(k)[0], -1.0)], 1.0)

    def _and(self, k: int) -> int:
        a, b = self._parts(k)
        both = self._variable(k, "and", a, b)
        self.model.require((both, 1.0), (a, -1.0))
        self.model.require((both, 1.0), (b, -1.0))
        self.model.require((a, 1.0), (b, 1.0), (both, -1.0), constant=-1.0)
        return both

    def _select(self, k: int) -> int:
        return self._one_of_two(k, *self._parts(k))

    def _one_of_two(self, k: int, test: int, a: int, b: int) -> int:
        graph = self.graph
        first, second = graph.value(a), graph.value(b)
        if first is not None and second is not None:
            untrue = graph.combination([(test, -1.0)], 1.0)
            return graph.combination([(test, first), (untrue, second)])
        chosen = self._variable(k, "select", test, a, b)
        for holds, side in (True, a), (False, b):
            for sign in 1.0, -1.0:
                self._imply(test, holds, graph.combination([(chosen, sign), (side, -sign)]))
        return chosen

    def _round(self, k: int) -> int:
        graph, (name, old), (a,) = self.graph, self.graph.nodes[k], self._parts(k)
        divisor = graph.value(graph.nodes[old][2]) if graph.nodes[old][0] == "div" else None
        is_ratio = bool(divisor and divisor % 1 == 0 and graph.whole[graph.nodes[old][1]])
        return self._nearby_integer(name, a, self._loose.ranges[old], divisor if is_ratio else None)

    def _nearby_integer(
        self, name: str, a: int, bounds: tuple[float, float], divisor: float | None
    ) -> int:
        """A ratio of whole numbers stays at least 1 / divisor away from the next whole one."""
        graph, reach = self.graph, 1.0 - 1.0 / abs(divisor or math.inf)
        if name == "trunc":
            name = "floor" if bounds[0] >= 0 else "ceil" if bounds[1] <= 0 else name
        rounded = self.model.variable(graph.add(name, a), True)
        below, above = {"floor": (reach, 0.0), "ceil": (0.0, reach), "rint": (0.5, 0.5)}.get(
            name, (reach, reach)
        )
        self.model.require((a, 1.0), (rounded, -1.0), constant=-below)
        self.model.require((rounded, 1.0), (a, -1.0), constant=-above)
        if name == "trunc":
            is_negative = self._compare("lt", a, graph.constant(0), False)
            for holds, sign in (True, 1.0), (False, -1.0):
                self._imply(is_negative, holds, graph.combination([(a, sign), (rounded, -sign)]))
        return rounded

    def _fmod(self, k: int) -> int:
        graph, old, (a, b) = self.graph, self.graph.nodes[k][1], self._parts(k)
        if not (divisor := graph.value(b)):
            raise Unsupported("a remainder whose divisor depends on x", graph.origins[k])
        is_ratio = graph.whole[old] and divisor % 1 == 0
        ratio = graph.add("div", a, graph.constant(abs(divisor)))
        times = self._nearby_integer(
            "trunc", ratio, self._loose.ranges[old], divisor if is_ratio else None
        )
        return graph.combination([(a, 1.0), (times, -abs(divisor))])

    def _copysign(self, k: int) -> int:
        graph, (_, old_size, old_sign), (a, b) = self.graph, self.graph.nodes[k], self._parts(k)
        size, (low, high) = a, self._loose.ranges[old_sign]
        if self._loose.ranges[old_size][0] < 0:
            self._pressed[absolute := graph.add("abs", a)] = DOWN | UP
            size = self._extreme(absolute, "max", [a, graph.add("neg", a)])
        if low > 0 or high < 0:
            return size if low > 0 else graph.add("neg", size)
        is_negative = self._compare("lt", b, graph.constant(0), False)  # A zero has either sign.
        return self._one_of_two(k, is_negative, graph.add("neg", size), size)
