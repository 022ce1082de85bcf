import numpy as np
from pytest import approx
from spaces import kriging_of, normal, space_of

from hybriduq.analyses.base import Target
from hybriduq.enrichment import variance_reduction
from hybriduq.surrogates.kriging.errors import WeightedErrors
from hybriduq.surrogates.kriging.posterior import Posterior
from hybriduq.surrogates.kriging.sample import Sample


def test_the_gains_of_a_batch_add_up_to_the_drop_in_variance_after_refitting(monkeypatch):
    monkeypatch.setattr(variance_reduction, "POINTWISE_WEIGHT", 0.0)
    rng = np.random.default_rng(0)
    points, probes, batch = (rng.standard_normal((size, 2)) for size in (14, 50, 3))
    model = kriging_of(space_of(a=normal(), b=normal()), points, np.sin(2 * points).sum(axis=1))
    weights = rng.random((1, 50))
    aim = variance_reduction.Acquisition(model, [Target(probes, weights)], rng)
    reduction = variance_reduction.VarianceReduction(aim, batch, np.zeros(3, dtype=int))
    gained = 0.0
    for index in range(3):
        gained += reduction.gains()[index]
        reduction.add(index)

    old = model.sample
    grown = Sample(
        np.vstack([points, batch]), rng.random(17), np.zeros(17, int), old.axes, old.scales
    )
    after = Posterior(grown, model.posterior.covariance, model.posterior.trend)
    left = WeightedErrors(after, model.coordinates(probes), aim.sums[0].weights).variance[0]
    assert gained == approx(aim.total - left, rel=1e-5)
