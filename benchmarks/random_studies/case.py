"""A study, with what the making of its formula tells about where its answers lie."""

from dataclasses import dataclass, field
from typing import Any

Spec = dict[str, Any]
OUTPUT = "y"
# The default of 0.01 needs the default 3000 outer samples, which take too long for hundreds of
# studies.
CONSERVATIVENESS_TOLERANCE = 0.03


@dataclass(frozen=True)
class Case:
    study: Spec
    shape: str = "smooth"
    factors: list[str] = field(default_factory=list)
    """Epistemic inputs x that enter only by a positive factor `term_x` on a whole response."""
    addends: list[str] = field(default_factory=list)
    """Epistemic inputs x that enter only by `term_x`, which is added to a whole response."""
    directions: dict[str, int] = field(default_factory=dict)
    """For each of Liu's uncertain inputs, 1 if the responses rise with it and -1 if they fall."""
    modes: dict[str, list[str]] = field(default_factory=dict)
    """The inputs that drive each failure mode, by the defined name of its margin."""
    heavy: list[str] = field(default_factory=list)
    """The inputs whose tails carry much of the variance."""

    @property
    def analysis(self) -> str:
        """The one that the study was made for. `moments` may stand beside it."""
        return str(next(iter(self.study["analyses"])))

    @property
    def label(self) -> str:
        analyses = " + ".join(self.study["analyses"])
        return f"{analyses}, {self.shape}, {len(self.study['variables'])} inputs"


def rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")
