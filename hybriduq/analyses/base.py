"""What every analysis takes and gives."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from hybriduq.common.arrays import Array, Tree
from hybriduq.common.section import Section
from hybriduq.surrogates.base import Fitted
from hybriduq.variables.space import Space


@dataclass(frozen=True)
class Context:
    space: Space
    seed: int
    final: bool
    """False between rounds, when a quick, coarser estimate will do."""
    crash_probability: Callable[[Array], Array] | None = None
    """The chance that the solver fails at each physical point; None if it never has."""


@dataclass(frozen=True)
class Target:
    """A statistic that more runs should sharpen, linearised in the model's outputs.

    If the surrogate is wrong by `e` at `points`, the statistic is wrong by `influence @ e`
    tolerances. The points are also offered as the next runs; a thousand or so are enough.
    """

    points: Array
    influence: Array
    """(m,), or (s, m) for several statistics of the same points."""
    mode: int | None = None
    """For a curve, the POD mode whose coefficient `e` belongs to."""


@dataclass(frozen=True)
class VerificationPoints:
    """Physical points at which the model is to be run before a result is believed."""

    centre: Array
    around: Array
    """In all directions from the centre. A run further out along the same line serves as well."""
    at_limit: Array
    """Where the surrogate says that each mode of failure is likeliest."""


@dataclass(frozen=True)
class Finding:
    """The result of one analysis of one output."""

    summary: Any
    """Plain lists, dicts and numbers for `summary.json`; None where a value is undefined."""
    headline: str
    """The estimate in a few words, for the progress line."""
    error_over_tolerance: float = 0.0
    """The largest error band over its tolerance: at most 1 when the analysis is content."""
    details: Tree = field(default_factory=dict)
    """Further arrays for `results.h5` and the figures."""
    tables: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    """Columns by table name, for the CSV files."""
    targets: list[Target] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    probes: list[VerificationPoints] = field(default_factory=list)

    def to_tree(self) -> Tree:
        kept = ("summary", "headline", "details", "tables", "warnings")
        return {key: getattr(self, key) for key in kept} | {"excess": self.error_over_tolerance}


class Analysis(Section):
    """An entry under `analyses`: its settings, and how it is computed."""

    def outputs(self, available: Sequence[str]) -> list[str]:
        """The outputs it applies to."""
        return list(available)

    def check(self, space: Space, outputs: Sequence[str]) -> None:
        """Raise a `StudyError` if it has no meaning for these variables and outputs."""

    @abstractmethod
    def run(self, fitted: Fitted, context: Context) -> Finding: ...
