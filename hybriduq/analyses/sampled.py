"""Analyses of an output that is known only at fixed draws: snapshots, or a POD of them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from hybriduq.analyses.base import Analysis, Context, Finding
from hybriduq.analyses.moments.analysis import Moments, moments_finding
from hybriduq.analyses.moments.tolerance import Tolerance
from hybriduq.analyses.reliability.failure_bounds import FailureBounds
from hybriduq.analyses.reliability.failure_probability import FailureProbability
from hybriduq.common.arrays import Array
from hybriduq.epistemic.cuts import Cut, uncertain_inputs
from hybriduq.epistemic.scan import envelopes, reach, search
from hybriduq.surrogates.reduced.pod import Pod
from hybriduq.surrogates.reduced.snapshots import Snapshots
from hybriduq.variables.marginalisation import marginalise_parameters
from hybriduq.variables.parameters import Swept
from hybriduq.variables.space import Space

MOST_BOXES_RESAMPLED = 6


def snapshot_obstacle(analysis: str, space: Space) -> str | None:
    """What keeps an analysis from being read off fixed draws, if anything does."""
    if analysis not in ("moments", "pbox", "failure_probability"):
        return f"`{analysis}`"
    if uncertain_inputs(space):
        return "inputs of uncertainty theory"
    return "a `sweep`" if any(isinstance(p, Swept) for p in space.parameters) else None


def run_sampled(
    name: str, analysis: Analysis, fitted: Snapshots | Pod, context: Context
) -> Finding:
    if isinstance(analysis, Moments):
        finding = sampled_moments(fitted, marginalise_parameters(context.space), analysis.tolerance)
    elif isinstance(analysis, FailureProbability):
        finding = sampled_failure(analysis, fitted, context)
    else:
        finding = analysis.run(fitted, context)
    if 1 < finding.error_over_tolerance < np.inf:
        size = (
            f"{finding.error_over_tolerance:.1f} times"
            if finding.error_over_tolerance < 1000
            else "far wider than"
        )
        warning = (
            f"the error band of `{name}` is {size} its tolerance; more `samples` and a larger "
            "budget narrow it"
        )
        return replace(finding, warnings=[*finding.warnings, warning])
    return finding


def plain_moments(values: Array) -> Array:
    """(b, 2): the mean and the unbiased variance of each row."""
    shifted = values - values[:, :1]
    variance = shifted.var(axis=1, ddof=min(1, values.shape[1] - 1))
    return np.column_stack([values[:, 0] + shifted.mean(axis=1), variance])


def pod_table(pod: Pod, space: Space, descents: int) -> tuple[Array, Array]:
    """Thetas that include the moments' extremes, and the moments there."""
    return search(pod.moments, space, space.alphas, slice(None), 256, descents)


def sampled_moments(fitted: Snapshots | Pod, space: Space, tolerance: Tolerance) -> Finding:
    """The bands hold the sampling error, and the kriging's where there is one."""
    if isinstance(fitted, Pod):
        snapshots, (thetas, table) = fitted.snapshots, pod_table(fitted, space, 2)
        bands = fitted.moment_bands(thetas)
    else:
        snapshots, thetas = fitted, fitted.thetas
        table = np.vstack([plain_moments(row[None]) for row in fitted.outputs])
        bands = np.zeros(table.shape)
    cuts = [e.cut(thetas) for e in envelopes(table, thetas, space, space.alphas)]
    kriging = np.array([e.values for e in reach(table, bands, thetas, space, space.alphas)])

    def sampling_band(theta: Array) -> Array:
        return snapshots.sampling_band(fitted.values(theta[None])[0], plain_moments)

    errors = np.hypot(kriging, _at_bounds(sampling_band, cuts))
    allowed = tolerance.allowed(np.array([cut.values for cut in cuts]))
    error_over_tolerance = float((errors / allowed).max()) if allowed.all() else np.inf
    return moments_finding(space, cuts, errors, error_over_tolerance)


def _at_bounds(band: Callable[[Array], Array], cuts: list[Cut]) -> Array:
    """(cuts, s, 2): each statistic's band where its bound is reached."""
    at = cache(lambda theta: band(np.array(theta)))
    # The same draws serve every box, so their errors add; a few boxes stand for all.
    shares = (np.arange(MOST_BOXES_RESAMPLED) + 0.5) / MOST_BOXES_RESAMPLED
    errors = np.zeros((len(cuts), *cuts[0].values.shape))
    for index, statistic, side in np.ndindex(errors.shape):
        cut = cuts[index]
        picks = np.searchsorted(np.cumsum(cut.weights[statistic, side]), shares)
        places = cut.locations[statistic, side, picks]
        errors[index, statistic, side] = np.mean([at(tuple(theta))[statistic] for theta in places])
    return errors


def sampled_failure(
    analysis: FailureProbability, fitted: Snapshots | Pod, context: Context
) -> Finding:
    """The share of the draws that fail. Draws at which the model crashed count both ways."""
    space, (limit, sign) = marginalise_parameters(context.space), analysis.side

    def share(values: Array) -> Array:
        return np.mean(sign * (values - limit) < 0, axis=1, keepdims=True)

    if isinstance(fitted, Pod):
        snapshots = fitted.snapshots
        thetas, table = search(
            lambda thetas: share(fitted.values(thetas)), space, space.alphas, slice(1), 256, 0
        )
    else:
        snapshots, thetas, table = fitted, fitted.thetas, share(fitted.outputs)
    cuts = [e.cut(thetas) for e in envelopes(table, thetas, space, space.alphas)]
    values = np.array([cut.values[0] for cut in cuts])
    count = snapshots.outputs.shape[1]
    # With no failure among n draws, 3 / n is the 95 % upper limit; likewise with no success.
    unseen = min(1.0, 3 / count) if space.random else 0.0
    errors = np.maximum(_at_bounds(lambda theta: fitted.band(theta, share), cuts)[:, 0], unseen)
    ceilings = np.where(values == 0, unseen, 0.0)
    crashed = snapshots.dropped / (count + snapshots.dropped)
    both_ways = (1 - crashed) * values + [0, crashed] if crashed else None
    warnings = [f"no failure was found; {unseen:.2g} is an upper limit"] if ceilings[0, 1] else []
    allowed = np.maximum(analysis.tolerance * values.max(), analysis.negligible)
    error_over_tolerance = float((errors / allowed).max())
    locations = np.array([np.einsum("bk,bkp->bp", c.weights[0], c.locations[0]) for c in cuts])
    found = FailureBounds(
        space.alphas,
        values,
        errors,
        ceilings,
        both_ways,
        locations,
        error_over_tolerance,
        [],
        warnings,
    )
    return analysis.finding(found, context)
