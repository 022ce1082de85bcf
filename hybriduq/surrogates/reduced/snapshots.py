"""The model's own outputs at the same random draws, for several values of theta."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.surrogates.base import Fitted

# A block bootstrap needs about this many blocks, and this many samples give its spread to 9 %.
FEWEST_STRETCHES = 12
RESAMPLES = 64
# Standard errors in a 95 % band: Student's t for 12 stretches, with the bootstrap's bias undone.
SAMPLING_COVERAGE = 2.3
SAMPLER_NAMES = {"random": "random", "latin_hypercube": "Latin hypercube", "sobol": "Sobol"}

# From (b, draws) outputs to (b, s) values.
Statistic = Callable[[Array], Array]


def plain_moments(values: Array) -> Array:
    """(b, 2): the mean and the unbiased variance of each row."""
    shifted = values - values[:, :1]
    variance = shifted.var(axis=1, ddof=min(1, values.shape[1] - 1))
    return np.column_stack([values[:, 0] + shifted.mean(axis=1), variance])


class Sampled(Fitted):
    """An output that is known only at one fixed set of equally likely draws."""

    form = "samples"
    snapshots: "Snapshots"
    fixed_thetas: Array | None = None
    """The only thetas at which it is known; None if it is known at all."""

    def moments(self, thetas: Array) -> Array:
        """(b, 2) means and variances."""
        return np.vstack([plain_moments(row[None]) for row in self.values(thetas)])

    def moment_bands(self, thetas: Array) -> Array:
        """(b, 2): the 95 % errors of `moments`, besides that of sampling."""
        return np.zeros((len(thetas), 2))

    @abstractmethod
    def values(self, thetas: Array) -> Array:
        """(b, draws) outputs for (b, p) epistemic parameters."""

    @abstractmethod
    def band(self, theta: Array, statistic: Statistic) -> Array:
        """(s,): the half-widths of the statistic's 95 % bands at one theta."""


@dataclass(eq=False)
class Snapshots(Sampled):
    """The matrix y of Li and Chang's Eq. 4. Its only error is that of sampling."""

    thetas: Array
    outputs: Array
    """(len(thetas), draws), without the draws at which any run failed."""
    sampler: str
    dropped: int
    """How many draws those were."""
    evaluations: int = 0
    failures: int = 0

    def __post_init__(self) -> None:
        self.snapshots, self.fixed_thetas = self, self.thetas

    def values(self, thetas: Array) -> Array:
        if thetas is self.thetas:
            return self.outputs
        rows = [np.abs(self.thetas - theta).sum(axis=1).argmin() for theta in thetas]
        if not np.allclose(self.thetas[rows], thetas, rtol=1e-12, atol=0):
            raise LookupError("the model was not run at these epistemic parameters")
        return self.outputs[rows]

    def band(self, theta: Array, statistic: Statistic) -> Array:
        return self.sampling_band(self.values(theta[None])[0], statistic)

    def sampling_band(self, values: Array, statistic: Statistic) -> Array:
        """By the bootstrap, for any `values` at these draws."""
        rng = np.random.default_rng(0)
        again = np.vstack([statistic(values[None, self._resample(rng)]) for _ in range(RESAMPLES)])
        return SAMPLING_COVERAGE * (again - again[0]).std(axis=0, ddof=1)

    def _resample(self, rng: np.random.Generator) -> Array:
        """The draws of one bootstrap sample.

        Each stretch of 2^k Sobol points is itself even, so whole stretches are drawn. That still
        overstates the error, but far less than drawing single points does.
        """
        size = self.outputs.shape[1]
        even = 1 << max(0, (size // FEWEST_STRETCHES).bit_length() - 1)
        length = even if self.sampler == "sobol" else 1
        starts = length * rng.integers(size // length, size=(-(-size // length), 1))
        return (starts + np.arange(length)).ravel()[:size]

    def describe(self) -> str:
        points, draws = self.outputs.shape
        if not points:
            return "the model itself"
        text = f"the model itself at {draws} {SAMPLER_NAMES[self.sampler]} draws"
        return f"{text} x {points} epistemic points" if points > 1 else text

    def to_tree(self) -> Tree:
        return {"kind": "snapshots"} | {f.name: getattr(self, f.name) for f in fields(self)}


def from_tree(tree: Tree) -> Snapshots:
    """The inverse of `to_tree`."""
    return Snapshots(
        **{field.name: tree[field.name] for field in fields(Snapshots) if field.name in tree}
    )
