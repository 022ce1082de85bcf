import numpy as np
import pytest
from scipy import stats
from spaces import evidence, interval, linear, normal, space_of, uncertain

from hybriduq.common.errors import StudyError
from hybriduq.doe.sobol import sobol_normal
from hybriduq.variables.likelihood import fit_family
from hybriduq.variables.marginalisation import marginalise_parameters
from hybriduq.variables.portrait import portray

DATA = [4.61, 4.25, 5.12, 4.83, 4.49, 4.95, 4.72, 4.38, 5.31, 4.66]
Z = np.linspace(-5, 5, 21)
LOGNORMAL = {"type": "lognormal", "log_mean": 0, "log_std": 1}
SCIPY = {
    "normal": (stats.norm, {}),
    "lognormal": (stats.lognorm, {"floc": 0}),
    "weibull": (stats.weibull_min, {"floc": 0}),
    "gamma": (stats.gamma, {"floc": 0}),
    "gumbel_max": (stats.gumbel_r, {}),
    "gumbel_min": (stats.gumbel_l, {}),
}


def sparse(data=DATA, **settings):
    return {"type": "sparse", "data": data, **settings}


@pytest.mark.parametrize("family", SCIPY)
def test_the_likelihood_peaks_where_scipy_says(family):
    reference, fixed = SCIPY[family]
    data = np.random.default_rng(0).gamma(30, size=400)
    best = reference(*reference.fit(data, **fixed))
    fit = fit_family(family, data)
    assert fit.log_likelihood == pytest.approx(best.logpdf(data).sum(), abs=0.02)
    central = fit.law(np.zeros(2)).at(np.array([-1.0, 0.0, 1.0]))
    np.testing.assert_allclose(central, best.ppf(stats.norm.cdf([-1, 0, 1])), rtol=2e-3)


def test_measurements_of_a_normal_input_predict_as_students_t():
    space = marginalise_parameters(space_of(x=sparse(families=["normal"])))
    scale = np.std(DATA, ddof=1) * np.sqrt(1.1)
    found = (space.variables[0].value(Z, np.zeros(0)) - np.mean(DATA)) / scale
    np.testing.assert_allclose(found, stats.t(9).ppf(stats.norm.cdf(Z)), rtol=0.01, atol=1e-3)


@pytest.mark.parametrize("combine", ["mix", "draw"])
def test_folding_equals_sampling_the_parameters(combine):
    space = space_of(x=sparse(combine=combine))
    draws = sobol_normal(2**14, 1 + len(space.parameters), seed=0)
    sampled = np.quantile(space.physical(draws[:, :1], draws[:, 1:]), stats.norm.cdf(Z[6:-6]))
    folded = marginalise_parameters(space).variables[0].value(Z[6:-6], np.zeros(0))
    np.testing.assert_allclose(folded, sampled, atol=0.015)


def test_the_quick_table_of_a_sparse_input_is_close_to_its_quantiles():
    (variable,) = space_of(x=sparse()).variables
    law = variable.law(np.random.default_rng(0).standard_normal(len(variable.parameters)))
    np.testing.assert_allclose(law.roughly_at(Z[2:-2]), law.at(Z[2:-2]), atol=0.005 * np.std(DATA))


def test_a_random_mean_adds_its_variance_and_an_interval_stays():
    space = marginalise_parameters(space_of(x=normal(normal(3, 0.4), interval(0.1, 0.3))))
    assert [p.name for p in space.parameters] == ["x.std"]
    found = space.variables[0].value(Z, np.array([[[0.1]], [[0.3]]]))
    np.testing.assert_allclose(found, [3 + np.hypot(0.4, s) * Z for s in (0.1, 0.3)], atol=2e-3)


@pytest.mark.parametrize("unit", [1e-8, 1e11])
def test_sparse_weights_do_not_depend_on_units(unit):
    plain, scaled = (space_of(x=sparse([u * x for x in DATA])).variables[0] for u in (1, unit))
    np.testing.assert_allclose(scaled.weights, plain.weights, rtol=1e-6)
    assert plain.weights.min() >= 0.1


def test_measurements_come_from_a_file_and_can_be_recentred(tmp_path):
    rows = [f"{i},{x}" for i, x in enumerate(DATA)]
    (tmp_path / "tests.csv").write_text("\n".join(["id,load", *rows, "99,"]))
    spec = sparse("tests.csv", column="load", design_value=-2.0)
    (variable,) = space_of(folder=tmp_path, x=spec).variables
    np.testing.assert_allclose(variable.measurements, np.array(DATA) - np.mean(DATA) - 2)
    assert {fit.family for fit in variable.fits} <= {"normal", "gumbel_max", "gumbel_min"}


