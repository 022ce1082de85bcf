"""Families for extremes, for heavy tails, and for values that span decades."""

from typing import ClassVar, Literal

import numpy as np
from scipy.special import exprel, gammaln, zeta

from hybriduq.variables.epistemic_spec import refuse
from hybriduq.variables.laws import Exponentiated, Law, Scaled, SmallestExtreme, Uniform, Value
from hybriduq.variables.power_laws import Frechet, Generalised, Student
from hybriduq.variables.random_spec import BY_MOMENTS, Arguments, FamilySpec, Number

# ln Γ(1 - ξ) = γ ξ + Σ ζ(k) ξ^k / k. Below this |ξ| the sum keeps digits that differences lose.
SERIES_BELOW, _ORDERS = 0.02, np.arange(2, 14)


def _extreme_value_moments(shape: Value) -> tuple[Value, Value]:
    """The mean (g₁ - 1) / ξ and the std √(g₂ - g₁²) / |ξ|, with g_k = Γ(1 - k ξ)."""
    small = np.abs(shape) < SERIES_BELOW
    near, far = np.where(small, shape, 0.0), np.where(small, SERIES_BELOW, shape)
    terms = zeta(_ORDERS) / _ORDERS * near[..., None] ** (_ORDERS - 2)
    # ln(g₁) / ξ and ln(g₂ / g₁²) / ξ².
    first = np.where(small, np.euler_gamma + near * terms.sum(axis=-1), gammaln(1 - far) / far)
    direct = (gammaln(1 - 2 * far) - 2 * gammaln(1 - far)) / far**2
    second = np.where(small, terms @ (2.0**_ORDERS - 2), direct)
    std = np.exp(shape * first) * np.sqrt(second * exprel(second * shape**2))
    return first * exprel(shape * first), std


class StrictSpec(FamilySpec):
    """A family that has no law at all outside its parameters' limits."""

    strict = True


class LogUniformSpec(StrictSpec):
    """F(x) = ln(x / lower) / ln(upper / lower): each decade is as likely as any other."""

    FORMS = (("lower", "upper"),)
    POSITIVE = ("lower", "upper")
    logarithmic = True
    type: Literal["loguniform"]
    lower: Number | None = None
    """The least value itself, not its logarithm."""
    upper: Number | None = None

    def law(self, a: Arguments) -> Law:
        return Exponentiated(Scaled(Uniform(), np.log(a["lower"]), np.log(a["upper"] / a["lower"])))


class GeneralisedSpec(StrictSpec):
    """A family with the shape ξ of extreme value theory."""

    FORMS: ClassVar[tuple[tuple[str, ...], ...]] = (
        ("location", "scale", "shape"),
        *((*form, "shape") for form in BY_MOMENTS),
    )
    POSITIVE = ("scale",)
    location: Number | None = None
    scale: Number | None = None
    shape: Number | None = None
    """ξ: above 0 the upper tail is heavy, and below 0 it ends."""

    def check(self, a: Arguments) -> None:
        super().check(a)
        if "mean" in a:
            most = np.max(a["shape"])
            cause = f"the variance is infinite from a `shape` of 0.5, and it reaches {most:g}"
            refuse(a["shape"] >= 0.5, "shape", f"{cause}; give `location` and `scale` instead")


class ExtremeValueSpec(GeneralisedSpec):
    """Generalised extreme value: F(x) = exp(-(1 + shape (x - location) / scale)^(-1 / shape)).

    SciPy's `c` is -shape.
    """

    type: Literal["gev"]

    def law(self, a: Arguments) -> Law:
        standard = Generalised(Scaled(SmallestExtreme(), 0.0, -1.0), a["shape"])
        if "mean" not in a:
            return Scaled(standard, a["location"], a["scale"])
        return _with_moments(standard, *_extreme_value_moments(a["shape"]), a)


class ParetoSpec(GeneralisedSpec):
    """F(x) = 1 - (1 + shape (x - location) / scale)^(-1 / shape), from `location`, or 0, upward."""

    FORMS = (("scale", "shape"), *GeneralisedSpec.FORMS)
    type: Literal["generalised_pareto"]

    def law(self, a: Arguments) -> Law:
        """With unit scale, the mean is 1 / (1 - ξ) and the std is mean / √(1 - 2ξ)."""
        standard = Generalised(Exponentiated(SmallestExtreme()), a["shape"])
        if "mean" not in a:
            return Scaled(standard, a.get("location", 0.0), a["scale"])
        mean = 1 / (1 - a["shape"])
        return _with_moments(standard, mean, mean / np.sqrt(1 - 2 * a["shape"]), a)


