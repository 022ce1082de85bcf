"""Bounds on shares of the variance over the epistemic parameters, and their bands."""

from dataclasses import dataclass, replace

import numpy as np

from hybriduq.analyses.base import COVERAGE_FACTOR, Context, Target
from hybriduq.analyses.moments.bands import MomentBands
from hybriduq.analyses.sensitivity.pick_freeze import PickFreeze
from hybriduq.analyses.sensitivity.shapley import Shapley
from hybriduq.common import Array
from hybriduq.epistemic import Effort, Scan, boxes, most_used, search, values_of
from hybriduq.integration.cubature import heavy_tail, replicate_error
from hybriduq.surrogates.base import Surrogate
from hybriduq.variables.placement import unbounded
from hybriduq.variables.space import Space

# Points of the surrogate for one estimate of all the indices.
SEARCH_POINTS = 2**12
FINAL_POINTS = 2**17
BAND_POINTS = 2**11
# The final estimates at all decisive thetas together.
MOST_POINTS = 2**22
# The same for Shapley effects, whose samples are not enlarged beyond this.
SHAPLEY_POINTS = 2**20
# They are the mean of this many independent samples, each of a quarter of those points, times these
# factors for as long as their error keeps the indices from their tolerance.
REPLICATES, ENLARGEMENTS = 5, (1, 4, 16)
# Bands are worked out at this many thetas. The others take their neighbours'.
BAND_THETAS = 4
# The inputs of the largest total index lead the search, which is thorough only at the widest cut.
LEADING_INPUTS = 3
EVERY_CUT, WIDEST_CUT = Effort(8, 0), Effort(32, 1)
# With no tolerance asked, a band wider than this could change the ranking, and gets a warning.
DOUBTFUL = 0.05


@dataclass(frozen=True)
class Indices:
    values: Array
    """(alphas, indices, 2): first-order indices, then total ones; or Shapley effects."""
    errors: Array
    sampling: float
    """The largest of the errors' parts that no run would narrow."""
    targets: list[Target]


def bound_indices(
    estimator: type[PickFreeze] | type[Shapley],
    surrogate: Surrogate,
    space: Space,
    alphas: Array,
    context: Context,
    tolerance: float | None,
) -> Indices | None:
    """None if they are undefined."""
    seed = context.seed
    if not space.random:
        return None
    quick = estimator(surrogate, space, SEARCH_POINTS, seed)
    central = quick.indices(space.centre[None])[0]
    first = len(central) // 2 if estimator is PickFreeze else 0
    leading = first + np.argsort(-central[first:])[:LEADING_INPUTS]
    scans = [search(quick.indices, space, alphas, EVERY_CUT, leading)]
    if context.final:
        scans.append(search(quick.indices, space, alphas[:1], WIDEST_CUT, leading))
    thetas, table = np.vstack([s.thetas for s in scans]), np.vstack([s.values for s in scans])
    defined = table[:, 0] >= 0
    thetas, table = thetas[defined], table[defined]
    inside = ((thetas >= low) & (thetas <= high) for low, high, _ in boxes(space, alphas[-1]))
    if not defined.all() and not all(rows.all(axis=1).any() for rows in inside):
        return None
    sampling = np.zeros(table.shape)
    if context.final:
        thetas = Scan(space, alphas, thetas, table).decisive()
        most = MOST_POINTS if estimator is PickFreeze else SHAPLEY_POINTS
        points = int(np.clip(most // len(thetas), SEARCH_POINTS, FINAL_POINTS)) // 4
        for factor in ENLARGEMENTS:
            samples = (
                estimator(surrogate, space, factor * points, seed + k) for k in range(REPLICATES)
            )
            tables = np.array([sample.indices(thetas) for sample in samples])
            table, sampling = tables.mean(axis=0), replicate_error(tables)
            spent = estimator is Shapley and factor * points * len(thetas) > most / 2
            if spent or sampling.max() <= (tolerance or DOUBTFUL) / 2:
                break
    scan = Scan(space, alphas, thetas, table.clip(0, 1))
    cuts, small = scan.cuts(), estimator(surrogate, space, BAND_POINTS, seed)
    thetas, targets, bands = most_used(cuts[:1], BAND_THETAS), [], []
    moments = None
    if unbounded(space).any():
        tail = heavy_tail(lambda z: surrogate.predict(space.physical(z, space.centre)), space, seed)
        moments = MomentBands(surrogate, space, seed, tail, scan)
    rows = replace(scan, thetas=thetas).nearest(scan.thetas)
    for theta, indices in zip(thetas, scan.values[rows]):
        at, values, influence = small.linearised(theta)
        targets.append(Target(at, influence))
        bands.append(COVERAGE_FACTOR * surrogate.std_of_sums(at, influence, values))
        if moments:
            # That small sample misses the tails. If one input's part of the variance V is wrong
            # there by dV, an index S changes by about S (1 - S) dV / V.
            whole = moments.at(theta)
            slopes = indices * (1 - indices) / (whole.moments[1] + 1e-300)
            targets.append(Target(whole.points, slopes.max() * whole.influence[1]))
            bands[-1] = np.maximum(bands[-1], slopes * whole.bands[1])
    errors = values_of(scan.bound_errors(np.array(bands)[scan.nearest(thetas)] + sampling))
    return Indices(values_of(cuts), np.minimum(errors, 1), float(sampling.max()), targets)
