"""Bounds on the mean and the standard deviation along a curve."""

import numpy as np

from hybriduq.analyses.base import COVERAGE_FACTOR, Context, Finding, Target, over_tolerance
from hybriduq.analyses.moments.tolerance import ROUNDING, Tolerance
from hybriduq.common import Array
from hybriduq.epistemic import Effort, Scan, most_used, search, values_of
from hybriduq.integration.cubature import cubature, widened_draws
from hybriduq.integration.response import SurrogateResponse
from hybriduq.surrogates.reduced.curve import Curve
from hybriduq.surrogates.reduced.modes import LARGE
from hybriduq.variables.marginalisation import marginalise_parameters
from hybriduq.variables.space import Space

# For the search, the final values and the bands. Each draw is a whole curve, so they are few.
QUICK_DRAWS, FINAL_DRAWS, BAND_DRAWS = 2**9, 2**12, 2**8
# The modes that lead the search for extremes, and that runs are chosen for.
LEADING_MODES = 6
# Bands are worked out at this many thetas and stations. The others take their neighbours'.
BAND_THETAS, BAND_STATIONS = 6, 64
# Stations have their extremes all over the box, so one box is scanned densely, and each of a nest
# less so.
ONE_BOX, NESTED_BOXES, BETWEEN_ROUNDS = Effort(256, 1), Effort(64, 1), Effort(16, 0)
NAMES = ("mean", "std")


def curve_moments(curve: Curve, context: Context, tolerance: Tolerance) -> Finding:
    """Tolerances refer to the peak along the curve, as a curve may pass through zero."""
    space, length = marginalise_parameters(context.space), len(curve.centre)
    alphas = space.alphas if context.final else space.steering_alphas
    quick = _Moments(curve, space, cubature(space, QUICK_DRAWS, context.seed))
    stations = _spread_stations(curve)
    effort = (ONE_BOX if len(alphas) == 1 else NESTED_BOXES) if context.final else BETWEEN_ROUNDS
    scan = search(quick, space, alphas, effort, np.append(stations, stations + length))
    if context.final:
        fine = _Moments(curve, space, cubature(space, FINAL_DRAWS, context.seed))
        scan = Scan(space, alphas, thetas := scan.decisive(), fine(thetas))
    cuts = scan.cuts()
    values = values_of(cuts).reshape(len(alphas), 2, length, 2)
    allowed, thetas = _allowed(tolerance, values), most_used([cuts[0], cuts[-1]], BAND_THETAS)
    draws, weights = widened_draws(space, BAND_DRAWS, context.seed)
    found = [_bands(curve, space.physical(draws, theta), weights, allowed) for theta in thetas]
    bands = np.array([band.ravel() for band, _ in found])[scan.nearest(thetas)]
    errors = values_of(scan.bound_errors(bands)).reshape(values.shape)
    ratio = over_tolerance(errors.max(axis=(0, 2, 3)), allowed)
    return _finding(curve, alphas, values, errors, ratio, [t for _, own in found for t in own])


