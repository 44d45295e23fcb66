"""The function that the replay and the machine code of a program both are."""

from typing import Any

from .emitter import REAL, REALS, SHORTS, WIDTH, WORD, Emitter, Value
from .linking import ENTRY


class Frame(Emitter):
    """Evaluates the columns from ``start`` to ``stop``, and returns whether a guard held at one.

    It reads whole vectors, which the padding of a batch allows, but writes only those columns.
    """

    def __init__(self, module: Any) -> None:
        kinds = [*[REALS] * 6, SHORTS, *[WORD] * 4, REAL, REAL]
        super().__init__(module, ENTRY, WORD, kinds)
        self.x, self.g, self.f, self.violation, self.memory, self.data = self.parameters[:6]
        self.code, self.x_stride, self.g_stride, self.start, self.stop = self.parameters[6:11]
        self.level, self.tolerance = (number.splat() for number in self.parameters[11:])
        self.first = self.start & -WIDTH
        self.nothing = self.first.splat().differs(self.first.splat())  # A mask with no lane set.

    def live(self, column: Value) -> Value:
        """Return which lanes of the vector at a column are to be evaluated."""
        columns = self.lanes_from(column)
        return (columns >= self.start.splat()) & (columns < self.stop.splat())

    def ragged(self, column: Value) -> Value:
        """Whether only some lanes of the vector at a column are."""
        return (column < self.start) | (column + WIDTH > self.stop)

    def finish(self, guarded: Value) -> None:
        """Return whether any lane of a mask is set."""
        self.builder.ret(guarded.any().cast("zext", WORD).ir)
