"""The named families of distributions, from the parameters that a study gives them."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

import numpy as np
from scipy.special import gammaln

from hybriduq.variables import laws
from hybriduq.variables.compound import Truncated
from hybriduq.variables.laws import Exponentiated, Law, Normal, Scaled, SmallestExtreme, Value

Arguments: TypeAlias = Mapping[str, Value]

# Parameters that must be positive in every family, and the families whose mean must be.
POSITIVE = ("std", "cov", "log_std", "shape", "scale", "rate", "alpha", "beta", "sigmas")
POSITIVE_MEAN = ("lognormal", "weibull", "gamma")

GUMBEL_STD = np.pi / np.sqrt(6)

_INVERSE_SHAPES = np.geomspace(1e-4, 20, 8000)
_WEIBULL_COVS = np.sqrt(
    np.expm1(gammaln(1 + 2 * _INVERSE_SHAPES) - 2 * gammaln(1 + _INVERSE_SHAPES))
)


def make_law(family: str, given: Arguments) -> Law:
    return FAMILIES[family](_with_std(given))


def must_be_positive(family: str, key: str, keys: Mapping[str, object]) -> bool:
    only_mean = family == "exponential" and set(keys) == {"mean"}
    return key in POSITIVE or (key == "mean" and (family in POSITIVE_MEAN or only_mean))


def faults(family: str, given: Arguments) -> Iterator[tuple[str, str]]:
    """The key and the complaint for each condition that some of the `given` values break."""
    for key, value in given.items():
        if must_be_positive(family, key, given) and np.min(value) <= 0:
            remedy = "; a value that does not vary is a `constant`" * (key in ("std", "cov"))
            yield key, f"`{key}` must be positive, but reaches {np.min(value):g}{remedy}"
    if "cov" in given and np.min(given["mean"]) <= 0 <= np.max(given["mean"]):
        yield "cov", "`cov` is std / |mean|, which a mean of zero leaves undefined; give `std`"
    a = {"lower": 0.0, "upper": 1.0} | _with_std(given) if family == "beta" else given
    if "lower" in a and "upper" in a and np.any(a["lower"] >= a["upper"]):
        yield "upper", "`upper` must be greater than `lower`, whatever values they take"
    if "mode" in a and np.any((a["mode"] < a["lower"]) | (a["mode"] > a["upper"])):
        yield "mode", "`mode` must lie between `lower` and `upper`"
    if family == "beta" and "mean" in a:
        room = (a["mean"] - a["lower"]) * (a["upper"] - a["mean"])
        if np.any(room <= 0):
            yield "mean", "`mean` must lie between `lower` and `upper` (0 and 1 unless given)"
        if np.any(a["std"] ** 2 >= room):
            yield "mean", "no beta is this wide: std² must be under (mean - lower)(upper - mean)"


def _with_std(given: Arguments) -> dict[str, Value]:
    extra = {"std": given["cov"] * np.abs(given["mean"])} if "cov" in given else {}
    return {**given, **extra}


def _truncated_normal(a: Arguments) -> Law:
    parent = Normal(a["mean"], a["std"])
    if "sigmas" in a:
        reach = a["sigmas"] * a["std"]
        return Truncated(parent, a["mean"] - reach, a["mean"] + reach)
    return Truncated(parent, a.get("lower", -np.inf), a.get("upper", np.inf))


def _lognormal(a: Arguments) -> Law:
    if "log_mean" in a:
        return Exponentiated(Normal(a["log_mean"], a["log_std"]))
    variance = np.log1p((a["std"] / a["mean"]) ** 2)
    return Exponentiated(Normal(np.log(a["mean"]) - variance / 2, np.sqrt(variance)))


def _uniform(a: Arguments) -> Law:
    if "mean" in a:
        return Scaled(laws.Uniform(), a["mean"] - np.sqrt(3) * a["std"], np.sqrt(12) * a["std"])
    return Scaled(laws.Uniform(), a["lower"], a["upper"] - a["lower"])


def _weibull(a: Arguments) -> Law:
    if "shape" in a:
        return Exponentiated(Scaled(SmallestExtreme(), np.log(a["scale"]), 1 / a["shape"]))
    cov = a["std"] / a["mean"]
    # The ratio tends to a constant for a narrow law, so the table needs no lower end.
    inverse_shape = cov * np.interp(cov, _WEIBULL_COVS, _INVERSE_SHAPES / _WEIBULL_COVS)
    log_scale = np.log(a["mean"]) - gammaln(1 + inverse_shape)
    return Exponentiated(Scaled(SmallestExtreme(), log_scale, inverse_shape))


def _gumbel(a: Arguments, sign: float) -> Law:
    if "location" in a:
        return Scaled(SmallestExtreme(), a["location"], sign * a["scale"])
    scale = sign * a["std"] / GUMBEL_STD
    return Scaled(SmallestExtreme(), a["mean"] + np.euler_gamma * scale, scale)


def _gamma(a: Arguments) -> Law:
    if "shape" in a:
        return Scaled(laws.Gamma(a["shape"]), 0.0, a["scale"] if "scale" in a else 1 / a["rate"])
    return Scaled(laws.Gamma((a["mean"] / a["std"]) ** 2), 0.0, a["std"] ** 2 / a["mean"])


def _beta(a: Arguments) -> Law:
    lower = a.get("lower", 0.0)
    width = a.get("upper", 1.0) - lower
    if "alpha" in a:
        return Scaled(laws.Beta(a["alpha"], a["beta"]), lower, width)
    # The limits matter only in the far tails of a random mean or std.
    mean = np.clip((a["mean"] - lower) / width, 1e-9, 1 - 1e-9)
    total = np.maximum(mean * (1 - mean) * (width / a["std"]) ** 2 - 1, 1e-6)
    return Scaled(laws.Beta(mean * total, (1 - mean) * total), lower, width)


def _triangular(a: Arguments) -> Law:
    if "mean" in a:
        reach = np.sqrt(6) * a["std"]
        return Scaled(laws.Triangular(0.5), a["mean"] - reach, 2 * reach)
    width = a["upper"] - a["lower"]
    mode = np.clip((a["mode"] - a["lower"]) / width, 0, 1)
    return Scaled(laws.Triangular(mode), a["lower"], width)


def _exponential(a: Arguments) -> Law:
    standard = Exponentiated(SmallestExtreme())
    if "std" in a:
        return Scaled(standard, a["mean"] - a["std"], a["std"])
    return Scaled(standard, 0.0, a["mean"] if "mean" in a else 1 / a["rate"])


FAMILIES: dict[str, Callable[[Arguments], Law]] = {
    "normal": lambda a: Normal(a["mean"], a["std"]),
    "truncated_normal": _truncated_normal,
    "lognormal": _lognormal,
    "uniform": _uniform,
    "weibull": _weibull,
    "gumbel_max": lambda a: _gumbel(a, -1.0),
    "gumbel_min": lambda a: _gumbel(a, 1.0),
    "gamma": _gamma,
    "beta": _beta,
    "triangular": _triangular,
    "exponential": _exponential,
}
