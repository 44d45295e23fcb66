"""The archive, by its invariants."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.core.batch import new_batch
from fastga.kernels.core.generator import new_generator
from fastga.kernels.descent.uncompiled import with_attributes
from fastga.kernels.memetic import archive as module
from fastga.kernels.memetic.archive import NOWHERE, SIZE, admit, distance, is_gain, keep_best


def empty(integer=(False, False)):
    return with_attributes(module.new_archive(np.zeros(2), np.array([0.5, 1e3]), np.array(integer)))


def column(*genes):
    return np.array(genes, float)[:, np.newaxis]


@given(st.integers(0, 10**6))
def test_it_holds_the_best_point_of_the_best_basins(seed):
    rng, archive, basins = np.random.default_rng(seed), empty(), {}
    for _ in range(60):
        basin, f, violation = rng.integers(20), rng.random(), rng.random() * (rng.random() < 0.3)
        admit(archive, column(1e-5 * rng.random(), basin), 0, f, violation, NOWHERE)
        basins[basin] = min(basins.get(basin, (math.inf,)), (violation, f))
    held = [(entry.violation, entry.f) for entry in archive.entries if entry.violation >= 0]
    assert sorted(held) == sorted(basins.values())[:SIZE]
    assert held[archive.best[0]] == min(held)
    for i, k in itertools.combinations(range(len(held)), 2):
        assert distance(archive, archive.x, i, k) >= module.SAME_BASIN


def test_nothing_ties_with_infinity_and_a_tie_elsewhere_is_unrefined():
    archive = empty()
    k = admit(archive, column(0, 1), 0, 5.0, 1.0, NOWHERE)
    archive.entries[k].unrefined = False
    assert admit(archive, column(0, 2), 0, 5.0, 0.0, k) == k and archive.entries[k].unrefined
    assert not module.ties(archive, 5.0, math.inf)


def test_a_better_child_replaces_its_parent_and_a_worse_one_does_not():
    archive = empty()
    parent = admit(archive, column(0, 1), 0, 5.0, 0.0, NOWHERE)
    assert admit(archive, column(0, 2), 0, 6.0, 0.0, parent) != parent
    assert admit(archive, column(0, 3), 0, 4.0, 0.0, parent) == parent


@pytest.mark.parametrize(
    ("point", "integer", "expected"),
    [((0.1, 200), False, 0.2), ((0, 202), False, 0.01), ((0, 200.4), True, 0), ((0, 201), True, 1)],
)
def test_distance_is_in_each_genes_own_size(point, integer, expected):
    archive = empty((False, integer))
    k = admit(archive, column(0, 200), 0, 1.0, 0.0, NOWHERE)
    assert distance(archive, column(*point), 0, k) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("best_violation", "gene", "f", "violation", "expected"),
    [
        (0, 2, 0.9, 0, True),
        (0, 1 + 1e-6, 0.9, 0, False),  # A refinement.
        (0, 2, 1 - 1e-12, 0, False),  # A tie.
        (0, 2, 0.0, 1e-9, False),
        (1, 1, 9.0, 0.5, True),
        (1, 2, 0.0, 0.95, False),
        (math.inf, 1, 9.0, 1e9, True),
    ],
)
def test_what_is_a_gain(best_violation, gene, f, violation, expected):
    archive = empty()
    admit(archive, column(0, 1), 0, 1.0, best_violation, NOWHERE)
    assert is_gain(archive, column(0, gene), 0, f, violation) == expected


@pytest.mark.parametrize("drift", [False, True])
def test_a_batch_gives_its_best_point_and_may_drift_along_a_plateau(drift):
    archive, batch = empty(), with_attributes(new_batch(2, 3, 0, 0, 0.0))
    batch.x[1, :3], batch.f[:3], batch.violation[:3] = [1, 2, 3], [0, 7, 8], [1, 0, 0]
    assert keep_best(archive, batch, drift) and archive.x[1, archive.best[0]] == 2
    batch.x[1, 1] = 4
    assert not keep_best(archive, batch, drift)
    assert archive.x[1, archive.best[0]] == (4 if drift else 2)


def test_a_tournament_of_two_has_linear_ranking():
    archive, rng = empty(), new_generator(0)
    for rank in range(SIZE):
        admit(archive, column(0, rank), 0, rank, 0.0, NOWHERE)
    ranks = [archive.entries[module.tournament(archive, rng, 2)].f for _ in range(2000)]
    least = np.minimum.outer(np.arange(SIZE), np.arange(SIZE))
    assert np.mean(ranks) == pytest.approx(least.mean(), abs=0.2)
