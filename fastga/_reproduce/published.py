"""Table 1 of Ben Hamida and Petrowski (CEC 2000), as printed.

The figures are text, which keeps their digits, and are in the paper's signs: it maximises G2 and
G8. ``SIGN[problem] * float(figure)`` is comparable with fastga's results, and the other way round.
"""

from typing import NamedTuple


class Figures(NamedTuple):
    """The results of one method's runs on one problem."""

    best: str
    median: str
    worst: str


class Rival(NamedTuple):
    """The best result that had been published for another method."""

    methods: tuple[int, ...]  # Numbered as in the paper's section 2.
    best: str
    middle: str
    statistic: str  # What middle is: "median", "average", or "" where the table does not say.
    worst: str


RUNS = 30
GENERATIONS = {
    "G1": 5000, "G2": 5000, "G4": 2000, "G6": 1000, "G7": 5000, "G8": 100, "G9": 5000, "G10": 5000,
}  # fmt: skip
SIGN = {problem: -1 if problem in ("G2", "G8") else 1 for problem in GENERATIONS}

# Better points of G2 and G10 have been found since.
OPTIMUM = {
    "G1": "-15.000",
    "G2": "0.803553",
    "G4": "-30665.5",
    "G6": "-6961.8138",
    "G7": "24.30621",
    "G8": "0.095825",
    "G9": "680.63006",
    "G10": "7049.3309",
}

FIXED = {
    "G1": Figures("-15.000", "-15.000", "-15.000"),
    "G2": Figures("0.70861", "0.59767", "0.51791"),
    "G4": Figures("-30665.5", "-30665.5", "-30665.5"),
    "G6": Figures("-6961.11", "-6959.10", "-6956.59"),
    "G7": Figures("24.338", "24.829", "26.582"),
    "G8": Figures("0.095825", "0.095825", "0.095825"),
    "G9": Figures("680.630", "680.637", "680.657"),
    "G10": Figures("7066.36", "7262.19", "8499.93"),
}

TUNED = {
    "G1": Figures("-15.000", "-15.000", "-15.000"),
    "G2": Figures("0.80248", "0.79430", "0.75832"),
    "G4": Figures("-30665.5", "-30665.5", "-30665.5"),
    "G6": Figures("-6961.81", "-6961.81", "-6961.81"),
    "G7": Figures("24.384", "24.509", "24.974"),
    "G8": Figures("0.095825", "0.095825", "0.095825"),
    "G9": Figures("680.630", "680.637", "680.657"),
    "G10": Figures("7070.33", "7259.64", "8429.79"),
}

RIVALS = {
    "G1": Rival((4, 9), "-15.000", "-15.000", "median", "-15.000"),
    "G2": Rival((11,), "0.80355", "0.80296", "", "0.80296"),
    "G4": Rival((12,), "-30662.5", "-30643.8", "average", "-30617.0"),
    "G6": Rival((12,), "-6901.5", "-6191.2", "average", "-4236.7"),
    "G7": Rival((12,), "25.132", "26.619", "average", "38.682"),
    "G8": Rival((12,), "0.095825", "0.0871551", "average", "0.029143"),
    "G9": Rival((9,), "680.640", "680.889", "", "680.889"),
    "G10": Rival((4,), "7377.976", "8206.151", "median", "9652.901"),
}
