"""The kinds of epistemic number."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from hybriduq.common.arrays import Array
from hybriduq.variables.base import Parameter, Theory
from hybriduq.variables.laws import Law

# An unbounded parameter's widest cut leaves this much probability or belief on each side.
TAIL = 1e-3


@dataclass(frozen=True, eq=False)
class Interval(Parameter):
    name: str
    lower: float
    upper: float
    theory: Theory = "interval"

    def cut(self, alpha: float) -> tuple[float, float]:
        return self.lower, self.upper


@dataclass(frozen=True, eq=False)
class Fuzzy(Parameter):
    """A trapezoid; a triangle has its two middle points equal."""

    name: str
    points: tuple[float, float, float, float]
    theory: Theory = "fuzzy"

    def cut(self, alpha: float) -> tuple[float, float]:
        a, b, c, d = self.points
        return (1 - alpha) * a + alpha * b, (1 - alpha) * d + alpha * c


@dataclass(frozen=True, eq=False)
class Evidence(Parameter):
    """Dempster-Shafer focal intervals, each with its mass."""

    name: str
    intervals: Array
    masses: Array
    theory: Theory = "evidence"

    def cut(self, alpha: float) -> tuple[float, float]:
        return float(self.intervals.min()), float(self.intervals.max())


@dataclass(frozen=True, eq=False)
class Distributed(Parameter):
    """A number with a probability distribution, or with one of Liu's uncertainty distributions."""

    name: str
    law: Law
    theory: Theory
    bounded: bool = False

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
    values: tuple[float, ...]
    theory: Theory = "interval"

    def cut(self, alpha: float) -> tuple[float, float]:
        covered = (self.value,) if alpha >= 1 else (self.value, *self.values)
        return min(covered), max(covered)
