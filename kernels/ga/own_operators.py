"""Stages around a user's own operator, which works on copies of single points."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, overload

from ..core.generator import mix, uniform
from ..plumbing.arrays import Reals, Words, clip
from ..plumbing.internals import cgutils, types
from ..plumbing.jit import OPTIONS, inline
from .crossover import gather_parents
from .mutation import pick_mutants
from .pool import Pool, Stage

POINT = types.float64[::1]
BOUNDS = POINT.copy(readonly=True)
GENERATOR = numba.typeof(np.random.default_rng(0))


@inline
def _next_bits(rng: Words) -> np.uint64:
    uniform(rng)  # It advances the counter, but keeps only 52 bits of the hash.
    return mix(rng[0])


@functools.cache
def _bit_generator() -> dict[str, Any]:
    """Return the three C functions that NumPy's distributions draw from, for our generator."""
    state = types.CPointer(types.uint64)
    sources = {
        "uint64": lambda rng: _next_bits(rng),
        "uint32": lambda rng: _next_bits(rng) >> np.uint64(32),
        "double": lambda rng: uniform(rng),
    }
    return {
        f"fnptr_next_{kind}": numba.cfunc(getattr(types, kind)(state))(source)
        for kind, source in sources.items()
    }


@intrinsic
def _as_generator(typing_context: Any, rng: Any) -> Any:
    """Return a ``numpy.random.Generator`` that draws from ``rng``, and has no state of its own."""
    functions = _bit_generator()

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = context.get_value_type(types.uintp)
        generator = cgutils.create_struct_proxy(GENERATOR)(context, builder)
        kind = context.data_model_manager[GENERATOR].get_member_fe_type("bit_generator")
        bits = cgutils.create_struct_proxy(kind)(context, builder)
        bits.state = builder.ptrtoint(context.make_array(rng)(context, builder, *values).data, word)
        for name, function in functions.items():
            setattr(bits, name, word(function.address))
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()

    return GENERATOR(rng), generate


@intrinsic
def _read_only(typing_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.nrt.incref(builder, array, values[0])
        return values[0]

    return BOUNDS(array), generate


def _outcome(returned: Any, given: Any) -> Any:
    """In compiled code, what an operator returned, or its arguments if it returned nothing."""
    raise NotImplementedError("_outcome is for compiled code")


@overload(_outcome)
def _pick_outcome(returned, given):  # type: ignore[no-untyped-def]
    if returned == types.none:
        return lambda returned, given: given
    return lambda returned, given: returned


@inline
def _load(source: Reals, i: int, point: Reals) -> None:
    for gene in range(len(point)):
        point[gene] = source[gene, i]


@inline
def _store(point: Reals, pool: Pool, i: int) -> None:
    """Overwrite individual ``i`` with the point, clipped to the box. NaN leaves a gene as it is."""
    if len(point) != pool.x.shape[0]:
        raise ValueError("a crossover or mutation returned a point of the wrong length")
    for gene in range(len(point)):
        if not math.isnan(point[gene]):
            pool.x[gene, i] = clip(point[gene], pool.lower[gene], pool.upper[gene])


def crossover_around(function: Callable[..., Any]) -> Callable[[Pool, Stage], None]:
    """Return a stage that calls the jitted ``function(a, b, lower, upper, rng)`` on pairs."""

    def crossover(pool: Pool, stage: Stage) -> None:
        lower, upper, rng = _read_only(pool.lower), _read_only(pool.upper), _as_generator(pool.rng)
        a, b = np.empty(len(lower)), np.empty(len(lower))
        gather_parents(pool)
        for gene in range(len(lower)):
            for i in range(pool.size):
                pool.x[gene, i] = pool.scratch_parents[gene, i]
        for k in range(pool.size // 2):
            if uniform(pool.rng) < stage.rate:
                _load(pool.x, 2 * k, a)
                _load(pool.x, 2 * k + 1, b)
                first, second = _outcome(function(a, b, lower, upper, rng), (a, b))
                _store(first, pool, 2 * k)
                _store(second, pool, 2 * k + 1)

    return numba.njit(crossover, **OPTIONS)


def mutation_around(function: Callable[..., Any]) -> Callable[[Pool, Stage], None]:
    """Return a stage that calls the jitted ``function(x, lower, upper, rng)`` on each mutant."""

    def mutation(pool: Pool, stage: Stage) -> None:
        lower, upper, rng = _read_only(pool.lower), _read_only(pool.upper), _as_generator(pool.rng)
        x, mutants = np.empty(len(lower)), pool.scratch.indices[0]
        for k in range(pick_mutants(pool, stage.rate, mutants)):
            _load(pool.x, mutants[k], x)
            _store(_outcome(function(x, lower, upper, rng), x), pool, mutants[k])

    return numba.njit(mutation, **OPTIONS)
