"""The polish must not depend on how many threads BLAS has, nor change that number."""

import scipy.optimize  # noqa: F401  It loads SciPy's BLAS.
from threadpoolctl import threadpool_info, threadpool_limits

import fastga
from tests.support import outcome


def test_the_polish_gives_the_same_bits_for_any_number_of_blas_threads():
    found = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            results = [fastga.solve("G10", generations=300, seed=seed) for seed in range(3)]
        found.append(list(map(outcome, results)))
    assert found[0] == found[1]


def test_polishing_in_threads_restores_the_number():
    before = threadpool_info()
    fastga.experiment("G10", runs=8, seed=1, workers=2, generations=50)
    assert threadpool_info() == before


def test_each_thread_gets_to_set_the_number():
    def alone(seed):
        return outcome(fastga.solve("G10", generations=50, seed=seed))

    alone(0)  # The main thread sets it first, and must then let go.
    results = fastga.experiment("G10", runs=8, seed=1, workers=2, generations=50).results
    assert [outcome(result) for result in results] == [alone(result.seed) for result in results]
