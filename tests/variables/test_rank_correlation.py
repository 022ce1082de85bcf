import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from spaces import normal, space_of

from hybriduq.common import StudyError
from hybriduq.doe.sobol import sobol_normal
from hybriduq.report.inputs import inputs
from hybriduq.variables.spec import CorrelationMatrix

SKEWED = {"type": "lognormal", "log_mean": 0, "log_std": 2}
CAUCHY = {"type": "student_t", "dof": 1}


def forms(kind, value):
    return [
        {"kind": kind, "pairs": [["a", "b", value]]},
        {"kind": kind, "variables": ["a", "b"], "matrix": [[1, value], [value, 1]]},
    ]


@pytest.mark.parametrize(
    ("kind", "measure"), [("spearman", stats.spearmanr), ("kendall", stats.kendalltau)]
)
@settings(derandomize=True, max_examples=8, deadline=None)
@given(value=st.floats(-0.95, 0.95))
def test_a_rank_correlation_is_met_whatever_the_marginals(kind, measure, value):
    for form in forms(kind, value):
        points = space_of(form, a=SKEWED, b=CAUCHY).physical(sobol_normal(8192, 2, 0), np.zeros(0))
        assert measure(*points.T).statistic == pytest.approx(value, abs=0.003)


@pytest.mark.parametrize("form", [[["a", "b", 0.3]], *forms("pearson", 0.3)])
def test_pearsons_is_refused_without_a_variance(form):
    with pytest.raises(StudyError, match="variance of `b` is infinite.*kind: spearman"):
        space_of(form, a=normal(), b=CAUCHY)


def test_ranks_that_no_normal_draws_can_have_are_refused():
    pairs = [[*pair, -0.4] for pair in ("ab", "ac", "bc")]
    with pytest.raises(StudyError, match="normal draws, is not positive definite"):
        space_of({"kind": "kendall", "pairs": pairs}, a=normal(), b=normal(), c=normal())


@pytest.mark.parametrize("kind", ["pearson", "spearman", "kendall"])
def test_the_report_names_the_coefficient(kind):
    for form in forms(kind, 0.3):
        table = inputs({"variables": {}, "outputs": {}, "study": {"correlation": form}}).tables[-1]
        assert table.header[-1].startswith(kind.capitalize()) and table.rows == [["a", "b", "0.3"]]


def test_a_matrix_without_a_kind_is_hashed_as_in_the_first_release():
    entry = {"variables": ["a"], "matrix": [[1.0]]}
    assert CorrelationMatrix(**entry).model_dump() == entry
