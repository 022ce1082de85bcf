"""Kriging and co-kriging in physical units."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from hybriduq.common.arrays import Array, Tree
from hybriduq.surrogates.base import AdaptiveSurrogate, Restriction, Validation
from hybriduq.surrogates.kriging.closed_form import closed_form, has_closed_form
from hybriduq.surrogates.kriging.coordinates import Axis, coordinates
from hybriduq.surrogates.kriging.covariance import Covariance, first_guess
from hybriduq.surrogates.kriging.errors import PointErrors, WeightedErrors
from hybriduq.surrogates.kriging.kernels import Kernel
from hybriduq.surrogates.kriging.posterior import Posterior
from hybriduq.surrogates.kriging.restriction import Restricted
from hybriduq.surrogates.kriging.sample import Sample, Scale
from hybriduq.surrogates.kriging.separable import Separable
from hybriduq.surrogates.kriging.trend import Trend
from hybriduq.variables.space import Space

# The most entries of a matrix of points by runs that is held at once.
BLOCK = 2**22


@dataclass(frozen=True)
class Record:
    """What earlier rounds hand on to the next fit."""

    searched_at: int = 0
    """The number of runs when the forms were last compared."""
    surprises: Array = field(default_factory=lambda: np.zeros(0))
    """The latest runs' standardised misses, as predicted before they were made."""
    roughness: int = 0
    """How many of the smoothest kernels those runs have refuted."""
    caution: float = 1.0
    """The factor on the model's own standard deviations that its misses call for."""


