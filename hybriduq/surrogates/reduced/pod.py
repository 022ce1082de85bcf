"""Li and Chang's reduced-order model: g(x, z) = Σ c_i(z) ψ_i(x), with kriging for each c_i."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from hybriduq.common import Array, Tree
from hybriduq.surrogates.base import Validation
from hybriduq.surrogates.kriging import model as kriging
from hybriduq.surrogates.kriging.fit.training import fit_plain
from hybriduq.surrogates.kriging.model import Kriging
from hybriduq.surrogates.reduced import snapshots
from hybriduq.surrogates.reduced.modes import decompose
from hybriduq.surrogates.reduced.snapshots import Sampled, Snapshots, Statistic

# Each mode costs a kriging fit.
MOST_MODES = 16
# The paper's regression part is a full quadratic.
TREND_DEGREE = 2


@dataclass(eq=False)
class Pod(Sampled):
    """g(x, z) = Σ c_i(z) ψ_i(x) at the snapshots' draws x, for any theta z (Eq. 7)."""

    snapshots: Snapshots
    basis: Array
    """(modes, draws): psi."""
    coefficients: list[Kriging]
    """c, as functions of theta."""

    def __post_init__(self) -> None:
        self.evaluations, self.failures = self.snapshots.evaluations, self.snapshots.failures
        self._means = self.basis.mean(axis=1)
        self._covariance = np.atleast_2d(np.cov(self.basis, bias=True))

    def predict(self, thetas: Array) -> Array:
        """(b, modes) coefficients (Eq. 15)."""
        return np.column_stack([model.predict(thetas) for model in self.coefficients])

    def values(self, thetas: Array) -> Array:
        return self.predict(thetas) @ self.basis

    def moments(self, thetas: Array) -> Array:
        """(b, 2) means and variances, which are linear and quadratic in the coefficients."""
        c = self.predict(thetas)
        return np.column_stack([c @ self._means, np.maximum((c @ self._covariance * c).sum(1), 0)])

    @cached_property
    def _coverage(self) -> Array:
        """For each mode, the kriging standard deviations in a 95 % band.

        Leave-one-out misses beyond those claimed widen it, and so do few points beyond the trend's.
        """
        factors = []
        for model in self.coefficients:
            misses = model.validation().standardised
            spare = max(1, len(misses) - len(model.posterior.trend.degrees))
            factors.append(stdtrit(spare, 0.975) * max(1.0, np.sqrt(np.mean(misses**2))))
        return np.array(factors)

    def coefficient_bands(self, thetas: Array) -> Array:
        """(b, modes), from Eq. 16."""
        return self._coverage * np.column_stack([m.predict_std(thetas) for m in self.coefficients])

    def moment_bands(self, thetas: Array) -> Array:
        """(b, 2): what the kriging's errors may do to `moments`."""
        bands, slopes = self.coefficient_bands(thetas), 2 * self.predict(thetas) @ self._covariance
        return np.column_stack([np.linalg.norm(bands * s, axis=1) for s in (self._means, slopes)])

    def band(self, theta: Array, statistic: Statistic) -> Array:
        values = self.values(theta[None])
        moved = values + self.coefficient_bands(theta[None]).T * self.basis
        from_kriging = np.linalg.norm(statistic(moved) - statistic(values), axis=0)
        return np.hypot(from_kriging, self.snapshots.sampling_band(values[0], statistic))

    def validation(self) -> Validation:
        """Of the output's mean at each epistemic point."""
        checks = [model.validation() for model in self.coefficients]
        predicted = self._means @ [check.predicted for check in checks]
        return Validation(self.snapshots.outputs.mean(axis=1), predicted, checks[0].standardised)

    def describe(self) -> str:
        points, draws = self.snapshots.outputs.shape
        return (
            f"POD-kriging, {len(self.basis)} mode{'s' * (len(self.basis) > 1)} from {draws} draws "
            f"x {points} epistemic points"
        )

    def to_tree(self) -> Tree:
        return {
            "kind": "pod",
            "snapshots": self.snapshots.to_tree(),
            "basis": self.basis,
            "coefficients": [model.to_tree() for model in self.coefficients],
        }


def from_tree(tree: Tree) -> Pod:
    """The inverse of `to_tree`."""
    coefficients = [kriging.from_tree(own) for own in tree["coefficients"]]
    return Pod(snapshots.from_tree(tree["snapshots"]), tree["basis"], coefficients)


def fit_pod(taken: Snapshots, allowed: Array) -> Pod:
    """Keeps the fewest modes that give each snapshot's mean and variance within `allowed`.

    Eq. 8's share of the energy is mostly the mean's, so it can leave the variance far off.
    """
    outputs = taken.outputs
    basis = decompose(outputs, MOST_MODES)
    coefficients = outputs @ basis.T
    for rank in range(1, len(basis) + 1):
        kept = coefficients[:, :rank] @ basis[:rank]
        misses = [kept.mean(axis=1) - outputs.mean(axis=1), kept.var(axis=1) - outputs.var(axis=1)]
        if (np.abs(misses).max(axis=1) <= allowed).all():
            break
    models = [fit_plain(taken.thetas, c, TREND_DEGREE) for c in coefficients.T[:rank]]
    return Pod(taken, basis[:rank], models)
