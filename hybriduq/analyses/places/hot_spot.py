"""Bounds on the chance that each site is the one that governs a reduction."""

from dataclasses import replace

import numpy as np

from hybriduq.analyses.places.draws import ERROR_SAMPLES, Coefficients, ErrorSamples
from hybriduq.analyses.places.field_model import FieldModel
from hybriduq.analyses.places.sites import Sites
from hybriduq.analyses.places.thetas import spread_over_boxes
from hybriduq.common import Array
from hybriduq.epistemic import Cut, Remembered, Scan, Statistics
from hybriduq.integration.cubature import replicate_error

# Values within this share of the peak tie with it, since solvers print six or seven digits.
TIE = 2e-5
# A site competes if it comes within this many of the peak's standard deviations of it.
MARGIN = 1.0
# After a scan of between so many thetas, the extremes of the likeliest sites try these moves along
# each axis, as shares of its width.
SCANNED, POLISHED, POLISH_STEPS = (32, 256), 6, (1 / 4, 1 / 16, 1 / 64)
# The values that the search, and the refinement of what it finds, may each take: a few seconds.
WORK, FEWEST_REFINED = 5e8, 4
# The most values that are held at once.
HELD = 2**22


class Contest:
    """How near each site comes to the peak, at the draws and thetas that it is shown."""

    def __init__(self, sites: Sites, leaders: Array, draws: int) -> None:
        """`leaders` is the values of a few sites that often govern, with `draws` at each theta."""
        self.sign, self.gaps = sites.sign, np.zeros(len(sites))
        self.peak = (self.sign * leaders).max(axis=0)
        # With no random input it is the thetas that lie far apart, and they make the margin.
        self.spread = (
            self.peak.reshape(-1, draws if draws > 1 else len(self.peak)).std(axis=1).max()
        )

    def watch(self, chosen: Array, values: Array) -> None:
        self.gaps[chosen] = (self.peak - self.sign * values).min(axis=1)

    def candidates(self, bands: Array, most: int) -> Array:
        """Those that may govern within their `bands`. Beyond `most`, only those that have."""
        tie = TIE * np.abs(self.peak).max()
        gaps = self.gaps - bands - bands[self.gaps <= tie].max()
        near = np.flatnonzero(gaps <= MARGIN * self.spread + tie)
        nearest = near[np.argsort(gaps[near], kind="stable")[:most]]
        return np.union1d(nearest, np.flatnonzero(self.gaps <= tie))


