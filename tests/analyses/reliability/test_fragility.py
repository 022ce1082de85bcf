import json

import numpy as np
import pytest
from scipy.special import ndtr
from spaces import interval

import hybriduq
from hybriduq.analyses.reliability.fragility import fit_lognormal, fragility
from hybriduq.report.contents import sections
from hybriduq.report.figures import draw, named_charts

X = np.linspace(0, 2, 11)


def curve(median, dispersion, x=X):
    return ndtr(np.log(np.maximum(x, 1e-300) / median) / dispersion)


def test_a_study_gives_each_bounds_median_and_dispersion(tmp_path):
    study = {
        "variables": {
            "pga": {"type": "constant", "value": 1, "sweep": {"lower": 0, "upper": 2, "count": 6}},
            "capacity": {"type": "lognormal", "log_mean": 0, "log_std": 0.4},
            "gain": interval(0.8, 1.25),
        },
        "models": {"high": {"type": "expression", "outputs": {"y": "capacity - gain * pga"}}},
        "analyses": {"failure_probability": {"fails_below": 0}},
        "method": "monte_carlo",
    }
    result = hybriduq.run(study, tmp_path, report=False, progress=False)
    (cut,) = result.summary["outputs"]["y"]["sweep"]["fragility"]
    for own, median in ((cut["lower"], 1.25), (cut["upper"], 0.8)):
        assert abs(own["median"] - median) <= own["median_error"] < 0.01
        assert abs(own["dispersion"] - 0.4) <= own["dispersion_error"] < 0.01
        assert own["fits"] and not own["extrapolated"] and not own["note"]
    assert not any("lognormal" in text for text in result.summary["warnings"])
    assert list(result.tables["y_fragility"]["bound"]) == ["lower", "upper"]
    (axes,) = draw(named_charts(sections(result.tree))["y_fragility"]).axes
    drawn = [line.get_data() for line in axes.lines if line.get_label() == "lognormal"]
    for (x, y), median in zip(drawn, (1.25, 0.8), strict=True):
        assert y == pytest.approx(curve(median, 0.4, x), abs=0.005)


def test_each_alpha_has_its_own_fits():
    summaries = [
        [
            {"alpha": alpha, "bounds": [curve(m, 0.3, x) for m in medians], "error": [1e-9] * 2}
            for alpha, medians in ((0.0, (1.4, 0.6)), (1.0, (1.1, 0.9)))
        ]
        for x in X
    ]
    found = fragility(X.tolist(), summaries)
    medians = [cut[side]["median"] for cut in found for side in ("lower", "upper")]
    assert medians == pytest.approx([1.4, 0.6, 1.1, 0.9])
    json.dumps(found, allow_nan=False)


@pytest.mark.parametrize("median, dispersion", [(1.03, 0.4), (1, 0.42), (0.98, 0.39)])
def test_the_errors_reach_any_lognormal_within_the_bands(median, dispersion):
    p = curve(1, 0.4)
    own = fit_lognormal(X, p, np.abs(curve(median, dispersion) - p))
    assert abs(median - 1) <= own.median_error < 0.05
    assert abs(dispersion - 0.4) <= own.dispersion_error < 0.05


@pytest.mark.parametrize(
    "p",
    [
        (curve(0.4, 0.15) + curve(1.5, 0.1)) / 2,
        0.6 * curve(0.7, 0.3),
        # Right within 0.01 everywhere, and far off in the tail.
        0.005 * (X > 0) + 0.995 * curve(1, 0.25),
    ],
)
def test_another_shape_is_said_not_to_fit(p):
    own = fit_lognormal(X, p, 1e-3 * np.minimum(p, 1 - p))
    assert own.median and not own.fits and "does not fit" in own.note


def test_a_median_beyond_the_sweep_is_marked():
    p = curve(6, 0.4)
    own = fit_lognormal(X, p, 0.01 * p)
    assert own.median == pytest.approx(6) and own.fits and own.extrapolated
    assert "beyond the sweep" in own.note


@pytest.mark.parametrize(
    "x, p, reason",
    [
        (X - 1, curve(1, 0.4), "negative"),
        (X, 1 - curve(1, 0.4), "does not rise"),
        (X, curve(1, 0.4) * (X < 1.7), "does not rise"),
        (X, np.full(11, 0.2), "does not rise"),
        (X, curve(1.1, 0.02), "at 0 of the swept values"),
        (X, np.zeros(11), "at 0 of the swept values"),
    ],
)
def test_without_a_meaning_there_is_a_reason_and_no_number(x, p, reason):
    own = fit_lognormal(x, p, np.full(11, 1e-4))
    assert own.median is None and own.dispersion is None and not own.fits and reason in own.note
