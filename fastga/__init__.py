"""Fast constrained optimisation.

>>> import fastga
>>> result = fastga.solve("G10", generations=5000, seed=1)
"""

from pathlib import Path as _Path

from ._support import launch as _launch

# In a checkout, kernels/ and problems/ sit beside this package and not inside it.
if not (_Path(__file__).parent / "kernels").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

if _launch.is_command():
    _launch.guard_imports()

from .kernels.plumbing.garbage import collector_paused as _collector_paused

with _collector_paused(promote=True):
    from . import handling, operators
    from ._compat.evolution.api import differential_evolution
    from ._compat.minimize import minimize
    from ._evaluation.evaluator import CompileError, CompileWarning
    from ._experiment.api import experiment, load
    from ._experiment.experiment import Experiment
    from ._methods.base import ScopeError
    from ._methods.differential import Differential
    from ._methods.ga.algorithm import GA
    from ._methods.memetic.settings import Memetic
    from ._methods.pareto import NSGA2, Pareto
    from ._pickles import settle_names as _settle_names
    from ._problem.catalog import get_problem
    from ._problem.problem import Problem
    from ._problem.variables import Choice, Integer, Permutation, Real
    from ._run.ask_tell import Optimizer
    from ._run.fronts.front import Front
    from ._run.fronts.solver import pareto
    from ._run.result import Result
    from ._run.solver import solve
    from ._version import __version__

__all__ = [
    "GA",
    "NSGA2",
    "Choice",
    "CompileError",
    "CompileWarning",
    "Differential",
    "Experiment",
    "Front",
    "Integer",
    "Memetic",
    "Optimizer",
    "Pareto",
    "Permutation",
    "Problem",
    "Real",
    "Result",
    "ScopeError",
    "__version__",
    "differential_evolution",
    "experiment",
    "get_problem",
    "handling",
    "load",
    "minimize",
    "operators",
    "pareto",
    "solve",
]


_settle_names(__name__, handling.__name__, operators.__name__)
