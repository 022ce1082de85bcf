"""What a cheaper model's curves say of the POD coefficients of the high-fidelity ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybriduq.surrogates.base import Observed

# Fewer runs of both models cannot tell a relation from chance.
FEWEST_TWINS = 6
# Modes of the cheaper model that hold less than this share of its scatter are rounding.
LEFT_OUT = 1e-5
# Of a large field, this many evenly spread values serve.
MOST_VALUES = 4096


def runs_by_mode(high: Observed, cheaper: Sequence[Observed]) -> list[list[Observed]]:
    """For each of the (n, modes) coefficients in `high`, its runs by fidelity."""
    models = [high, *filter(None, (_cheaper_coefficients(high, low) for low in cheaper))]
    modes = range(high.values.shape[1])
    return [[replace(own, values=own.values[:, k]) for own in models] for k in modes]


def _cheaper_coefficients(high: Observed, low: Observed) -> Observed | None:
    """For each run of `low`, its estimate of the (n, modes) coefficients in `high`.

    The two may have other meshes or time steps. So each coefficient is regressed on the cheaper
    model's own leading POD modes, in the runs that both have made (after Narayan, Gittelson and
    Xiu, 2014). Half of those runs are left to spare, so that co-kriging sees the true difference.
    """
    row_of = {point.tobytes(): row for row, point in enumerate(low.points[:, low.columns])}
    twins = np.array([row_of.get(point.tobytes(), -1) for point in high.points[:, low.columns]])
    paired = twins >= 0
    if len(np.unique(twins[paired])) < FEWEST_TWINS:
        return None
    stride = 1 + low.values[0].size // MOST_VALUES
    curves = low.values[:, ::stride].reshape(len(low.values), -1).astype(float)
    scores, sizes, _ = np.linalg.svd(curves - curves.mean(axis=0), full_matrices=False)
    rank = min(paired.sum() // 2, np.count_nonzero(sizes > LEFT_OUT * sizes[0]))
    features = np.column_stack([np.ones(len(scores)), scores[:, :rank]])
    slopes = np.linalg.lstsq(features[twins[paired]], high.values[paired])[0]
    return replace(low, values=features @ slopes) if rank else None
