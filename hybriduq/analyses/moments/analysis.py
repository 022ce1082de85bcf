"""Bounds on an output's mean and variance."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from hybriduq.analyses.base import Context, Finding, Target, over_tolerance
from hybriduq.analyses.moments.bands import Linearised, MomentBands
from hybriduq.analyses.moments.curves import curve_moments
from hybriduq.analyses.moments.tolerance import Tolerance
from hybriduq.analyses.reliability.chance_moments import bound_chance_moments
from hybriduq.analyses.reliability.nested_boxes import chance_event, require_chance
from hybriduq.analyses.sampled import bands_at_bounds, scan_samples
from hybriduq.analyses.selection import OfOutputs
from hybriduq.analyses.summaries import pair_columns, span
from hybriduq.common import Array
from hybriduq.epistemic import (
    QUICK,
    THOROUGH,
    Cut,
    Statistics,
    bound_cuts,
    nested,
    require_boxes,
    values_of,
)
from hybriduq.integration.cubature import cubature
from hybriduq.integration.response import SurrogateResponse
from hybriduq.surrogates.base import Surrogate
from hybriduq.surrogates.reduced.curve import Curve
from hybriduq.surrogates.reduced.snapshots import Sampled, plain_moments
from hybriduq.variables.marginalisation import marginalise_parameters
from hybriduq.variables.quadrature import QUADRATURE_ERROR
from hybriduq.variables.space import Space

# Between rounds, for the final search, and for the final values at the extremes found.
QUICK_DRAWS, SEARCH_DRAWS, FINAL_DRAWS = 2**11, 2**13, 2**15


class Moments(OfOutputs):
    """Bounds on the mean and the variance."""

    forms = ("number", "curve", "samples")

    tolerance: Tolerance = Tolerance()

    def check(self, space: Space, outputs: Sequence[str]) -> None:
        super().check(space, outputs)
        (require_chance if space.uncertain_inputs else require_boxes)(space, "moments")

    def of_curve(self, curve: Curve, context: Context) -> Finding:
        return curve_moments(curve, context, self.tolerance)

    def of_samples(self, sampled: Sampled, context: Context) -> Finding:
        """The bands hold the sampling error, and the kriging's where there is one."""
        scan = scan_samples(sampled, sampled.moments, marginalise_parameters(context.space), 2)
        cuts, kriging = scan.cuts(), scan.bound_errors(sampled.moment_bands(scan.thetas))

        def sampling_band(theta: Array) -> Array:
            return sampled.snapshots.sampling_band(sampled.values(theta[None])[0], plain_moments)

        errors = np.hypot(values_of(kriging), bands_at_bounds(sampling_band, cuts))
        ratio = over_tolerance(errors, self.tolerance.allowed(values_of(cuts)))
        return moments_finding(scan.space, cuts, errors, ratio)

    def of_number(self, surrogate: Surrogate, context: Context) -> Finding:
        space = marginalise_parameters(context.space)
        context = replace(context, space=space)
        if space.uncertain_inputs:
            return self._by_chance_theory(surrogate, context)
        if not context.final:
            # A few cuts steer the runs; all are looked at only before the answer is accepted.
            rough = self._bound(surrogate, context, space.steering_alphas)
            if rough.error_over_tolerance > 1 or len(space.alphas) == 1:
                return rough
        return self._bound(surrogate, context, space.alphas)

    def _by_chance_theory(self, surrogate: Surrogate, context: Context) -> Finding:
        event = chance_event(surrogate, context.space, 0.0, 1.0, context.final)
        found = bound_chance_moments(event, context)
        cut = replace(found.cut, values=found.cut.values[:2], rows=found.cut.rows[:2])
        bands, allowed = found.bands[:2], self.tolerance.allowed(cut.values[None])[0]
        units = np.where(allowed > 0, allowed, np.where(bands > 0, bands, np.inf)).ravel()
        targets = list(map(Target.per, found.targets[0] + found.targets[1], units))
        errors = (bands + found.sampling_errors[:2])[None]
        return moments_finding(event.space, [cut], errors, over_tolerance(bands, allowed), targets)

    def _bound(self, surrogate: Surrogate, context: Context, alphas: Array) -> Finding:
        space, seed, final = context.space, context.seed, context.final

        def by_cubature(count: int, seed: int) -> Statistics:
            return SurrogateResponse(surrogate, space, *cubature(space, count, seed)).moments

        exact = surrogate.exact_moments(space, final)
        statistics = exact or by_cubature(SEARCH_DRAWS if final else QUICK_DRAWS, seed)
        cuts = bound_cuts(statistics, space, alphas, THOROUGH if final else QUICK)
        variances = values_of(cuts)[:, 1]
        integration = QUADRATURE_ERROR * np.stack([np.sqrt(variances), variances], axis=1)
        if final and not exact and space.random:
            cuts, integration = _refined(cuts, by_cubature(FINAL_DRAWS, seed + 1))
        allowed = self.tolerance.allowed(values_of(cuts))
        bands = MomentBands(surrogate, space, seed)
        errors, targets = _bands(bands, cuts, allowed)
        left_out = np.zeros(errors.shape)
        left_out[:, 1] = [[bands.mean_posterior_variance(c, side) for side in (0, 1)] for c in cuts]
        errors += left_out
        # The variance to expect of the model exceeds that of its prediction (Chen et al., Eq. 44).
        cuts = _with_values(cuts, values_of(cuts) + surrogate.residual_share * left_out)
        warnings = []
        if allowed.all() and (integration > allowed).any():
            warnings.append(
                "integrating the surrogate adds more than the tolerance to the moments' error "
                "bands, and more runs would not narrow that part"
            )
        ratio = over_tolerance(errors, allowed)
        return moments_finding(space, cuts, errors + integration, ratio, targets, warnings)


