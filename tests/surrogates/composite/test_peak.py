import numpy as np
import pytest
from spaces import normal, space_of

from hybriduq.common.fields import invariant
from hybriduq.formulas.terms import Term, named
from hybriduq.surrogates.base import Observed, TrainingSet
from hybriduq.surrogates.catalogue import fit_surrogate, restore
from hybriduq.surrogates.composite.pointwise import Places, Pointwise
from hybriduq.surrogates.reduced import modes

SPACE = space_of(a=normal(0, 1), b=normal(0, 1), c=normal(0, 1))
RNG = np.random.default_rng(0)
RUNS, FRESH = RNG.standard_normal((20, 3)), RNG.standard_normal((400, 3))
# The stresses at 500 places under a fixed load and three that vary.
CASES = RNG.standard_normal((4, 500, 6))


def stresses(points):
    return CASES[0] + 0.4 * np.tensordot(points, CASES[1:], 1)


def fit(field, name="", kind="max"):
    components = [f"#{k}" for k in range(field(RUNS).shape[2])]
    pointwise = Pointwise.of(
        Term("invariant", tuple(map(named, components)), name), kind, components, SPACE.names
    )

    def extreme(points):
        values = invariant(name, field(points))
        return {"max": values, "min": -values}[kind].max(axis=1) * (-1 if kind == "min" else 1)

    runs = Observed(RUNS, extreme(RUNS), [0, 1, 2])
    places = Places(pointwise, RUNS, field(RUNS), np.zeros(len(RUNS), bool), runs)
    return fit_surrogate(TrainingSet(SPACE, [runs], places=places)), extreme(FRESH)


@pytest.mark.parametrize(("name", "kind"), [("MISES", "max"), ("SP1", "min")])
def test_a_hot_spot_that_moves_is_followed_to_places_that_governed_in_no_run(name, kind):
    fitted, true = fit(stresses, name, kind)
    assert fitted.from_places and len(fitted.modes) == 3
    misses = np.abs(restore(fitted.to_tree()).predict(FRESH) - true)
    assert np.quantile(misses, 0.95) < 1e-4 * true.std() and misses.mean() < 2e-3 * true.std()


def test_the_one_number_is_fitted_where_its_places_are_the_rougher():
    def travelling(points):
        """A narrow crest of smooth height."""
        offsets = np.linspace(-4, 4, 2000) - points[:, :1]
        return ((5 + points[:, 1:2]) / (1 + (offsets / 0.1) ** 2))[..., None]

    fitted, true = fit(travelling)
    assert not fitted.from_places and np.std(fitted.predict(FRESH) - true) < 0.01


def test_the_deviations_hold_for_fresh_runs_of_a_field_that_is_not_linear():
    def bent(points):
        return stresses(points + 0.3 * np.sin(points[:, ::-1]))

    fitted, true = fit(bent, "MISES")
    misses, std = np.abs(fitted.predict(FRESH) - true), fitted.std_of_runs(FRESH)
    assert fitted.from_places and np.mean(misses <= 1.96 * std) > 0.93
    assert np.median(std) < 0.2 * true.std()


def test_large_snapshots_give_the_modes_of_an_svd(monkeypatch):
    snapshots = stresses(RUNS).reshape(len(RUNS), -1)
    expected = modes.decompose(snapshots, 9)
    monkeypatch.setattr(modes, "LARGE", 1)
    assert modes.decompose(snapshots, 9) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("jump", [0, 20])
def test_runs_without_components_test_the_places_and_a_miss_refutes_them(jump):
    kept, values = RUNS[:, 0] < 1, stresses(RUNS)[..., :1]
    runs = Observed(RUNS, values.max(axis=(1, 2)) + jump * ~kept, [0, 1, 2])
    pointwise = Pointwise.of(named("c"), "max", ["c"], SPACE.names)
    places = Places(pointwise, RUNS[kept], values[kept], ~kept[kept], runs.select(kept))
    fitted = fit_surrogate(TrainingSet(SPACE, [runs], places=places))
    assert not kept.all() and fitted.from_places == (not jump)
    assert fitted.predict(RUNS[~kept]) == pytest.approx(runs.values[~kept], rel=0.1)
