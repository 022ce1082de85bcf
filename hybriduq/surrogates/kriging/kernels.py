"""Product kernels that can learn additive structure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from hybriduq.common.arrays import Array

# Beyond these scaled distances a correlation is nil, and its exponential is slow to compute.
FAR = 60.0
FAR_SQUARED = 120.0


def _gaussian(distance: Array) -> tuple[Array, Array]:
    squared = np.minimum(distance * distance, FAR_SQUARED)
    return np.exp(-0.5 * squared), squared


def _matern52(distance: Array) -> tuple[Array, Array]:
    s = np.minimum(np.sqrt(5) * distance, FAR)
    linear, square = 1 + s, s * s / 3
    return (linear + square) * np.exp(-s), square * linear / (linear + square)


def _matern32(distance: Array) -> tuple[Array, Array]:
    s = np.minimum(np.sqrt(3) * distance, FAR)
    return (1 + s) * np.exp(-s), s * s / (1 + s)


def _exponential(distance: Array) -> tuple[Array, Array]:
    s = np.minimum(distance, FAR)
    return np.exp(-s), s


# From smooth to rough. Each gives the correlation and d log(correlation) / d log(length).
SHAPES: dict[str, Callable[[Array], tuple[Array, Array]]] = {
    "Gaussian": _gaussian,
    "Matern 5/2": _matern52,
    "Matern 3/2": _matern32,
    "exponential": _exponential,
}


def bent(values: Array, bends: Array | float) -> Array:
    """(exp(b z) - 1) / b: the coordinate z, stretched at one end and shrunk at the other."""
    return values * exprel(np.minimum(bends * values, FAR))


def _bent_slope(values: Array, bends: Array) -> Array:
    """d bent / d bends. The series avoids a difference of nearly equal numbers."""
    power = np.minimum(bends * values, FAR)
    small = np.abs(power) < 1e-4
    exact = (np.exp(power) - exprel(power)) / np.where(small, 1.0, power)
    return values**2 * np.where(small, 0.5 + power / 3, exact)


@dataclass(frozen=True)
class Kernel:
    """k(a, b) = Π_j (1 - w_j + w_j r(|a_j - b_j| / l_j)), with w = shares and l = lengths.

    Shares of 1 give the usual product kernel. Small shares make interactions rarer the higher
    their order, and the kernel tends to an additive one. Each coordinate is first `bent`, since a
    response like 1/x or √x changes faster at one end of its range.
    """

    shape: str
    axes: Array
    """The coordinates it reads."""
    lengths: Array
    shares: Array
    bends: Array

    def factor(self, index: int, a: Array, b: Array) -> Array:
        """One axis's factor between all values of `a` and all of `b`."""
        length, share, bend = self.lengths[index], self.shares[index], self.bends[index]
        distance = np.subtract.outer(bent(a, bend) / length, bent(b, bend) / length)
        correlation = SHAPES[self.shape](np.abs(distance, out=distance))[0]
        correlation *= share
        correlation += 1 - share
        return correlation

    def matrix(self, a: Array, b: Array, indices: Array | None = None) -> Array:
        result = np.ones((len(a), len(b)))
        # Blocks of rows stay in the processor's cache.
        rows = max(1, 2**14 // max(1, len(b)))
        for start in range(0, len(a), rows):
            for index in range(len(self.axes)) if indices is None else indices:
                axis = self.axes[index]
                block = slice(start, start + rows)
                result[block] *= self.factor(index, a[block, axis], b[:, axis])
        return result

    def on_pairs(self, points: Array, pairs: "Pairs") -> tuple[Array, Callable[[Array], Array]]:
        """The kernel between pairs of `points`, and the gradient of a weighted sum of it.

        The gradient is with respect to the log lengths, the log shares and the bends.
        """
        own, bends = points.T[self.axes], self.bends[:, None]
        offsets = pairs.differences(bent(own, bends) / self.lengths[:, None])
        varying, slopes = SHAPES[self.shape](np.abs(offsets))
        varying *= self.shares[:, None]
        factors = varying + (1 - self.shares)[:, None]
        values = factors.prod(axis=0)

        def gradient(weights: Array) -> Array:
            weighted = weights * values
            inverse = 1 / factors
            by_length = slopes * varying
            by_length *= inverse
            stretch = pairs.differences(_bent_slope(own, bends) / self.lengths[:, None])
            stretch *= by_length
            stretch /= offsets + 1e-300
            by_share = weighted.sum() - inverse @ weighted
            return np.concatenate([by_length @ weighted, by_share, -stretch @ weighted])

        return values, gradient


@dataclass(frozen=True)
class Pairs:
    left: Array
    right: Array

    def differences(self, rows: Array) -> Array:
        result = rows.take(self.left, axis=1)
        result -= rows.take(self.right, axis=1)
        return result


class SliceCache:
    """Kernel matrices for points that differ from earlier ones only in their constant columns.

    A statistic is taken at the same draws for many values of the epistemic inputs.
    """

    SIZE = 3

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        self._matrices: dict[tuple[bytes, ...], Array] = {}

    def parts(self, a: Array, b: Array) -> tuple[Array, Array]:
        """A matrix and a row, whose product is `kernel.matrix(a, b)`."""
        kernel = self.kernel
        varies = (a != a[:1]).any(axis=0)[kernel.axes]
        axes = kernel.axes[varies]
        key = (varies.tobytes(), a[:, axes].tobytes(), b[:, axes].tobytes(), b"%d" % len(b))
        matrix = self._matrices.pop(key, None)
        if matrix is None or len(matrix) != len(a):
            matrix = kernel.matrix(a, b, np.flatnonzero(varies))
        self._matrices[key] = matrix
        if len(self._matrices) > self.SIZE:
            del self._matrices[next(iter(self._matrices))]
        return matrix, kernel.matrix(a[:1], b, np.flatnonzero(~varies))[0]
