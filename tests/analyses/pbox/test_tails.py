import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import norm
from spaces import analyse, evidence, interval, normal, space_of
from studies import solve

from hybriduq.analyses.pbox.analysis import Pbox
from hybriduq.common import StudyError

LOW, HIGH = 1e-6, 1 - 1e-6
# A standard normal's quantile at HIGH, and its mean beyond that.
Z = -ndtri(LOW)
M = norm.pdf(Z) / LOW
UPPER = Pbox(quantiles=[HIGH], mean_beyond=[HIGH])


def holds(entry, truth, widest):
    """The bands are 95 % ones, so a miss may pass them by a little."""
    error = np.array(entry["error"])
    return (
        np.all(np.abs(np.subtract(entry["bounds"], truth)) <= 1.5 * error) and error.max() < widest
    )


def test_both_tails_of_a_pbox_in_the_order_asked():
    space = space_of(x=normal(interval(0, 1), interval(1, 3)))
    found = analyse(Pbox(quantiles=[HIGH, 0.5, LOW], mean_beyond=[LOW, 0.9]), space, lambda x: x)
    (cut,), m = found.summary, norm.pdf(ndtri(0.9)) / 0.1
    truths = [Z, 1 + 3 * Z], [0, 1], [-3 * Z, 1 - Z], [-3 * M, 1 - M], [m, 1 + 3 * m]
    for entry, truth in zip(cut["quantiles"] + cut["mean_beyond"], truths, strict=True):
        assert holds(entry, truth, 0.01), entry
    assert found.tables["quantiles"]["level"] == [HIGH, 0.5, LOW]
    assert found.tables["mean_beyond"]["level"] == [LOW, 0.9] and not found.warnings


def test_the_tail_turns_with_an_interval_and_is_least_inside_it():
    space = space_of(a=normal(), b=normal(), c=normal(), e=interval(0, 1))
    (cut,) = analyse(UPPER, space, lambda a, b, c, e: e * a + 1.2 * (1 - e) * b).summary
    stds = np.array([1.2 / np.sqrt(2.44), 1.2])
    assert holds(cut["quantiles"][0], Z * stds, 0.01)
    assert holds(cut["mean_beyond"][0], M * stds, 0.01)


def test_a_box_of_evidence_with_little_mass_holds_most_of_the_tail():
    def mixture(*means):
        masses, means = np.array([0.999, 0.001]), np.array(means)
        q = brentq(lambda t: masses @ ndtr(means - t) - LOW, 0, 20)
        return q, q + masses @ (norm.pdf(q - means) - (q - means) * ndtr(means - q)) / LOW

    space = space_of(x=normal(), e=evidence([[0, 1], [1.5, 3]], [0.999, 0.001]))
    (cut,) = analyse(UPPER, space, np.add).summary
    quantiles, means = zip(mixture(0, 1.5), mixture(1, 3))
    assert holds(cut["quantiles"][0], quantiles, 0.01) and holds(cut["mean_beyond"][0], means, 0.01)


def test_each_alpha_of_a_fuzzy_input():
    space = space_of(x=normal(), e={"type": "fuzzy", "points": [1, 2, 3]})
    for cut in analyse(Pbox(quantiles=[LOW]), space, np.multiply).summary:
        assert holds(cut["quantiles"][0], [-Z * (3 - cut["alpha"]), -Z * (1 + cut["alpha"])], 0.01)


@pytest.mark.parametrize("derived", [False, True])
def test_auto_finds_a_mode_that_only_probes_show(derived):
    model, keys = "max((a + b) / sqrt(2), 10.5 * c - 40)", {}
    if derived:
        model, keys = {"type": "expression", "outputs": {"u": model}}, {"derived": {"y": "u + 0"}}
    analyses = {"pbox": {"output": "y", "quantiles": [HIGH]}}
    result = solve(dict.fromkeys("abc", normal()), model, analyses, **keys)
    truth = brentq(lambda t: 1 - ndtr(t) * ndtr((t + 40) / 10.5) - LOW, 0, 30)
    assert result.status == "converged" and holds(result.pbox[0]["quantiles"][0], truth, 0.3)


def test_a_tail_that_no_run_has_reached_says_so():
    analyses = {"pbox": {"quantiles": [HIGH]}}
    result = solve({"x": normal()}, "x + 0.1 * sin(x)", analyses, budget={"high": 6})
    assert result.status == "budget_exhausted"
    assert "came near the 0.999999 quantile" in " ".join(result.findings["pbox"].warnings)


@pytest.mark.parametrize("power", [0.5, 1, 3])
def test_a_pareto_tail_has_a_mean_or_a_warning(power):
    found = analyse(UPPER, space_of(x=normal()), lambda x: (LOW / ndtr(-np.minimum(x, 9))) ** power)
    assert holds(found.summary[0]["quantiles"][0], 1, 0.05)
    assert any("may be infinite" in text for text in found.warnings) == (power >= 1)
    assert power >= 1 or holds(found.summary[0]["mean_beyond"][0], 2, 0.05)


def test_a_flat_tail_and_crashes_are_told():
    found = analyse(Pbox(quantiles=[LOW]), space_of(x=normal()), lambda x: np.maximum(x, 0))
    assert found.summary[0]["quantiles"][0]["bounds"] == [0, 0] and "flat" in found.warnings[0]
    found = analyse(UPPER, space_of(x=normal()), lambda x: x, lambda at: 1.0 * (at[:, 0] > 4))
    assert "expected to crash" in found.warnings[0]


def test_with_nothing_random_they_are_the_extremes():
    space = space_of(e=evidence([[0, 1], [1.5, 3]], [0.999, 0.001]))
    (cut,) = analyse(Pbox(quantiles=[LOW, HIGH]), space, lambda e: e).summary
    assert [entry["bounds"] for entry in cut["quantiles"]] == [[0, 1], [1.5, 3]]
    with pytest.raises(StudyError, match="no input is random"):
        UPPER.check(space, ["y"])


def test_sampling_methods_use_the_formula_or_refuse_or_warn():
    variables, far = {"x": normal(), "e": interval(0, 1)}, {"pbox": {"quantiles": [HIGH]}}
    direct = solve(variables, "x + e", far, method="monte_carlo")
    assert holds(direct.pbox[0]["quantiles"][0], [Z, Z + 1], 0.01)
    for method in ("monte_carlo", "pod_kriging"):
        with pytest.raises(StudyError, match="as far out as 0.999999.*use `method: auto`"):
            solve(variables, "x + e", far, stored=True, method=method)
    method = {"name": "monte_carlo", "samples": 512}
    few = solve(variables, "x + e", {"pbox": {"quantiles": [0.999]}}, method=method)
    assert "of the 512 draws lie beyond" in " ".join(few.findings["pbox"].warnings)


def test_an_event_is_refused_and_an_unused_setting_is_not_hashed():
    analyses = {"pbox": {"output": "big", "quantiles": [HIGH]}}
    with pytest.raises(StudyError, match="is an event.*`failure_probability`"):
        solve({"x": normal()}, "x", analyses, derived={"big": "y > 4"})
    assert set(Pbox().model_dump()) == {"output", "quantiles", "density_at", "tolerance"}


def test_a_rare_jump_that_moves_the_mean_beyond_is_not_passed_over():
    analyses = {"pbox": {"mean_beyond": [0.99]}}
    result = solve(dict.fromkeys("ab", normal()), "a + 50 * (b > 4)", analyses, budget={"high": 40})
    without_jump = norm.pdf(ndtri(0.99)) / 0.01
    assert result.pbox[0]["mean_beyond"][0]["bounds"][1] > without_jump + 0.1
