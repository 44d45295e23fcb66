"""What is solved."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from .._support.checks import flag, real, suggests_keywords
from ..kernels.plumbing.arrays import Reals
from .arguments import as_args
from .bounds import make_box
from .constraints import Miscounted, gather_constraints
from .objectives import Stacked, read_objectives, read_senses
from .returns import Part, as_floats
from .statement import Statement
from .values import Interpreter


class Evaluation(NamedTuple):
    """What `Problem.evaluate` returns."""

    fun: Any  # A float, or for several objectives an array.
    inequalities: Reals
    equalities: Reals


class Problem:
    """An objective over a box, with optional constraints.

    Parameters
    ----------
    objective
        ``objective(x, *args)`` returns one number for a float array ``x``. ``None`` is for
        `Optimizer`, whose caller supplies the values. Several objectives, for `pareto`, are a list
        or a dict of such functions, or one function that returns several numbers.
    bounds
        An entry per variable: a ``(lower, upper)`` pair, in which ``None`` leaves a side open, or a
        `Real`, `Integer`, `Choice` or `Permutation`. A dict or a two-column DataFrame also names
        them. ``scipy.optimize.Bounds`` works too.
    inequalities, equalities
        A function that returns one value or several, or a list or dict of such functions, whose
        names or keys then label them. A point is feasible where every
        inequality is <= 0 and every equality is 0.
    constraints
        SciPy's forms: ``NonlinearConstraint``, ``LinearConstraint`` and dicts, whose ``"ineq"``
        means >= 0.
    integrality
        One flag for all variables or one for each; true where only whole numbers are allowed.
    maximize
        Look for the largest objective. With several, this may be a list with a flag for each.
    args
        Passed after ``x`` to the objective, and to those ``inequalities`` and ``equalities`` that
        take more than ``x``.
    equality_tolerance
        An equality holds while its absolute value is at most this.
    compile
        ``"auto"`` compiles the functions if it can, and otherwise warns once and runs them
        interpreted. ``True`` raises `CompileError` instead. ``False`` never tries.
    vectorized
        The functions get an array of shape (variables, points), and return a value or a column for
        each point.
    name
        For results and tables. Defaults to the objective's name.
    best_known
        The best known objective, for the gap and success rate of an experiment. No search reads it.
    """

    @suggests_keywords
    def __init__(
        self,
        objective: Callable[..., Any] | Sequence[Any] | Mapping[str, Any] | None,
        bounds: Any,
        *,
        inequalities: Any = None,
        equalities: Any = None,
        constraints: Any = None,
        integrality: Any = None,
        maximize: bool | Sequence[bool] | Mapping[str, bool] = False,
        args: Any = (),
        equality_tolerance: float = 1e-4,
        compile: bool | Literal["auto"] = "auto",
        vectorized: bool = False,
        name: str | None = None,
        best_known: float | None = None,
    ) -> None:
        listed = read_objectives(objective)
        senses = read_senses(maximize, listed)
        if listed:
            functions = tuple(function for _, function in listed)
            objective = functions[0] if len(listed) == 1 else Stacked(functions)
        if compile not in ("auto", True, False):
            raise ValueError(f"compile must be 'auto', True or False, not {compile!r}")
        if name is None:
            name = getattr(objective, "__name__", "<lambda>").replace("<lambda>", "problem")
        box, args = make_box(bounds, integrality), as_args(args)
        self._statement = Statement(
            name=str(name),
            objective=cast(Any, objective),
            args=args,
            box=box,
            constraints=gather_constraints(
                inequalities, equalities, constraints, args, len(box.lower), objective
            ),
            sign=-1.0 if flag("maximize", senses[0] if senses else maximize) else 1.0,
            tolerance=real("equality_tolerance", equality_tolerance, 0),
            compile=compile if compile == "auto" else bool(compile),
            vectorized=flag("vectorized", vectorized),
            best_known=None if best_known is None else real("best_known", best_known),
            listed=listed,
            senses=senses,
            stated_objectives=len(listed or senses),
        )

    @classmethod
    def joint(cls, function: Callable[..., Any], bounds: Any, **keywords: Any) -> "Problem":
        """Return a problem whose one function gives ``(f, g)`` or ``(f, g, h)``.

        ``f`` is the objective, ``g`` the inequalities and ``h`` the equalities: one value, several
        or None. The function is called once for each point. The keywords are those of `Problem`.
        """
        for name in {"inequalities", "equalities", "constraints"} & keywords.keys():
            raise TypeError(f"Problem.joint takes no {name}: return them from the function")
        if not callable(function):
            raise TypeError(f"a joint function must be a function of x, not {function!r}")
        problem = cls(function, bounds, **keywords)
        given = problem._statement
        parts = gather_constraints(Part(function, 1), Part(function, 2), None, given.args, 0)
        problem._statement = dataclasses.replace(
            given, objective=Part(function, 0), constraints=parts, joint=function
        )
        return problem

    def evaluate(self, x: Any) -> Evaluation:
        """Return the objective, the inequalities as g <= 0 and the equalities as h = 0 at a point.

        The point is taken as it is, as an array or by name, even outside the bounds.
        """
        problem, interpreter = self._statement, Interpreter(self._statement)
        point = problem.box.point(x, "x")
        if point.shape != (len(self.bounds),):
            raise ValueError(
                f"x has shape {point.shape}, but there are {len(self.bounds)} variables"
            )
        joint, returned = problem.call(point)
        g, split = np.array(interpreter.measure(returned)[1]), interpreter.layout.inequalities
        f: Any = math.nan
        if problem.objective is not None:
            value = (
                joint if problem.joint else problem.objective(problem.shaped(point), *problem.args)
            )
            try:
                f = problem.sign * interpreter.score(value)
            except Miscounted:
                if not len(f := np.array(as_floats(value, "the objective"))):
                    raise
        return Evaluation(f, g[:split], g[split:])

    @property
    def name(self) -> str:
        """The name that results and tables show."""
        return self._statement.name

    @property
    def objective(self) -> Callable[..., Any] | None:
        """The objective, as it was given. A list has become one function that returns a list."""
        return self._statement.objective

    @property
    def bounds(self) -> Reals:
        """A read-only (n, 2) array of lower and upper bounds."""
        return self._statement.bounds

    @property
    def maximize(self) -> bool | tuple[bool, ...]:
        """Whether larger objectives are better: a flag for each, if it was given so."""
        return self._statement.senses or self._statement.maximize

    @property
    def best_known(self) -> float | None:
        """The best known objective, if any."""
        return self._statement.best_known

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}, {len(self.bounds)} variables>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_statement" not in state:  # Release 0.1 kept the fields here.
            state.pop("_has_equalities", None)
            state = {"_statement": Statement(**{name[1:]: v for name, v in state.items()})}
        vars(self).update(state)
