"""Each stage of a generation, on a population from the middle of a run on G10.

A stage is far quicker than a call from Python, so a compiled loop repeats it 1000 times. A result
in microseconds is therefore one call's time in nanoseconds.
"""

import numba
import pytest

import fastga
from fastga._evaluation.choice import compile_problem
from fastga._problem.catalog import as_statement
from fastga._run.run import Goal, Run
from fastga.kernels.core.record import note_points
from fastga.kernels.ga.generation import apply, rank_pool
from fastga.kernels.ga.selection import select
from fastga.kernels.ga.violation import product_measure
from fastga.kernels.plumbing.jit import OPTIONS, invoke

REPEATS = 1000
STAGES = {
    "evaluate": lambda evaluator, ga, batch, record: invoke(
        evaluator[0], evaluator[1], batch, 0, ga.pool.size
    ),
    "record": lambda evaluator, ga, batch, record: note_points(record, batch, 0, ga.pool.size),
    "measure": lambda _, ga, batch, record: product_measure(batch, ga.pool.size, ga.pool.violation),
    "rank": lambda evaluator, ga, batch, record: rank_pool(ga.pool),
    "select": lambda evaluator, ga, batch, record: select(ga.pool),
    "cross": lambda evaluator, ga, batch, record: apply(ga.crossover, ga.pool),
    "mutate": lambda evaluator, ga, batch, record: apply(ga.mutation, ga.pool),
}


def repeated(stage):
    options = OPTIONS | {"_nrt": False}
    once = numba.njit(stage, forceinline=True, **options)

    @numba.njit(**options)
    def repeat(evaluator, ga, batch, record):
        for _ in range(REPEATS):
            once(evaluator, ga, batch, record)

    return repeat


@pytest.mark.benchmark(group=f"stages, {REPEATS} calls")
@pytest.mark.parametrize("stage", STAGES)
def test_stage(benchmark, stage):
    problem = as_statement("G10")
    evaluator = compile_problem(problem)
    routine = evaluator.open()
    run = Run(problem, fastga.GA(), 1, problem.box.starts(None), evaluator.layout)
    run.advance(routine, Goal(generations=2500))
    routine(run.batch, 0, 70)
    product_measure(run.batch, 70, run.state.pool.violation)
    repeat, arguments = (
        repeated(STAGES[stage]),
        ((routine.address, int(routine.context)), run.state, run.batch, run.record),
    )
    repeat(*arguments)
    benchmark(repeat, *arguments)
    assert sorted(run.state.pool.order[:70]) == list(range(70))
