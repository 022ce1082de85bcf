"""The kinds of epistemic number."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from hybriduq.common.arrays import Array
from hybriduq.variables.base import Parameter
from hybriduq.variables.laws import Law

# An unbounded parameter's widest cut leaves this much probability or belief on each side.
TAIL = 1e-3


@dataclass(frozen=True, eq=False)
class Interval(Parameter):
    name: str
    lower: float
    upper: float
    theory = "interval"

    def cut(self, alpha: float) -> tuple[float, float]:
        return self.lower, self.upper


@dataclass(frozen=True, eq=False)
class Fuzzy(Parameter):
    """A trapezoid; a triangle has its two middle points equal."""

    name: str
    points: tuple[float, float, float, float]
    theory = "fuzzy"
    nested = True

    def cut(self, alpha: float) -> tuple[float, float]:
        a, b, c, d = self.points
        return (1 - alpha) * a + alpha * b, (1 - alpha) * d + alpha * c


@dataclass(frozen=True, eq=False)
class Evidence(Parameter):
    """Dempster-Shafer focal intervals, each with its mass."""

    name: str
    intervals: Array
    masses: Array
    theory = "evidence"
    weighted = True

    def cut(self, alpha: float) -> tuple[float, float]:
        return float(self.intervals.min()), float(self.intervals.max())

    def focal(self, alpha: float) -> tuple[Array, Array]:
        return self.intervals, self.masses


@dataclass(frozen=True, eq=False)
class Distributed(Parameter):
    """A number with a probability distribution, or with one of Liu's uncertainty distributions."""

    name: str
    law: Law = field()
    theory: str = "random"
    bounded: bool = False
    probabilistic: bool = True
    belief: bool = False

    def cut(self, alpha: float) -> tuple[float, float]:
        """The central range that leaves alpha / 2 on each side."""
        tail = max(alpha / 2, 1e-300 if self.bounded else TAIL)
        lower, upper = self.law.at(ndtri(tail) * np.array([1.0, -1.0]))
        return float(lower), float(upper)


@dataclass(frozen=True, eq=False)
class Swept(Parameter):
    """A constant that is also studied at other values.

    Designs and surrogates see an interval; `analyses.sweep` pins it before any analysis runs.
    """

    name: str
    value: float
    sweep: tuple[float, ...]
    theory = "interval"

    @property
    def values(self) -> tuple[float, ...]:
        return self.sweep

    def cut(self, alpha: float) -> tuple[float, float]:
        covered = (self.value,) if alpha >= 1 else (self.value, *self.values)
        return min(covered), max(covered)
