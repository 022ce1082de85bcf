"""Results by place, against direct sampling of a formula's field."""

import numpy as np
import pytest
from spaces import evidence, interval, normal, space_of, uncertain

from hybriduq.analyses.places.analysis import map_field
from hybriduq.analyses.places.field_model import fit_field
from hybriduq.analyses.places.sites import principal_stress
from hybriduq.common import Runs
from hybriduq.common.fields import Field, invariant
from hybriduq.doe.latin_hypercube import latin_hypercube
from hybriduq.doe.sobol import sobol_normal
from hybriduq.surrogates.base import Observed
from hybriduq.variables.placement import cube_dimension, place, reaching

ALONG = np.linspace(0, 1, 24)
# Twelve elements of two integration points, which are not listed in the order of their labels.
ELEMENTS = {"entity": "element", "labels": np.repeat(np.arange(12, 0, -1), 2)}
LOADS = {"a": normal(1, 0.1), "b": normal(1, 0.2)}


def stresses(points):
    """A peak that `c` moves."""
    a, b, c = points.T[:3, :, None]
    direct = a * (1.4 - 2 * (ALONG - 0.5 - 0.15 * c) ** 2) + b * (1 - ALONG) / 2
    zero = 0 * direct
    return np.stack([direct, b * ALONG / 4, zero, b * np.sin(5 * ALONG) / 5, zero, zero], axis=-1)


def mapped(space, function, count, name="", reduce="max", places=ELEMENTS, lost=0, columns=None):
    unit = latin_hypercube(count, cube_dimension(space), np.random.default_rng(0))
    points = place(space, reaching(space, unit, 1.2))
    values, kept = function(points), np.arange(count) >= lost
    values[~kept] = np.nan
    field = Field(values, kept, name, reduce, places, "the mesh changes" * bool(lost))
    runs = Runs(points, {}, np.zeros(count, bool), np.zeros(count), {"y": field})
    return map_field(runs, "y", columns or list(range(len(space.names))), space, seed=1)


def sampled(points):
    """(3, elements): the mean, the standard deviation and the chance, by rising label."""
    values = invariant("MISES", stresses(points)).reshape(-1, 12, 2).max(axis=2)[:, ::-1]
    wins = np.bincount(values.argmax(axis=1), minlength=12) / len(values)
    return np.array([values.mean(axis=0), values.std(axis=0), wins])


Z = sobol_normal(2**12, 3, seed=7)


def bounds_over(means, std, z=Z):
    """With `c` normal about each of the means."""
    found = [sampled([1, 1, mean] + z * [0.1, 0.2, std]) for mean in means]
    return np.stack([np.min(found, axis=0), np.max(found, axis=0)], axis=-1)


# Each with its focal intervals of c's mean and their masses, and c's standard deviation.
KINDS = {
    "random": (normal(0, 0.5), {(0, 0): 1}, 0.5),
    "interval": (interval(-1, 1), {(-1, 1): 1}, 0),
    "fuzzy": ({"type": "fuzzy", "points": [-1, 0, 1]}, {(-1, 1): 1}, 0),
    "p-box": (normal(interval(-0.5, 0.5), 0.3), {(-0.5, 0.5): 1}, 0.3),
    "random parameter": (normal(normal(0, 0.4), 0.3), {(0, 0): 1}, 0.5),
    "evidence": (evidence([[-1, 0], [0, 1]], [0.3, 0.7]), {(-1, 0): 0.3, (0, 1): 0.7}, 0),
    "swept": (
        {"type": "constant", "value": 0.3, "sweep": {"lower": -1, "upper": 1}},
        {(0.3, 0.3): 1},
        0,
    ),
}


def reference(kind, steps, z):
    _, focal, std = KINDS[kind]
    spans = (np.unique(np.linspace(*ends, steps)) for ends in focal)
    return sum(mass * bounds_over(span, std, z) for span, mass in zip(spans, focal.values()))


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_input_gives_the_sampled_bounds(kind):
    found = mapped(space_of(**LOADS, c=KINDS[kind][0]), stresses, 24, "MISES")
    assert found["labels"].tolist() == list(range(1, 13))
    truth = reference(kind, 41, Z)
    assert np.count_nonzero(truth[2, :, 1] > 0.05) > 1
    # The reference has an error too, which a second one shows.
    doubts = np.abs(truth - reference(kind, 21, sobol_normal(2**12, 3, seed=8)))
    names, limits = ("mean", "std", "hot_spot"), (0.002, 0.002, 0.03)
    for name, true, doubt, most in zip(names, truth, doubts, limits):
        errors = np.abs(found[name] - true)
        assert errors.max() < most
        assert np.mean(errors <= found[f"{name}_error"] + doubt.max(axis=0)) >= 0.9
    assert not found["warnings"]


def test_few_runs_give_wide_bands_that_hold_and_a_warning():
    def rough(points):
        a, b, c = points.T[:, :, None]
        return (a + b * np.sin(4 * c + 6 * ALONG))[..., None]

    space = space_of(**LOADS, c=normal(0, 0.5))
    found = mapped(space, rough, 8, places={})
    true = rough(space.physical(Z, space.centre))[..., 0].mean(axis=0)
    errors = np.abs(found["mean"][:, 1] - true)
    assert errors.max() > 0.02
    assert np.all(errors < found["mean_error"][:, 1])
    assert "wide error bands" in found["warnings"][0]


