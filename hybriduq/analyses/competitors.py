"""Thetas at which a bound may lie, though the surrogate puts it elsewhere.

Runs gather where the surrogate puts a bound, so it is least sure of the thetas that it rejects. A
band costs too much to work out at every theta that a search visits, so a guess picks a few.
"""

from collections.abc import Callable

import numpy as np

from hybriduq.common import Array
from hybriduq.epistemic import Scan, most_used
from hybriduq.surrogates.base import Surrogate

# A band is guessed from the deviations at this many draws.
GUESS_DRAWS = 4
# How much of a deviation cancels in a statistic is not known, so these multiples are tried.
MULTIPLES = (1.0, 3.0, 9.0)


def mean_deviations(
    surrogate: Surrogate, place: Callable[[Array, Array], Array], draws: Array, thetas: Array
) -> Array:
    """The surrogate's typical deviation at each theta. `place(draws, thetas)` gives points."""
    draws = draws[:GUESS_DRAWS]
    points = place(np.tile(draws, (len(thetas), 1)), thetas.repeat(len(draws), axis=0))
    return surrogate.predict_std(points).reshape(len(thetas), -1).mean(axis=1)


def competitors(seen: Scan, deviations: Array, count: int) -> Array:
    """The `seen` thetas whose bands may reach furthest: up to `count` for each of the `MULTIPLES`.

    `deviations` is (thetas, statistics) or (thetas, 1), in the statistics' own units.
    """
    found = np.vstack([most_used(seen.bound_errors(k * deviations), count) for k in MULTIPLES])
    return distinct(found)


def distinct(thetas: Array) -> Array:
    """Each theta once, in the order of their first rows."""
    return np.array(list({theta.tobytes(): theta for theta in thetas}.values()))
