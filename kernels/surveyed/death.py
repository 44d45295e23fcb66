"""The death penalty (section 2.1, method 1, as section 4.3 applies it)."""

from ..core.batch import Batch
from ..ga.generation import Breeder, breed, rank_pool
from ..ga.selection import make_eligible
from ..ga.violation import product_measure
from ..plumbing.jit import kernel


@kernel
def death_generation(breeder: Breeder, batch: Batch) -> None:
    """Breed from the feasible individuals alone, or by violation while there is none."""
    pool = breeder.pool
    product_measure(batch, pool.size, pool.violation)
    alive = rank_pool(pool)
    make_eligible(pool, alive if alive else pool.size)
    breed(breeder)
