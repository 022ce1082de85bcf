import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr
from spaces import analyse, evidence, interval, normal, space_of, uncertain

from hybriduq.analyses.base import Context
from hybriduq.analyses.reliability.failure_probability import FailureProbability
from hybriduq.analyses.sweep import run_analyses
from hybriduq.common.errors import StudyError
from hybriduq.epistemic.box_search import THOROUGH
from hybriduq.epistemic.extremes import bound_cuts
from hybriduq.surrogates.formula import CountedModel, Formula


def above(limit, space, function, **options):
    return analyse(FailureProbability(fails_above=limit), space, function, **options)


def bounds(finding):
    return np.array([row["bounds"] for row in finding.summary])


def normals(count):
    return space_of(**{f"x{i}": normal() for i in range(count)})


@pytest.mark.parametrize(("count", "index"), [(1, 5.2), (2, -1.0), (2, 2.0), (3, 5.2), (20, 5.2)])
def test_a_plane_down_to_one_in_ten_million(count, index):
    (row,) = above(index, normals(count), lambda *x: sum(x) / np.sqrt(count)).summary
    assert row["bounds"] == pytest.approx([ndtr(-index)] * 2, rel=0.005 if count < 20 else 0.015)
    assert row["index"] == pytest.approx([index] * 2, abs=0.005)


@pytest.mark.parametrize("count", [2, 10])
def test_failure_in_every_direction(count):
    finding = above(stats.chi2(count).isf(1e-6), normals(count), lambda *x: np.square(x).sum(0))
    assert abs(bounds(finding)[0, 0] - 1e-6) < finding.summary[0]["error"][0]
    assert bounds(finding)[0, 0] == pytest.approx(1e-6, rel=0.05)


def test_separate_failure_modes_of_unlike_slope():
    finding = above(0, normals(3), lambda a, b, c: np.max([a - 5, 50 * (b - 5), -a - 5.1], axis=0))
    assert bounds(finding)[0, 0] == pytest.approx(2 * ndtr(-5) + ndtr(-5.1), rel=0.005)


@pytest.mark.parametrize(("branch", "true"), [(0, 1.79855e-2), (1, 1.48382e-2)])
def test_the_sparse_data_papers_true_probabilities(branch, true):
    def limit_states(a, b):
        s = 0.9063 * a + 0.4226 * b - 6
        return 1 - a**2 * b / 20, -1 + s**2 + s**3 - 0.6 * s**4 + 0.4226 * a - 0.9063 * b

    space = space_of(a=normal(4.7, 0.3), b=normal(1.6, 0.3))
    found = bounds(above(0, space, lambda a, b: limit_states(a, b)[branch]))
    assert found[0, 0] == pytest.approx(true, rel=0.003)


def test_fuzzy_bounds_at_every_cut():
    space = space_of(x=normal(), f={"type": "fuzzy", "points": [-1, 0, 2]})
    alphas = np.linspace(0, 1, 11)[:, None]
    expected = ndtr((1 - alphas) * [-1, 2] - 4)
    np.testing.assert_allclose(bounds(above(4, space, np.add)), expected, rtol=0.005)


def test_a_probability_box_and_an_extreme_inside_the_interval():
    space = space_of(x=normal(interval(-0.5, 0.5), interval(0.8, 1.2)), e=interval(-1, 2))
    found = bounds(above(3, space, lambda x, e: x - 0.3 * (e - 0.37) ** 2))
    expected = ndtr([-(3.5 + 0.3 * 1.63**2) / 0.8, -2.5 / 1.2])
    np.testing.assert_allclose(found[0], expected, rtol=0.005)


def test_the_failure_region_may_change_sides_within_the_box():
    found = bounds(above(4, space_of(x=normal(), e=interval(-1.2, 1)), np.multiply))
    assert found[0] == pytest.approx([0, ndtr(-4 / 1.2)], rel=0.005, abs=1e-12)


