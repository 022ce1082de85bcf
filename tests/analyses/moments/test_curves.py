import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spaces import interval, normal
from studies import solve

from hybriduq.common.errors import StudyError
from hybriduq.store.hdf5 import read_tree, write_tree
from hybriduq.surrogates.catalogue import restore
from hybriduq.surrogates.reduced.modes import decompose

TIMES = np.linspace(0, 2, 30)
VARIABLES = {"a": normal(1, 0.2), "k": normal(0.5, 0.1), "w": interval(2, 3)}


def ringing(a, k, w):
    return a[:, None] * np.exp(-np.outer(k, TIMES)) * np.sin(np.outer(w, TIMES))


def model(function):
    outputs = {"y": {"curve": True}}
    return {"type": "python", "function": function, "vectorized": True, "outputs": outputs}


@pytest.fixture(scope="module")
def result():
    analyses = {"moments": {"tolerance": {"mean": 0.005, "variance": 0.02}}}
    return solve(VARIABLES, model(ringing), analyses, batch=8)


def test_bounds_along_the_curve_match_the_closed_form(result):
    wave = np.sin(np.outer(np.linspace(2, 3, 1001), TIMES))
    first = np.exp(-0.5 * TIMES + (0.1 * TIMES) ** 2 / 2)
    second = 1.04 * np.exp(-TIMES + 2 * (0.1 * TIMES) ** 2)
    (cut,) = result.moments
    assert result.status == "converged"
    for name, exact in (("mean", first * wave), ("std", np.sqrt(second - first**2) * np.abs(wave))):
        miss = np.abs(np.array(cut[name]) - [exact.min(axis=0), exact.max(axis=0)])
        assert miss.max() < 0.01 * np.abs(exact).max()
        assert np.mean(miss <= np.array(cut[f"{name}_error"]) + 1e-9) > 0.9


def test_a_stored_curve_predicts_the_model(result, tmp_path):
    write_tree(tmp_path / "fit.h5", {"y": result.fitted.to_tree()})
    curve = restore(read_tree(tmp_path / "fit.h5")["y"])
    points = np.array([[1.1, 0.45, 2.3], [0.8, 0.6, 2.9]])
    assert np.array_equal(curve.predict(points), result.fitted.predict(points))
    assert curve.predict(points) == pytest.approx(ringing(*points.T), abs=0.005)


def test_a_curve_that_never_changes():
    flat = model(lambda a, k, w: np.tile(TIMES, (len(a), 1)))
    (cut,) = solve(VARIABLES, flat, ["moments"], budget={"high": 12}).moments
    assert np.array(cut["mean"]) == pytest.approx(np.array([TIMES, TIMES]))
    assert np.max(cut["std"]) < 1e-12


@pytest.mark.parametrize(
    "keys", [{"analyses": ["pbox"]}, {"analyses": [], "method": "monte_carlo"}]
)
def test_what_cannot_take_a_curve_says_so_before_any_run(keys):
    with pytest.raises(StudyError, match="curve"):
        solve(VARIABLES, model(ringing), **keys)


@given(st.integers(1, 5), st.integers(0, 99))
def test_the_modes_span_the_snapshots_and_no_more(rank, seed):
    rng = np.random.default_rng(seed)
    snapshots = rng.normal(size=(8, rank)) @ rng.normal(size=(rank, 20))
    basis = decompose(snapshots, 10)
    assert basis @ basis.T == pytest.approx(np.eye(rank))
    assert snapshots @ basis.T @ basis == pytest.approx(snapshots)