def test_nataf_meets_the_lognormal_closed_form():
    space = space_of([["a", "b", 0.5]], a=LOGNORMAL, c=interval(0, 1), b=LOGNORMAL, d=normal())
    assert (space.mixing @ space.mixing.T)[0, 1] == pytest.approx(np.log1p(0.5 * (np.e - 1)), 1e-4)
    assert space.correlated == [0, 2]


def test_a_correlation_matrix_is_met_by_the_inputs():
    matrix = [[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]]
    kinds = {"a": "weibull", "b": "uniform", "c": "gumbel_max"}
    variables = {name: {"type": kind, "mean": 2, "cov": 0.4} for name, kind in kinds.items()}
    space = space_of({"variables": list(kinds), "matrix": matrix}, **variables)
    points = space.physical(sobol_normal(2**15, 3, seed=0), np.zeros(0))
    np.testing.assert_allclose(np.corrcoef(points.T), matrix, atol=2e-3)


@pytest.mark.parametrize(
    ("spec", "place", "words"),
    [
        (evidence([[0, 1], [1, 2]], [0.6, 0.3]), ("masses",), "sum to 0.9"),
        (evidence([[0, 1], [1, 2]], [1.0]), ("masses",), "one for each"),
        (evidence([[2, 1]], [1.0]), ("intervals", 0), "[1, 2]"),
        (sparse([1.0, 2.0]), ("data",), "too few"),
        (sparse([2.0] * 8), ("data",), "identical"),
        (sparse([-1.0, 1, 2], families=["gamma"]), ("data",), "positive"),
        ({"type": "lognormal", "mean": 1, "log_std": 1}, (), "`log_mean` and `log_std`"),
        ({"type": "weibull", "mean": -1, "std": 1}, ("mean",), "positive"),
        ({"type": "beta", "mean": 0.5, "std": 0.6}, ("mean",), "this wide"),
        ({"type": "uniform", "lower": interval(0, 2), "upper": 1}, ("upper",), "greater"),
        ({"type": "fuzzy", "points": [1, 3, 2]}, ("points",), "rising"),
        (normal(0, interval(-1, 1)), ("std",), "positive"),
        (normal(0, normal(1, 1)), ("std",), "16%"),
        (normal(interval(2, 1)), ("mean", "lower"), "swap"),
        (normal(normal(interval(0, 1))), ("mean",), "one level"),
        (normal() | {"truncate": {"lower": 1, "upper": -1}}, ("truncate",), "no probability"),
    ],
)
def test_a_bad_variable_is_named_with_its_cause(spec, place, words):
    with pytest.raises(StudyError) as caught:
        space_of(x=spec)
    assert caught.value.place == ("variables", "x", *place)
    assert words in caught.value.message


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        ([["a", "b", 0.9], ["b", "c", 0.9], ["a", "c", -0.9]], "not positive definite"),
        ([["a", "d", -0.9]], "between -0.763 and 0.763"),
        ([["a", "e", 0.1]], "not random"),
        ([["a", "b", 0.1], ["b", "a", 0.2]], "once"),
        ([["a", "b", 1]], "strictly"),
    ],
)
def test_an_impossible_correlation_is_refused(pairs, words):
    with pytest.raises(StudyError, match=words):
        space_of(pairs, a=normal(), b=normal(), c=normal(), d=LOGNORMAL, e=interval(0, 1))


def test_every_kind_has_a_portrait():
    portraits = portray(
        space_of(
            a=normal(1, 2) | {"unit": "mm"},
            b=normal(interval(0, 1)),
            c=sparse(),
            d=evidence([[0, 1], [1, 2]], [0.6, 0.4]),
            e={"type": "fuzzy", "points": [1, 2, 4]},
            f=uncertain(3, 1),
            g=linear(0, 1),
            h={"type": "constant", "value": 3},
        )
    )
    density = portraits["a"]["curves"][0]
    assert np.trapezoid(density["y"], density["x"]) == pytest.approx(1, abs=2e-3)
    lower, upper = portraits["b"]["curves"]
    np.testing.assert_allclose(lower["y"], stats.norm.cdf(lower["x"], 1))
    np.testing.assert_allclose(upper["y"], stats.norm.cdf(upper["x"]))
    assert portraits["b"]["words"] == "normal, std 1; mean between 0 and 1"
    assert all(np.isfinite(c["y"]).all() for p in portraits.values() for c in p["curves"])
