"""A model so cheap that analyses evaluate it directly, in a surrogate's place."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hybriduq.common import Array, RunError, Tree
from hybriduq.surrogates.base import Fitted, Surrogate


class CountedModel:
    """A formula, and how many evaluations of it the budget allows."""

    def __init__(
        self, model: Callable[[Array], dict[str, Array]], allowance: float = np.inf
    ) -> None:
        self.model, self.allowance, self.evaluations = model, allowance, 0

    def __call__(self, output: str, points: Array) -> Array:
        if self.evaluations + len(points) > self.allowance:
            raise RunError(
                f"the analyses of `{output}` need more evaluations of the formula than the "
                "budget allows; raise or remove `budget.high`, or use `method: auto`"
            )
        self.evaluations += len(points)
        return self.model(points)[output] if len(points) else np.zeros(0)


class NoFit(Fitted):
    """What is stored of a `Formula`: the model itself stays in the study."""

    def __init__(self, evaluations: int = 0) -> None:
        self.evaluations = evaluations

    def describe(self) -> str:
        return "none: the model is evaluated directly"

    def to_tree(self) -> Tree:
        return {"kind": "formula", "evaluations": self.evaluations}


class Formula(NoFit, Surrogate):
    """One output of the model itself, which has no error."""

    def __init__(self, model: CountedModel, output: str) -> None:
        self.output, self._values = output, partial(model, output)
        self.crash_probability = lambda points: 1.0 * ~np.isfinite(self._values(points))
        self.rationed = model.allowance < np.inf
        self._stand_in: float | None = None

    def predict(self, points: Array) -> Array:
        """Where the model has no value, a typical one stands in; that counts as a crash."""
        values = self._values(points)
        defined = np.isfinite(values)
        if self._stand_in is None and defined.any():
            self._stand_in = float(np.median(values[defined]))
        if defined.all():
            return values
        if self._stand_in is None:
            raise RunError(f"`{self.output}` has no finite value at its usual inputs; check it")
        return np.where(defined, values, self._stand_in)

    def predict_std(self, points: Array) -> Array:
        return np.zeros(len(points))

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        return np.tile(self.predict(points), (count, 1))

    def std_of_sums(self, points: Array, weights: Array, predicted: Array) -> Array:
        return np.zeros(len(weights))


def from_tree(tree: Tree) -> NoFit:
    """The inverse of `to_tree`."""
    return NoFit(int(tree["evaluations"]))
