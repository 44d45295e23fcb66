import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.core.generator import new_generator
from fastga.kernels.core.permutations import new_permutations, read_order, vary


@given(st.lists(st.integers(0, 5) | st.floats(-1, 9), min_size=1, max_size=6))
def test_keys_are_ranked_as_numpy_would(keys):
    order = np.zeros(len(keys), np.int64)
    read_order(np.array([7.0, *keys]).reshape(-1, 1), 0, 1, len(keys), order)
    assert order.tolist() == np.argsort(np.argsort(keys, kind="stable")).tolist()


@given(st.integers(1, 9), st.integers(0, 10**6), st.sampled_from([0.0, 1.0]))
def test_children_are_permutations_and_other_genes_stay(length, seed, rate):
    parents = np.random.default_rng(seed).random((length + 4, 2))
    children, rng = np.full((length + 4, 200), -1.0), new_generator(seed)
    for k in range(200):
        vary(
            rng, new_permutations([(0, length), (length + 1, 3)]), parents, 0, 1, children, k, rate
        )
    assert (np.arange(length) == np.sort(children[:length], axis=0).T).all()
    assert (np.arange(3) == np.sort(children[length + 1 :], axis=0).T).all()
    assert (children[length] == -1).all()
    same = (parents[:length, 0].argsort().argsort() == children[:length].T).all(axis=1)
    assert same.all() == (rate == 0 or length == 1)
