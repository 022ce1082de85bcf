"""A model so cheap that analyses evaluate it directly, in a surrogate's place."""

from collections.abc import Callable

import numpy as np

from hybriduq.common.arrays import Array, Tree
from hybriduq.common.errors import RunError
from hybriduq.surrogates.base import Fitted, Surrogate


class Formula(Surrogate):
    def __init__(
        self, model: Callable[[Array], dict[str, Array]], output: str, allowance: float = np.inf
    ) -> None:
        """`allowance` is how many evaluations the budget has left."""
        self.model, self.output, self.allowance = model, output, allowance
        self.evaluations = 0
        self._stand_in: float | None = None

    def _values(self, points: Array) -> Array:
        if self.evaluations + len(points) > self.allowance:
            raise RunError(
                f"the analyses of `{self.output}` need more evaluations of the formula than the "
                "budget allows; raise or remove `budget.high`, or use `method: auto`"
            )
        self.evaluations += len(points)
        return self.model(points)[self.output] if len(points) else np.zeros(0)

    def predict(self, points: Array) -> Array:
        """Where the model has no value, a typical one stands in; `crashes` says where that is."""
        values = self._values(points)
        defined = np.isfinite(values)
        if self._stand_in is None and defined.any():
            self._stand_in = float(np.median(values[defined]))
        if defined.all():
            return values
        if self._stand_in is None:
            raise RunError(f"`{self.output}` has no finite value at its usual inputs; check it")
        return np.where(defined, values, self._stand_in)

    def crashes(self, points: Array) -> Array:
        """Serves as a `Context.crash_probability`."""
        return 1.0 * ~np.isfinite(self._values(points))

    def predict_std(self, points: Array) -> Array:
        return np.zeros(len(points))

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        return np.tile(self.predict(points), (count, 1))

    def std_of_sums(self, points: Array, weights: Array, predicted: Array) -> Array:
        return np.zeros(len(weights))

    def describe(self) -> str:
        return NoFit().describe()

    def to_tree(self) -> Tree:
        return NoFit(self.evaluations).to_tree()


class NoFit(Fitted):
    """What is stored of a `Formula`: the model itself stays in the study."""

    def __init__(self, evaluations: int = 0) -> None:
        self.evaluations = evaluations

    def describe(self) -> str:
        return "none: the model is evaluated directly"

    def to_tree(self) -> Tree:
        return {"kind": "formula", "evaluations": self.evaluations}


def from_tree(tree: Tree) -> NoFit:
    return NoFit(int(tree["evaluations"]))
