"""SciPy's arguments, checked so that they fail as they do there."""

from typing import Any

import numpy as np

from ..._support.checks import choose, real, warn
from ..._support.sizes import implied_size, is_one_pair
from ...kernels.plumbing.arrays import Reals

Random = np.random.Generator | np.random.RandomState

_STRATEGIES = dict.fromkeys(
    base + crossover
    for base in ("best1", "best2", "rand1", "rand2", "randtobest1", "currenttobest1")
    for crossover in ("bin", "exp")
)


def check_steps(strategy: Any, mutation: Any, recombination: Any) -> None:
    """Refuse what SciPy refuses of the settings that the search adapts by itself."""
    if not callable(strategy):
        choose("mutation strategy", strategy, _STRATEGIES)
    constants = np.asarray(mutation, float)
    if not ((constants >= 0) & (constants < 2)).all():
        raise ValueError(
            f"The mutation constant must be from 0 to below 2, or a pair of such, not {mutation!r}"
        )
    real("recombination", recombination)


def settle_updating(updating: str, workers: Any, vectorized: bool) -> bool:
    """Return whether the functions get many points at a time. Warn where SciPy does."""
    choose("value of updating", updating, dict.fromkeys(("immediate", "deferred")))
    if vectorized and workers != 1:
        warn("differential_evolution: the 'workers' keyword is obeyed, and 'vectorized' is not")
        vectorized = False
    if updating == "immediate" and (vectorized or workers != 1):
        cause = "vectorized" if vectorized else "workers"
        warn(f"differential_evolution: the {cause!r} keyword implies updating='deferred'")
    return bool(vectorized)


def generator(rng: Any, seed: Any) -> Random:
    """Return the source of all randomness, which a user's strategy gets too."""
    if rng is not None and seed is not None:
        raise TypeError("differential_evolution: rng and seed mean the same; give only one")
    given = seed if rng is None else rng
    if given is None or given is np.random:  # So that np.random.seed repeats a run, as in SciPy.
        given = np.random.randint(2**31, size=4)
    elif isinstance(given, np.random.RandomState):
        return given
    random = np.random.default_rng(given)
    # A strategy written for seed= may call what only a RandomState has.
    legacy = rng is None and not isinstance(given, np.random.Generator)
    return np.random.RandomState(random.bit_generator) if legacy else random


def read_bounds(bounds: Any, x0: Any, integrality: Any, constraints: Any) -> tuple[Reals, bool]:
    """Return a row per variable, and whether their number is only a guess."""
    size_unknown = False
    if hasattr(bounds, "lb"):
        size = implied_size(x0, integrality, constraints) if is_one_pair(bounds) else 1
        pairs = np.column_stack(np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub)))
        bounds, size_unknown = np.tile(pairs, (size or 1, 1)), size is None
    try:
        pairs = np.array(bounds, float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.shape[1:] != (2,) or not np.isfinite(pairs).all():
        raise ValueError(
            "bounds should be a sequence of finite (min, max) pairs, one for each variable. For"
            " open sides, names and other kinds of variable, use fastga.minimize"
        )
    return pairs, size_unknown
