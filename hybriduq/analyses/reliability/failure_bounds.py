"""The least and the greatest failure probability over the epistemic parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, logsumexp

from hybriduq.analyses.base import Context, Target, VerificationPoints
from hybriduq.analyses.reliability.failure_estimate import STD_INFLATION, Estimate, Estimator
from hybriduq.analyses.reliability.limit_state import Event
from hybriduq.common.arrays import Array
from hybriduq.epistemic.cuts import Cut, bound_cuts, boxes
from hybriduq.integration.rare_events import WIDTHS, Density

# Bounds are not trusted until this many runs have failed, or nearly.
RUNS_AT_THE_LIMIT = 3
NEARLY = 0.1
FEW_BOXES = 32


@dataclass(frozen=True)
class FailureBounds:
    """Arrays are (cuts, 2)."""

    alphas: Array
    values: Array
    errors: Array
    ceilings: Array
    """Positive where no failure was found."""
    both_ways: Array | None
    """`values` with crashes counted as safe in the lower bound and as failures in the upper."""
    locations: Array
    error_over_tolerance: float
    targets: list[Target]
    warnings: list[str]
    probes: list[VerificationPoints] = field(default_factory=list)

    @property
    def reported(self) -> Array:
        values = (self.values if self.both_ways is None else self.both_ways).copy()
        values[:, 1] = np.maximum(values[:, 1], self.ceilings[:, 1])
        return values


def bound_failure(
    event: Event, context: Context, alphas: Array, tolerance: float, negligible: float
) -> FailureBounds:
    search = _by_sampling if event.dimension else _by_extremes
    estimator = Estimator(event, context)
    cuts, estimates = search(estimator, alphas)

    def gathered(name: str) -> Array:
        return np.array([[getattr(one, name) for one in pair] for pair in estimates])

    values, bands = _nested(gathered("probability")), gathered("band")
    # With no tolerance to aim at, each bound's band is narrowed in proportion.
    allowed = np.maximum(tolerance * values if tolerance else bands, negligible)
    error_over_tolerance = float((bands / allowed).max()) if tolerance else np.inf
    warnings = []
    if values.max() > negligible and event.dimension and _extrapolated(event, values.max()):
        error_over_tolerance = max(error_over_tolerance, 2.0)
        warnings.append(
            f"fewer than {RUNS_AT_THE_LIMIT} runs came near the limit, so the surrogate is "
            "extrapolated there and its error band may not hold"
        )
    flat = [one for pair in estimates for one in pair]
    scaled = {id(one): (one.target, unit) for one, unit in zip(flat, allowed.ravel())}
    targets = [Target(t.points, t.influence / unit) for t, unit in scaled.values() if t]

    both_ways = None
    crashes = _crash_shares(event, context, alphas)
    if crashes.any():
        both_ways = _nested(np.minimum(gathered("without_crashes") + crashes[:, None] * [0, 1], 1))
        both_ways[:, 1] = np.maximum(both_ways[:, 1], values[:, 1])
        warnings.append(
            f"the solver is expected to crash on up to {100 * crashes.max():.2g} % of the inputs; "
            "these count as safe in the lower bound of failure, and as failed in the upper"
        )
    ceilings = gathered("ceiling")
    ceilings = np.where((values == 0) & (ceilings > 0), np.maximum(ceilings, bands), 0.0)
    ceilings = np.maximum.accumulate(ceilings[::-1])[::-1] * (values == 0)
    if ceilings[0, 1]:
        warnings.append(f"no failure was found; {ceilings[0, 1]:.2g} is an upper limit")
    errors = np.maximum(bands + gathered("sampling_error"), ceilings)
    locations = np.array([np.einsum("bk,bkp->bp", c.weights[0], c.locations[0]) for c in cuts])
    probes = [estimator.probes(locations[0, 1], values[0, 1])] if event.dimension else []
    return FailureBounds(
        alphas,
        values,
        errors,
        ceilings,
        both_ways,
        locations,
        error_over_tolerance,
        targets,
        warnings,
        probes,
    )


def _nested(values: Array) -> Array:
    """Sampling noise must not make a narrower cut's bounds the wider."""
    lower = np.minimum.accumulate(values.min(axis=1)[::-1])
    return np.column_stack([lower, np.maximum.accumulate(values.max(axis=1)[::-1])])[::-1]


def _extrapolated(event: Event, probability: float) -> bool:
    checks = event.surrogate.validation()
    if checks is None or probability > 0.5:
        return False
    margins = event.margin_of(checks.observed)
    return int(np.sum(margins < NEARLY * np.quantile(margins, 0.75))) < RUNS_AT_THE_LIMIT


