import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from hybriduq.doe.latin_hypercube import latin_hypercube
from hybriduq.doe.sobol import sobol
from hybriduq.doe.uniform import lattice, uniform_design


def is_latin(points):
    slices = np.sort((points * len(points)).astype(int), axis=0)
    return (slices == np.arange(len(points))[:, None]).all()


def quadratic_rank(points):
    return np.linalg.matrix_rank(
        np.column_stack([np.ones(len(points)), points, points**2]), tol=1e-8
    )


@given(st.integers(1, 20), st.integers(1, 6), st.integers(0, 99))
def test_a_latin_hypercube_fills_each_slice_once(count, dimension, seed):
    assert is_latin(latin_hypercube(count, dimension, np.random.default_rng(seed)))


def test_its_points_keep_further_apart_than_the_best_of_many_random_ones():
    plain = [pdist(qmc.LatinHypercube(4, rng=seed).random(30)).min() for seed in range(200)]
    assert pdist(latin_hypercube(30, 4, np.random.default_rng(0))).min() > 1.2 * max(plain)


def test_sobol_points_are_stratified():
    assert is_latin(sobol(64, 5, seed=3))


def test_the_disk_papers_lattice_is_aliased():
    assert quadratic_rank(lattice(25, (1, 3, 5, 7, 9, 11, 15, 17), 26)) == 13


@pytest.mark.parametrize(("count", "dimension"), [(25, 8), (12, 3), (18, 8), (31, 2), (5, 1)])
def test_a_uniform_design_is_never_aliased(count, dimension):
    design = uniform_design(count, dimension)
    assert is_latin(design) and quadratic_rank(design) == 2 * dimension + 1


def test_a_uniform_design_is_more_even_than_random_hypercubes():
    plain = [qmc.discrepancy(qmc.LatinHypercube(3, rng=seed).random(25)) for seed in range(30)]
    assert qmc.discrepancy(uniform_design(25, 3)) < min(plain)
