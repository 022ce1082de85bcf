"""How a study writes a probability distribution, whose parameters may be variables."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

import numpy as np
from pydantic import Discriminator, Field, Tag

from hybriduq.common.arrays import Array
from hybriduq.common.errors import StudyError
from hybriduq.common.section import Section
from hybriduq.variables import epistemic_spec as epistemic
from hybriduq.variables.base import Parameter
from hybriduq.variables.compound import Mixture, Truncated
from hybriduq.variables.families import faults, make_law, must_be_positive
from hybriduq.variables.kinds import Random
from hybriduq.variables.laws import Law, Value
from hybriduq.variables.parameters import Distributed
from hybriduq.variables.space import corners

Recipe: TypeAlias = tuple[Callable[[Array], Law], tuple[Parameter, ...]]

BY_MOMENTS = (("mean", "std"), ("mean", "cov"))
LIMITS = (("lower", "upper"), ("lower",), ("upper",))

# A random or uncertain parameter that must be positive is cut off at zero, if this loses little.
NEGATIVE_SHARE = 0.025


class Truncation(Section):
    """Limits outside which the distribution is cut off. Its parameters describe it uncut."""

    lower: float | None = None
    upper: float | None = None


class RandomSpec(epistemic.BaseSpec):
    truncate: Truncation | None = None

    def recipe(self, name: str) -> Recipe:
        raise NotImplementedError

    def words(self) -> str:
        return self.type

    def build(self, name: str) -> Random:
        whole, parameters = self.recipe(name)
        law, words = whole, self.words()
        if self.truncate is not None:
            lower = -np.inf if self.truncate.lower is None else self.truncate.lower
            upper = np.inf if self.truncate.upper is None else self.truncate.upper
            words += f", cut to [{lower:g}, {upper:g}]"

            def law(values: Array) -> Law:
                return Truncated(whole(values), lower, upper)

        extreme = law(_extremes(parameters))
        if isinstance(extreme, Truncated) and not np.all(extreme.kept > 1e-15):
            message = "the limits leave no probability between them; check their order and units"
            raise StudyError(message, ("truncate",) if self.truncate else ())
        return Random(name, law, parameters, self.type, self.unit, words)


class FamilySpec(RandomSpec):
    FORMS: ClassVar[tuple[tuple[str, ...], ...]] = BY_MOMENTS

    mean: "Number | None" = None
    std: "Number | None" = None
    """The standard deviation."""
    cov: "Number | None" = None
    """The coefficient of variation, std / |mean|."""

    def _given(self) -> dict[str, Any]:
        others = RandomSpec.model_fields
        return {key: value for key, value in self if key not in others and value is not None}

    def words(self) -> str:
        given = self._given().items()
        parts = [f"{key} {value:g}" for key, value in given if isinstance(value, float)]
        return ", ".join([self.type.replace("_", " "), *parts])

    def recipe(self, name: str) -> Recipe:
        given = self._given()
        if set(given) not in map(set, self.FORMS):
            forms = ", or ".join(map(_listed, self.FORMS))
            raise StudyError(f"`{self.type}` takes {forms}; found {_listed(tuple(given))}")
        fixed: dict[str, Value] = {}
        free: dict[str, Parameter] = {}
        for key, entry in given.items():
            if isinstance(entry, float):
                fixed[key] = entry
            elif isinstance(entry, epistemic.ConstantSpec) and entry.sweep is None:
                fixed[key] = entry.value
            else:
                try:
                    positive = must_be_positive(self.type, key, given)
                    free[key] = _nested(entry, f"{name}.{key}", positive)
                except StudyError as error:
                    raise error.within(key) from None

        def arguments(values: Array) -> dict[str, Value]:
            return fixed | {key: values[..., i] for i, key in enumerate(free)}

        parameters = tuple(free.values())
        for key, complaint in faults(self.type, arguments(_extremes(parameters))):
            raise StudyError(complaint, (key,))
        return lambda values: make_law(self.type, arguments(values)), parameters


def _listed(keys: tuple[str, ...]) -> str:
    quoted = [f"`{key}`" for key in keys] or ["no parameter"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), quoted[-1]]))


def _extremes(parameters: tuple[Parameter, ...]) -> Array:
    ends = np.array([p.cut(0.0) for p in parameters]).reshape(-1, 2)
    return corners(ends[:, 0], ends[:, 1])


def _nested(spec: Any, name: str, positive: bool) -> Parameter:
    if isinstance(spec, RandomSpec):
        inner = spec.build(name)
        if inner.parameters:
            raise StudyError("variables nest one level deep; give this one's parameters as numbers")
        parameter: Parameter = Distributed(name, inner.law(np.zeros(0)), "random")
    elif isinstance(spec, epistemic.ConstantSpec):
        parameter = spec.build(name).parameters[0]
    else:
        parameter = spec.parameter(name)
    if positive and isinstance(parameter, Distributed) and not parameter.bounded:
        negative = float(parameter.law.tails(np.zeros(()))[0])
        if negative > NEGATIVE_SHARE:
            raise StudyError(
                f"this must be positive, but {negative:.0%} of its distribution is not; "
                "narrow it, or use a `lognormal` or an `uncertain_linear`"
            )
        if negative > 1e-100:
            floor = 1e-6 * float(parameter.law.at(np.zeros(())))
            return replace(parameter, law=Truncated(parameter.law, floor))
    return parameter


class NormalSpec(FamilySpec):
    type: Literal["normal"]


class TruncatedNormalSpec(FamilySpec):
    """A normal distribution with its tails cut off. `mean` and `std` describe it uncut."""

    FORMS = tuple(form + ends for form in BY_MOMENTS for ends in (("sigmas",), *LIMITS))
    type: Literal["truncated_normal"]
    sigmas: "Number | None" = None
    """Cut this many standard deviations from the mean, on both sides."""
    lower: "Number | None" = None
    upper: "Number | None" = None


class LognormalSpec(FamilySpec):
    FORMS = (*BY_MOMENTS, ("log_mean", "log_std"))
    type: Literal["lognormal"]
    log_mean: "Number | None" = None
    """The mean of the natural logarithm."""
    log_std: "Number | None" = None
    """The standard deviation of the natural logarithm."""


class UniformSpec(FamilySpec):
    FORMS = (("lower", "upper"), *BY_MOMENTS)
    type: Literal["uniform"]
    lower: "Number | None" = None
    upper: "Number | None" = None


class WeibullSpec(FamilySpec):
    """F(x) = 1 - exp(-(x / scale)^shape)."""

    FORMS = (*BY_MOMENTS, ("shape", "scale"))
    type: Literal["weibull"]
    shape: "Number | None" = None
    scale: "Number | None" = None


class GumbelSpec(FamilySpec):
    """The law of largest (`gumbel_max`) or smallest (`gumbel_min`) values."""

    FORMS = (*BY_MOMENTS, ("location", "scale"))
    type: Literal["gumbel_max", "gumbel_min"]
    location: "Number | None" = None
    """The mode."""
    scale: "Number | None" = None


class GammaSpec(FamilySpec):
    FORMS = (*BY_MOMENTS, ("shape", "scale"), ("shape", "rate"))
    type: Literal["gamma"]
    shape: "Number | None" = None
    scale: "Number | None" = None
    rate: "Number | None" = None
    """1 / scale."""


class BetaSpec(FamilySpec):
    """Between `lower` and `upper`, which are 0 and 1 unless both are given."""

    FORMS = tuple(f + ends for f in (("alpha", "beta"), *BY_MOMENTS) for ends in ((), LIMITS[0]))
    type: Literal["beta"]
    alpha: "Number | None" = None
    beta: "Number | None" = None
    lower: "Number | None" = None
    upper: "Number | None" = None


class TriangularSpec(FamilySpec):
    """Symmetric when given by its mean."""

    FORMS = (("lower", "mode", "upper"), *BY_MOMENTS)
    type: Literal["triangular"]
    lower: "Number | None" = None
    mode: "Number | None" = None
    upper: "Number | None" = None


class ExponentialSpec(FamilySpec):
    """Starts at zero or, given a spread as well as a mean, at mean - std."""

    FORMS = (("rate",), ("mean",), *BY_MOMENTS)
    type: Literal["exponential"]
    rate: "Number | None" = None


AnyFamily: TypeAlias = (
    NormalSpec
    | TruncatedNormalSpec
    | LognormalSpec
    | UniformSpec
    | WeibullSpec
    | GumbelSpec
    | GammaSpec
    | BetaSpec
    | TriangularSpec
    | ExponentialSpec
)


class MixtureSpec(RandomSpec):
    """A weighted sum of densities, as for parts from several suppliers."""

    type: Literal["mixture"]
    components: list[Annotated[AnyFamily, Field(discriminator="type")]] = Field(min_length=1)
    weights: list[float]
    """One for each component, summing to 1."""

    def words(self) -> str:
        parts = (f"{w:g} of ({c.words()})" for w, c in zip(self.weights, self.components))
        return "mixture: " + " and ".join(parts)

    def recipe(self, name: str) -> Recipe:
        count = len(self.components)
        weights = epistemic.checked_shares(self.weights, count, "weights", "components")
        parts = []
        for index, component in enumerate(self.components):
            try:
                parts.append(component.build(f"{name}.{index + 1}"))
            except StudyError as error:
                raise error.within("components", index) from None
        ends = np.cumsum([len(part.parameters) for part in parts])[:-1]

        def law(values: Array) -> Law:
            own = np.split(values, ends, axis=-1)
            return Mixture([part.law(v) for part, v in zip(parts, own)], weights)

        return law, tuple(p for part in parts for p in part.parameters)


Nestable: TypeAlias = (
    AnyFamily
    | MixtureSpec
    | epistemic.IntervalSpec
    | epistemic.FuzzySpec
    | epistemic.EvidenceSpec
    | epistemic.UncertainNormalSpec
    | epistemic.UncertainLinearSpec
    | epistemic.ConstantSpec
)

Number: TypeAlias = Annotated[
    Annotated[float, Tag("number")]
    | Annotated[Annotated[Nestable, Field(discriminator="type")], Tag("variable")],
    Discriminator(lambda entry: "variable" if isinstance(entry, dict | Section) else "number"),
]
