"""Bounds on an output's mean and variance."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from hybriduq.analyses.base import Context, Finding, Target
from hybriduq.analyses.moments.bands import Linearised, MomentBands, sample_moments
from hybriduq.analyses.moments.curves import curve_moments
from hybriduq.analyses.moments.tolerance import Tolerance
from hybriduq.analyses.reliability.chance_moments import bound_chance_moments
from hybriduq.analyses.reliability.limit_state import pair_columns
from hybriduq.analyses.reliability.nested_boxes import chance_event, require_chance
from hybriduq.analyses.selection import OfOutputs
from hybriduq.common.arrays import Array
from hybriduq.epistemic.box_search import Statistics
from hybriduq.epistemic.cuts import Cut, bound_cuts, require_boxes, uncertain_inputs
from hybriduq.integration.cubature import cubature
from hybriduq.integration.response import SurrogateResponse
from hybriduq.surrogates.base import Fitted, Surrogate
from hybriduq.surrogates.kriging.model import Kriging
from hybriduq.variables.marginalisation import marginalise_parameters
from hybriduq.variables.quadrature import QUADRATURE_ERROR
from hybriduq.variables.space import Space

QUICK_DRAWS = 2**11
FINAL_DRAWS = 2**15


class Moments(OfOutputs):
    """Bounds on the mean and the variance."""

    tolerance: Tolerance = Tolerance()

    def check(self, space: Space, outputs: Sequence[str]) -> None:
        super().check(space, outputs)
        (require_chance if uncertain_inputs(space) else require_boxes)(space, "moments")

    def run(self, fitted: Fitted, context: Context) -> Finding:
        if not isinstance(fitted, Surrogate):
            require_boxes(context.space, "moments of a curve")
            return curve_moments(fitted, context, self.tolerance)  # type: ignore[arg-type]
        space = marginalise_parameters(context.space)
        context = replace(context, space=space)
        if uncertain_inputs(space):
            return self._by_chance_theory(fitted, context)
        if not context.final:
            # Three cuts steer the runs; all are looked at only before the answer is accepted.
            rough = self._bound(fitted, context, space.alphas[::5])
            if rough.error_over_tolerance > 1 or len(space.alphas) == 1:
                return rough
        return self._bound(fitted, context, space.alphas)

    def _by_chance_theory(self, surrogate: Surrogate, context: Context) -> Finding:
        event = chance_event(surrogate, context.space, 0.0, 1.0, context.final)
        found = bound_chance_moments(event, context)
        whole, bands = found.cut, found.bands[:2]
        cut = Cut(0.0, whole.values[:2], whole.locations[:2], whole.weights[:2])
        allowed = self.tolerance.allowed(cut.values[None])[0]
        units = np.where(allowed > 0, allowed, np.where(bands > 0, bands, np.inf)).ravel()
        own = found.targets[0] + found.targets[1]
        targets = [Target(t.points, t.influence / unit) for t, unit in zip(own, units)]
        error_over_tolerance = float((bands / allowed).max()) if allowed.all() else np.inf
        errors = (bands + found.sampling_errors[:2])[None]
        return moments_finding(event.space, [cut], errors, error_over_tolerance, targets)

    def _bound(self, surrogate: Surrogate, context: Context, alphas: Array) -> Finding:
        space, seed = context.space, context.seed
        exact = surrogate.exact_moments(space, context.final)
        count = FINAL_DRAWS // 4 if context.final else QUICK_DRAWS
        statistics = exact or _by_cubature(surrogate, space, count, seed)
        effort = (64, 2) if context.final else (16, 1)
        cuts = bound_cuts(statistics, space, alphas, *effort)
        variances = np.array([cut.values[1] for cut in cuts])
        integration = QUADRATURE_ERROR * np.stack([np.sqrt(variances), variances], axis=1)
        if context.final and not exact and space.random:
            cuts, integration = _refined(
                cuts, _by_cubature(surrogate, space, FINAL_DRAWS, seed + 1)
            )
        allowed = self.tolerance.allowed(np.array([cut.values for cut in cuts]))
        bands = MomentBands(surrogate, space, seed)
        errors, targets = _bands(bands, cuts, allowed)
        unseen = np.array([[(0, 0), [bands.unseen(cut, side) for side in (0, 1)]] for cut in cuts])
        errors += unseen
        if isinstance(surrogate, Kriging):
            # The variance to expect of the model exceeds that of its prediction (Chen, Eq. 44).
            values = np.array([cut.values for cut in cuts]) + unseen * surrogate.residual_share
            cuts = _nested(cuts, values)
        error_over_tolerance = float((errors / allowed).max()) if allowed.all() else np.inf
        warnings = []
        if allowed.all() and (integration > allowed).any():
            warnings.append(
                "integrating the surrogate adds more than the tolerance to the moments' error "
                "bands, and more runs would not narrow that part"
            )
        return moments_finding(
            space, cuts, errors + integration, error_over_tolerance, targets, warnings
        )


def _by_cubature(surrogate: Surrogate, space: Space, count: int, seed: int) -> Statistics:
    response = SurrogateResponse(surrogate, space, *cubature(space, count, seed))
    return lambda thetas: sample_moments(response.values(thetas), response.weights)


def _refined(cuts: list[Cut], finer: Statistics) -> tuple[list[Cut], Array]:
    """The bounds by a larger, independent rule, and their change, which overstates its error."""
    locations = np.array([cut.locations for cut in cuts])
    flat = locations.reshape(int(np.prod(locations.shape[:-1])), -1)
    thetas, back = np.unique(flat, axis=0, return_inverse=True)
    table = np.vstack([finer(part) for part in np.array_split(thetas, 1 + len(thetas) // 64)])
    picked = table[back.reshape(locations.shape[:-1]), np.arange(2)[:, None, None]]
    values = (picked * np.array([cut.weights for cut in cuts])).sum(axis=-1)
    return _nested(cuts, values), np.abs(values - np.array([cut.values for cut in cuts]))


def _nested(cuts: list[Cut], values: Array) -> list[Cut]:
    """The cuts with new values, each widened to hold those above it."""
    values = np.sort(values, axis=-1)
    values[::-1, :, 0] = np.minimum.accumulate(values[::-1, :, 0])
    values[::-1, :, 1] = np.maximum.accumulate(values[::-1, :, 1])
    return [replace(cut, values=own) for cut, own in zip(cuts, values)]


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
    values = np.array([cut.values for cut in cuts])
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
        "locations": np.array([np.einsum("sbk,sbkp->sbp", c.weights, c.locations) for c in cuts]),
    }
    headline = f"mean {_span(values[0, 0])}, variance {_span(values[0, 1])}"
    tables = {"moments": {"alpha": alphas, **pair_columns(summary, list(pairs))}}
    return Finding(
        summary, headline, error_over_tolerance, details, tables, list(targets), list(warnings)
    )


def _span(pair: Array) -> str:
    return f"{pair[0]:.5g}" if pair[0] == pair[1] else f"[{pair[0]:.5g}, {pair[1]:.5g}]"
