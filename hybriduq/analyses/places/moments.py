"""Bounds on the mean and the standard deviation at every site."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hybriduq.analyses.places.draws import LARGEST_SAMPLE, ErrorSamples
from hybriduq.analyses.places.field_model import FieldModel
from hybriduq.analyses.places.sites import Sites
from hybriduq.common import Array
from hybriduq.epistemic import Cut, Scan
from hybriduq.integration.cubature import replicate_error

# The most statistics, over all thetas, that are held at once.
HELD = 2**21


def site_moments(
    sites: Sites,
    shapes: Array,
    coefficients: Array,
    weights: Array,
    chosen: Array,
    watch: Callable[[Array, Array], None] | None = None,
) -> Array:
    """(2, chosen, b, sets): the mean and the variance, for (k, b, draws) coefficients.

    `weights` is (draws, sets). `watch` is shown each block of sites with its values.
    """
    found = np.empty((2, len(chosen), coefficients.shape[1], weights.shape[1]))
    for part, values in sites.blocks(shapes, coefficients.reshape(len(coefficients), -1), chosen):
        if watch:
            watch(chosen[part], values)
        values = values.reshape(-1, len(weights))
        moved = values - values[:, :1]
        mean = moved @ weights
        both = [values[:, :1] + mean, np.maximum((moved * moved) @ weights - mean**2, 0)]
        found[:, part] = np.reshape(both, (2, -1, *found.shape[2:]))
    return found


def mean_and_std(moments: Array) -> Array:
    """(b, 2 * sites) from `site_moments`: every site's mean, then its standard deviation."""
    mean, variance = moments.mean(axis=-1)
    return np.vstack([mean, np.sqrt(variance)]).T


def bound_moments(
    model: FieldModel,
    sites: Sites,
    scan: Scan,
    coarse: tuple[Array, Array],
    fine: tuple[Array, Array],
    errors: ErrorSamples,
    shortfall: Array,
    watch: Callable[[Array, Array], None] | None,
) -> tuple[Array, Array]:
    """The bounds and their bands, each (2, sites, 2).

    `coarse` and `fine` are coefficients at the scan's thetas, with their weights. The first find
    each site's extremes and the second give their values. `shortfall` is the share of a range by
    which those thetas may miss an extreme, for the mean and for the standard deviation.
    """
    bounds, bands = np.empty((2, 2, len(sites), 2))
    nearest = errors.nearest(scan, scan.thetas)
    perturbed = [errors.perturbed(theta, index) for index, theta in enumerate(errors.thetas)]
    everywhere = np.arange(len(sites))
    for chosen in np.array_split(everywhere, 1 + len(sites) * len(scan.thetas) // HELD):
        values = mean_and_std(site_moments(sites, model.shapes, *coarse, chosen, watch))
        own = replace(scan, values=values)
        (cut,) = own.cuts()
        found, sampling = _refined(model, sites, cut, fine, chosen)
        weights = errors.coefficients.weights
        moves = [
            mean_and_std(site_moments(sites, model.shapes, p, weights, chosen)) for p in perturbed
        ]
        spread = [np.sqrt(((move[1:] - move[0]) ** 2).mean(axis=0)) for move in moves]
        (fitting,) = own.bound_errors(LARGEST_SAMPLE * np.array(spread)[nearest])
        bounds[:, chosen] = found
        bands[:, chosen] = np.hypot(sampling, fitting.values.reshape(found.shape))
    # What the modes leave out counts fully in the mean and, if anything is random, in the spread.
    left_out = np.outer([1.0, bool(scan.space.random)], sites.largest_change(model.residual))
    bounds.sort(axis=-1)
    return bounds, bands + (left_out + shortfall[:, None] * np.ptp(bounds, axis=-1))[..., None]


def _refined(
    model: FieldModel, sites: Sites, cut: Cut, fine: tuple[Array, Array], chosen: Array
) -> tuple[Array, Array]:
    """A cut's bounds from many draws, each site at its own thetas, and their sampling error."""
    coefficients, weights = fine
    rows = cut.rows.reshape(2, len(chosen), 2, -1)
    sums = np.zeros((*rows.shape[:3], weights.shape[1]))
    order = np.argsort(rows, axis=None, kind="stable")
    used, starts = np.unique(rows.ravel()[order], return_index=True)
    for row, entries in zip(used, np.split(order, starts[1:])):
        statistic, site, side, box = np.unravel_index(entries, rows.shape)
        needed, which = np.unique(site, return_inverse=True)
        at = site_moments(sites, model.shapes, coefficients[:, [row]], weights, chosen[needed])
        at[1] = np.sqrt(at[1])
        np.add.at(sums, (statistic, site, side), cut.masses[box, None] * at[statistic, which, 0])
    sets = np.moveaxis(sums, -1, 0)
    return sets.mean(axis=0), replicate_error(sets) if len(sets) > 1 else 0 * sets[0]
