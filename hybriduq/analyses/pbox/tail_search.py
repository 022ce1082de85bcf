"""The epistemic parameters at which a tail reaches least far, and furthest."""

from dataclasses import dataclass, replace

import numpy as np

from hybriduq.analyses.pbox.tail import Ranked, Tail, covering
from hybriduq.common import Array
from hybriduq.epistemic import Effort, Scan, boxes, search
from hybriduq.integration.rare_events import Density
from hybriduq.integration.response import SurrogateResponse

# Pairs hold a size between rounds, then the final one: the search's draws, its effort, and how
# often its density is fitted to the extremes found.
DRAWS, EFFORTS, PASSES = (1024, 4096), (Effort(8, 1), Effort(32, 1)), (2, 3)
# Plain draws give the first hint of the extremes, at a probability that they can see.
PLAIN_SHARE, HINT = 0.02, Effort(8, 0)
# A box of evidence may hold far more or less of the tail than its mass. So its quantiles are
# tabulated at these multiples of the tail's probability, up to the next figure.
MULTIPLES, LARGEST_SHARE = 3.0 ** np.arange(-5, 13), 0.75
# The boxes' extremes and the quantile of their mixture are settled in turn, on a grid of this size.
TURNS, GRID = 3, 256


@dataclass(frozen=True)
class Extreme:
    """Where one bound is reached: a theta in each box."""

    thetas: Array
    masses: Array
    guesses: Array
    """Each theta's rough probability beyond the `threshold`."""
    threshold: float
    """The rough quantile of their mixture."""


def tail_extremes(tail: Tail, alphas: Array) -> list[list[Extreme]]:
    """For each alpha, the inner bound and the outer one.

    One sample serves every theta. It is fitted to the extremes found, and they are sought again.
    """
    space, final = tail.context.space, tail.context.final
    plain = Density.about_origin(len(space.random))
    found = _search(tail, plain, max(tail.share, PLAIN_SHARE), alphas[:1], HINT)
    densities: dict[bytes, Density] = {}
    for _ in range(PASSES[final]):
        known = len(densities)
        leading = [(own.thetas[np.argmax(own.masses * own.guesses)], own) for own in found[0]]
        for theta, own in [(space.centre, found[0][0]), *leading]:
            if theta.tobytes() not in densities:
                sampler = tail.sampler(theta[None], np.ones(1), np.ones(1), own.threshold)
                densities[theta.tobytes()] = covering(sampler)
        if len(densities) == known:
            break
        density = Density.merged(list(densities.values()))
        found = _search(tail, density, tail.share, alphas[:1], EFFORTS[final])
    return found if len(alphas) == 1 else _search(tail, density, tail.share, alphas, EFFORTS[final])


def _search(
    tail: Tail, density: Density, share: float, alphas: Array, effort: Effort
) -> list[list[Extreme]]:
    space, context = tail.context.space, tail.context
    draws, weights = density.sample(DRAWS[context.final], context.seed)
    response = SurrogateResponse(tail.surrogate, space, draws)
    shares = share * (MULTIPLES if len(boxes(space, 0.0)) > 1 else np.ones(1))
    shares = shares[shares <= LARGEST_SHARE]

    def row(outputs: Array) -> Array:
        ranked = Ranked(tail.direction * outputs, weights)
        own = tail.statistic(ranked, share)
        return np.hstack([own, ranked.smooth_quantile(shares), ranked.mean(shares)])

    def statistics(thetas: Array) -> Array:
        batches = np.array_split(thetas, -(-len(thetas) // 64))
        return np.array([row(outputs) for batch in batches for outputs in response.values(batch)])

    scan = search(statistics, space, alphas, effort, np.zeros(1, dtype=int))
    return [
        [_extreme(replace(scan, alphas=alpha), side, share, shares, tail) for side in (0, 1)]
        for alpha in alphas[:, None]
    ]


def _extreme(scan: Scan, side: int, share: float, shares: Array, tail: Tail) -> Extreme:
    """With evidence, each box has the extreme of its part of the tail beyond a common threshold t.

    That part is P(y > t) for a quantile, and E max(y - t, 0) = max_p p (mean(p) - t) for a mean.
    """
    own, (quantiles, means) = scan.values[:, :1], np.split(scan.values[:, 1:], 2, axis=1)
    (cut,) = replace(scan, values=own).cuts()
    rows, masses = cut.rows[0, side], cut.masses
    if len(masses) == 1:
        return Extreme(scan.thetas[rows], masses, np.full(1, share), float(quantiles[rows[0], 0]))

    def beyond(values: float | Array, table: Array) -> Array:
        return np.exp([np.interp(-values, -row, np.log(shares)) for row in table])

    def threshold_of(rows: Array) -> float:
        grid = np.quantile(quantiles[rows], np.linspace(1, 0, GRID))
        return float(np.interp(share, masses @ beyond(grid, quantiles[rows]), grid))

    # Where a threshold lies off the table, the thetas keep their order.
    ties = 1 + 1e-6 * own[:, 0].argsort().argsort() / len(own)
    for _ in range(TURNS):
        threshold = threshold_of(rows)
        parts = beyond(threshold, quantiles) * ties
        if tail.of_mean:
            parts = (shares * (means - threshold)).max(axis=1)
        rows = replace(scan, values=parts[:, None]).cuts()[0].rows[0, side]
    threshold = threshold_of(rows)
    return Extreme(scan.thetas[rows], masses, beyond(threshold, quantiles[rows]), threshold)
