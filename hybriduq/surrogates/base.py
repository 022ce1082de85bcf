"""What analyses may ask of a surrogate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hybriduq.arrays import Array, Tree

# Takes (b, m, f) or (b, 1, f) values of the free columns and gives (b, m) predictions.
Restriction = Callable[[Array], Array]


@dataclass(frozen=True)
class Validation:
    """Each successful high-fidelity run beside its prediction from all the other runs."""

    observed: Array
    predicted: Array
    standardised: Array
    """The miss in units of the standard deviation that the surrogate claimed there."""


class Fitted(ABC):
    """Whatever a method learns about one output. `surrogates.restore` reads `to_tree` back."""

    @abstractmethod
    def to_tree(self) -> Tree:
        """Everything needed to rebuild it, with its class named under `kind`."""

    @abstractmethod
    def describe(self) -> str:
        """Its form in a few words, for the report."""

    def validation(self) -> Validation | None:
        return None


class Surrogate(Fitted):
    """One output of the high-fidelity model as a function of (m, d) physical points."""

    @abstractmethod
    def predict(self, points: Array) -> Array: ...

    @abstractmethod
    def predict_std(self, points: Array) -> Array:
        """How far `predict` may be from the model, as a standard deviation."""

    @abstractmethod
    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """(count, m) jointly plausible model outputs. Meant for a few thousand points."""

    def std_of_sums(self, points: Array, weights: Array, predicted: Array) -> Array:
        """How far each of the sums `weights @ predicted` may be from the model's.

        `weights` is (s, m), and `predicted` is `predict(points)`.
        """
        return (self.draws(points, 256, np.random.default_rng(0)) @ weights.T).std(axis=0)

    def restrict(self, points: Array, free: Sequence[int]) -> Restriction:
        """`predict` at `points` as a function of the `free` columns, for repeated use."""

        def evaluate(batch: Array) -> Array:
            changed = points.copy()
            result = np.empty((len(batch), len(points)))
            for row, values in zip(result, batch):
                changed[:, list(free)] = values
                row[:] = self.predict(changed)
            return result

        return evaluate
