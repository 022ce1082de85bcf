"""The named families of distributions: the keys that each takes, and the law that they give."""

from typing import Literal

import numpy as np
from scipy.special import gammaln

from hybriduq.variables import laws
from hybriduq.variables.compound import Truncated
from hybriduq.variables.epistemic_spec import refuse
from hybriduq.variables.laws import Exponentiated, Gamma, Law, Normal, Scaled, SmallestExtreme
from hybriduq.variables.random_spec import BY_MOMENTS, Arguments, FamilySpec, Number, ShiftableSpec

LIMITS = (("lower", "upper"), ("lower",), ("upper",))

# A Weibull law's coefficient of variation against 1 / shape, for shapes from 0.05 to 10,000.
_INVERSE_SHAPES = np.geomspace(1e-4, 20, 8000)
_WEIBULL_COVS = np.sqrt(
    np.expm1(gammaln(1 + 2 * _INVERSE_SHAPES) - 2 * gammaln(1 + _INVERSE_SHAPES))
)


class NormalSpec(FamilySpec):
    """F(x) = Φ((x - mean) / std)."""

    type: Literal["normal"]

    def law(self, a: Arguments) -> Law:
        return Normal(a["mean"], a["std"])


class TruncatedNormalSpec(FamilySpec):
    """A normal distribution with its tails cut off. `mean` and `std` describe it uncut."""

    FORMS = tuple(form + ends for form in BY_MOMENTS for ends in (("sigmas",), *LIMITS))
    POSITIVE = ("sigmas",)
    type: Literal["truncated_normal"]
    sigmas: Number | None = None
    """Cut this many standard deviations from the mean, on both sides."""
    lower: Number | None = None
    upper: Number | None = None

    def law(self, a: Arguments) -> Law:
        """Cut at mean ± sigmas std, or at the limits given."""
        parent = Normal(a["mean"], a["std"])
        if "sigmas" in a:
            reach = a["sigmas"] * a["std"]
            return Truncated(parent, a["mean"] - reach, a["mean"] + reach)
        return Truncated(parent, a.get("lower", -np.inf), a.get("upper", np.inf))


class LognormalSpec(ShiftableSpec):
    """F(x) = Φ((ln x - log_mean) / log_std)."""

    FORMS = (*BY_MOMENTS, ("log_mean", "log_std"))
    POSITIVE = ("mean", "log_std")
    logarithmic = True
    type: Literal["lognormal"]
    log_mean: Number | None = None
    """The mean of the natural logarithm."""
    log_std: Number | None = None
    """The standard deviation of the natural logarithm."""

    def law(self, a: Arguments) -> Law:
        """ln X is normal, with variance s² = ln(1 + cov²) and mean ln(mean) - s²/2."""
        if "log_mean" in a:
            return Exponentiated(Normal(a["log_mean"], a["log_std"]))
        variance = np.log1p((a["std"] / a["mean"]) ** 2)
        return Exponentiated(Normal(np.log(a["mean"]) - variance / 2, np.sqrt(variance)))


class UniformSpec(FamilySpec):
    """F(x) = (x - lower) / (upper - lower)."""

    FORMS = (("lower", "upper"), *BY_MOMENTS)
    type: Literal["uniform"]
    lower: Number | None = None
    upper: Number | None = None

    def law(self, a: Arguments) -> Law:
        """The limits are mean ± √3 std."""
        if "mean" in a:
            return Scaled(laws.Uniform(), a["mean"] - np.sqrt(3) * a["std"], np.sqrt(12) * a["std"])
        return Scaled(laws.Uniform(), a["lower"], a["upper"] - a["lower"])


class WeibullSpec(ShiftableSpec):
    """F(x) = 1 - exp(-(x / scale)^shape)."""

    FORMS = (*BY_MOMENTS, ("shape", "scale"))
    POSITIVE = ("mean", "shape", "scale")
    type: Literal["weibull"]
    shape: Number | None = None
    scale: Number | None = None

    @staticmethod
    def law(a: Arguments) -> Law:
        """The shape k solves 1 + cov² = Γ(1 + 2/k) / Γ(1 + 1/k)²; scale = mean / Γ(1 + 1/k)."""
        if "shape" in a:
            return Exponentiated(Scaled(SmallestExtreme(), np.log(a["scale"]), 1 / a["shape"]))
        cov = a["std"] / a["mean"]
        # The ratio tends to a constant for a narrow law, so the table needs no lower end.
        inverse_shape = cov * np.interp(cov, _WEIBULL_COVS, _INVERSE_SHAPES / _WEIBULL_COVS)
        log_scale = np.log(a["mean"]) - gammaln(1 + inverse_shape)
        return Exponentiated(Scaled(SmallestExtreme(), log_scale, inverse_shape))


