"""The first population: its size, and ``init`` and ``x0``."""

from typing import Any

import numpy as np

from ..._methods.base import MAX_POPULATION
from ..._problem.box import Box
from ..._support.checks import choose, whole
from ...kernels.plumbing.arrays import Reals
from .arguments import Random

_LEAST = 5  # Members.


def first_members(box: Box, popsize: Any, init: Any, x0: Any, random: Random) -> Reals:
    """Return the genes of the members, a column each."""
    genes = len(box.lower)
    if isinstance(init, str):
        free = max(int((box.lower < box.upper).sum()), 1)
        size = max(whole("popsize", popsize, 0, MAX_POPULATION // free) * free, _LEAST)
        shares = choose("population initialization", init, _DESIGNS)(random, size, genes)
        members = box.lower + shares * (box.upper - box.lower)
    else:
        members = np.array(init, float)
        if members.shape[1:] != (genes,) or len(members) < _LEAST or np.isnan(members).any():
            raise ValueError(
                f"The population supplied as init must be numbers of shape (S, {genes}), with S at"
                f" least {_LEAST}; its shape is {members.shape}"
            )
    if x0 is not None:
        members[0] = box.starts(np.ravel(x0))[:, 0]
    return np.clip(members, box.lower, box.upper).T.copy()


def _uniform(random: Random, size: int, genes: int) -> Reals:
    return random.random((size, genes))


def _latin_hypercube(random: Random, size: int, genes: int) -> Reals:
    strata = _uniform(random, size, genes).argsort(axis=0)
    return (strata + _uniform(random, size, genes)) / size


def _sobol(random: Random, size: int, genes: int) -> Reals:
    from scipy.stats import qmc

    return qmc.Sobol(genes, seed=_spawned(random)).random_base2((size - 1).bit_length())


def _halton(random: Random, size: int, genes: int) -> Reals:
    from scipy.stats import qmc

    return qmc.Halton(genes, seed=_spawned(random)).random(size)


def _spawned(random: Random) -> np.random.Generator:
    return np.random.default_rng(int.from_bytes(random.bytes(8), "little"))


_DESIGNS = {
    "latinhypercube": _latin_hypercube,
    "sobol": _sobol,
    "halton": _halton,
    "random": _uniform,
}
