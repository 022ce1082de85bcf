"""How the errors of several surrogates pass through a function of them."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.doe.sobol import sobol
from hybriduq.surrogates.base import AdaptiveSurrogate, Restriction, Surrogate, Validation
from hybriduq.variables.placement import cube_dimension, place
from hybriduq.variables.space import Space

# Slopes are secants over this many of a part's deviations, so that a part which might govern
# beyond a kink has one too.
MIGHT_GOVERN = 3.0
# A miss below this share of the output is rounding.
ROUNDING = 1e-12
# The sample that gives a formula's typical value and spread, and the width of its tails.
SAMPLE, WIDENING = 256, 1.5


def typical_points(space: Space) -> Array:
    """All over the inputs, with wide tails."""
    if not cube_dimension(space):
        return space.nominal[None]
    return place(space, sobol(SAMPLE, cube_dimension(space), seed=0), WIDENING)


class Composite(Surrogate):
    """y(x) = f(x, a_1(x), ..., a_K(x)), with f known and a surrogate for each of the `parts` a_k.

    Its variance is Σ_kl |ρ_kl| s_k s_l, with s_k the deviation that part k alone would cause and ρ
    the correlation of the parts' leave-one-out misses. They share their runs, so they tend to go
    wrong together.
    """

    parts: Sequence[Surrogate]

    @abstractmethod
    def combine(self, points: Array, values: Array) -> Array:
        """f at (m, d) points, for (K, m) values of the parts."""

    @abstractmethod
    def slopes(self, points: Array, values: Array, stds: Array) -> Array:
        """(K, m): how f follows each part, over a range that its deviations `stds` set."""

    def of_parts(self, question: str, points: Array) -> Array:
        """(K, m). The latest are remembered, as a value and its deviation are asked for in turn."""
        asked, answers = self._latest.get(question, (None, None))
        if answers is None or not np.array_equal(asked, points):
            answers = [getattr(part, question)(points) for part in self.parts]
            answers = np.reshape(answers, (len(self.parts), len(points)))
            self._latest[question] = points.copy(), answers
        return answers

    @cached_property
    def _latest(self) -> Tree:
        return {}

    def predict(self, points: Array) -> Array:
        return self.combine(points, self.of_parts("predict", points))

    def predict_std(self, points: Array) -> Array:
        return self._std(
            points, self.of_parts("predict", points), self.of_parts("predict_std", points)
        )

    def std_of_runs(self, points: Array) -> Array:
        return self._std(
            points, self.of_parts("predict", points), self.of_parts("std_of_runs", points)
        )

    def _std(self, points: Array, values: Array, stds: Array) -> Array:
        return self._together(np.abs(self.slopes(points, values, stds)) * stds)

    def _together(self, deviations: Array) -> Array:
        return np.sqrt((self._correlation @ deviations * deviations).sum(axis=0))

    def std_of_sums(self, points: Array, weights: Array, predicted: Array) -> Array:
        values, stds = self.of_parts("predict", points), self.of_parts("predict_std", points)
        own = zip(self.parts, self.slopes(points, values, stds), values)
        deviations = [part.std_of_sums(points, weights * slope, at) for part, slope, at in own]
        return self._together(np.reshape(deviations, (len(self.parts), len(weights))))

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """f of the parts' draws, which are independent and so are widened to the same variance."""
        values, stds = self.of_parts("predict", points), self.of_parts("predict_std", points)
        alone = np.abs(self.slopes(points, values, stds)) * stds
        widening = np.maximum(self._together(alone) / (np.linalg.norm(alone, axis=0) + 1e-300), 1)
        drawn = np.reshape(
            [p.draws(points, count, rng) for p in self.parts], (-1, count, len(points))
        )
        models = values + widening * (drawn.swapaxes(0, 1) - values)
        return np.array([self.combine(points, model) for model in models])

    def restrict(self, points: Array, free: Sequence[int]) -> Restriction:
        restricted = [part.restrict(points, free) for part in self.parts]

        def evaluate(batch: Array) -> Array:
            values = np.reshape([own(batch) for own in restricted], (-1, len(batch), len(points)))
            changed, result = points.copy(), np.empty((len(batch), len(points)))
            for row, columns in enumerate(batch):
                changed[:, list(free)] = columns
                result[row] = self.combine(changed, values[:, row])
            return result

        return evaluate

    def shares(self, points: Array, weights: Array) -> Iterator[tuple[AdaptiveSurrogate, Array]]:
        values, stds = self.of_parts("predict", points), self.of_parts("predict_std", points)
        for part, slope in zip(self.parts, self.slopes(points, values, stds)):
            yield from part.shares(points, weights * slope)

    @property
    def components(self) -> Sequence[AdaptiveSurrogate]:
        return list(dict.fromkeys(own for part in self.parts for own in part.components))

    @cached_property
    def _left_out(self) -> tuple[Array, Array]:
        """The runs that all parts were fitted to, and their (3, K, n) `Validation` there."""
        checks = [(part.points, part.validation()) for part in self.parts]
        if not checks or any(points is None or check is None for points, check in checks):
            return np.zeros((0, 0)), np.zeros((3, len(self.parts), 0))
        rows = [{run.tobytes(): i for i, run in reversed(list(enumerate(p)))} for p, _ in checks]  # type: ignore[arg-type]
        common = sorted(set(rows[0]).intersection(*rows), key=rows[0].__getitem__)
        table = [
            np.array(list(vars(check).values()))[:, [own[key] for key in common]]
            for (_, check), own in zip(checks, rows)
        ]
        return np.array([np.frombuffer(key) for key in common]), np.stack(table, axis=1)

    @cached_property
    def _correlation(self) -> Array:
        """Less the 1 / n that chance alone puts in a squared correlation of n runs."""
        misses = np.nan_to_num(self._left_out[1][2])
        unit = misses / (np.linalg.norm(misses, axis=1, keepdims=True) + 1e-300)
        chance = 1 / max(misses.shape[1], 2)
        beyond_chance = np.maximum(((unit @ unit.T) ** 2 - chance) / (1 - chance), 0)
        return np.maximum(np.sqrt(beyond_chance), np.eye(len(misses)))

    @property
    def points(self) -> Array | None:  # type: ignore[override]
        return self._left_out[0] if len(self._left_out[0]) else None

    def validation(self) -> Validation | None:
        """f of the parts' runs, beside f of their leave-one-out predictions."""
        points, (observed, predicted, standardised) = self._left_out
        if not len(points):
            return None
        stds = np.abs(observed - predicted) / np.maximum(np.abs(standardised), ROUNDING)
        seen, expected = self.combine(points, observed), self.combine(points, predicted)
        std = self._std(points, predicted, stds) + ROUNDING * np.abs(seen).max() + 1e-300
        return Validation(seen, expected, (seen - expected) / std)
