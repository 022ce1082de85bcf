import numpy as np
import pytest
from spaces import analyse, normal, space_of

from hybriduq.analyses.moments.analysis import Moments
from hybriduq.integration.cubature import heavy_tail, widened_draws


def test_the_variance_of_a_lognormal_output_arises_at_twice_its_spread():
    space = space_of(a=normal(), b=normal())
    assert heavy_tail(lambda z: np.exp(1.5 * z[:, 0]), space, 1) == (3, 0)
    assert heavy_tail(lambda z: z.sum(axis=1), space, 1) == ()
    draws, weights = widened_draws(space, 4096, 1, (3.0, 0.0))
    assert weights @ draws**2 == pytest.approx([1, 1], rel=0.01)


@pytest.mark.parametrize(
    ("size", "spread", "rho"), [(1, 2.0, 0), (4, 1.5, 0), (10, 1.2, 0), (2, 1.5, 0.6)]
)
def test_the_band_holds_in_a_heavy_tail(size, spread, rho):
    space = space_of(
        [["x0", "x1", rho]] if rho else None, **{f"x{i}": normal() for i in range(size)}
    )
    scale = spread / np.sqrt(size + 2 * rho)
    (cut,) = analyse(Moments(), space, lambda *x: np.exp(scale * sum(x))).summary
    true = {"mean": np.exp(spread**2 / 2), "variance": np.exp(spread**2) * np.expm1(spread**2)}
    for name, tolerance in (("mean", 0.002), ("variance", 0.03)):
        assert abs(cut[name][0] - true[name]) <= cut[f"{name}_error"][0] < tolerance * true[name]
