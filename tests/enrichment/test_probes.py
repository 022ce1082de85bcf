import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from spaces import interval, normal, space_of

from hybriduq.common import Runs
from hybriduq.doe.hadamard import orthogonal_signs
from hybriduq.enrichment.probes import missing_probes, probes, search_made, without_remote
from hybriduq.enrichment.verification import LARGEST_GAP, gap_fillers, unvisited


def runs_at(points):
    return Runs(points, {}, np.zeros(len(points), bool), np.zeros(len(points)))


@pytest.mark.parametrize("columns", [1, 2, 3, 5, 9, 13, 17, 21, 30, 41, 60])
def test_the_signs_are_orthogonal_and_few(columns):
    signs = orthogonal_signs(columns)
    assert (signs.T @ signs == len(signs) * np.eye(columns)).all() and len(signs) <= columns + 11


@given(st.integers(1, 24), st.integers(0, 1000), st.floats(0, 0.8))
def test_every_plane_within_the_reach_is_crossed(size, seed, correlation):
    names = [f"x{i}" for i in range(size)]
    pairs = [[names[0], names[-1], correlation]] if size > 1 else None
    space = space_of(pairs, **dict.fromkeys(names, normal()))
    rng = np.random.default_rng(seed)
    slopes = rng.normal(size=(200, size)) * (rng.random((200, size)) < rng.random((200, 1))) + 1e-9
    spreads = np.linalg.norm(slopes if space.mixing is None else slopes @ space.mixing, axis=1)
    reached = (probes(space, tuple(range(size)), 4.0) @ slopes.T).max(axis=0) / spreads
    assert reached.min() >= 4 - 1e-6


def test_probes_reach_the_ends_of_what_is_not_known_but_change_no_sure_sign():
    space = space_of(
        a=normal(interval(-1, 1)), b=interval(2, 3), E=normal(100, 25), unread=normal()
    )
    points = probes(space, (0, 1, 2), 5.0)
    assert points.min(axis=0).tolist() == [-6, 2, 10, 0]
    assert points.max(axis=0).tolist() == [6, 3, 225, 0]


def test_probes_are_known_again_and_made_once():
    space, columns = space_of(a=normal(), b=normal(), c=normal()), [0, 1, 2]
    made = missing_probes(space, columns, 4.0, runs_at(np.zeros((1, 3))))
    runs = runs_at(np.vstack([np.zeros(3), made * (1 + 1e-6)]))
    assert len(made) == 8 and search_made(space, columns, runs)[0] == 4
    assert [len(missing_probes(space, columns, reach, runs)) for reach in (3, 4.2, 5)] == [0, 0, 8]
    assert [len(own) for own in without_remote(space, (0, 1, 2), runs)] == [1, 8]
    assert search_made(space, columns, runs.select(np.arange(8)))[0] == 0


def test_a_run_stands_for_the_points_that_it_is_near():
    space, points = space_of(a=normal(), b=normal(0, 10)), np.array([[2.7, 0], [0, 27], [2.72, 0]])
    assert unvisited(space, points, np.array([[5.0, 1], [0, 28]]), [0, 1]).tolist() == [[2.7, 0]]


def test_gaps_are_filled_in_every_input_at_once():
    space = space_of([["a", "b", 0.9]], a=normal(), b=normal(), e=interval(0, 1))
    tried = np.array([[0.3, 0.2, 0.5], [-1, -1, 0.9]])
    added = gap_fillers(space, tried, [0, 1, 2], 1)
    points = np.vstack([tried, added])
    shares = np.column_stack([stats.norm.cdf(points[:, :2]), points[:, 2]])
    gaps = np.diff(np.sort(shares, axis=0), axis=0, prepend=0, append=1)
    assert gaps.max() < LARGEST_GAP + 0.002 and len(points) <= 25
    assert np.corrcoef(added[:, :2].T)[0, 1] > 0.7
    assert len(gap_fillers(space, points, [0, 1, 2], 1)) == 0
