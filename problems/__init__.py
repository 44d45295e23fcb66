"""The built-in problems: G1 to G24 of CEC 2006, five engineering designs and a truncated sphere.

Those of several objectives are in ``TRADEOFFS``. The functions call NumPy rather than ``math``,
so that a singular point gives NaN or infinity and does not raise.
"""

from .cec_equalities import G3, G5, G11, G13, G14, G15, G17
from .cec_inequalities import G12, G16, G18, G19, G24
from .cec_processes import G20, G21, G22, G23
from .definition import Definition
from .engineering import PRESSURE_VESSEL, SPEED_REDUCER, SPRING, THREE_BAR_TRUSS, WELDED_BEAM
from .families import DTLZ, ZDT
from .paper import G1, G2, G4, G6, G7, G8, G9, G10
from .sphere import truncated_sphere
from .tradeoffs import BNH, OSY, STIFF_BEAM, TNK, TWO_BAR_TRUSS

__all__ = ["CEC2006", "DEFINITIONS", "ENGINEERING", "PAPER", "Definition", "truncated_sphere"]

_CEC2006 = (
    G1, G2, G3, G4, G5, G6, G7, G8, G9, G10, G11, G12,
    G13, G14, G15, G16, G17, G18, G19, G20, G21, G22, G23, G24,
)  # fmt: skip
_ENGINEERING = (SPEED_REDUCER, SPRING, PRESSURE_VESSEL, WELDED_BEAM, THREE_BAR_TRUSS)

DEFINITIONS: dict[str, Definition] = {problem.name: problem for problem in _CEC2006 + _ENGINEERING}
PAPER: tuple[str, ...] = tuple(problem.name for problem in (G1, G2, G4, G6, G7, G8, G9, G10))
CEC2006: tuple[str, ...] = tuple(problem.name for problem in _CEC2006)
ENGINEERING: tuple[str, ...] = tuple(problem.name for problem in _ENGINEERING)
TRADEOFFS: dict[str, Definition] = {
    problem.name: problem for problem in (*ZDT, *DTLZ, BNH, TNK, OSY, TWO_BAR_TRUSS, STIFF_BEAM)
}
