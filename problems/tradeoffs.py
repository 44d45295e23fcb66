"""Constrained problems of two objectives, with the bounds and constants that pymoo has."""

import math

import numpy as np

from .definition import Definition, Point, Values


def bnh_objectives(x: Point) -> Values:
    return 4 * np.sum(x**2), np.sum((x - 5) ** 2)


def bnh_inequalities(x: Point) -> Values:
    x1, x2 = x
    return (x1 - 5) ** 2 + x2**2 - 25, 7.7 - (x1 - 8) ** 2 - (x2 + 3) ** 2


BNH = Definition(
    name="BNH",
    title="Binh and Korn",
    bounds=((0.0, 5.0), (0.0, 3.0)),
    objective=bnh_objectives,
    inequalities=bnh_inequalities,
    best_known=math.nan,
    objectives=2,
)


def tnk_objectives(x: Point) -> Values:
    return x[0], x[1]


def tnk_inequalities(x: Point) -> Values:
    waves = 0.1 * np.cos(16 * np.arctan2(x[0], x[1]))
    return 1 + waves - np.sum(x**2), np.sum((x - 0.5) ** 2) - 0.5


TNK = Definition(
    name="TNK",
    title="Tanaka",
    bounds=((0.0, math.pi),) * 2,
    objective=tnk_objectives,
    inequalities=tnk_inequalities,
    best_known=math.nan,
    objectives=2,
)


def osy_objectives(x: Point) -> Values:
    x1, x2, x3, x4, x5, _ = x
    spread = 25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + (x4 - 4) ** 2 + (x5 - 1) ** 2
    return -spread, np.sum(x**2)


def osy_inequalities(x: Point) -> Values:
    x1, x2, x3, x4, x5, x6 = x
    return (
        2 - x1 - x2,
        x1 + x2 - 6,
        x2 - x1 - 2,
        x1 - 3 * x2 - 2,
        (x3 - 3) ** 2 + x4 - 4,
        4 - (x5 - 3) ** 2 - x6,
    )


OSY = Definition(
    name="OSY",
    title="Osyczka and Kundu",
    bounds=((0.0, 10.0), (0.0, 10.0), (1.0, 5.0), (0.0, 6.0), (1.0, 5.0), (0.0, 10.0)),
    objective=osy_objectives,
    inequalities=osy_inequalities,
    best_known=math.nan,
    objectives=2,
)


def truss_objectives(x: Point) -> Values:
    """x holds the two bars' cross sections, and the depth of their joint."""
    long_section, short_section, depth = x
    long, short = np.sqrt(16 + depth**2), np.sqrt(1 + depth**2)
    stress = np.maximum(20 * long / long_section, 80 * short / short_section) / depth
    return long * long_section + short * short_section, stress


def truss_inequalities(x: Point) -> Values:
    return (truss_objectives(x)[1] - 1e5,)


TWO_BAR_TRUSS = Definition(
    name="two_bar_truss",
    title="Volume and stress of a truss",
    bounds=((0.0, 0.01), (0.0, 0.01), (1.0, 3.0)),
    objective=truss_objectives,
    inequalities=truss_inequalities,
    best_known=math.nan,
    objectives=2,
)


def beam_objectives(x: Point) -> Values:
    """x holds the weld's thickness and length, and the beam's height and width."""
    weld, length, height, width = x
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    return cost, 2.1952 / (width * height**3)


def beam_inequalities(x: Point) -> Values:
    """They limit the shear, the bending stress, the weld's thickness and the buckling load."""
    weld, length, height, width = x
    throat, radius = np.sqrt(2.0) * weld * length, np.hypot(length, weld + height) / 2
    direct = 6000 / throat
    twisting = direct * (14 + length / 2) * radius / (length**2 / 12 + (weld + height) ** 2 / 4)
    return (
        np.sqrt(direct**2 + twisting**2 + direct * twisting * length / radius) - 13600,
        504000 / (width * height**2) - 30000,
        weld - width,
        6000 - 64746.022 * (1 - 0.0282346 * height) * height * width**3,
    )


STIFF_BEAM = Definition(
    name="stiff_beam",
    title="Cost and deflection of a welded beam",
    bounds=((0.125, 5.0), (0.1, 10.0), (0.1, 10.0), (0.125, 5.0)),
    objective=beam_objectives,
    inequalities=beam_inequalities,
    best_known=math.nan,
    objectives=2,
)
