"""Crossovers and mutations, against slow references and by their distributions."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fastga
from fastga import GA
from fastga.handling import Ranking
from fastga.kernels.core.generator import new_generator
from fastga.kernels.ga import crossover, gaussian, mutation, streams
from fastga.kernels.ga.log_mutation import divider, log_mutation
from fastga.operators import (
    BLX,
    Arithmetic,
    Clearing,
    GaussianMutation,
    LogMutation,
    LogNormalMutation,
)
from tests.support import compiled, make_pool, make_task, outcome

seeds = st.integers(0, 2**32)
SURPRISING = 1e-4  # The p-value below which a seeded sample fails.

KERNELS = {
    BLX(): crossover.blx,
    BLX(per_gene=True): crossover.blx_per_gene,
    Arithmetic(): crossover.blx,
    LogMutation(): log_mutation,
    LogMutation(precision=1e-25, absolute=True): log_mutation,
    LogMutation(bounds="truncate"): mutation.unfitted_log_mutation,
    LogMutation(bounds="bounce"): mutation.unfitted_log_mutation,
    GaussianMutation(1): gaussian.one_fifth_mutation,
    GaussianMutation(1, "truncate"): gaussian.one_fifth_mutation,
    LogNormalMutation(1, tau=10): gaussian.log_normal_mutation,
}
log_step, confine = compiled(mutation.log_step), compiled(mutation.confine)
draw_bits, pick_mutants = compiled(streams.draw_bits), compiled(mutation.pick_mutants)


def moved(operator, kernel, start, size=20_000, rate=1.0, lower=0.0, upper=1.0):
    """Return what one call makes of many copies of a point, a row per gene."""
    task = make_task([lower] * len(start), [upper] * len(start))
    pool = make_pool(task, size)
    pool.x[:] = np.array(start)[:, np.newaxis]
    kernel(pool, operator._stage(task, pool, rate))
    return pool.x[:, :size]


def uniforms(streams, count):
    bits = np.empty(count + 8, np.uint32)
    draw_bits(streams, bits, count)
    return (bits[:count] >> 1) / 2**31


def drawn_weights(streams, size, genes, rate, per_gene):
    """Return the uniform that decides whether each pair crosses, and those of its weights."""
    if per_gene:
        crosses = uniforms(streams, size)[::2]
        rows = [
            row
            for _ in range(0, genes, 2)
            for row in uniforms(streams, size + size % 2).reshape(-1, 2).T
        ]
        return crosses, np.array(rows[: genes - 1] + rows[-1:])
    crosses = uniforms(streams, (size + 7) // 8 * 4).reshape(-1, 4)[:, [0, 2, 1, 3]].ravel()
    return crosses, np.tile(crosses / rate, (genes, 1))


@given(seeds, st.integers(2, 50), st.integers(1, 5), st.floats(0.01, 1), st.booleans(), st.data())
def test_blx_matches_its_formula(seed, size, genes, rate, per_gene, data):
    alpha = data.draw(st.sampled_from([0, 0.5, 2]))
    task = make_task([-1] * genes, [2] * genes, seed)
    pool = make_pool(task, size)
    pool.chosen[:size] = np.random.default_rng(seed).integers(0, size, size)
    expected = pool.x[:, pool.chosen[:size]]
    crosses, u = drawn_weights(pool.streams.copy(), size, genes, rate, per_gene)
    for k in np.flatnonzero(crosses[: size // 2] < rate):
        w, (a, b) = u[:, k] * (1 + 2 * alpha) - alpha, expected[:, 2 * k : 2 * k + 2].T.copy()
        expected[:, 2 * k], expected[:, 2 * k + 1] = w * b + (1 - w) * a, w * a + (1 - w) * b
    KERNELS[BLX(per_gene=per_gene)](pool, BLX(alpha, per_gene)._stage(task, pool, rate))
    np.testing.assert_allclose(pool.x[:, :size], expected.clip(-1, 2), atol=1e-12)


@pytest.mark.parametrize(("operator", "reach"), [(BLX(), 0.5), (Arithmetic(), 0)], ids=repr)
def test_crossover_rate_and_weights(operator, reach):
    task = make_task([-9], [9])
    pool = make_pool(task, 20_000)
    pool.x[0] = np.arange(20_000) % 2
    crossover.blx(pool, operator._stage(task, pool, 0.6))
    weights = pool.x[0, ::2][pool.x[0, ::2] != 0]
    assert stats.binomtest(len(weights), 10_000, 0.6).pvalue > SURPRISING
    assert stats.kstest(weights, stats.uniform(-reach, 1 + 2 * reach).cdf).pvalue > SURPRISING


@given(st.floats(-200, 200), st.floats(0, 30), st.floats(0, 1, width=32))
def test_log_step_is_equation_3(exponent, decades, u):
    least, most = 10**exponent, 10 ** (exponent + decades)
    expected = least * (most / least) ** u
    assert log_step(least, most, np.float32(u)) == pytest.approx(expected, rel=2e-5, abs=0)


@pytest.mark.parametrize(
    ("settings", "least"),
    [({}, 1e-7), ({"precision": 1e-3}, 0.1), ({"precision": 1e-25, "absolute": True}, 1e-25)],
)
def test_steps_are_log_uniform_from_the_precision_to_the_bound(settings, least):
    steps = moved(LogMutation(**settings), log_mutation, [0.0], lower=-1, upper=99)[0]
    assert stats.binomtest((steps > 0).sum(), len(steps)).pvalue > SURPRISING
    for sizes, most in (-steps[steps < 0], 1), (steps[steps > 0], 99):
        assert stats.kstest(sizes, stats.loguniform(least, most).cdf).pvalue > SURPRISING


@pytest.mark.parametrize("bounds", ["truncate", "bounce"])
def test_unfitted_steps_match_a_slow_sample(bounds):
    operator = LogMutation(precision=1e-3, bounds=bounds)
    x = moved(operator, mutation.unfitted_log_mutation, [0.125])[0]
    rng = np.random.default_rng(0)
    slow = 0.125 + rng.choice([-1, 1], 20_000) * 1e-3 * 1e3 ** rng.random(20_000)
    slow = slow.clip(0, 1) if bounds == "truncate" else 1 - abs(1 - abs(slow))
    assert stats.ks_2samp(x, slow).pvalue > SURPRISING
    assert (x == 0).any() == (bounds == "truncate")


@given(st.floats(-50, 50), st.floats(-5, 5), st.floats(0.1, 5))
def test_confine_bounces_as_often_as_it_takes(value, lower, width):
    upper, slow = lower + width, value
    while not lower <= slow <= upper:
        slow = 2 * (lower if slow < lower else upper) - slow
    assert confine(value, lower, upper, True) == pytest.approx(slow, abs=1e-9)
    assert confine(value, lower, upper, False) == min(max(value, lower), upper)


@pytest.mark.parametrize("bounds", ["fit", "bounce"])
@pytest.mark.parametrize(("genes", "expected"), [(10, 2), (3, 0.5), (40, 10), (2, 5)])
def test_genes_of_a_mutant_move_independently(bounds, genes, expected):
    operator, chance = LogMutation(expected, bounds=bounds), min(expected / genes, 1)
    changed = moved(operator, KERNELS[LogMutation(bounds=bounds)], [0.5] * genes, rate=0.4) != 0.5
    np.testing.assert_allclose(changed.mean(axis=1), 0.4 * chance, atol=0.012)
    law = 0.4 * stats.binom.pmf(range(genes + 1), genes, chance) + 0.6 * np.eye(genes + 1)[0]
    counts = np.bincount(changed.sum(axis=0), minlength=genes + 1)
    np.testing.assert_allclose(counts / 20_000, law, atol=0.012)


@given(seeds, st.integers(0, 5))
def test_the_streams_are_numpys_sfc64(seed, blocks):
    state, bits = streams.new_streams(new_generator(seed)), np.zeros(16 * blocks, np.uint32)
    references = [np.random.SFC64() for _ in range(4)]
    for reference, words in zip(references, state.T, strict=True):
        reference.state = reference.state | {"state": {"state": words.copy()}}
    for half in np.split(bits, 2):
        draw_bits(state, half, len(half))
    expected = [reference.random_raw(2 * blocks).tolist() for reference in references]
    assert bits.view(np.uint64).reshape(-1, 4).T.tolist() == expected


@given(seeds, st.integers(2, 300), st.floats(0, 1), st.floats(0, 1))
def test_mutants_are_those_that_draw_below_the_rate(seed, size, rate, share):
    pool, mutants = make_pool(make_task([0], [1], seed), size), np.zeros(size + 8, np.uint32)
    survivors = pool.selection["survivors"] = int(share * size)
    drawn = np.floor(uniforms(pool.streams.copy(), size) * 2**30) < int(rate * 2**30)
    count = pick_mutants(pool, rate, mutants)
    assert mutants[:count].tolist() == [i for i in np.flatnonzero(drawn) if i >= survivors]


@given(st.integers(1, 10**8), st.integers(0, 2**28))
def test_the_table_divides_exactly(genes, position):
    factor, shift = divider(genes)
    for place in position, position - position % genes, max(position - position % genes - 1, 0):
        assert place * factor >> shift == place // genes and place * factor < 2**64


def test_a_gene_nearer_to_its_bound_than_the_precision_moves_onto_it():
    x = moved(LogMutation(precision=0.01), log_mutation, [0.099], lower=-0.7, upper=0.1)[0]
    assert set(x[x > 0.099]) == {0.1}


def test_fill_normal_is_box_muller():
    bits, out = np.empty(100_000, np.uint32), np.empty(100_000)
    gaussian.fill_normal(new_generator(0), bits, out, len(out))
    u, v = ((bits.reshape(-1, 2).T >> 9) + 0.5) / 2**23
    slow = np.sqrt(-2 * np.log(u)) * np.exp(2j * np.pi * (v - 0.5))
    np.testing.assert_allclose(out, slow.view(float), atol=1e-5)
    assert stats.kstest(out, "norm").pvalue > SURPRISING


def test_gaussian_mutation_moves_every_gene_of_a_mutant():
    operator = GaussianMutation(0.01)
    x = moved(operator, gaussian.one_fifth_mutation, [0.0] * 3, rate=0.3, lower=-5, upper=5)
    mutants = x[:, x[0] != 0]
    assert np.count_nonzero(x) == np.count_nonzero(mutants) == mutants.size
    assert stats.binomtest(mutants.shape[1], 20_000, 0.3).pvalue > SURPRISING
    assert stats.kstest(mutants.ravel(), stats.norm(0, 0.1).cdf).pvalue > SURPRISING
    np.testing.assert_allclose(np.corrcoef(mutants), np.eye(3), atol=0.05)


@pytest.mark.parametrize(("successes", "sigma"), [(0, 0.05), (3, 0.05), (4, 0.1), (5, 0.2)])
def test_one_fifth_rule_compares_each_mutant_with_its_parent(successes, sigma):
    task = make_task([0], [1])
    pool = make_pool(task, 20)
    stage = GaussianMutation(0.1, factor=0.5)._stage(task, pool, 1.0)
    pool.f[:20], pool.chosen[:20] = np.arange(20), np.arange(20)[::-1]
    gaussian.one_fifth_mutation(pool, stage)
    pool.f[:20] = np.arange(20)[::-1] - 0.5 * (np.arange(20) < successes)
    pool.f[19], pool.violation[19] = -1, 1  # Lower, but infeasible.
    gaussian.one_fifth_mutation(pool, stage)
    assert stage.memory[gaussian.SIGMA, 0] == sigma


def test_log_normal_mutation_inherits_sigma_and_changes_it_first():
    task = make_task([-0.5], [0.5])
    pool = make_pool(task, 20_000)
    stage = LogNormalMutation(tau=0.5)._stage(task, pool, 0.5)
    rng, sigmas = np.random.default_rng(0), stage.memory[gaussian.SIGMA]
    sigmas[:], pool.chosen[:] = 10 ** rng.uniform(-9, -3, 20_000), rng.integers(0, 20_000, 20_000)
    pool.x[:], inherited = 0, sigmas[pool.chosen]
    gaussian.log_normal_mutation(pool, stage)
    mutants = pool.x[0] != 0
    assert (mutants == (sigmas != inherited)).all()
    for normals in np.log(sigmas / inherited) / 0.5, pool.x[0] / sigmas:
        assert stats.kstest(normals[mutants], "norm").pvalue > SURPRISING


magnitudes = st.sampled_from([0, 5e-324, 1e-300, 1e-9, 1, 1e16, 1e300])
ends = st.builds(math.copysign, magnitudes, st.sampled_from([-1, 1]))


@pytest.mark.parametrize("operator", KERNELS, ids=repr)
@given(seeds, st.integers(2, 300), st.lists(st.tuples(ends, ends).map(sorted), min_size=1))
def test_no_operator_leaves_the_box(operator, seed, size, box):
    task = make_task(*np.transpose(box), seed)
    pool = make_pool(task, size)
    pool.x[:, 0], pool.x[:, 1] = task.lower, task.upper
    stage = operator._stage(task, pool, 1.0)
    for _ in range(5):
        KERNELS[operator](pool, stage)
        x = pool.x[:, :size].T
        assert ((task.lower <= x) & (x <= task.upper)).all()


METHODS = [
    GA(31),
    GA(31, crossover=None),
    GA(31, crossover="arithmetic"),
    GA(31, crossover=BLX(per_gene=True)),
    GA(31, mutation=LogMutation(bounds="bounce")),
    GA(31, mutation="gaussian"),
    GA(31, mutation="log-normal"),
    GA(31, niching="clearing"),
    GA(31, handling=Ranking(2, "sum")),
    GA(31, handling="death", mutation="gaussian", niching=Clearing(capacity=2)),
]


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_a_run_with_integer_and_fixed_variables(method):
    def inequality(x):
        assert x[0] in range(-20, 21) and x[1] == 0.25 and -1 <= x[2] <= 1
        return x[0] - 7.5

    problem = fastga.Problem(
        lambda x: (x[0] - 9) ** 2 + x[2] ** 2,
        [(-20, 20), (0.25, 0.25), (-1, 1)],
        inequalities=inequality,
        integrality=[True, False, False],
        compile=False,
    )
    start = np.tile([0, 0.25, 0.5], (31, 1))  # Only mutation can move the integer.
    result = fastga.solve(problem, method=method, generations=200, seed=1, polish=False, x0=start)
    assert result.x[0] == 7 and abs(result.x[2]) < 0.05


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_a_resumed_run_is_the_same_run(method, tmp_path):
    options = {"method": method, "seed": 5, "polish": False}
    fastga.solve("G6", max_evaluations=1000, checkpoint=tmp_path / "run", **options)
    resumed = fastga.solve("G6", generations=80, checkpoint=tmp_path / "run", **options)
    assert outcome(resumed) == outcome(fastga.solve("G6", generations=80, **options))


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_settings_pickle_and_print_faithfully(method):
    names = {"GA": GA, "Ranking": Ranking, **vars(fastga.operators)}
    assert pickle.loads(pickle.dumps(method)) == method == eval(repr(method), names)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: GA(mutation="gauss"), "did you mean 'gaussian'"),
        (lambda: GA(mutation=BLX()), "unknown mutation"),
        (lambda: GA(crossover=BLX), r"write BLX\(\)"),
        (lambda: BLX(per_gene="no"), "per_gene must be True or False"),
        (lambda: LogMutation(precision=2), "precision must be from"),
        (lambda: LogMutation(precision=0, absolute=True), "precision must be above 0"),
        (lambda: GaussianMutation(bounds="fit"), "choose from truncate, bounce"),
        (lambda: GaussianMutation(factor=1.2), "factor must be at most 1"),
        (lambda: LogNormalMutation(sigma=0), "sigma must be from"),
        (lambda: Clearing(radius=0), "radius must be at least"),
        (lambda: Clearing(capacity=0), "capacity must be from"),
        (lambda: Ranking(measure="max"), "choose from product, sum"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