def bound_chances(
    model: FieldModel,
    sites: Sites,
    scan: Scan,
    fine: Coefficients,
    errors: ErrorSamples,
    candidates: Array,
) -> tuple[Array, Array]:
    """The bounds on P(site's value is the extreme of all) and their bands, each (sites, 2).

    Sites that tie all count, as a symmetric model's do.
    """

    def chances(rule: Coefficients, thetas: Array) -> Array:
        found = []
        for batch in np.array_split(thetas, 1 + len(thetas) // 64):
            by_theta = rule(batch).swapaxes(0, 1)
            found += [_wins(sites, model.shapes, c, candidates, rule.shares) for c in by_theta]
        return np.array(found)

    rough, size = errors.coefficients, len(model.shapes) * sites.members[candidates].size
    affordable = WORK / size / len(rough.draws)
    scan, shortfall = _search(scan, lambda at: chances(rough, at)[..., 0], affordable)
    # The thetas with the greatest chances get many draws, as far as the work allows.
    count = max(FEWEST_REFINED, int(WORK / size / (len(fine.draws) + errors.size)))
    refined = np.argsort(-_importance(scan), kind="stable")[:count]
    sets = chances(fine, scan.thetas[refined])
    fitting = _fitting_bands(
        model, sites, replace(scan, thetas=scan.thetas[refined]), errors, candidates
    )
    # The others keep their few, with a binomial error and the widest band that was seen.
    values, random = scan.values.clip(0, 1), bool(scan.space.random)
    bands = random * 2 * np.sqrt(values * (1 - values) / len(rough.draws))
    bands += (values > 0) * fitting.max()
    sampling = replicate_error(np.moveaxis(sets, -1, 0)) if random else 0.0
    values[refined], bands[refined] = sets.mean(axis=-1), np.hypot(fitting, sampling)
    scan = replace(scan, values=values)
    bounds, found = np.zeros((2, len(sites), 2))
    bounds[candidates] = scan.cuts()[0].values.clip(0, 1)
    found[candidates] = scan.bound_errors(bands)[0].values + shortfall
    # An event that n draws never show may still have a chance of 3 / n.
    return bounds, found.clip(3 / len(fine.draws) * random, 1)


def _importance(scan: Scan) -> Array:
    """For each theta, the greatest upper bound of the sites for which it decides a bound."""
    (cut,), found = scan.cuts(), np.zeros(len(scan.thetas))
    np.maximum.at(found, cut.rows, cut.values[:, 1:, None] * cut.masses)
    return found


def _search(scan: Scan, chances: Statistics, affordable: float) -> tuple[Scan, Array | float]:
    """The chances at the thetas that decide the bounds, and how far short each bound may fall.

    A chance peaks where the hot spot passes its site, which is seldom at a vertex, so the box is
    scanned densely. The most that any bound gains after half of that search is the shortfall of
    the sites that were not polished. About `affordable` thetas may be tried.
    """
    if len(scan.thetas) == 1:
        return replace(scan, values=chances(scan.thetas)), 0.0
    space, known = scan.space, Remembered(chances)

    def cut() -> Cut:
        return known.scan(space, scan.alphas).cuts()[0]

    count = int(np.clip(affordable / 2, *SCANNED))
    known(np.vstack([scan.thetas, spread_over_boxes(space, count // 2, seed=4)]))
    early = cut()
    known(np.vstack([scan.thetas, spread_over_boxes(space, count, seed=4)]))
    most = min(POLISHED, int(affordable / (4 * len(space.parameters) * len(POLISH_STEPS))))
    polished = np.argsort(-cut().values[:, 1], kind="stable")
    polished = polished[: most * (len(early.masses) == 1 and bool(space.random))]
    lower, upper = space.box()
    for step in POLISH_STEPS if len(polished) else ():
        best, moves = cut(), step * np.diag(upper - lower)
        starts = best.locations[polished, :, 0][np.abs(best.values[polished] - 0.5) < 0.499]
        known(
            (starts[:, None] + np.vstack([moves, -moves]))
            .clip(lower, upper)
            .reshape(-1, len(lower))
        )
    best = cut()
    shortfall = np.tile(np.abs(best.values - early.values).max(axis=0), (len(best.values), 1))
    shortfall[polished] = 0
    shortfall[best.values[:, 1] == 0, 0] = 0
    thetas = best.thetas[np.unique(best.rows)]
    return replace(scan, thetas=thetas, values=known(thetas)), shortfall


def _wins(sites: Sites, shapes: Array, coefficients: Array, chosen: Array, shares: Array) -> Array:
    """(chosen, sets): the sum of the (n, sets) `shares` of the draws at which each governs."""
    total, step = np.zeros((len(chosen), shares.shape[1])), max(1, HELD // len(chosen))
    for part in (slice(start, start + step) for start in range(0, len(shares), step)):
        values = sites.sign * sites.values(shapes, coefficients[:, part], chosen)
        peak = values.max(axis=0)
        total += (values >= peak - TIE * np.abs(peak)) @ shares[part]
    return total


def _fitting_bands(
    model: FieldModel, sites: Sites, scan: Scan, errors: ErrorSamples, candidates: Array
) -> Array:
    """(thetas, candidates): the most that a sample of the surrogates' errors moves each chance.

    Each sample also adds what the modes miss of one run. Neighbours have nearly the same errors,
    so this is far less than their own bands would suggest.
    """
    places, members = np.unique(sites.members[candidates], return_inverse=True)
    few = replace(
        sites, members=members.reshape(len(candidates), -1), counts=sites.counts[candidates]
    )
    shapes = np.concatenate([model.shapes[:, places], model.misses[:, places]], axis=2)
    shares = errors.coefficients.shares
    missed = np.zeros((model.misses.shape[2], 1 + ERROR_SAMPLES, len(shares)))
    missed[np.arange(ERROR_SAMPLES) % len(missed), 1 + np.arange(ERROR_SAMPLES)] = 1
    by_sample = np.kron(np.eye(1 + ERROR_SAMPLES), shares)
    bands, at_thetas = [], errors.coefficients(scan.thetas)
    for row, index in enumerate(errors.nearest(scan, scan.thetas)):
        both = np.vstack([at_thetas[:, [row]] + errors.samples[index], missed])
        moved = _wins(few, shapes, both.reshape(len(both), -1), np.arange(len(few)), by_sample)
        bands.append(np.abs(moved - moved[:, :1]).max(axis=1))
    return np.array(bands)