def log_odds(margins: Array, weights: Array) -> Array:
    """The log odds of failure for each row, smoothed to have a slope even with no failure."""
    nearest = np.partition(np.abs(margins), margins.shape[1] // 4, axis=1)[:, : len(weights) // 4]
    width = 0.2 * (nearest.mean(axis=1) - nearest.min(axis=1))
    scaled = margins / np.maximum(width, 1e-9 * nearest.mean(axis=1) + 1e-200)[:, None]
    failing = np.log(weights) - np.logaddexp(0, scaled)
    return logsumexp(failing, axis=1) - logsumexp(failing + scaled, axis=1)


def _by_sampling(estimator: Estimator, alphas: Array) -> tuple[list[Cut], list[list[Estimate]]]:
    """Search with one sample for all thetas, aim it at the extremes found, and search again."""
    event, context = estimator.event, estimator.context
    space, final = event.space, context.final
    wide = Density.about_origin(event.dimension, WIDTHS)
    anchors = {space.centre.tobytes(): space.centre}

    def objective() -> Callable[[Array], Array]:
        aimed = [estimator.aimed(theta).density for theta in anchors.values()]
        density = Density.merged([Density.merged(aimed), wide], [0.8, 0.2])
        draws, weights = density.sample(4096 if final else 1024, context.seed)
        margins = event.across(draws, space.centre)
        # The compression keeps a search's steps in scale where the odds become astronomical.
        return lambda thetas: np.arcsinh(log_odds(margins(thetas), weights))[:, None]

    if not space.parameters:
        odds: Callable[[Array], Array] = lambda thetas: np.zeros((len(thetas), 1))  # noqa: E731
        cuts = bound_cuts(odds, space)
    else:
        # With many boxes, their vertices are enough to aim the sample.
        descents = int(len(boxes(space, 0.0)) <= FEW_BOXES)
        for _ in range(3 if final else 2):
            odds, known = objective(), len(anchors)
            cuts = bound_cuts(odds, space, alphas[:1], 32 if final else 8, descents)
            for side, thetas in enumerate(cuts[0].locations[0]):
                theta = thetas[np.argmax((2 * side - 1) * odds(thetas))]
                anchors[theta.tobytes()] = theta
            if len(anchors) == known:
                break
        if len(alphas) > 1 or (final and not descents):
            cuts = bound_cuts(odds, space, alphas, 16 if final else 4, int(final or descents))

    distinct = {
        thetas.tobytes(): (thetas, masses)
        for cut in cuts
        for thetas, masses in zip(cut.locations[0], cut.weights[0])
    }
    count = 2**12 if not final else 2**18 if len(distinct) <= 2 else 2**16
    found = {}
    for key, (thetas, masses) in distinct.items():
        guesses = expit(np.sinh(odds(thetas)[:, 0]))
        found[key] = estimator.estimate(thetas, masses, guesses, count)
    return cuts, [[found[thetas.tobytes()] for thetas in cut.locations[0]] for cut in cuts]


def _by_extremes(estimator: Estimator, alphas: Array) -> tuple[list[Cut], list[list[Estimate]]]:
    """With nothing random, a box fails throughout, in part or nowhere."""
    event, context = estimator.event, estimator.context

    def points(thetas: Array) -> Array:
        return event.points(np.zeros((len(thetas), 0)), thetas)

    def overloads(thetas: Array) -> Array:
        at = points(thetas)
        doubt = 2 * STD_INFLATION * event.surrogate.predict_std(at)
        return np.outer(doubt, [0, 1, -1]) - event.margin(at)[:, None]

    def estimate(cut: Cut, side: int) -> Estimate:
        thetas, masses = cut.locations[:, side], cut.weights[0, side]
        fails, may, must = (overloads(thetas[s])[:, s] > 0 for s in range(3))
        open_boxes = may & ~must
        doubtful = points(np.vstack([thetas[1, open_boxes], thetas[2, open_boxes]]))
        target = None
        if len(doubtful):
            spread = event.surrogate.predict_std(doubtful) + 1e-300
            target = Target(doubtful, np.tile(masses[open_boxes], 2) / spread)
        crash = context.crash_probability
        runs = True if crash is None else crash(points(thetas[0])) < 0.5
        probability, band = min(float(masses @ fails), 1.0), float(masses @ open_boxes)
        return Estimate(probability, float(masses @ (fails & runs)), band, 0.0, 0.0, target)

    cuts = bound_cuts(overloads, event.space, alphas, *((64, 2) if context.final else (32, 1)))
    return cuts, [[estimate(cut, side) for side in (0, 1)] for cut in cuts]


def _crash_shares(event: Event, context: Context, alphas: Array) -> Array:
    """The greatest probability of a crash within each cut."""
    crash = context.crash_probability
    if crash is None:
        return np.zeros(len(alphas))
    size = (4096 if context.final else 256) if event.dimension else 1
    draws, weights = Density.about_origin(event.dimension).sample(size, context.seed)

    def share(thetas: Array) -> Array:
        chances = np.array([crash(event.points(draws, theta, rough=True)) for theta in thetas])
        return (chances if event.dimension else chances > 0.5) @ weights[:, None]

    return np.array([cut.values[0, 1] for cut in bound_cuts(share, event.space, alphas, 4, 0)])
