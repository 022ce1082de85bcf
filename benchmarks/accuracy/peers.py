"""The free libraries' surrogates, each on an optimised Latin hypercube of the whole budget."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from math import comb

import numpy as np
import openturns as ot
from smt.applications.mfk import MFK
from smt.surrogate_models import KRG

from benchmarks.accuracy.case import Case
from hybriduq.common.arrays import Array
from hybriduq.doe.latin_hypercube import latin_hypercube
from hybriduq.epistemic.box_search import Effort, bound_over_box
from hybriduq.variables.placement import cube_dimension, place

Predictor = Callable[[Array], Array]

DRAWS = 2**12
MOST_POLYNOMIALS = 600


@dataclass(frozen=True)
class Training:
    points: Array
    values: Array
    low_points: Array
    low_values: Array


def training(case: Case, runs: int, seed: int) -> Training:
    """The low-fidelity design holds the high-fidelity one, as SMT's MFK asks."""
    rng, functions, space = np.random.default_rng(seed), case.functions(seed), case.space
    points = place(space, latin_hypercube(runs, cube_dimension(space), rng))
    values = functions["high"](points)["y"]
    if not case.low:
        return Training(points, values, points[:0], values[:0])
    more = place(space, latin_hypercube(case.low_budget - runs, cube_dimension(space), rng))
    low_points = np.vstack([more, points])
    return Training(points, values, low_points, functions["low"](low_points)["y"])


def smt_kriging(case: Case, data: Training) -> Predictor:
    noisy = {"eval_noise": True} if case.noise else {}
    return _trained(KRG(theta0=[1e-2], print_global=False, **noisy), data)


def smt_multi_fidelity(case: Case, data: Training) -> Predictor:
    model = MFK(theta0=[1e-2] * data.points.shape[1], print_global=False)
    model.set_training_values(data.low_points, data.low_values, name=0)
    return _trained(model, data)


def _trained(model: KRG | MFK, data: Training) -> Predictor:
    model.set_training_values(data.points, data.values)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.train()
    return lambda points: model.predict_values(points).ravel()


def openturns_chaos(case: Case, data: Training) -> Predictor:
    """Least-angle regression, with degree and truncation chosen by corrected leave-one-out."""
    ot.Log.Show(ot.Log.NONE)
    marginals = [_marginal(entry) for entry in case.variables]
    size, results = len(marginals), []
    families = [ot.StandardDistributionPolynomialFactory(m) for m in marginals]
    for norm in (1.0, 0.6):
        order = ot.HyperbolicAnisotropicEnumerateFunction(size, norm)
        basis = ot.OrthogonalProductPolynomialFactory(families, order)
        for degree in (1, 2, 3, 4, 5, 6, 8, 10, 12):
            terms = comb(size + degree, degree)
            if norm < 1:
                terms = order.getBasisSizeFromTotalDegree(degree)
            if terms > MOST_POLYNOMIALS:
                break
            selection = ot.LeastSquaresMetaModelSelectionFactory(
                ot.LARS(), ot.CorrectedLeaveOneOut()
            )
            chaos = ot.FunctionalChaosAlgorithm(
                data.points,
                data.values[:, None],
                ot.JointDistribution(marginals),
                ot.FixedStrategy(basis, terms),
                ot.LeastSquaresStrategy(selection),
            )
            chaos.run()
            results.append(chaos.getResult())
    model = min(results, key=lambda result: min(result.getErrorHistory())).getMetaModel()
    return lambda points: np.array(model(points)).ravel()


def _marginal(entry: dict) -> ot.Distribution:
    match entry:
        case {"type": "normal", "mean": mean, "std": std}:
            return ot.Normal(mean, std)
        case {"type": "truncated_normal", "mean": mean, "std": std, "sigmas": sigmas}:
            return ot.TruncatedNormal(mean, std, mean - sigmas * std, mean + sigmas * std)
        case {"type": "lognormal", "mean": mean, "std": std}:
            return ot.LogNormalMuSigma(mean, std).getDistribution()
        case {"type": "lognormal", "log_mean": mean, "log_std": std}:
            return ot.LogNormal(mean, std)
        case {"type": "fuzzy", "points": points}:
            return ot.Uniform(points[0], points[-1])
    return ot.Uniform(entry["lower"], entry["upper"])


PEERS = {"SMT KRG": smt_kriging, "SMT MFK": smt_multi_fidelity, "OpenTURNS PCE": openturns_chaos}


def peer_bounds(case: Case, predict: Predictor) -> Array:
    """Taken on the same draws as the true function, so that the sampling error cancels."""
    starts = case.extremes.locations.reshape(4, -1)
    found = bound_over_box(
        lambda thetas: case.moments(predict, thetas, DRAWS), *case.space.box(), starts, Effort(4, 1)
    )
    sampled = case.moments(case.exact, starts, DRAWS)[range(4), [0, 0, 1, 1]].reshape(2, 2)
    return found.values - sampled + case.truth
