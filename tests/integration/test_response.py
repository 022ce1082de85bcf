import numpy as np
from pytest import approx
from spaces import interval, kriging_of, normal, space_of

from hybriduq.integration.response import SurrogateResponse
from hybriduq.variables.placement import place


def test_thetas_that_share_a_law_get_the_same_values_as_one_by_one():
    space = space_of(e=interval(1, 2), x=normal(interval(0, 1)), f=interval(0, 1))
    rng = np.random.default_rng(0)
    points = place(space, rng.random((12, 4)))
    model = kriging_of(space, points, points[:, 0] * np.sin(points[:, 1]) + points[:, 2])
    thetas = rng.uniform(*space.box(), (8, 3))
    thetas[:6, 1] = [0, 1, 0, 1, 1, 0]
    response = SurrogateResponse(model, space, rng.standard_normal((16, 1)))
    direct = np.array([model.predict(response.points(theta)) for theta in thetas])
    assert response.values(thetas) == approx(direct, abs=1e-6)
