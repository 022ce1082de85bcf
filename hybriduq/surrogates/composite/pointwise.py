"""What an extreme is taken of: one value at each place, made from that place's components."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hybriduq.common import Array
from hybriduq.formulas.terms import Term
from hybriduq.surrogates.base import Observed


@dataclass(frozen=True)
class Pointwise:
    """g, such that the output is `sign` times the greatest g."""

    term: Term
    components: Sequence[str]
    variables: Sequence[str]
    sign: float
    alike: bool
    """Whether the components have one unit."""

    @classmethod
    def of(
        cls, term: Term, kind: str, components: Sequence[str], variables: Sequence[str]
    ) -> "Pointwise":
        """For the "max", "min" or "absmax" of `term`."""
        alike = term.operator == "invariant"
        if kind != "max":
            term = Term("negative" if kind == "min" else "abs", (term,))
        return cls(term, list(components), list(variables), -1.0 if kind == "min" else 1.0, alike)

    @property
    def reads_inputs(self) -> bool:
        return not set(self.term.names) <= set(self.components)

    def __call__(self, components: Array, points: Array) -> Array:
        """(m, places) from (components, m, places). A place without a value does not govern."""
        known = dict(zip(self.variables, points.T[:, :, None]))
        found = self.term.evaluate(known | dict(zip(self.components, components)))
        return np.broadcast_to(np.fmax(found, -1e100), components.shape[1:])

    def gradient(self, components: Array, points: Array, steps: Array) -> Array:
        """By forward differences, with a step for each component."""
        centre, moves = self(components, points), np.diag(steps)[:, :, None, None]
        changes = [self(components + move, points) - centre for move in moves]
        return np.array(changes) / steps[:, None, None]


@dataclass(frozen=True)
class Places:
    """The high-fidelity runs that have their components."""

    pointwise: Pointwise
    points: Array
    values: Array
    """(runs, places, components)."""
    remote: Array
    """Which of them are probes far out. They show what can govern, and are not fitted."""
    numbers: Observed
    """The extreme itself, in the others."""
    cheaper: Sequence[Observed] = ()
    """The cheaper models' components, at their own places."""
    reads_other_inputs: bool = False
    """Whether g reads an input that the model does not, so that the number cannot be fitted."""
