"""The kinds of epistemic number."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from hybriduq.common import Array, StudyError
from hybriduq.variables.base import Outline, Parameter
from hybriduq.variables.compound import Truncated
from hybriduq.variables.laws import TINY, Law

# An unbounded parameter's widest cut leaves this much probability or belief on each side.
TAIL = 1e-3
# A parameter that must be positive is cut off at zero if that loses no more than this share,
# as a normal one does whose mean is two standard deviations above zero.
NEGATIVE_SHARE = 0.025
# The cut lies at this fraction of the median, because a spread of exactly zero has no density.
POSITIVE_FLOOR = 1e-6
# No draw reaches a tail this small (21 standard deviations), so it needs no cut.
NEVER_DRAWN = 1e-100
# A plot leaves out 0.05 % on each side.
PLOTTED_SCORES = np.linspace(-3.3, 3.3, 101)


@dataclass(frozen=True, eq=False)
class Interval(Parameter):
    """A number of which only the limits are known. Every cut is [lower, upper]."""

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
        """The alpha-cut [a + α (b - a), d - α (d - c)] of the points a, b, c and d."""
        a, b, c, d = self.points
        return (1 - alpha) * a + alpha * b, (1 - alpha) * d + alpha * c

    def words(self) -> str:
        return f"{super().words()}, most plausibly {_core(self)}"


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

    def words(self) -> str:
        focal = zip(self.intervals, self.masses)
        return "in " + ", or ".join(f"[{a:g}, {b:g}] with mass {m:g}" for (a, b), m in focal)

    def outline(self) -> Outline:
        focal = zip(self.intervals, self.masses)
        return "mass", [([a, a, b, b], [0, m, m, 0]) for (a, b), m in focal]


@dataclass(frozen=True, eq=False)
class Distributed(Parameter):
    """A number with a probability distribution."""

    name: str
    law: Law = field()  # Required here: a bare annotation would inherit the default of None.
    bounded: bool = False
    theory = "random"
    probabilistic = True

    def cut(self, alpha: float) -> tuple[float, float]:
        """The central range [F⁻¹(α/2), F⁻¹(1 - α/2)]."""
        tail = max(alpha / 2, TINY if self.bounded else TAIL)
        lower, upper = self.law.at(ndtri(tail) * np.array([1.0, -1.0]))
        return float(lower), float(upper)

    def positive(self) -> Parameter:
        negative = 0.0 if self.bounded else float(self.law.tails(np.zeros(()))[0])
        if negative > NEGATIVE_SHARE:
            raise StudyError(
                f"this must be positive, but {negative:.0%} of its distribution is not; "
                "narrow it, or use a `lognormal` or an `uncertain_linear`"
            )
        floor = POSITIVE_FLOOR * float(self.law.at(np.zeros(())))
        return replace(self, law=Truncated(self.law, floor)) if negative > NEVER_DRAWN else self

    def words(self) -> str:
        how, (lower, upper) = "believed" if self.belief else "probably", self.cut(0.0)
        return f"{how} about {_core(self)}, between {lower:.4g} and {upper:.4g}"

    def outline(self) -> Outline:
        x = self.law.at(PLOTTED_SCORES)
        return "belief", [(x, self.law.tails(x)[0])]


class Uncertain(Distributed):
    """An uncertain variable in Liu's sense: `law` is its uncertainty distribution.

    Φ(x) is the degree of belief that it is at most x (Zhou et al., Eqs. 1 and 2).
    """

    theory, probabilistic, belief = "uncertain", False, True


@dataclass(frozen=True, eq=False)
class Swept(Parameter):
    """A constant that is also studied at other values.

    Designs and surrogates see an interval; `Space.pinned` fixes it before any analysis runs.
    """

    name: str
    value: float
    sweep: tuple[float, ...]
    theory = "interval"

    def cut(self, alpha: float) -> tuple[float, float]:
        covered = (self.value,) if alpha >= 1 else (self.value, *self.sweep)
        return min(covered), max(covered)

    def words(self) -> str:
        return f"{self.value:g}, also swept from {self.sweep[0]:g} to {self.sweep[-1]:g}"

    def outline(self) -> Outline:
        return "", []


def _core(parameter: Parameter) -> str:
    return " to ".join(dict.fromkeys(f"{end:g}" for end in parameter.cut(1.0)))