class Kriging(AdaptiveSurrogate):
    def __init__(self, posterior: Posterior, record: Record | None = None) -> None:
        self.posterior = posterior
        self.record = record or Record()
        self.sample = posterior.sample
        self.scale = self.sample.scales[0]
        self.dimension, self.fidelities = len(self.sample.axes), 1 + posterior.joint
        self.residual_share = self.record.caution**-2

    @cached_property
    def separable(self) -> Separable:
        return Separable(self.posterior)

    @property
    def latent_std(self) -> float:
        return self.record.caution * float(np.sqrt(self.posterior.solution.variance))

    def coordinates(self, points: Array) -> Array:
        return coordinates(self.sample.axes, points)

    def _blocks(self, points: Array, high: bool) -> list[tuple[Array, Array]]:
        count = 1 + len(points) * len(self.sample.values) // BLOCK
        blocks = np.array_split(self.coordinates(points), count)
        return [(block, np.full(len(block), high)) for block in blocks]

    def predict(self, points: Array) -> Array:
        latent = [self.posterior.mean(*block) for block in self._blocks(points, True)]
        return self.scale.output(np.concatenate(latent))

    def predict_std(self, points: Array) -> Array:
        return self.predict_with_std(points)[1]

    def predict_with_std(self, points: Array, high: bool = True) -> tuple[Array, Array]:
        blocks = [self.posterior.mean_and_variance(*b) for b in self._blocks(points, high)]
        latent, variance = np.hstack(blocks)
        scale = self.sample.scales[0 if high else -1]
        outputs = scale.output(latent)
        return outputs, self.latent_std * np.sqrt(variance) * np.abs(scale.slope(outputs))

    def slope(self, points: Array) -> Array:
        """d output / d latent at `points`."""
        if not self.scale.sign:
            return self.scale.slope(np.ones(len(points)))
        at = self.coordinates(points)
        return self.scale.slope(self.scale.output(self.posterior.mean_of_slice(at)))

    def std_of_sums(self, points: Array, weights: Array, predicted: Array) -> Array:
        latent_weights = weights * self.scale.slope(predicted)
        variance = self.posterior.variance_of_sums(self.coordinates(points), latent_weights)
        return self.latent_std * np.sqrt(variance)

    def errors_at(self, points: Array, levels: Array) -> PointErrors:
        return PointErrors(self.posterior, self.coordinates(points), levels == 0)

    def errors_of_sums(self, points: Array, weights: Array) -> WeightedErrors:
        latent_weights = weights * self.slope(points) * self.latent_std
        return WeightedErrors(self.posterior, self.coordinates(points), latent_weights)

    def space_filling_model(self) -> "Kriging":
        sample = self.sample.alone(high=True)
        covariance = first_guess(np.arange(self.dimension), "Matern 3/2")
        return Kriging(Posterior(sample, covariance, Trend.full(sample.bounded, 0)))

    def exact_moments(self, space: Space, final: bool) -> Callable[[Array], Array] | None:
        return closed_form(self, space).moments if has_closed_form(self, space, final) else None

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        posterior, at, high = self.posterior, self.coordinates(points), np.ones(len(points), bool)
        projection = posterior.project(at, high)
        left = posterior.covariance.matrix(at, high, at, high) - projection.reduction(projection)
        # Pivoting stops at the numerical rank, where a plain Cholesky factor would fail.
        floor = max(1e-14 * posterior.covariance.variance(high[:1])[0], 1e-8 * left.max())
        factor, order, rank, _ = lapack.dpstrf(left, lower=1, tol=floor)
        noise = np.empty((count, len(points)))
        noise[:, order - 1] = rng.standard_normal((count, rank)) @ np.tril(factor)[:, :rank].T
        return self.scale.output(posterior.mean(at, high) + self.latent_std * noise)

    def restrict(self, points: Array, free: Sequence[int]) -> Restriction:
        restricted = Restricted(self.separable, points, list(free))
        return lambda batch: self.scale.output(restricted(batch))

    def validation(self) -> Validation:
        miss, variance = (part[self.sample.high] for part in self.posterior.left_out)
        predicted = self.scale.output(self.sample.latent[self.sample.high] - miss)
        standardised = miss / (self.latent_std * np.sqrt(variance))
        return Validation(self.sample.values[self.sample.high], predicted, standardised)

    def describe(self) -> str:
        posterior = self.posterior
        kernel, terms = posterior.covariance.kernels[0], len(posterior.trend.degrees)
        noise = np.sqrt(posterior.covariance.nuggets[0] * posterior.solution.variance)
        misses = np.median(posterior.left_out[1][self.sample.high])
        noisy = noise > 1e-4 and posterior.covariance.nuggets[0] > 0.3 * misses
        axes = self.sample.axes
        traits = {
            f"{kernel.shape} kernel": True,
            "near-additive": len(kernel.shares) > 1 and np.sort(kernel.shares)[-2] < 0.2,
            "separate main effects": len(posterior.covariance.kernels) > 1 + posterior.joint,
            "standard normal space": any(axis.table is not None for axis in axes),
            "logarithmic inputs": any(axis.log_from is not None for axis in axes),
            "logarithmic output": self.scale.sign != 0,
            f"polynomial trend of {terms} terms": terms > 1,
            f"noise of {100 * noise:.2g} % of the output's spread": noisy,
        }
        name = "co-kriging" if posterior.joint else "kriging"
        return ", ".join([name, *(trait for trait, present in traits.items() if present)])

    def to_tree(self) -> Tree:
        parts = {
            "sample": self.sample,
            "covariance": self.posterior.covariance,
            "trend": self.posterior.trend,
            "record": self.record,
        }
        tree = {name: asdict(part, dict_factory=_lists) for name, part in parts.items()}  # type: ignore[call-overload]
        return {"kind": "kriging", **tree}


def _lists(items: list[tuple[str, object]]) -> Tree:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in items}


def from_tree(tree: Tree) -> Kriging:
    stored = tree["sample"]
    axes = tuple(Axis(**axis) for axis in stored["axes"])
    scales = tuple(Scale(**scale) for scale in stored["scales"])
    sample = Sample(stored["points"], stored["values"], stored["high"], axes, scales)
    kernels = tuple(Kernel(**kernel) for kernel in tree["covariance"]["kernels"])
    covariance = Covariance(**{**tree["covariance"], "kernels": kernels})
    return Kriging(Posterior(sample, covariance, Trend(**tree["trend"])), Record(**tree["record"]))
