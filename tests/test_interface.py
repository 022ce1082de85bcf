"""Studies as someone writes them who knows only the keys of a study file."""

import pytest

import hybriduq

NORMAL = {"type": "normal", "mean": 1, "std": 0.1}
UNIFORM = {"type": "uniform", "lower": 2, "upper": 2.5}
INTERVAL = {"type": "interval", "lower": 2, "upper": 2.5}
# No value above a = 1.1036, which is 15 % of a's distribution.
FAILING = "a * a * e + sin(3 * a) + 0 * sqrt(1.1036 - a)"


@pytest.fixture
def run(tmp_path):
    def run(formula, e=UNIFORM, **keys):
        model = {"type": "expression", "outputs": {"y": formula}}
        study = {"variables": {"a": NORMAL, "e": e}, "models": {"high": model}, **keys}
        return hybriduq.run(study, tmp_path, report=False, progress=False).summary

    return run


def test_a_formula_may_be_a_constant(run):
    (cut,) = run("3.5", INTERVAL)["outputs"]["y"]["moments"]
    assert cut["mean"] + cut["variance"] == pytest.approx([3.5, 3.5, 0, 0])


@pytest.mark.parametrize("method", ["akem", "ud_ls"])
def test_the_papers_methods_get_round_failed_runs(run, method):
    summary = run(FAILING, method=method, budget={"high": 30})
    assert 0 < summary["runs"]["failed"] < summary["runs"]["high"] / 2
    assert summary["outputs"]["y"]["moments"][0]["mean"][0] == pytest.approx(2.4074, rel=0.01)


@pytest.mark.parametrize(("method", "e"), [("monte_carlo", UNIFORM), ("pod_kriging", INTERVAL)])
def test_failed_evaluations_of_a_formula_are_counted(run, method, e):
    runs = run(FAILING, e, method={"name": method, "samples": 1024})["runs"]
    assert runs["failed"] / runs["high"] == pytest.approx(0.15, abs=0.005)


def test_monte_carlo_keeps_to_its_budget_in_every_analysis(run):
    keys = {"method": "monte_carlo", "analyses": ["moments", "sobol"]}
    assert 500_000 < run("a + e", budget={"high": 10**6}, **keys)["runs"]["high"] <= 10**6
    with pytest.raises(hybriduq.RunError, match="raise or remove `budget.high`"):
        run("a + e", budget={"high": 1000}, **keys)


def test_a_sweep_repeats_no_warning(run):
    swept = {"type": "constant", "value": 2, "sweep": {"lower": 1, "upper": 3, "count": 2}}
    (warning,) = run("e + 0 * a", swept, analyses=["sobol"])["warnings"]
    assert "undefined" in warning


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"e": NORMAL | {"type": "gumbel"}}, "`gumbel_max` or `gumbel_min`"),
        ({"e": NORMAL | {"mean": {"type": "sparse", "data": [1, 2, 4]}}}, "not a parameter"),
        ({"e": {"type": "uncertain_normal", "mean": INTERVAL, "std": 1}}, "only a probability"),
        ({"budget": 12}, "`{high: ...}`"),
        ({"analyses": {"moments": {"tolerance": 0}}}, "`{mean: ...}`"),
    ],
)
def test_a_near_miss_is_told_what_to_write(run, keys, message):
    with pytest.raises(hybriduq.StudyError, match=message):
        run("a + e", **keys)
