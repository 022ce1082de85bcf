import numpy as np
import pytest
from spaces import normal, space_of

from hybriduq.common.runs import Runs
from hybriduq.diagnostics.crash_classifier import fit_crash_probability

SPACE = space_of(**{name: normal() for name in "abcde"}, k={"type": "constant", "value": 0})
FRESH = np.random.default_rng(1).normal(size=(5000, 6))


def learn(fails, count=80):
    points = 1.3 * np.random.default_rng(0).normal(size=(count, 6))
    return fit_crash_probability(SPACE, Runs(points, {}, fails(*points.T), np.zeros(count)))


@pytest.mark.parametrize(
    ("fails", "inputs"),
    [
        (lambda a, b, *_: b > 1, ["b"]),
        (lambda a, b, *_: abs(a) > 1.4, ["a"]),
        (lambda a, b, *_: a - b > 1.5, ["a", "b"]),
        (lambda a, b, c, *_: (a > 0.3) & (c > 0.3), ["a", "c"]),
        (lambda a, b, *_: (a - 0.5) ** 2 + b**2 < 0.6, ["a", "b"]),
    ],
)
def test_it_finds_the_region_and_its_inputs(fails, inputs):
    risk = learn(fails)
    assert risk.inputs == inputs
    assert np.mean((risk(FRESH) > 0.5) != fails(*FRESH.T)) < 0.07


def test_random_failures_close_off_almost_none_of_the_space():
    rng = np.random.default_rng(2)
    risks = [learn(lambda a, *_: rng.permutation(80) < 8) for _ in range(40)]
    assert np.mean([risk(FRESH) > 0.5 for risk in risks]) < 0.01


def test_thinning_many_runs_keeps_the_rate():
    risk = learn(lambda a, *_: np.arange(len(a)) % 10 == 0, count=20_000)
    assert risk(FRESH) == pytest.approx(0.1, abs=0.01)


def test_no_failures_and_nothing_else():
    assert learn(lambda a, *_: a > 99) is None
    assert (learn(lambda a, *_: a < 99, count=5)(FRESH) > 0.8).all()
