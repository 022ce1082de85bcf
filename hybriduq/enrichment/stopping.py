"""Whether a surrogate's own error bands can be believed."""

from collections.abc import Sequence

import numpy as np

from hybriduq.surrogates.kriging import Kriging
from hybriduq.surrogates.posterior import Posterior
from hybriduq.surrogates.training import first_guess
from hybriduq.surrogates.trend import Trend

# Counts of high-fidelity runs beyond the number of inputs.
TO_CROSS_VALIDATE = 5
TO_CONFIRM = 9
TO_ACCEPT_A_CONSTANT = 18
# In standard deviations of the output. Pure noise is missed by a little more than 1.
WORST_MISS = 1.5


def doubt(models: Sequence[Kriging], can_check: bool) -> str:
    """Why the bands cannot be believed yet, or nothing if they can.

    `can_check` says that the budget allows more high-fidelity runs.
    """
    for model in models:
        values = model.sample.values[model.sample.high]
        spare = len(values) - len(model.sample.axes)
        if spare < (TO_CONFIRM if can_check else TO_CROSS_VALIDATE):
            return f"{len(values)} runs are too few to check the error bands by cross-validation"
        if np.ptp(values) == 0 and spare < (TO_ACCEPT_A_CONSTANT if can_check else TO_CONFIRM):
            return f"all {len(values)} runs gave the same value, too few to call it constant"
    checks = models[0].validation()
    if np.std(checks.predicted - checks.observed) > WORST_MISS * np.std(checks.observed) > 0:
        return "cross-validation predicts the runs worse than their mean does"
    return ""


def sceptical(model: Kriging) -> Kriging:
    """The high-fidelity runs under a prior that has learnt nothing, so its next runs fill gaps."""
    sample = model.sample.alone(high=True)
    covariance = first_guess(np.arange(len(sample.axes)), "Matern 3/2")
    return Kriging(Posterior(sample, covariance, Trend.full(sample.bounded, 0)))
