from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import lsq_linear

from hybriduq.epistemic import QUICK, THOROUGH, Effort
from hybriduq.epistemic.box_search import bound_over_box


def bounds(function, size, effort=THOROUGH):
    ones = np.ones(size)
    return bound_over_box(lambda x: function(x)[:, None], -ones, ones, None, effort).values[0]


@given(st.lists(st.floats(-2, 2), min_size=1, max_size=30))
def test_a_bowl_is_bounded_exactly_wherever_its_centre_lies(centre):
    size = np.abs(centre)
    exact = [(np.maximum(size - 1, 0) ** 2).sum(), ((size + 1) ** 2).sum()]
    assert bounds(lambda x: ((x - centre) ** 2).sum(axis=1), len(centre)) == approx(exact, abs=1e-6)


@pytest.mark.parametrize("size", [5, 8, 15, 30])
def test_waves_have_their_extremes_inside_among_many_local_ones(size):
    rng, grid = np.random.default_rng(size), np.linspace(-1, 1, 20001)[:, None]
    rates, phases, slopes = (
        rng.uniform(2, 6, size),
        rng.uniform(0, 6, size),
        rng.normal(0, 0.3, size),
    )

    def terms(x):
        return np.sin(rates * x + phases) + slopes * x

    exact = [terms(grid).min(axis=0).sum(), terms(grid).max(axis=0).sum()]
    assert bounds(lambda x: terms(x).sum(axis=1), size) == approx(exact, rel=1e-5)


@pytest.mark.parametrize("size", [10, 20, 30])
def test_a_tilted_bowl_has_its_least_value_on_a_face(size):
    rng = np.random.default_rng(size)
    matrix = rng.normal(size=(2 * size, size))
    wanted = matrix @ rng.uniform(-1.6, 1.6, size)
    exact = lsq_linear(matrix, wanted, (-1, 1), method="bvls")
    assert 0 < np.count_nonzero(exact.active_mask) < size
    found = bounds(lambda x: ((x @ matrix.T - wanted) ** 2).sum(axis=1), size)[0]
    assert found == approx(2 * exact.cost, rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_interactions_of_every_pair_against_all_vertices(seed):
    rng = np.random.default_rng(seed)
    matrix, slopes = np.triu(rng.normal(size=(14, 14)), 1), rng.normal(size=14)

    def function(x):
        return (x @ matrix * x).sum(axis=1) + x @ slopes

    every = function(np.array(list(product((-1.0, 1.0), repeat=14))))
    assert bounds(function, 14) == approx([every.min(), every.max()])


@pytest.mark.parametrize("effort", [QUICK, Effort(4, 0)])
def test_a_plane_in_thirty_numbers_needs_no_descent(effort):
    slopes = np.random.default_rng(0).normal(size=30)
    assert bounds(lambda x: x @ slopes, 30, effort) == approx(
        np.abs(slopes).sum() * np.array([-1, 1])
    )