@pytest.mark.parametrize(
    ("reduce", "means", "chances"),
    [
        ("max", [2, -1, 2], [1, 0, 1]),
        ("min", [1, -5, 0], [0, 1, 0]),
        ("absmax", [2, 5, 2], [0, 1, 0]),
    ],
)
def test_a_nodes_instants_take_the_outputs_reduction_and_ties_all_count(reduce, means, chances):
    places = {"entity": "node", "labels": np.array([1, 2, 1] * 2), "times": np.repeat([0, 1.0], 3)}
    places["instances"] = np.array(["A", "A", "B"] * 2)
    shape = np.array([[1.0], [-5], [2], [2], [-1], [0]])
    found = mapped(space_of(a=normal(1, 0.1)), lambda x: x[:, None] * shape, 6, "", reduce, places)
    assert (found["instances"].tolist(), found["labels"].tolist()) == (["A", "A", "B"], [1, 2, 1])
    assert found["mean"][:, 1] == pytest.approx(means, abs=1e-4)
    assert found["hot_spot"][:, 0] == pytest.approx(chances)


def test_a_curve_over_elements_takes_the_mean_of_each_ones_points():
    places = {"entity": "element", "labels": np.array([7, 7, 7, 3, 3])}
    shape = np.array([[1.0], [2], [6], [-1], [-3]])
    found = mapped(space_of(a=normal(1, 0.1)), lambda x: x[:, None] * shape, 6, "", "", places)
    assert found["mean"][:, 0] == pytest.approx([-2, 3], abs=1e-4)
    assert found["std"][:, 0] == pytest.approx([0.2, 0.3], abs=1e-4)
    assert "hot_spot" not in found


def test_with_nothing_random_a_place_governs_surely_possibly_or_never():
    def peak(points):
        return (1 - (ALONG - points) ** 2)[..., None]

    found = mapped(space_of(c=interval(0.3, 0.6)), peak, 8, places={"times": ALONG})
    assert found["times"] == pytest.approx(ALONG)
    assert found["hot_spot"][:, 1].tolist() == [7 <= index <= 14 for index in range(24)]
    assert not found["hot_spot"][:, 0].any() and not found["std"].any()
    assert found["mean"][:, 1] == pytest.approx(1 - (ALONG - ALONG.clip(0.3, 0.6)) ** 2, abs=1e-3)


def test_a_field_that_never_changes_has_no_scatter():
    found = mapped(space_of(a=normal()), lambda x: 0 * x[:, None] + ALONG[:, None], 5, places={})
    assert found["mean"][:, 0] == pytest.approx(ALONG)
    assert found["std"].max() < 1e-12 and found["hot_spot"][-1] == pytest.approx([1, 1])
    assert not found["warnings"]


def test_a_belief_is_declined_unless_the_model_does_not_read_it():
    def loads(points):
        return stresses(points * [1, 1, 0])

    space = space_of(**LOADS, c=uncertain(0, 1))
    assert "`c` is a degree of belief" in mapped(space, loads, 10, "MISES")["declined"]
    found = mapped(space, loads, 10, "MISES", columns=[0, 1])
    assert found["mean"] == pytest.approx(bounds_over([0.0], 0)[0], abs=1e-3)


def test_runs_without_the_field_are_named_and_most_must_have_it():
    space = space_of(**LOADS, c=normal(0, 0.5))
    assert "16 of 18 runs" in mapped(space, stresses, 18, "MISES", lost=2)["warnings"][-1]
    for lost in (9, 18):
        assert mapped(space, stresses, 18, lost=lost) == {"declined": "the mesh changes"}
    assert "at least 5 runs" in mapped(space, stresses, 4)["declined"]


def test_principal_stresses_are_lapacks():
    stress = np.vstack([np.random.default_rng(0).normal(size=(50, 6)), np.eye(6), np.zeros(6)])
    for which in (1, 2, 3):
        expected = invariant(f"SP{which}", stress)
        assert principal_stress(stress.T, which) == pytest.approx(expected, abs=1e-7)


def test_the_residual_is_that_of_cross_validating_a_singular_value_decomposition():
    rng, space = np.random.default_rng(0), space_of(a=normal())
    points = rng.normal(size=(15, 1))
    values = points * rng.normal(size=40) + 0.01 * rng.normal(size=(15, 40))
    model = fit_field(space, Observed(points, values.reshape(15, 20, 2), [0]), np.arange(15))
    misses = []
    for fold in range(5):
        held = np.arange(15) % 5 == fold
        centred = values - values[~held].mean(axis=0)
        basis = np.linalg.svd(centred[~held])[2][: min(len(model.modes), 11)]
        misses.append(centred[held] - centred[held] @ basis.T @ basis)
    assert model.residual.T.ravel() == pytest.approx(np.sqrt((np.vstack(misses) ** 2).mean(axis=0)))


def test_a_fit_that_few_runs_flatter_is_found_out_by_runs_held_back():
    """Eight loads over a thickness, from runs too few to show how they act together."""
    space = space_of(**{f"x{j}": normal(1, 0.05) for j in range(9)})
    shapes = np.random.default_rng(1).uniform(0, 1, (8, 24))

    def loaded(points):
        return (points[:, 1:] @ shapes / points[:, :1])[..., None]

    found = mapped(space, loaded, 23, places={})
    true = loaded(space.physical(sobol_normal(2**14, 9, seed=7), space.centre))[..., 0]
    assert np.all(np.abs(found["mean"][:, 1] - true.mean(axis=0)) < found["mean_error"][:, 1])
