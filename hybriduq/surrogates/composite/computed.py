"""A derived output: its formula, applied to the surrogates of the outputs that it reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.formulas import events
from hybriduq.formulas.derived import Formulas
from hybriduq.formulas.terms import Term
from hybriduq.surrogates.base import Fitted, Surrogate, Validation
from hybriduq.surrogates.composite.base import MIGHT_GOVERN, WIDENING, Composite, typical_points
from hybriduq.variables.space import Space

# The least step of a secant, as a share of the part's value.
LEAST_STEP = 1e-7


@dataclass(eq=False)
class Computed(Composite):
    """An event is 1 where it holds, and 0 elsewhere."""

    term: Term
    text: str
    variables: Sequence[str]
    outputs: Mapping[str, Any]
    """Surrogates by name, among them all that it reads."""
    unread: Sequence[str] = ()
    """The variables that the model does not read."""
    stand_in: float = 0.0
    """Takes the place of a value that is not finite."""

    def __post_init__(self) -> None:
        self.reads = [
            name for name in self.term.names if name in set(self.outputs) - set(self.variables)
        ]
        self.parts = [self.outputs[name] for name in self.reads]
        self.residual_share = min((part.residual_share for part in self.parts), default=0.0)
        self.rationed = any(part.rationed for part in self.parts)
        # The outputs of a model crash together.
        self.crash_probability = self.parts[0].crash_probability if self.parts else _never

    @property
    def condition(self) -> str:
        return self.text if self.term.is_condition else ""

    def evaluate(self, term: Term, points: Array, values: Array, undefined: float = -1.0) -> Array:
        """Any formula of the same names. A comparison without a value counts towards an event."""
        known = dict(zip(self.variables, points.T)) | dict(zip(self.reads, values))
        return term.evaluate(known | {events.UNDEFINED: undefined}) + np.zeros(len(points))

    @cached_property
    def _margin(self) -> Term:
        return events.margin(self.term)

    def combine(self, points: Array, values: Array) -> Array:
        if self.condition:
            return 1.0 * (self.evaluate(self._margin, points, values) < 0)
        found = self.evaluate(self.term, points, values)
        return np.where(np.isfinite(found), found, self.stand_in)

    def undefined(self, points: Array) -> Array:
        """Where the formula has no finite value."""
        values = self.of_parts("predict", points)
        if not self.condition:
            return ~np.isfinite(self.evaluate(self.term, points, values))
        may, must = (self.evaluate(self._margin, points, values, own) < 0 for own in (-1.0, 1.0))
        return may != must

    def slopes(self, points: Array, values: Array, stds: Array) -> Array:
        """The steeper of the secants to either side."""
        steps = np.maximum(MIGHT_GOVERN * stds, LEAST_STEP * np.abs(values) + 1e-100)
        centre, slopes = self.combine(points, values), np.zeros(values.shape)
        for k, step in enumerate(steps):
            for side in (step, -step):
                moved = values.copy()
                moved[k] += side
                secant = (self.combine(points, moved) - centre) / side
                slopes[k] = np.where(np.abs(secant) > np.abs(slopes[k]), secant, slopes[k])
        return slopes

    def validation(self) -> Validation | None:
        """An event's ones and zeros would say nothing."""
        return None if self.condition else super().validation()

    def in_runs_at(self, point: Array) -> Array | None:
        points, (observed, _, _) = self._left_out
        if not len(points):
            return None
        return self.combine(np.where(np.isin(self.variables, self.unread), point, points), observed)

    def margin(self, limit: float, sign: float, space: Space) -> tuple[Surrogate, float, float]:
        return (
            _margin_of(events.failure(self.term, limit, sign), self, typical_points(space)),
            0.0,
            1.0,
        )

    def describe(self) -> str:
        source = f"the surrogate of {', '.join(self.reads)}" if self.reads else "the inputs alone"
        return f"the formula {self.text}, computed from {source}"

    def to_tree(self) -> Tree:
        plain = {key: getattr(self, key) for key in ("text", "variables", "unread", "stand_in")}
        return {"kind": "computed", "term": self.term.to_text(), "reads": self.reads, **plain}

    def linked(self, fit: Mapping[str, Fitted]) -> "Computed":
        return replace(self, outputs=fit)


def _never(points: Array) -> Array:
    return np.zeros(len(points))


def from_tree(tree: Tree) -> Computed:
    """The inverse of `to_tree`, once it is `linked`."""
    term = Term.from_text(tree["term"])
    return Computed(term, tree["text"], tree["variables"], {}, tree["unread"], tree["stand_in"])


def compute(formulas: Formulas, name: str, space: Space, fit: Mapping[str, Fitted]) -> Computed:
    """With its median as the stand-in."""
    entry, points = formulas.entries[name], typical_points(space)
    term = entry.term
    computed = Computed(term, entry.text, space.names, fit, list(formulas.unread))
    values = computed.evaluate(term, points, computed.of_parts("predict", points))
    defined = values[np.isfinite(values)]
    return replace(computed, stand_in=float(np.median(defined)) if len(defined) else 0.0)


@dataclass(eq=False)
class _Margin(Computed):
    """Negative where a condition holds."""

    sample: Array = field(default_factory=lambda: np.zeros((0, 0)))
    comparisons: Sequence[Term] = ()

    def combine(self, points: Array, values: Array) -> Array:
        return np.clip(self.evaluate(self.term, points, values), -1e150, 1e150)

    @cached_property
    def pieces(self) -> Sequence[Surrogate]:  # type: ignore[override]
        values = self.of_parts("predict", self.sample)
        terms = events.series_branches(self.term, lambda t: self.evaluate(t, self.sample, values))
        branches = [replace(self, term=term) for term in terms]
        return branches + [
            replace(branch, outputs={**self.outputs, name: piece})
            for branch in branches
            for name, part in zip(branch.reads, branch.parts)
            for piece in part.pieces[1:]
        ]

    @property
    def failure_modes(self) -> Mapping[str, Surrogate]:
        return {
            mode.label: _margin_of(mode, self, self.sample)
            for mode in self.comparisons
            if mode.label
        }


def _margin_of(condition: Term, source: Computed, sample: Array) -> _Margin:
    """A lone comparison keeps its unit. Several are each measured in their own spread."""
    comparisons, values = events.modes(condition), source.of_parts("predict", sample)

    def spread(difference: Term) -> float:
        own = source.evaluate(difference, sample, values)
        if len(comparisons) == 1 or not np.isfinite(own).any():
            return 1.0
        lower, upper = np.quantile(own[np.isfinite(own)], [0.16, 0.84])
        return float((upper - lower) / (2 * WIDENING) or abs(upper) or 1.0)

    term = events.margin(condition, spread)
    names = source.variables, source.outputs, source.unread
    return _Margin(term, source.text, *names, sample=sample, comparisons=comparisons)
