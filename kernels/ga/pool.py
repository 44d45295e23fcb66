"""The population that the genetic algorithm's stages work on."""

import functools
from typing import NamedTuple

import numpy as np

from ..plumbing.arrays import Fields, Indices, Reals, Scratch, Words, aligned
from ..plumbing.references import by_reference
from .ranking import new_scratch
from .streams import new_streams

_SELECTION = np.dtype(
    [
        ("eligible", np.int64),  # How many of the leading ranks may become parents.
        ("survivors", np.int64),  # How many of them niching passes on unchanged.
        ("tabulated", np.int64),  # The value of eligible that Pool.shares was computed for.
        ("pressure", np.float64),  # The exponent p of equations 4 and 5.
    ]
)


@by_reference
class Pool(NamedTuple):
    """One population. A stage is a kernel ``(pool, stage) -> None`` that changes it in place."""

    size: int
    rng: Words
    streams: Words  # (4, 4) For random numbers in bulk.
    lower: Reals  # (genes,)
    upper: Reals  # (genes,)
    x: Reals  # (genes, width) The individuals, until their children replace them.
    f: Reals  # (width,) With violation, the scores that they are ranked by.
    violation: Reals  # (width,)
    order: Indices  # (width,) The individuals from best to worst.
    selection: Fields
    shares: Reals  # (width,) The expected number of parents up to and including each rank.
    chosen: Indices  # (width,) Each child's first parent. Children 2k and 2k + 1 are siblings.
    scratch_parents: Reals  # (genes, width) Where crossover may copy the chosen parents.
    scratch: Scratch


@by_reference
class Stage(NamedTuple):
    """An operator, chosen at run time. All have this one type, so their caller compiles once."""

    address: int
    rate: float  # The probability that it applies to a pair or an individual.
    settings: Reals  # (any,) Its own constants.
    memory: Reals  # (any, any) Whatever it keeps between generations.
    scratch_table: Reals  # (any,) Constants that follow from the rest, so no checkpoint has them.


@functools.lru_cache(maxsize=1)
def _shares(size: int, pressure: float) -> Reals:
    totals = np.cumsum((1.0 - np.arange(1, size + 1) / size) ** pressure)
    return size * (totals / totals[-1])


def first_shares(size: int, pressure: float, width: int) -> Reals:
    """Return the shares of equations 4 and 5 while every rank is eligible."""
    shares = aligned(width)
    shares[:size] = _shares(size, pressure)
    return shares


def new_pool(
    size: int, rng: Words, lower: Reals, upper: Reals, x: Reals, f: Reals, pressure: float
) -> Pool:
    """Return a pool around ``x`` and ``f``, which may be those of a batch."""
    row = x.shape[1]
    selection = np.zeros(1, _SELECTION)
    selection[0] = size, 0, size, pressure
    return Pool(
        size=size,
        rng=rng,
        streams=new_streams(rng),
        lower=lower,
        upper=upper,
        x=x,
        f=f,
        violation=aligned(row),
        order=aligned(row, dtype=np.uint32),
        selection=selection,
        shares=first_shares(size, pressure, row),
        chosen=aligned(row, dtype=np.uint32),
        scratch_parents=aligned(*x.shape),
        scratch=new_scratch(size),
    )
