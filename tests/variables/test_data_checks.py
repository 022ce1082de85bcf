import numpy as np
import pytest
from scipy import stats
from spaces import space_of

from hybriduq.variables.data_checks import anderson_darling, dependence
from hybriduq.variables.laws import Normal


def warnings_of(data):
    return space_of(x={"type": "sparse", "data": list(data)}).variables[0].warnings


def test_the_statistic_is_scipys():
    data = np.random.default_rng(0).gumbel(size=40)
    ours = anderson_darling(Normal(data.mean(), data.std(ddof=1)), data)
    assert ours == pytest.approx(stats.anderson(data, method="interpolate").statistic)


def test_samples_of_the_families_pass_and_others_do_not():
    rng = np.random.default_rng(0)
    for size in (5, 20, 200):
        assert not warnings_of(rng.normal(10, 1, size)) and not warnings_of(rng.weibull(2, size))
    assert warnings_of(np.append(rng.normal(10, 0.5, 15), rng.normal(15, 0.5, 15)))
    assert "furthest out is 102" in warnings_of(np.append(rng.normal(10, 1, 30), 102))[0]


def test_dependence_is_found_even_if_not_monotone_and_rarely_by_chance():
    rng = np.random.default_rng(0)
    a, noise = rng.normal(size=(2, 40))
    assert dependence("f", {"a": a, "b": a + 0.5 * noise})
    assert dependence("f", {"a": a, "b": a**2 + 0.2 * noise})
    alarms = [dependence("f", dict(zip("abc", rng.normal(size=(3, 20))))) for _ in range(200)]
    assert sum(map(bool, alarms)) <= 3
