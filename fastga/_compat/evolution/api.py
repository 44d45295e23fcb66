"""The function that stands in for SciPy's."""

from collections.abc import Callable
from typing import Any

from ..._support.sizes import blaming_the_size


def differential_evolution(
    func: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    strategy: str | Callable[..., Any] = "best1bin",
    maxiter: int | None = 1000,
    popsize: int = 15,
    tol: float = 0.01,
    mutation: float | tuple[float, float] = (0.5, 1),
    recombination: float = 0.7,
    rng: Any = None,
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    polish: bool | Callable[..., Any] = True,
    init: Any = "latinhypercube",
    atol: float = 0,
    updating: str = "immediate",
    workers: int | Callable[..., Any] = 1,
    constraints: Any = (),
    x0: Any = None,
    *,
    integrality: Any = None,
    vectorized: bool = False,
    seed: Any = None,
) -> Any:
    """Find the global minimum of ``func``, as ``scipy.optimize.differential_evolution`` does.

    The arguments, the stopping rule and the ``OptimizeResult`` are SciPy's. The search is fastga's
    differential method, compiled where ``func`` allows. It adapts its own steps, so ``mutation``,
    ``recombination``, ``updating`` and the name of a ``strategy`` are checked and have no effect.

    Parameters
    ----------
    func, bounds, args
        ``func(x, *args)`` returns one number. Each variable has a finite (lower, upper) pair.
    strategy
        A function ``strategy(candidate, population, rng=None)`` makes the trial points itself.
    maxiter, tol, atol
        The search succeeds once the standard deviation of the population's objectives is at most
        ``atol + tol * abs(mean)``, and fails after ``maxiter`` generations.
    popsize, init, x0
        The population has ``popsize`` members for each free variable. They start from
        "latinhypercube", "sobol", "halton", "random" or a row per member; ``x0`` is the first.
    rng, seed
        A number or a NumPy generator. With neither, NumPy's global state is drawn from.
    callback
        ``callback(intermediate_result)`` or ``callback(x, convergence)``, after each generation.
        A true value or ``StopIteration`` stops the search.
    disp
        Print the best objective of each generation.
    polish
        Refine the best point by a local descent, or by a function like SciPy's ``minimize``.
    workers, vectorized
        A number of processes or a function like ``map``; or whether the functions take an array
        of shape (variables, points).
    constraints, integrality
        ``NonlinearConstraint``, ``LinearConstraint`` or ``Bounds``, one or several; and for each
        variable whether it is whole.
    """
    from . import arguments, functions, search, start

    arguments.check_steps(strategy, mutation, recombination)
    vectorized = arguments.settle_updating(updating, workers, vectorized)
    random = arguments.generator(rng, seed)
    pairs, size_unknown = arguments.read_bounds(bounds, x0, integrality, constraints)
    given = functions.Functions(func, () if args is None else tuple(args), workers, vectorized)
    problem = given.problem(pairs, constraints, integrality)
    rules = search.Rules(
        maxiter=1000 if maxiter is None else maxiter,
        tol=tol,
        atol=atol,
        strategy=strategy if callable(strategy) else None,
        callback=callback,
        disp=disp,
        polish=polish,
    )
    members = start.first_members(problem.box, popsize, init, x0, random)
    with blaming_the_size(size_unknown):
        return search.solve(problem, given, members, rules, random)