def _refined(cuts: list[Cut], finer: Statistics) -> tuple[list[Cut], Array]:
    """The bounds by a larger, independent rule, and their change, which overstates its error."""
    locations = np.array([cut.locations for cut in cuts])
    flat = locations.reshape(int(np.prod(locations.shape[:-1])), -1)
    thetas, back = np.unique(flat, axis=0, return_inverse=True)
    table = np.vstack([finer(part) for part in np.array_split(thetas, 1 + len(thetas) // 64)])
    picked = table[back.reshape(locations.shape[:-1]), np.arange(2)[:, None, None]]
    values = (picked * cuts[0].masses).sum(axis=-1)
    return _with_values(cuts, values), np.abs(values - values_of(cuts))


def _with_values(cuts: list[Cut], values: Array) -> list[Cut]:
    return [replace(cut, values=own) for cut, own in zip(cuts, nested(values))]


def _bands(bands: MomentBands, cuts: list[Cut], allowed: Array) -> tuple[Array, list[Target]]:
    errors = np.zeros(allowed.shape)
    places: dict[int, Linearised] = {}
    urgency: dict[int, Array] = {}
    for (index, cut), statistic, side in product(enumerate(cuts), (0, 1), (0, 1)):
        error, decisive = bands.of_bound(cut, statistic, side)
        errors[index, statistic, side] = error
        # With no tolerance to aim at, each bound's band is narrowed in proportion.
        unit = allowed[index, statistic, side] or error or np.inf
        for place in decisive:
            places[id(place)] = place
            own = urgency.setdefault(id(place), np.zeros(2))
            own[statistic] = max(own[statistic], 1 / unit)
    targets = [
        Target(place.points, (place.influence * urgency[key][:, None])[urgency[key] > 0])
        for key, place in places.items()
        if urgency[key].any()
    ]
    return errors, targets


def moments_finding(
    space: Space,
    cuts: list[Cut],
    errors: Array,
    error_over_tolerance: float = 0.0,
    targets: Sequence[Target] = (),
    warnings: Sequence[str] = (),
) -> Finding:
    """`cuts` bound the mean and the variance, and `errors` is (cuts, 2, 2) like their values."""
    values = values_of(cuts)
    pairs = {
        "mean": values[:, 0],
        "variance": values[:, 1],
        "mean_error": errors[:, 0],
        "variance_error": errors[:, 1],
    }
    alphas = [cut.alpha for cut in cuts]
    summary = [
        {"alpha": alpha, **{name: pair[index].tolist() for name, pair in pairs.items()}}
        for index, alpha in enumerate(alphas)
    ]
    details = {
        "parameters": [parameter.name for parameter in space.parameters],
        "locations": np.array([cut.mean_locations for cut in cuts]),
    }
    headline = f"mean {span(values[0, 0], 5)}, variance {span(values[0, 1], 5)}"
    tables = {"moments": {"alpha": alphas, **pair_columns(summary, list(pairs))}}
    return Finding(
        summary, headline, error_over_tolerance, details, tables, list(targets), list(warnings)
    )
