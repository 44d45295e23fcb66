"""Sine and cosine as polynomials, which vectorise where calls to the C library do not.

They are accurate to about one unit in the last place, but only for arguments up to 1e6. They are
therefore kept to the built-in problems, whose boxes keep the arguments small.
"""

import math

import numpy as np

from .jit import polynomial

# Pi in three parts. The first two are short, so that their multiples are exact (Cody and Waite).
_PI_HIGH = math.floor(math.pi * 2**28) / 2**28
_PI_MIDDLE = math.pi - _PI_HIGH
_PI_LOW = 1.2246467991473532e-16  # What math.pi lacks.
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in the lowest bits.
_S3, _S5, _S7, _S9, _S11, _S13, _S15, _S17, _S19, _S21 = (
    (-1) ** k / math.factorial(2 * k + 1) for k in range(1, 11)
)


@polynomial
def _shifted_sine(x: float, shift: float) -> float:
    """Return sin(x + shift * pi), from the Taylor series at the nearest zero."""
    rounded = (x * (1 / math.pi) + shift) + _ROUNDER
    turns = (rounded - _ROUNDER) - shift
    r = x - turns * _PI_HIGH - turns * _PI_MIDDLE - turns * _PI_LOW
    t = r * r
    tail = _S13 + t * (_S15 + t * (_S17 + t * (_S19 + t * _S21)))
    sine = r + r * t * (_S3 + t * (_S5 + t * (_S7 + t * (_S9 + t * (_S11 + t * tail)))))
    return -sine if np.float64(rounded).view(np.int64) & 1 else sine


@polynomial
def sin(x: float) -> float:
    """Return the sine."""
    return _shifted_sine(x, 0.0)


@polynomial
def cos(x: float) -> float:
    """Return the cosine."""
    return _shifted_sine(x, 0.5)
