"""Ways to handle constraints, for ``GA(handling=...)`` or directly as ``method=``."""

from ._methods.ga.algorithm import Ranking
from ._methods.surveyed.boundary import Boundary
from ._methods.surveyed.death import Death
from ._methods.surveyed.feasible_first import BehavioralMemory, Homomorphous
from ._methods.surveyed.genocop import Annealing, Genocop, Genocop3
from ._methods.surveyed.hybrids import Coevolution, Comoga
from ._methods.surveyed.penalties import (
    Adaptive,
    Dynamic,
    Segregated,
    SmithTate,
    Static,
    Superiority,
)

__all__ = [
    "Adaptive",
    "Annealing",
    "BehavioralMemory",
    "Boundary",
    "Coevolution",
    "Comoga",
    "Death",
    "Dynamic",
    "Genocop",
    "Genocop3",
    "Homomorphous",
    "Ranking",
    "Segregated",
    "SmithTate",
    "Static",
    "Superiority",
]
