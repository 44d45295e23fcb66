"""The eight CEC 2006 problems that Ben Hamida and Petrowski (2000) solve.

The formulas are those of Liang et al. (2006). The GA paper maximises G2 and G8, so its figures
for those two have the opposite sign.
"""

import numpy as np
from numpy import cos, sin

from .definition import Definition, Point, Values


def g1_objective(x: Point) -> float:
    total = 0.0
    for i in range(4):
        total += 5 * (x[i] - x[i] ** 2)
    for i in range(4, 13):
        total -= x[i]
    return total


def g1_inequalities(x: Point) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, _ = x
    return (
        2 * x1 + 2 * x2 + x10 + x11 - 10,
        2 * x1 + 2 * x3 + x10 + x12 - 10,
        2 * x2 + 2 * x3 + x11 + x12 - 10,
        -8 * x1 + x10,
        -8 * x2 + x11,
        -8 * x3 + x12,
        -2 * x4 - x5 + x10,
        -2 * x6 - x7 + x11,
        -2 * x8 - x9 + x12,
    )


G1 = Definition(
    name="G1",
    title="Concave quadratic over a polytope",
    bounds=((0.0, 1.0),) * 9 + ((0.0, 100.0),) * 3 + ((0.0, 1.0),),
    objective=g1_objective,
    inequalities=g1_inequalities,
    linear=tuple(range(9)),
    best_known=-15.0,
)


def g2_objective(x: Point) -> float:
    """Minus infinity at the origin, which is infeasible and which the report's box leaves out."""
    sum_cos4, product_cos2, weighted_squares = 0.0, 1.0, 0.0
    for i in range(len(x)):
        cos2 = cos(x[i]) ** 2
        sum_cos4 += cos2**2
        product_cos2 *= cos2
        weighted_squares += (i + 1) * x[i] ** 2
    return -abs((sum_cos4 - 2 * product_cos2) / np.sqrt(weighted_squares))


def g2_inequalities(x: Point) -> Values:
    product = 1.0
    total = 0.0
    for i in range(len(x)):
        product *= x[i]
        total += x[i]
    return (0.75 - product, total - 7.5 * len(x))


G2 = Definition(
    name="G2",
    title="Keane's bump",
    bounds=((0.0, 10.0),) * 20,
    objective=g2_objective,
    inequalities=g2_inequalities,
    linear=(1,),
    best_known=-0.8036191042,
)


def g4_objective(x: Point) -> float:
    x1, _, x3, _, x5 = x
    return 5.3578547 * x3**2 + 0.8356891 * x1 * x5 + 37.293239 * x1 - 40792.141


def g4_inequalities(x: Point) -> Values:
    x1, x2, x3, x4, x5 = x
    u = 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5
    v = 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2
    w = 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4
    return (u - 92, -u, v - 110, 90 - v, w - 25, 20 - w)


G4 = Definition(
    name="G4",
    title="Quadratic within three quadratic bands",
    bounds=((78.0, 102.0), (33.0, 45.0)) + ((27.0, 45.0),) * 3,
    objective=g4_objective,
    inequalities=g4_inequalities,
    best_known=-30665.5386717834,
)


def g6_objective(x: Point) -> float:
    x1, x2 = x
    return (x1 - 10) ** 3 + (x2 - 20) ** 3


def g6_inequalities(x: Point) -> Values:
    x1, x2 = x
    return (
        100 - (x1 - 5) ** 2 - (x2 - 5) ** 2,
        (x1 - 6) ** 2 + (x2 - 5) ** 2 - 82.81,
    )


G6 = Definition(
    name="G6",
    title="Cubic on a thin crescent",
    bounds=((13.0, 100.0), (0.0, 100.0)),
    objective=g6_objective,
    inequalities=g6_inequalities,
    best_known=-6961.8138755802,
)


def g7_objective(x: Point) -> float:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    return (
        x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + (x3 - 10) ** 2 + 4 * (x4 - 5) ** 2
        + (x5 - 3) ** 2 + 2 * (x6 - 1) ** 2 + 5 * x7**2 + 7 * (x8 - 11) ** 2
        + 2 * (x9 - 10) ** 2 + (x10 - 7) ** 2 + 45
    )  # fmt: skip


def g7_inequalities(x: Point) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    return (
        -105 + 4 * x1 + 5 * x2 - 3 * x7 + 9 * x8,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    )


G7 = Definition(
    name="G7",
    title="Convex quadratic with six active constraints",
    bounds=((-10.0, 10.0),) * 10,
    objective=g7_objective,
    inequalities=g7_inequalities,
    linear=(0, 1, 2),
    best_known=24.3062090681,
)


def g8_objective(x: Point) -> float:
    """NaN on the edge x1 = 0, which is infeasible."""
    x1, x2 = x
    return -(sin(2 * np.pi * x1) ** 3) * sin(2 * np.pi * x2) / (x1**3 * (x1 + x2))


def g8_inequalities(x: Point) -> Values:
    x1, x2 = x
    return (x1**2 - x2 + 1, 1 - x1 + (x2 - 4) ** 2)


G8 = Definition(
    name="G8",
    title="Damped sines between two parabolas",
    bounds=((0.0, 10.0),) * 2,
    objective=g8_objective,
    inequalities=g8_inequalities,
    best_known=-0.0958250415,
)


def g9_objective(x: Point) -> float:
    x1, x2, x3, x4, x5, x6, x7 = x
    return (
        (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2
        + 10 * x5**6 + 7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7
    )  # fmt: skip


def g9_inequalities(x: Point) -> Values:
    x1, x2, x3, x4, x5, x6, x7 = x
    return (
        -127 + 2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5,
        -282 + 7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5,
        -196 + 23 * x1 + x2**2 + 6 * x6**2 - 8 * x7,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    )


G9 = Definition(
    name="G9",
    title="Polynomial of degree six",
    bounds=((-10.0, 10.0),) * 7,
    objective=g9_objective,
    inequalities=g9_inequalities,
    best_known=680.6300573745,
)


def g10_objective(x: Point) -> float:
    return x[0] + x[1] + x[2]


def g10_inequalities(x: Point) -> Values:
    x1, x2, x3, x4, x5, x6, x7, x8 = x
    return (
        -1 + 0.0025 * (x4 + x6),
        -1 + 0.0025 * (x5 + x7 - x4),
        -1 + 0.01 * (x8 - x5),
        -x1 * x6 + 833.33252 * x4 + 100 * x1 - 83333.333,
        -x2 * x7 + 1250 * x5 + x2 * x4 - 1250 * x4,
        -x3 * x8 + 1250000 + x3 * x5 - 2500 * x5,
    )


G10 = Definition(
    name="G10",
    title="Linear cost under badly scaled bilinear constraints",
    bounds=((100.0, 10000.0),) + ((1000.0, 10000.0),) * 2 + ((10.0, 1000.0),) * 5,
    objective=g10_objective,
    inequalities=g10_inequalities,
    linear=(0, 1, 2),
    best_known=7049.2480205286,
)
