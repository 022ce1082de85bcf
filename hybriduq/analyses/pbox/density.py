"""An output's probability density at fixed epistemic parameters."""

import numpy as np

from hybriduq.analyses.pbox.quantiles import QuantileLinearisation, quantiles
from hybriduq.common.arrays import Array, Tree
from hybriduq.surrogates.reduced.snapshots import Sampled

VALUES = 128
BINS = 2048


def density(outputs: Array, theta: Array, errors: QuantileLinearisation | Sampled) -> Tree | None:
    """A Gaussian kernel estimate with its band; None if the outputs do not scatter."""
    least, low, high, most = quantiles(outputs[None], np.array([1e-3, 0.25, 0.75, 0.999]))[0]
    if most - least <= 1e-12 * max(abs(least), abs(most)):
        return None
    # Silverman's rule.
    width = 0.9 * min(outputs.std(), (high - low) / 1.34 or np.inf) * len(outputs) ** -0.2
    grid = np.linspace(least - 2 * width, most + 2 * width, VALUES)
    width = max(width, (grid[1] - grid[0]) / 2)
    edges = np.linspace(grid[0] - 5 * width, grid[-1] + 5 * width, BINS + 1)
    kernels = _kernel(grid, (edges[1:] + edges[:-1]) / 2, width)

    def estimate(values: Array) -> Array:
        counts = [np.histogram(row, BINS, (edges[0], edges[-1]))[0] for row in values]
        return np.array(counts) @ kernels.T / values.shape[1]

    if isinstance(errors, Sampled):
        band = errors.band(theta, estimate)
    else:
        # The probe has fewer outputs, and so needs a wider kernel.
        wide = width * (len(outputs) / len(errors.values)) ** 0.2
        slopes = _kernel(grid, errors.values, wide) * (grid[:, None] - errors.values) / wide**2
        band = errors.band(slopes / len(errors.values))
    return {"value": grid, "density": estimate(outputs[None])[0], "error": band}


def _kernel(grid: Array, centres: Array, width: float) -> Array:
    return np.exp(-0.5 * ((grid[:, None] - centres) / width) ** 2) / (width * np.sqrt(2 * np.pi))