class GumbelSpec(FamilySpec):
    """The law of largest (`gumbel_max`) or smallest (`gumbel_min`) values."""

    FORMS = (*BY_MOMENTS, ("location", "scale"))
    POSITIVE = ("scale",)
    type: Literal["gumbel_max", "gumbel_min"]
    location: Number | None = None
    """The mode."""
    scale: Number | None = None

    def law(self, a: Arguments) -> Law:
        """scale = √6 std / π, and the mode lies Euler's γ scales from the mean."""
        sign = -1.0 if self.type == "gumbel_max" else 1.0
        if "location" in a:
            return Scaled(SmallestExtreme(), a["location"], sign * a["scale"])
        scale = sign * a["std"] / (np.pi / np.sqrt(6))
        return Scaled(SmallestExtreme(), a["mean"] + np.euler_gamma * scale, scale)


class GammaSpec(ShiftableSpec):
    """f(x) ∝ x^(shape - 1) exp(-x / scale)."""

    FORMS = (*BY_MOMENTS, ("shape", "scale"), ("shape", "rate"))
    POSITIVE = ("mean", "shape", "scale", "rate")
    type: Literal["gamma"]
    shape: Number | None = None
    scale: Number | None = None
    rate: Number | None = None
    """1 / scale."""

    @staticmethod
    def law(a: Arguments) -> Law:
        """shape = (mean / std)² and scale = std² / mean."""
        if "shape" in a:
            return Scaled(Gamma(a["shape"]), 0.0, 1 / a["rate"] if "rate" in a else a["scale"])
        return Scaled(Gamma((a["mean"] / a["std"]) ** 2), 0.0, a["std"] ** 2 / a["mean"])


class BetaSpec(FamilySpec):
    """Between `lower` and `upper`, which are 0 and 1 unless both are given."""

    FORMS = tuple(f + ends for f in (("alpha", "beta"), *BY_MOMENTS) for ends in ((), LIMITS[0]))
    POSITIVE = ("alpha", "beta")
    type: Literal["beta"]
    alpha: Number | None = None
    beta: Number | None = None
    lower: Number | None = None
    upper: Number | None = None

    def law(self, a: Arguments) -> Law:
        """With mean m and variance v on [0, 1]: α + β = m (1 - m) / v - 1, and α = m (α + β)."""
        lower = a.get("lower", 0.0)
        width = a.get("upper", 1.0) - lower
        if "alpha" in a:
            return Scaled(laws.Beta(a["alpha"], a["beta"]), lower, width)
        # The limits matter only in the far tails of a random mean or std.
        mean = np.clip((a["mean"] - lower) / width, 1e-9, 1 - 1e-9)
        total = np.maximum(mean * (1 - mean) * (width / a["std"]) ** 2 - 1, 1e-6)
        return Scaled(laws.Beta(mean * total, (1 - mean) * total), lower, width)

    def check(self, a: Arguments) -> None:
        super().check(a)
        if "mean" in a:
            room = (a["mean"] - a.get("lower", 0.0)) * (a.get("upper", 1.0) - a["mean"])
            outside = "`mean` must lie between `lower` and `upper` (0 and 1 unless given)"
            refuse(room <= 0, "mean", outside)
            wide = "no beta is this wide: std² must be under (mean - lower)(upper - mean)"
            refuse(a["std"] ** 2 >= room, "mean", wide)


class TriangularSpec(FamilySpec):
    """Symmetric when given by its mean."""

    FORMS = (("lower", "mode", "upper"), *BY_MOMENTS)
    type: Literal["triangular"]
    lower: Number | None = None
    mode: Number | None = None
    upper: Number | None = None

    def law(self, a: Arguments) -> Law:
        """The limits of a symmetric triangle are mean ± √6 std."""
        if "mean" in a:
            reach = np.sqrt(6) * a["std"]
            return Scaled(laws.Triangular(0.5), a["mean"] - reach, 2 * reach)
        width = a["upper"] - a["lower"]
        mode = np.clip((a["mode"] - a["lower"]) / width, 0, 1)
        return Scaled(laws.Triangular(mode), a["lower"], width)

    def check(self, a: Arguments) -> None:
        super().check(a)
        if "mode" in a:
            outside = (a["mode"] < a["lower"]) | (a["mode"] > a["upper"])
            refuse(outside, "mode", "`mode` must lie between `lower` and `upper`")


class ExponentialSpec(FamilySpec):
    """Starts at zero or, given a spread as well as a mean, at mean - std."""

    FORMS = (("rate",), ("mean",), *BY_MOMENTS)
    type: Literal["exponential"]
    rate: Number | None = None

    def law(self, a: Arguments) -> Law:
        """F(x) = 1 - exp(-(x - start) / scale), where the scale is the std, or 1 / rate."""
        standard = Exponentiated(SmallestExtreme())
        if "std" in a:
            return Scaled(standard, a["mean"] - a["std"], a["std"])
        return Scaled(standard, 0.0, a["mean"] if "mean" in a else 1 / a["rate"])

    def must_be_positive(self, key: str) -> bool:
        return list(self._given()) == [key] or super().must_be_positive(key)