class _Moments:
    """(b, 2 * length): the mean at every station, then the standard deviation."""

    def __init__(self, curve: Curve, space: Space, rule: tuple[Array, Array]) -> None:
        self.curve, self.weights = curve, rule[1]
        self.responses = [SurrogateResponse(mode, space, *rule) for mode in curve.modes]

    def __call__(self, thetas: Array) -> Array:
        size = min(64, 1 + LARGE // self.curve.basis.size)
        return np.vstack([self._batch(thetas[k : k + size]) for k in range(0, len(thetas), size)])

    def _batch(self, thetas: Array) -> Array:
        basis = self.curve.basis
        coefficients = np.stack([response.values(thetas) for response in self.responses], axis=1)
        means = coefficients @ self.weights
        coefficients -= means[:, :, None]
        covariance = (coefficients * self.weights) @ coefficients.transpose(0, 2, 1)
        variance = np.maximum((covariance @ basis * basis).sum(axis=1), 0)
        return np.hstack([self.curve.centre + means @ basis, np.sqrt(variance)])


def _spread_stations(curve: Curve) -> Array:
    """Where the leading modes peak, so that each has its say in the search."""
    return np.unique(np.abs(curve.basis[:LEADING_MODES]).argmax(axis=1))


def _allowed(tolerance: Tolerance, values: Array) -> Array:
    """The bands allowed on the mean and on the standard deviation."""
    mean, std = np.abs(values).max(axis=(0, 2, 3))
    peaks = np.array([[[mean, mean], [std**2, std**2]]])
    on_mean, on_variance = tolerance.allowed(peaks)[0, :, 0]
    on_std = np.sqrt(std**2 + on_variance) - std
    return np.array([on_mean, max(on_std, ROUNDING * mean) if on_variance else 0.0])


def _bands(
    curve: Curve, points: Array, weights: Array, allowed: Array
) -> tuple[Array, list[Target]]:
    """(2, length) bands at one theta, and the sums of each mode's errors that make them."""
    basis = curve.basis
    coefficients = np.array([mode.predict(points) for mode in curve.modes])
    centred = coefficients - (coefficients @ weights)[:, None]
    # The slope of a station's standard deviation is its standardised deviation, weighted.
    stations = np.unique(np.linspace(0, basis.shape[1] - 1, BAND_STATIONS).astype(int))
    deviations = basis[:, stations].T @ centred
    std = np.sqrt(deviations**2 @ weights)
    slopes = np.vstack([weights, weights * deviations / np.where(std > 0, std, 1.0)[:, None]])
    sums = np.array([m.std_of_sums(points, slopes, c) for m, c in zip(curve.modes, coefficients)])
    along = [np.interp(np.arange(basis.shape[1]), stations, own[1:]) for own in sums]
    # The modes are fitted to the same runs and may go wrong together, so their bands add in full.
    bands = COVERAGE_FACTOR * np.abs([sums[:, :1] * basis, along * basis]).sum(axis=1)
    # What the modes leave out counts fully in the mean and, if anything is random, in the spread.
    bands += np.outer([1.0, len(points) > 1], curve.residual)
    units = np.where(allowed > 0, allowed, np.where(bands.any(axis=1), bands.max(axis=1), 1.0))
    worst = int(bands[0].argmax()), int(bands[1, stations].argmax())
    shapes = basis[:, [worst[0], stations[worst[1]]]] / units
    influence = slopes[[0, 1 + worst[1]]]
    shares = np.linalg.norm(shapes * sums[:, [0, 1 + worst[1]]], axis=1)
    return bands, [
        Target(points, shapes[mode][:, None] * influence, int(mode))
        for mode in np.argsort(-shares, kind="stable")[:LEADING_MODES]
    ]


def _finding(
    curve: Curve,
    alphas: Array,
    values: Array,
    errors: Array,
    error_over_tolerance: float,
    targets: list[Target],
) -> Finding:
    """`values` and `errors` are (alphas, 2, length, 2)."""
    length = len(curve.centre)
    pairs = {name: values[:, index] for index, name in enumerate(NAMES)}
    pairs |= {f"{name}_error": errors[:, index] for index, name in enumerate(NAMES)}
    summary = [
        {"alpha": float(alpha), **{name: pair[index].T.tolist() for name, pair in pairs.items()}}
        for index, alpha in enumerate(alphas)
    ]
    table = {
        "alpha": np.repeat(alphas, length).tolist(),
        "station": list(range(length)) * len(alphas),
        **{
            f"{name}_{side}": pair[..., index].ravel().tolist()
            for name, pair in pairs.items()
            for index, side in enumerate(("lower", "upper"))
        },
    }
    if curve.times is not None:
        table["time"] = np.tile(curve.times, len(alphas)).tolist()
        summary = [cut | {"times": curve.times.tolist()} for cut in summary]
    mean, std = values[0]
    headline = f"mean within [{mean.min():.4g}, {mean.max():.4g}], std up to {std.max():.4g}"
    details = {"curve": True, "modes": len(curve.modes)}
    return Finding(
        summary, headline, error_over_tolerance, details, {"curve_moments": table}, targets
    )
