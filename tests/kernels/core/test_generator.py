import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fastga.kernels.core import generator
from fastga.kernels.core.batch import sample_box
from fastga.kernels.core.generator import new_generator
from tests.support import compiled

MASK = 2**64 - 1
uniform, below = compiled(generator.uniform), compiled(generator.below)
fill_bits = compiled(generator.fill_bits)
to_single, to_unit = compiled(generator.to_single), compiled(generator.to_unit)
compiled_sample_box = compiled(sample_box)


def splitmix64(state, count):
    outputs = []
    for _ in range(count):
        z = state = (state + 0x9E3779B97F4A7C15) & MASK
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
        z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
        outputs.append(z ^ z >> 31)
    return outputs


def state(value):
    return np.array([value], np.uint64)


def words(rng, count):
    halves = np.zeros(2 * count, np.uint32)
    fill_bits(rng, halves, 2 * count)
    return [int(low) | int(high) << 32 for low, high in halves.reshape(-1, 2)]


def test_the_published_outputs_of_splitmix64():
    assert words(state(1234567), 5) == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
        4593380528125082431,
        16408922859458223821,
    ]


@given(st.integers(0, MASK), st.integers(1, 100))
def test_blocks_and_single_draws_follow_one_sequence(seed, count):
    expected = splitmix64(seed, 3 * count)
    units = [(word >> 12) / 2**52 for word in expected]
    rng = state(seed)
    assert words(rng, count) == expected[:count]
    assert generator.uniforms(rng, count).tolist() == units[count : 2 * count]
    assert [uniform(rng) for _ in range(count)] == units[2 * count :]


def test_extreme_bits_stay_inside_their_intervals():
    assert to_unit(np.uint64(0)) == 0
    assert to_unit(np.uint64(MASK)) < 1
    assert 0 < to_single(np.uint32(0)) < to_single(np.uint32(2**32 - 1)) < 1


def test_integers_are_uniform():
    rng = generator.new_generator(1)
    counts = np.bincount([below(rng, 7) for _ in range(7000)])
    assert len(counts) == 7
    assert stats.chisquare(counts).pvalue > 0.01


@pytest.mark.parametrize("seed", [0, 1, 2**64, 2**80])
def test_nearby_and_long_seeds_give_distinct_states(seed):
    states = {int(generator.new_generator(s)[0]) for s in (seed, seed + 1, seed + 2**64)}
    assert len(states) == 3


@given(st.integers(0, 2**32), st.integers(0, 20))
def test_python_and_kernels_sample_the_same_points(seed, count):
    lower, upper, outcomes = np.array([-1.0, 3.0, -1e300]), np.array([2.0, 3.0, 1e300]), []
    for sample in sample_box, compiled_sample_box:
        rng, x = new_generator(seed), np.zeros((3, 32))
        sample(rng, lower, upper, x, count)
        outcomes.append((x.tolist(), rng.tolist()))
    assert outcomes[0] == outcomes[1]
