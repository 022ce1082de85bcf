import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ncx2, norm
from spaces import evidence, interval, normal, uncertain
from studies import solve

from hybriduq.analyses.pbox.quantiles import quantiles
from hybriduq.common.errors import StudyError

SHIFTED = {"x": normal(), "e": interval(0, 1)}


def misses(cut, lower, upper):
    """The largest errors of the two edges, also between the listed values."""
    v = np.linspace(cut["value"][0], cut["value"][-1], 3001)
    found = [np.interp(v, cut["value"], cut[side]) for side in ("lower", "upper")]
    return max(np.abs(found[0] - lower(v)).max(), np.abs(found[1] - upper(v)).max())


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "pod_kriging"])
def test_a_shifted_normal(method):
    result = solve(SHIFTED, "x + e", ["pbox"], method=method)
    (cut,) = result.pbox
    assert misses(cut, norm(1).cdf, norm(0).cdf) < 0.003
    for entry in cut["quantiles"]:
        miss = np.abs(entry["bounds"] - norm.ppf(entry["level"], [0, 1]))
        assert (miss <= entry["error"]).all() and max(entry["error"]) < 0.03


def test_an_extreme_inside_the_box_is_found_and_the_band_holds_it():
    result = solve({"x": normal(), "e": interval(-1, 2)}, "(x + e)**2", ["pbox"])
    (cut,) = result.pbox
    assert result.status == "converged"
    v = np.maximum(cut["value"], 0)
    for side, shift in (("upper", 1e-12), ("lower", 4)):
        miss = np.abs(cut[side] - ncx2(1, shift).cdf(v))
        assert miss.max() < 0.01 and np.mean(miss <= cut[f"{side}_error"]) >= 0.95


def test_auto_spends_runs_on_the_tolerance():
    def run(tolerance):
        formula = "exp(x / 2) + sin(3 * e) * (1 + 0.3 * sin(2 * x))"
        return solve(SHIFTED, formula, {"pbox": {"tolerance": tolerance}})

    loose, tight = run(0.1), run(0.002)
    assert loose.status == tight.status == "converged" and loose.runs < tight.runs
    x, e = norm.ppf((np.arange(4000) + 0.5) / 4000), np.linspace(0, 1, 101)[:, None]
    y = np.sort(np.exp(x / 2) + np.sin(3 * e) * (1 + 0.3 * np.sin(2 * x)), axis=1)

    def cdfs(v):
        return np.array([np.searchsorted(row, v) / len(x) for row in y])

    # The tolerance allows a steep edge to shift sideways instead, by a tenth of it.
    (cut,) = tight.pbox
    v, shift = np.array(cut["value"]), 0.0002 * np.ptp(cut["value"])
    for side, bound in (("lower", np.min), ("upper", np.max)):
        least, most = (bound(cdfs(v + sign * shift), axis=0) for sign in (-1, 1))
        assert (least - 0.002 <= cut[side]).all() and (cut[side] <= most + 0.002).all()


def test_fuzzy_cuts_are_nested_and_each_is_right():
    spread = {"type": "fuzzy", "points": [1, 2, 3]}
    cuts = solve({"x": normal(interval(0, 1), spread)}, "x", ["pbox"]).pbox
    assert [cut["alpha"] for cut in cuts] == pytest.approx(np.linspace(0, 1, 11))
    assert (np.diff([cut["lower"] for cut in cuts], axis=0) >= 0).all()
    assert (np.diff([cut["upper"] for cut in cuts], axis=0) <= 0).all()
    for cut in cuts:
        stds = (1 + cut["alpha"], 3 - cut["alpha"])

        def cdfs(v, stds=stds):
            return np.array([norm.cdf(v, mean, std) for mean in (0, 1) for std in stds])

        assert misses(cut, lambda v: cdfs(v).min(0), lambda v: cdfs(v).max(0)) < 0.003


def test_evidence_gives_belief_and_plausibility():
    variables = {"x": normal(), "e": evidence([[0, 1], [4, 6]], [0.7, 0.3])}
    (cut,) = solve(variables, "x + e", ["pbox"]).pbox

    def mixed(first, second):
        return lambda v: 0.7 * norm.cdf(v, first) + 0.3 * norm.cdf(v, second)

    assert misses(cut, mixed(1, 6), mixed(0, 4)) < 0.003
    assert mixed(1, 6)(cut["quantiles"][2]["bounds"][1]) == pytest.approx(0.95, abs=0.002)


def test_a_random_parameter_becomes_scatter():
    (cut,) = solve({"x": normal(normal(1, 0.6), 0.8)}, "x", ["pbox"]).pbox
    assert misses(cut, norm(1).cdf, norm(1).cdf) < 0.003


def test_with_nothing_random_the_edges_are_steps():
    result = solve({"e": interval(1, 2)}, "e**2", ["pbox"])
    (cut,) = result.pbox
    assert result.status == "converged"
    assert misses(cut, lambda v: v >= cut["value"][-1], lambda v: v >= cut["value"][1]) == 0
    assert cut["quantiles"][0]["bounds"] == pytest.approx([1, 4], rel=1e-4)


@pytest.mark.parametrize("constant", [0, -3])
def test_a_constant_output_is_one_step(constant):
    (cut,) = solve(SHIFTED, f"0 * x * e + {constant}", ["pbox"], method="monte_carlo").pbox
    assert cut["lower"] == cut["upper"] == [0, 1]
    assert cut["quantiles"][1]["bounds"] == [constant, constant]


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_densities_at_chosen_values(method):
    settings = {"pbox": {"density_at": [{"e": 0.3}, {}]}}
    found = solve(SHIFTED, "x + e", settings, method=method).findings["pbox"].details["densities"]
    assert [own["label"] for own in found] == ["e = 0.3", "e = 0.5"]
    for own, mean in zip(found, (0.3, 0.5)):
        assert own["density"] == pytest.approx(norm.pdf(own["value"], mean), abs=0.005)


@pytest.mark.parametrize(
    ("variables", "settings", "message"),
    [
        ({"x": normal(), "e": uncertain(0, 1)}, {}, "use the `chance` analysis"),
        (SHIFTED, {"density_at": [{"e": 2}]}, "from 0 to 1"),
        (SHIFTED, {"output": "yy"}, "did you mean `y`"),
    ],
)
def test_what_has_no_meaning_is_refused(variables, settings, message):
    with pytest.raises(StudyError, match=message):
        solve(variables, "x + e", {"pbox": settings})


@given(st.integers(1, 40), st.floats(0, 1))
def test_quantiles_agree_with_numpy(size, level):
    values = np.random.default_rng(size).normal(size=(2, size))
    expected = np.quantile(values, level, axis=1, method="hazen")
    assert quantiles(values, np.array([level]))[:, 0] == pytest.approx(expected)
