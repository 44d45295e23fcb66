"""The cheapest timber floor from a catalogue: stock sections, a whole number of joists, and boards
planed to any thickness. The prices and limits are made up.
"""

import fastga

SPAN, WIDTH = 4.2, 6.0  # m
LOAD, MODULUS, STRENGTH = 2500.0, 11e9, 9e6  # Pa
BREADTHS = [0.038, 0.047, 0.063, 0.075]
DEPTHS = [0.145, 0.170, 0.195, 0.220, 0.245]


def price(design):
    breadth, depth, joists, boards = design
    return joists * (600 * breadth * depth * SPAN + 8) + 900 * boards * SPAN * WIDTH


def overload(design):
    """Return by what share the joists' stress and sag, and the boards' sag, exceed their limits."""
    breadth, depth, joists, boards = design
    spacing = WIDTH / (joists - 1)
    stress = 0.75 * LOAD * spacing * SPAN**2 / (breadth * depth**2)
    sag = 5 * LOAD * spacing * SPAN**4 / (32 * MODULUS * breadth * depth**3)
    board_sag = 5 * LOAD * spacing**4 / (32 * MODULUS * boards**3)
    return stress / STRENGTH - 1, sag / (SPAN / 300) - 1, board_sag / 0.0005 - 1


problem = fastga.Problem(
    price,
    {
        "breadth": fastga.Choice(BREADTHS),
        "depth": fastga.Choice(DEPTHS),
        "joists": fastga.Integer(6, 30),
        "boards": (0.012, 0.04),
    },
    inequalities=overload,
)

if __name__ == "__main__":
    result = fastga.solve(problem, method="memetic", seed=1)
    print(result)
    print(f"Order {result.variables['joists']} joists.")
