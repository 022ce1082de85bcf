import numpy as np
import pytest
from scipy.special import expit, logit, ndtr
from spaces import analyse, linear, normal, space_of, uncertain

from hybriduq.analyses.reliability.chance import Chance
from hybriduq.common.errors import StudyError

SLOPE = np.pi / np.sqrt(3)
Z = np.linspace(-9, 9, 4001)
WEIGHTS = np.exp(-(Z**2) / 2) / np.exp(-(Z**2) / 2).sum()


def chance(limit, function, **variables):
    return analyse(Chance(fails_above=limit), space_of(**variables), function).summary


def assert_found(found, failure, index, stage):
    assert found["failure"] == pytest.approx(np.resize(failure, 2), rel=0.005)
    assert found["reliability"] == pytest.approx(1 - np.resize(failure, 2)[::-1], rel=0.005)
    assert found["index"] == pytest.approx(np.resize(index, 2), rel=0.005)
    assert (found["stage"], found["level"]) == (stage, 2 if stage in (2, 4) else 1)


@pytest.mark.parametrize("index", [-0.5, 2, 8])
def test_uncertain_standard_deviations_add(index):
    found = chance(3 * index - 1, np.subtract, a=uncertain(1, 1), b=uncertain(2, 2))
    assert_found(found, expit(-SLOPE * index), index, stage=1)


def test_a_random_and_an_uncertain_input():
    found = chance(5, np.add, x=normal(), t=uncertain(0, 1))
    assert_found(found, WEIGHTS @ expit(SLOPE * (Z - 5)), 5 / np.sqrt(2), stage=3)


def test_level_two_with_an_uncertain_input():
    found = chance(5, np.add, x=normal(linear(-1, 1)), t=uncertain(0, 1))
    failure = [WEIGHTS @ expit(SLOPE * (Z - gap)) for gap in (6, 4)]
    assert_found(found, failure, np.array([4, 6]) / np.sqrt(2), stage=2)


def test_level_two_with_random_inputs_alone():
    found = chance(15, np.add, x=normal(linear(-1, 1), 3), y=normal(0, 4))
    assert_found(found, ndtr([-3.2, -2.8]), [2.8, 3.2], stage=4)


def test_random_inputs_alone():
    assert_found(chance(15, np.add, x=normal(0, 3), y=normal(0, 4)), ndtr(-3), 3, stage=5)


def test_a_limit_state_that_is_not_monotone():
    found = chance(4, lambda t: (t - 0.2) ** 2, t=uncertain(0, 1))
    u = (np.arange(400_000) + 0.5) / 400_000
    reach = np.abs(logit(u)) / SLOPE
    margin = 4 - np.where(u < 0.5, reach + 0.2, np.maximum(0.2 - reach, 0)) ** 2
    assert_found(found, expit(-SLOPE * 1.8), margin.mean() / margin.std(), stage=1)


def test_the_worst_value_may_depend_on_the_random_input():
    # The margin is least where t = x, which a box reaches only when it is wide enough.
    found = chance(-0.25, lambda x, t: -((t - x) ** 2), x=normal(2, 1), t=uncertain(0, 1))
    far = np.abs(Z + 2)
    assert found["failure"][0] == pytest.approx(WEIGHTS @ expit(SLOPE * (0.5 - far)), rel=0.005)


def test_a_constant_output_has_no_index():
    found = chance(1, np.zeros_like, t=linear(0, 1))
    assert found["index"] == [None, None]
    assert found["reliability"] == pytest.approx([1, 1], abs=1e-3)


def test_fuzzy_inputs_are_refused():
    with pytest.raises(StudyError, match="failure_probability"):
        chance(1, np.add, x=normal(), f={"type": "fuzzy", "points": [0, 1, 2]})
