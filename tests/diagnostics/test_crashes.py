import numpy as np
import pytest
from scipy.stats import norm
from spaces import interval, kriging_of, normal, space_of

from hybriduq.common.runs import Runs
from hybriduq.diagnostics.crashes import assess_crashes

SPACE = space_of(a=normal(), e=interval(-0.5, 0.5))
POINTS = np.random.default_rng(0).uniform([-2.5, -0.5], [2.5, 0.5], size=(60, 2))
A, E = POINTS.T


def assess(values):
    runs = Runs(POINTS, {"y": values}, np.isnan(values), np.zeros(len(values)))
    good = runs.succeeded()
    fit = {"y": kriging_of(SPACE, good.inputs, good.outputs["y"])}
    return assess_crashes(SPACE, runs, fit, seed=0)


def test_sound_runs_draw_no_warning():
    assert assess(np.sin(2 * A) + np.exp(A * E)).warnings == []


def test_the_share_and_its_effect_match_a_truncated_normal():
    crashes = assess(np.where(A > 1, np.nan, A))
    assert crashes.details["share"] == pytest.approx(norm.sf(1), abs=0.025)
    figures = crashes.details["outputs"]["y"]
    assert figures["mean"] == pytest.approx(0, abs=0.01)
    assert figures["mean_without"] == pytest.approx(-norm.pdf(1) / norm.cdf(1), abs=0.03)
    (warning,) = crashes.warnings
    assert f"{(A > 1).sum()} of 60" in warning and "depending on a." in warning


def test_the_share_at_the_worst_epistemic_value():
    crashes = assess(np.where(A + 2 * E > 1, np.nan, A))
    assert crashes.details["largest_share"] == pytest.approx(0.5, abs=0.1)
    assert "worst epistemic" in crashes.warnings[0]


def test_a_wrong_value_among_sound_ones_is_named():
    values = 10 + np.sin(A) + E
    values[17] *= 1.3
    crashes = assess(values)
    assert (crashes.details["implausible"]["y"][0]["inputs"] == POINTS[17]).all()
    assert f"{values[17]:.5g}" in crashes.warnings[0]
