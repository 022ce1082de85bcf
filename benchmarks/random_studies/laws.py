"""The variables' laws from `scipy.stats`, as maps from a standard normal score to a value."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, stats
from scipy.special import log_ndtr, ndtr, ndtri

from benchmarks.random_studies.case import Spec
from hybriduq.common import Array
from hybriduq.study.load import load_study
from hybriduq.variables.marginalisation import marginalise_parameters
from hybriduq.variables.space import Space

Quantile = Callable[[Array], Array]
# Quantiles are interpolated between these scores, to about 1e-6 standard deviations.
REACH, NODES = 8.0, 8193
SCORES = np.linspace(-REACH, REACH, NODES)
BY_MOMENTS = ("normal", "lognormal", "gumbel_max")


def by_moments(family: str, mean: Any, std: Any, scores: Array) -> Array:
    """The families of p-boxes, in closed form since their parameters change at every call."""
    if family == "normal":
        return mean + std * scores
    if family == "lognormal":
        log_variance = np.log1p((std / mean) ** 2)
        return mean * np.exp(np.sqrt(log_variance) * scores - log_variance / 2)
    return mean - std * np.sqrt(6) / np.pi * (np.euler_gamma + np.log(-log_ndtr(scores)))


def distribution(spec: Spec) -> Any:
    """The frozen SciPy distribution. For an uncertain variable it is that of the belief."""
    mean, std = spec.get("mean", 0.0), spec.get("std", 1.0)
    lower, width = spec.get("lower", 0.0), spec.get("upper", 1.0) - spec.get("lower", 0.0)
    if shift := spec.get("shift"):
        law = distribution(spec | {"shift": 0, "mean": mean - shift})
        return law.dist(*law.args, loc=shift, **law.kwds)
    match spec["type"]:
        case "normal":
            return stats.norm(mean, std)
        case "truncated_normal":
            return stats.truncnorm(-spec["sigmas"], spec["sigmas"], mean, std)
        case "lognormal":
            ratio = 1 + (std / mean) ** 2
            return stats.lognorm(np.sqrt(np.log(ratio)), scale=mean / np.sqrt(ratio))
        case "uniform" | "uncertain_linear":
            return stats.uniform(lower, width)
        case "weibull":
            return stats.weibull_min(spec["shape"], scale=spec["scale"])
        case "gumbel_max":
            scale = std * np.sqrt(6) / np.pi
            return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
        case "gumbel_min":
            scale = std * np.sqrt(6) / np.pi
            return stats.gumbel_l(mean + np.euler_gamma * scale, scale)
        case "gamma":
            return stats.gamma((mean / std) ** 2, scale=std**2 / mean)
        case "beta":
            return stats.beta(spec["alpha"], spec["beta"], lower, width)
        case "triangular":
            return stats.triang((spec["mode"] - lower) / width, lower, width)
        case "exponential":
            return stats.expon(mean - std, std)
        case "loguniform":
            return stats.loguniform(lower, spec["upper"])
        case "rayleigh":
            scale = std / stats.rayleigh.std()
            return stats.rayleigh(mean - scale * stats.rayleigh.mean(), scale)
        case "gev":
            return stats.genextreme(-spec["shape"], spec["location"], spec["scale"])
        case "frechet":
            return stats.invweibull(spec["shape"], spec["location"], spec["scale"])
        case "generalised_pareto":
            return stats.genpareto(spec["shape"], spec["location"], spec["scale"])
        case "student_t":
            return stats.t(spec["dof"], spec["location"], spec["scale"])
        case "scipy":
            return getattr(stats, spec["name"])(**spec["parameters"])
        case "uncertain_normal":
            return stats.logistic(mean, std * np.sqrt(3) / np.pi)
    raise ValueError(f"no distribution of type {spec['type']}")


def quantile(spec: Spec) -> Quantile:
    """Of a variable with no epistemic parameter. Random parameters are averaged out."""
    if spec["type"] == "sparse":
        (variable,) = marginalise_parameters(sparse_space(spec)).variables
        return _interpolated(variable.value(SCORES, np.zeros(0)))
    if spec["type"] == "mixture":
        return _interpolated(_mixture_quantiles(spec))
    if isinstance(mean := spec.get("mean"), dict):
        spec = spec | {"mean": mean["mean"], "std": np.hypot(mean["std"], spec["std"])}
    if spec["type"] in BY_MOMENTS and "shift" not in spec:
        return lambda scores: by_moments(spec["type"], spec["mean"], spec["std"], scores)
    law, tail = distribution(spec), ndtr(SCORES[: NODES // 2])
    return _interpolated(np.concatenate([law.ppf(tail), [law.median()], law.isf(tail[::-1])]))


def sparse_space(spec: Spec) -> Space:
    """The one law that is taken from hybriduq, since it is defined by its fit."""
    model = {"type": "expression", "outputs": {"y": "x"}}
    return load_study({"variables": {"x": spec}, "models": {"high": model}}).problem.space


def score_correlation(first: Quantile, second: Quantile, pearson: float) -> float:
    """The correlation of normal scores that gives two marginals this Pearson correlation."""
    nodes = np.linspace(-7, 7, 401)
    weights = stats.norm.pdf(nodes) / stats.norm.pdf(nodes).sum()

    def standardised(law: Quantile, scores: Array) -> Array:
        mean = weights @ law(nodes)
        return (law(scores) - mean) / np.sqrt(weights @ (law(nodes) - mean) ** 2)

    def miss(rho: float) -> float:
        partner = standardised(second, rho * nodes[:, None] + np.sqrt(1 - rho**2) * nodes)
        return float((weights * standardised(first, nodes)) @ partner @ weights - pearson)

    return float(optimize.brentq(miss, -0.99, 0.99, xtol=1e-8))


def _mixture_quantiles(spec: Spec) -> Array:
    laws = list(map(distribution, spec["components"]))
    ends = [end for law in laws for end in (law.ppf(1e-17), law.isf(1e-17))]
    values = np.linspace(min(ends), max(ends), 4 * NODES)
    below = np.dot(spec["weights"], [law.cdf(values) for law in laws])
    above = np.dot(spec["weights"], [law.sf(values) for law in laws])
    scores = np.sign(below - above) * -ndtri(np.minimum(below, above))
    return np.interp(SCORES, scores, values)


def _interpolated(values: Array) -> Quantile:
    steps = np.append(np.diff(values), 0.0)

    def at(scores: Array) -> Array:
        places = (np.clip(scores, -REACH, REACH) + REACH) * ((NODES - 1) / (2 * REACH))
        cells = places.astype(int)
        return values[cells] + (places - cells) * steps[cells]

    return at
