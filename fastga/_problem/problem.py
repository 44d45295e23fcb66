"""What is solved."""

from collections.abc import Callable
from typing import Any, Literal

from .._support.checks import flag, real, suggests_keywords
from ..kernels.plumbing.arrays import Reals
from .box import make_box
from .constraints import as_args, gather_constraints
from .statement import Statement


class Problem:
    """An objective over a box, with optional constraints.

    Parameters
    ----------
    objective
        ``objective(x, *args)`` returns one number for a float array ``x``. ``None`` is for
        `Optimizer`, whose caller supplies the values.
    bounds
        A finite ``(lower, upper)`` pair per variable, or ``scipy.optimize.Bounds``.
    inequalities, equalities
        A function that returns one value or several, or a list of such functions. A point is
        feasible where every inequality is <= 0 and every equality is 0.
    constraints
        SciPy's forms: ``NonlinearConstraint``, ``LinearConstraint`` and dicts, whose ``"ineq"``
        means >= 0.
    integrality
        One flag for all variables or one for each; true where only whole numbers are allowed.
    maximize
        Look for the largest objective.
    args
        Passed after ``x`` to the objective, and to those ``inequalities`` and ``equalities`` that
        take more than ``x``.
    equality_tolerance
        An equality holds while its absolute value is at most this.
    compile
        ``"auto"`` compiles the functions if Numba can, and otherwise warns once and runs them
        interpreted. ``True`` raises `CompileError` instead. ``False`` never tries.
    name
        For results and tables. Defaults to the objective's name.
    best_known
        The best known objective, for the gap and success rate of an experiment. No search reads it.
    """

    @suggests_keywords
    def __init__(
        self,
        objective: Callable[..., Any] | None,
        bounds: Any,
        *,
        inequalities: Any = None,
        equalities: Any = None,
        constraints: Any = None,
        integrality: Any = None,
        maximize: bool = False,
        args: Any = (),
        equality_tolerance: float = 1e-4,
        compile: bool | Literal["auto"] = "auto",
        name: str | None = None,
        best_known: float | None = None,
    ) -> None:
        if objective is not None and not callable(objective):
            raise TypeError(f"objective must be a function of x, not {objective!r}")
        if compile not in ("auto", True, False):
            raise ValueError(f"compile must be 'auto', True or False, not {compile!r}")
        if name is None:
            name = getattr(objective, "__name__", "<lambda>").replace("<lambda>", "problem")
        box, args = make_box(bounds, integrality), as_args(args)
        self._statement = Statement(
            name=str(name),
            objective=objective,
            args=args,
            box=box,
            constraints=gather_constraints(
                inequalities, equalities, constraints, args, len(box.lower)
            ),
            sign=-1.0 if flag("maximize", maximize) else 1.0,
            tolerance=real("equality_tolerance", equality_tolerance, 0),
            compile=compile if compile == "auto" else bool(compile),
            best_known=None if best_known is None else real("best_known", best_known),
        )

    @property
    def name(self) -> str:
        """The name that results and tables show."""
        return self._statement.name

    @property
    def objective(self) -> Callable[..., Any] | None:
        """The objective, as it was given."""
        return self._statement.objective

    @property
    def bounds(self) -> Reals:
        """A read-only (n, 2) array of lower and upper bounds."""
        return self._statement.bounds

    @property
    def maximize(self) -> bool:
        """Whether larger objectives are better."""
        return self._statement.maximize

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
