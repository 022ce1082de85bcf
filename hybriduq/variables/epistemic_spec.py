"""How a study writes the inputs that have no probability distribution."""

from abc import abstractmethod
from typing import Literal

import numpy as np
from pydantic import Field

from hybriduq.common.errors import StudyError
from hybriduq.common.section import Section
from hybriduq.variables.base import Parameter, Variable
from hybriduq.variables.kinds import Constant, Unknown
from hybriduq.variables.laws import Logistic, Scaled, Uniform
from hybriduq.variables.parameters import Distributed, Evidence, Fuzzy, Interval, Swept

MAX_SWEEP = 200


def checked_shares(shares: list[float], count: int, key: str, of: str) -> list[float]:
    """Masses or weights, with rounding such as 3 x 0.3333 taken out."""
    if len(shares) != count:
        raise StudyError(f"{len(shares)} {key} for {count} {of}; give one for each", (key,))
    if min(shares) < 0:
        raise StudyError(f"{key} cannot be negative; found {min(shares):g}", (key,))
    if abs(sum(shares) - 1) > 5e-4:
        raise StudyError(f"the {key} must sum to 1, but sum to {sum(shares):g}", (key,))
    return [share / sum(shares) for share in shares]


class BaseSpec(Section):
    type: str
    unit: str = ""
    """A label for the report; nothing is converted."""


class EpistemicSpec(BaseSpec):
    @abstractmethod
    def parameter(self, name: str) -> Parameter: ...

    def build(self, name: str) -> Variable:
        return Unknown(self.parameter(name), self.type, self.unit)


class IntervalSpec(EpistemicSpec):
    """A fixed number of which only the limits are known."""

    type: Literal["interval"]
    lower: float
    upper: float

    def parameter(self, name: str) -> Parameter:
        if self.lower > self.upper:
            raise StudyError(f"`lower` ({self.lower:g}) is above `upper`; swap them", ("lower",))
        return Interval(name, self.lower, self.upper)


class FuzzySpec(EpistemicSpec):
    """A fixed number with limits and a most plausible value or range."""

    type: Literal["fuzzy"]
    points: list[float]
    """Three rising numbers for a triangle, four for a trapezoid."""

    def parameter(self, name: str) -> Parameter:
        p = self.points
        if len(p) not in (3, 4):
            message = f"give three points for a triangle or four for a trapezoid; found {len(p)}"
            raise StudyError(message, ("points",))
        if p != sorted(p):
            raise StudyError(f"the points must be in rising order: {sorted(p)}", ("points",))
        return Fuzzy(name, (p[0], p[1], p[-2], p[-1]))


class EvidenceSpec(EpistemicSpec):
    """A fixed number that lies in one of several intervals, each with a mass of belief."""

    type: Literal["evidence"]
    intervals: list[tuple[float, float]] = Field(min_length=1)
    """[lower, upper] pairs, which may overlap."""
    masses: list[float]
    """One for each interval, summing to 1."""

    def parameter(self, name: str) -> Parameter:
        for index, (lower, upper) in enumerate(self.intervals):
            if lower > upper:
                message = f"an interval is [lower, upper]; write [{upper:g}, {lower:g}]"
                raise StudyError(message, ("intervals", index))
        masses = np.array(checked_shares(self.masses, len(self.intervals), "masses", "intervals"))
        return Evidence(name, np.array(self.intervals)[masses > 0], masses[masses > 0])


class UncertainNormalSpec(EpistemicSpec):
    """An expert's belief in Liu's uncertainty theory, as an expected value and a spread."""

    type: Literal["uncertain_normal"]
    mean: float
    std: float = Field(gt=0)

    def parameter(self, name: str) -> Parameter:
        return Distributed(
            name,
            Scaled(Logistic(), self.mean, self.std),
            "uncertain",
            probabilistic=False,
            belief=True,
        )


class UncertainLinearSpec(EpistemicSpec):
    """An expert's belief in Liu's uncertainty theory, rising evenly between two limits."""

    type: Literal["uncertain_linear"]
    lower: float
    upper: float

    def parameter(self, name: str) -> Parameter:
        if self.lower >= self.upper:
            raise StudyError("`upper` must be greater than `lower`", ("upper",))
        law = Scaled(Uniform(), self.lower, self.upper - self.lower)
        return Distributed(name, law, "uncertain", bounded=True, probabilistic=False, belief=True)


class SweepRange(Section):
    """Evenly spaced values, both ends included."""

    lower: float
    upper: float
    count: int = Field(default=11, ge=2, le=MAX_SWEEP)


class ConstantSpec(BaseSpec):
    """A number that is known."""

    type: Literal["constant"]
    value: float
    sweep: SweepRange | None = None
    """Repeat every analysis over this range of the constant, from one surrogate."""

    def build(self, name: str) -> Variable:
        if self.sweep is None:
            return Constant(name, self.value, self.unit)
        if self.sweep.lower >= self.sweep.upper:
            raise StudyError("`upper` must be greater than `lower`", ("sweep", "upper"))
        values = np.linspace(self.sweep.lower, self.sweep.upper, self.sweep.count)
        return Unknown(Swept(name, self.value, tuple(values.tolist())), self.type, self.unit)
