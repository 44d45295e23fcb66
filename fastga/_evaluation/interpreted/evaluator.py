"""The way of evaluating that suits every problem."""

from ..._problem.statement import Statement
from ..._problem.values import Interpreter
from ..evaluator import Evaluator
from .calls import Calls
from .columns import Columnwise
from .points import Pointwise


class Interpreted(Evaluator):
    """Nothing is prepared, so until a routine has seen a point, the layout is a guess."""

    way = "interpreted"

    def __init__(self, problem: Statement) -> None:
        super().__init__(problem, Interpreter(problem).layout)

    def open(self) -> Calls:
        return (Columnwise if self.problem.vectorized else Pointwise)(Interpreter(self.problem))

    def is_current(self) -> bool:
        return True