def test_belief_and_plausibility():
    space = space_of(x=normal(), g=evidence([[0, 1], [0.5, 2], [3, 3]], [0.6, 0.399, 0.001]))
    (row,) = above(5, space, np.add).summary
    expected = [0.6, 0.399, 0.001] @ ndtr(np.array([[0, 1], [0.5, 2], [3, 3]]) - 5)
    assert [row["belief"], row["plausibility"]] == pytest.approx(expected, rel=0.005)


def test_evidence_alone_sums_the_masses_of_boxes():
    g, h = evidence([[0, 1], [1, 2]], [0.6, 0.4]), evidence([[0, 1], [2, 3]], [0.7, 0.3])
    assert bounds(above(2.5, space_of(g=g, h=h), np.add))[0] == pytest.approx([0.12, 0.58])


def test_evidence_weights_each_boxs_bounds_on_any_statistic():
    space = space_of(g=evidence([[-1, 1], [1, 2]], [0.6, 0.4]), e=interval(0, 1))
    (cut,) = bound_cuts(lambda t: (t[:, :1] - 0.2) ** 2 + t[:, 1:], space, space.alphas, THOROUGH)
    assert cut.values[0] == pytest.approx([0.4 * 0.64, 0.6 * 1.44 + 0.4 * 3.24 + 1])


def test_a_random_parameter_is_averaged_over():
    found = bounds(above(6, space_of(x=normal(normal(0, 0.8), 1)), lambda x: x))
    assert found[0] == pytest.approx([ndtr(-6 / np.hypot(0.8, 1))] * 2, rel=0.005)


def test_correlated_inputs_and_a_lower_limit():
    space = space_of([["a", "b", 0.5]], a=normal(), b=normal())
    found = bounds(analyse(FailureProbability(fails_below=-6), space, np.add))
    assert found[0, 0] == pytest.approx(ndtr(-6 / np.sqrt(3)), rel=0.005)


@pytest.mark.parametrize("function", [np.tanh, np.zeros_like])
def test_no_failure_found_gives_an_upper_limit(function):
    finding = above(2, normals(1), function)
    assert finding.summary[0]["upper_limit"]
    assert bounds(finding)[0, 0] == 0 < bounds(finding)[0, 1] < 1e-4
    assert "upper limit" in finding.warnings[0]


def test_crashes_are_counted_both_ways():
    finding = above(2, normals(2), lambda a, b: a, crash=lambda points: 1.0 * (points[:, 1] > 1))
    safe = ndtr(-2) * ndtr(1)
    assert bounds(finding)[0] == pytest.approx([safe, safe + ndtr(-1)], rel=0.01)
    assert finding.summary[0]["ignoring_crashes"] == pytest.approx([ndtr(-2)] * 2, rel=0.005)


@pytest.mark.parametrize("nested", [False, True])
def test_a_sweep_repeats_the_analysis(nested):
    swept = {"type": "constant", "value": 0.2, "sweep": {"lower": 0, "upper": 2, "count": 3}}
    space = space_of(x=normal(swept)) if nested else space_of(x=normal(), k=swept)
    formula = {"y": Formula(CountedModel(lambda points: {"y": points.sum(axis=1)}), "y")}
    found = run_analyses(
        {"p": FailureProbability(fails_above=3)}, formula, Context(space, 1, True)
    )["y"]
    assert bounds(found["p"])[0] == pytest.approx([ndtr(-2.8)] * 2, rel=0.005)
    upper = found["sweep"].tables["sweep_failure_probability"]["bounds_upper"]
    assert upper == pytest.approx(ndtr([-3, -2, -1]), rel=0.005)


def test_refusals_give_the_reason():
    analysis = FailureProbability(output="y", fails_above=1)
    many = evidence([[i, i + 1] for i in range(8)], [0.125] * 8)
    with pytest.raises(StudyError, match="use the `chance` analysis"):
        analysis.check(space_of(x=uncertain(0, 1)), ["y"])
    with pytest.raises(StudyError, match="4096 boxes"):
        analysis.check(space_of(a=many, b=many, c=many, d=many), ["y"])
    with pytest.raises(StudyError, match="no output `y`"):
        analysis.check(normals(1), ["z"])
    with pytest.raises(ValueError, match="either"):
        FailureProbability(fails_above=1, fails_below=0)
