"""The settings of the methods that section 2 of the paper surveys, listed in its order."""

from ..ga.algorithm import HANDLINGS as HANDLINGS
from ..ga.algorithm import Handling
from .boundary import Boundary
from .death import Death
from .feasible_first import BehavioralMemory, Homomorphous
from .genocop import Annealing, Genocop, Genocop3
from .hybrids import Coevolution, Comoga
from .penalties import Adaptive, Dynamic, Segregated, SmithTate, Static, Superiority

_KINDS: tuple[type[Handling], ...] = (
    *(Death, Static, Dynamic, Annealing, Adaptive, SmithTate, Superiority, Segregated),
    *(Genocop3, BehavioralMemory, Genocop, Boundary, Homomorphous, Comoga, Coevolution),
)
HANDLINGS.update({kind._name: kind for kind in _KINDS})
