"""An output that is a curve: its mean shape, plus POD modes with a surrogate for each."""

from dataclasses import dataclass, replace

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.surrogates.base import AdaptiveSurrogate, Fitted, TrainingSet, Validation
from hybriduq.surrogates.catalogue import fit_surrogate, restore
from hybriduq.surrogates.reduced.cheaper import runs_by_mode
from hybriduq.surrogates.reduced.modes import coordinates_of_rows, decompose

# Each mode costs a kriging fit in every round. What further ones hold counts as `residual`.
MOST_MODES = 24
# The share of the runs' scatter, as a standard deviation, that the modes may leave out.
LEFT_OUT = 1e-4
# Of the cross-validation that measures that residual: each basis sees four fifths of the runs.
FOLDS = 5


@dataclass(frozen=True, eq=False)
class Curve(Fitted):
    """y(x) = centre + Σ_k a_k(x) φ_k, with φ = basis and a = modes (after Li and Chang, Eq. 7)."""

    form = "curve"

    centre: Array
    basis: Array
    """(modes, length), orthonormal."""
    modes: list[AdaptiveSurrogate]
    """Each mode's coefficient as a function of the inputs."""
    residual: Array
    """At each station, the root mean square of what the modes miss of a run they have not seen."""
    times: Array | None = None

    def predict(self, points: Array) -> Array:
        """(m, length) curves at (m, d) physical points."""
        return self.centre + np.column_stack([m.predict(points) for m in self.modes]) @ self.basis

    @property
    def points(self) -> Array:
        return self.modes[0].points

    def std_of_runs(self, points: Array) -> Array:
        """√(Σ_i s_i² ψ_i² + residual²), which takes the modes' errors to be independent."""
        variances = np.column_stack([mode.std_of_runs(points) ** 2 for mode in self.modes])
        return np.sqrt(variances @ self.basis**2 + self.residual**2)

    @property
    def components(self) -> list[AdaptiveSurrogate]:
        return self.modes

    def validation(self) -> Validation | None:
        """Of the first mode's coefficient."""
        return self.modes[0].validation()

    def describe(self) -> str:
        count = f"{len(self.modes)} POD mode{'s' * (len(self.modes) > 1)}"
        return f"{count} of {len(self.centre)} stations; the first by {self.modes[0].describe()}"

    def to_tree(self) -> Tree:
        arrays = {"centre": self.centre, "basis": self.basis, "residual": self.residual}
        arrays |= {} if self.times is None else {"times": self.times}
        return {"kind": "curve", **arrays, "modes": [mode.to_tree() for mode in self.modes]}


def from_tree(tree: Tree) -> Curve:
    """The inverse of `to_tree`."""
    modes = [part for mode in tree["modes"] for part in restore(mode).components]
    return Curve(tree["centre"], tree["basis"], modes, tree["residual"], tree.get("times"))


def fit_curve(training: TrainingSet, previous: Fitted | None = None) -> Curve | None:
    """POD of the high-fidelity curves, and a surrogate for each coefficient; None for a number."""
    high = training.models[0]
    points, values = high.points, high.values
    if values.ndim == 1:
        return None
    # A repeated run would vouch for its twin in the cross-validation.
    rows = np.sort(np.unique(points, axis=0, return_index=True)[1])
    deviations = values[rows].astype(float, copy=False)
    centre = deviations[0].copy()
    deviations -= centre
    centre += (shift := deviations.mean(axis=0))
    deviations -= shift
    basis = decompose(deviations, MOST_MODES)
    energy = ((deviations @ basis.T) ** 2).sum(axis=0)
    beyond = np.cumsum(energy[::-1])[::-1]
    basis = basis[: max(1, np.count_nonzero(beyond > LEFT_OUT**2 * beyond[0]))]
    reduced = replace(high, values=np.array([basis @ (curve - centre) for curve in values]))
    observed = runs_by_mode(reduced, training.models[1:])
    fits = (fit_surrogate(TrainingSet(training.space, own, keeps_sign=False)) for own in observed)
    modes = [part for fitted in fits for part in fitted.components]
    return Curve(centre, basis, modes, _unseen_residual(deviations, len(basis)), training.times)


def _unseen_residual(curves: Array, rank: int) -> Array:
    """The truncation error at each station, by k-fold cross-validation of the basis."""
    if len(curves) < 2:
        return np.zeros(curves.shape[1])
    fold, squares = np.arange(len(curves)) % FOLDS, np.zeros(curves.shape[1])
    # Each miss is a blend of the runs, which their inner products are enough to find.
    short = coordinates_of_rows(curves)
    for held in (fold == index for index in np.unique(fold)):
        blends = np.eye(len(curves)) - ~held / np.count_nonzero(~held)
        seen, unseen = blends[~held] @ short, blends[held] @ short
        basis = decompose(seen, rank)
        misses = (
            blends[held] - unseen @ np.linalg.pinv(seen @ basis.T @ basis, 1e-10) @ blends[~held]
        )
        squares += ((misses @ curves) ** 2).sum(axis=0)
    return np.sqrt(squares / len(curves))