class FrechetSpec(StrictSpec):
    """F(x) = exp(-((x - location) / scale)^-shape), from `location`, or 0, upward."""

    FORMS = (*BY_MOMENTS, ("shape", "scale"), ("shape", "scale", "location"))
    POSITIVE = ("mean", "shape", "scale")
    type: Literal["frechet"]
    shape: Number | None = None
    scale: Number | None = None
    location: Number | None = None

    def law(self, a: Arguments) -> Law:
        """The shape k solves 1 + cov² = Γ(1 - 2/k) / Γ(1 - 1/k)²; scale = mean / Γ(1 - 1/k)."""
        if "shape" in a:
            return Scaled(Frechet(a["shape"]), a.get("location", 0.0), a["scale"])
        cov = a["std"] / a["mean"]
        # The ratio tends to a constant for a narrow law, so the table needs no lower end.
        inverse = cov * np.exp(np.interp(np.log(cov), _LOG_COVS, _LOG_RATIOS))
        inverse = np.minimum(inverse, _INVERSE_SHAPES[-1])
        return Scaled(Frechet(1 / inverse), 0.0, a["mean"] / np.exp(gammaln(1 - inverse)))

    def check(self, a: Arguments) -> None:
        super().check(a)
        if "mean" in a:
            wide = f"a std over {WIDEST_COV} means hardly fixes the law; give `shape` and `scale`"
            refuse(a["std"] > WIDEST_COV * a["mean"], "mean", wide)


# A Fréchet law's coefficient of variation against 1 / shape, for shapes from 2.0001 to 40,000.
WIDEST_COV = 10
_INVERSE_SHAPES = 0.5 / (1 + np.geomspace(2e4, 5e-5, 8000))
_COVS = np.sqrt(np.expm1(gammaln(1 - 2 * _INVERSE_SHAPES) - 2 * gammaln(1 - _INVERSE_SHAPES)))
_LOG_COVS, _LOG_RATIOS = np.log(_COVS), np.log(_INVERSE_SHAPES / _COVS)


class StudentSpec(StrictSpec):
    """Student's t: location + scale T. With `dof` alone, the location is 0 and the scale 1."""

    FORMS = (("dof",), ("dof", "location", "scale"), *(("dof", *form) for form in BY_MOMENTS))
    POSITIVE = ("dof", "scale")
    type: Literal["student_t"]
    dof: Number | None = None
    """The degrees of freedom."""
    location: Number | None = None
    scale: Number | None = None
    """Less than the standard deviation, which is scale √(dof / (dof - 2))."""

    def law(self, a: Arguments) -> Law:
        if "mean" not in a:
            return Scaled(Student(a["dof"]), a.get("location", 0.0), a.get("scale", 1.0))
        return _with_moments(Student(a["dof"]), 0.0, np.sqrt(a["dof"] / (a["dof"] - 2)), a)

    def check(self, a: Arguments) -> None:
        super().check(a)
        if "mean" in a:
            least = np.min(a["dof"])
            cause = f"the variance is infinite up to a `dof` of 2, and it reaches {least:g}"
            refuse(a["dof"] <= 2, "dof", f"{cause}; give `location` and `scale` instead")


class RayleighSpec(StrictSpec):
    """F(x) = 1 - exp(-x² / (2 scale²)). Given a spread as well as a mean, it is shifted to fit."""

    FORMS = (("scale",), ("mean",), *BY_MOMENTS)
    type: Literal["rayleigh"]
    scale: Number | None = None
    """σ, which is the mode."""

    def law(self, a: Arguments) -> Law:
        """With unit scale, the mean is √(π/2) and the variance 2 - π/2."""
        standard = Exponentiated(Scaled(SmallestExtreme(), np.log(2) / 2, 0.5))
        mean = np.sqrt(np.pi / 2)
        if "std" in a:
            return _with_moments(standard, mean, np.sqrt(2 - np.pi / 2), a)
        return Scaled(standard, 0.0, a["scale"] if "scale" in a else a["mean"] / mean)

    def must_be_positive(self, key: str) -> bool:
        return list(self._given()) == [key] or super().must_be_positive(key)


def _with_moments(standard: Law, mean: Value, std: Value, a: Arguments) -> Law:
    """A law that has this `mean` and `std`, moved and stretched to have those of `a`."""
    scale = a["std"] / std
    return Scaled(standard, a["mean"] - scale * mean, scale)
