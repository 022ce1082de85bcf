"""A whole field as a fixed shape plus POD modes, with a surrogate for each mode."""

from dataclasses import dataclass, replace

import numpy as np

from hybriduq.common import Array
from hybriduq.doe.sobol import sobol
from hybriduq.surrogates.base import AdaptiveSurrogate, Observed, TrainingSet
from hybriduq.surrogates.catalogue import fit_surrogate
from hybriduq.variables.placement import cube_dimension, place
from hybriduq.variables.space import Space

MOST_MODES = 24
# No further mode is fitted once the rest hold this share of the runs' scatter, or this share of
# what the fitted modes miss in cross-validation. Both are shares of a standard deviation.
LEFT_OUT, LEFT_OUT_OF_MISSES = 3e-4, 0.3
# A fit costs the cube of its runs. So many modes get so many runs, and the smaller ones fewer.
LEADING_MODES, LEADING_RUNS, TRAILING_RUNS = 6, 300, 150
# Of the cross-validation that measures what the modes leave out, and the misses that are kept.
FOLDS, MISSES_KEPT = 5, 16
# With few runs for each input, a fit's lengths can explain away its misses. So the first modes are
# fitted again without some runs, and tested on those. Their loss may cost it the last factor.
FEW_RUNS_PER_INPUT, TESTED_MODES, HELD_OUT, ALLOWED_LOSS = 8, 3, 4, 1.5
# Values of each run that are worked on at once.
BLOCK = 4096


@dataclass(frozen=True, eq=False)
class FieldModel:
    """y(x) = φ_0 + Σ_k a_k(x) φ_k, with φ = shapes and a = modes."""

    shapes: Array
    """(components, places, 1 + modes)."""
    modes: list[AdaptiveSurrogate]
    inflations: Array
    """The factor on each mode's own errors that runs which it had not seen call for."""
    residual: Array
    """(components, places): the root mean square of what the shapes miss of an unseen run."""
    misses: Array
    """(components, places, a few): what they miss of single runs."""


def fit_field(space: Space, runs: Observed, rows: Array) -> FieldModel:
    """From some `rows` of values (runs, places, components), by the method of snapshots.

    With the deviations D from the mean, D Dᵀ = U Λ Uᵀ gives the modes Λ^(-1/2) Uᵀ D. So nothing
    as large as the runs themselves is ever made. A coefficient is a_k = φ_k · y, of the whole
    field and not of its deviation: it then keeps the form of a load over a stiffness, whose
    logarithm is far easier to fit.
    """
    count, (_, places, components) = len(rows), runs.values.shape
    flat = runs.values.reshape(len(runs.values), -1)
    blocks = [slice(start, start + BLOCK) for start in range(0, flat.shape[1], BLOCK)]
    gram, along = np.zeros((count, count)), np.zeros(count)
    for block in blocks:
        centre, deviations = _centred(flat[rows, block])
        gram += deviations @ deviations.T
        along += deviations @ centre
    sizes, vectors = _spectrum(gram)
    offsets = along @ vectors / sizes
    reduced = Observed(runs.points[rows], vectors * sizes + offsets, runs.columns)
    modes = _fit_modes(space, reduced)
    to_shapes = (vectors / sizes)[:, : len(modes)]
    to_misses = _unseen(gram, len(modes))
    kept = np.unique(np.linspace(0, count - 1, MISSES_KEPT).astype(int))
    parts = []
    for block in blocks:
        centre, deviations = _centred(flat[rows, block])
        misses = to_misses @ deviations
        residual = np.sqrt((misses**2).mean(axis=0))
        own = to_shapes.T @ deviations
        parts.append(np.vstack([centre - offsets[: len(own)] @ own, own, residual, misses[kept]]))
    table = np.hstack(parts).reshape(-1, places, components).T
    end = 1 + len(modes)
    shapes, inflations = table[..., :end].copy(), _inflations(space, reduced, modes)
    return FieldModel(shapes, modes, inflations, table[..., end], table[..., end + 1 :])


def _centred(values: Array) -> tuple[Array, Array]:
    """The mean, and deviations from it that are exactly zero where all runs agree."""
    moved = values.astype(float) - values[0]
    return values[0] + (mean := moved.mean(axis=0)), moved - mean


def _spectrum(gram: Array) -> tuple[Array, Array]:
    """The singular values above rounding, falling, and their left vectors."""
    energy, vectors = np.linalg.eigh(gram)
    kept = np.flatnonzero(energy > 1e-13 * max(energy[-1], 0.0))[::-1]
    vectors = vectors[:, kept]
    # The decomposition leaves each sign to chance.
    signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(kept))])
    return np.sqrt(energy[kept]), vectors * signs


def _fit_modes(space: Space, runs: Observed) -> list[AdaptiveSurrogate]:
    """The runs' values are their (runs, modes) coefficients."""
    beyond = np.cumsum(runs.values.var(axis=0)[::-1])[::-1]
    modes: list[AdaptiveSurrogate] = []
    missed = 0.0
    for index, values in enumerate(runs.values.T[:MOST_MODES]):
        if beyond[index] < max(LEFT_OUT**2 * beyond[0], LEFT_OUT_OF_MISSES**2 * missed):
            break
        most = min(len(values), LEADING_RUNS if index < LEADING_MODES else TRAILING_RUNS)
        rows = np.rint(np.linspace(0, len(values) - 1, most)).astype(int)
        mode = _fit(space, replace(runs, values=values).select(rows))
        check = mode.validation()
        missed += float(np.mean((check.observed - check.predicted) ** 2))
        modes.append(mode)
    return modes


def _fit(space: Space, runs: Observed) -> AdaptiveSurrogate:
    (fitted,) = fit_surrogate(TrainingSet(space, [runs])).components
    return fitted


def _inflations(space: Space, runs: Observed, modes: list[AdaptiveSurrogate]) -> Array:
    """Each tested mode's misses of held-out runs, over those that it claims at typical inputs.

    The other modes take the geometric mean.
    """
    count = len(runs.points)
    if not modes or count > FEW_RUNS_PER_INPUT * max(mode.dimension for mode in modes):
        return np.ones(len(modes))
    size = min(HELD_OUT, max(1, count // 5))
    held = np.isin(np.arange(count), ((np.arange(size) + 0.5) * count / size).astype(int))
    factors, typical = [], place(space, sobol(64, cube_dimension(space), seed=0))
    for mode, values in zip(modes[:TESTED_MODES], runs.values.T):
        without = _fit(space, replace(runs, values=values).select(~held))
        missed = np.mean((without.predict(runs.points[held]) - values[held]) ** 2)
        claimed = np.mean(mode.predict_std(typical) ** 2)
        factors.append(max(1.0, np.sqrt(missed / claimed) / ALLOWED_LOSS) if claimed else 1.0)
    return np.append(factors, np.full(len(modes) - len(factors), np.exp(np.log(factors).mean())))


def _unseen(gram: Array, rank: int) -> Array:
    """The matrix M for which M D is what `rank` modes of the other folds miss of each run."""
    count = len(gram)
    fold, matrix = np.arange(count) % FOLDS, np.eye(count)
    for held in (fold == index for index in np.unique(fold)):
        centred = np.eye(count) - ~held / np.count_nonzero(~held)
        seen, unseen = centred[~held], centred[held]
        sizes, vectors = _spectrum(seen @ gram @ seen.T)
        basis = (vectors / sizes)[:, :rank].T @ seen
        matrix[held] = unseen - unseen @ gram @ basis.T @ basis
    return matrix
