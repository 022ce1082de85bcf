"""An output's probability density at fixed epistemic parameters."""

import numpy as np

from hybriduq.analyses.pbox.quantiles import quantiles
from hybriduq.common import Array
from hybriduq.variables.laws import normal_density

# Where it is given, and the histogram that stands for the outputs, which is far finer than a
# kernel.
VALUES, BINS = 128, 2048
# The bulk reaches this many interquartile ranges beyond the quartiles.
BULK = 5.0


class KernelDensity:
    """f(v) = mean φ((v - y) / h) / h, h = 0.9 min(std, IQR / 1.34) n^-0.2 (Silverman, 1986)."""

    def __init__(self, outputs: Array, heavy_tails: bool = False) -> None:
        """With `heavy_tails` only the bulk is covered, since a wider grid would flatten it."""
        least, low, high, most = quantiles(outputs[None], np.array([1e-3, 0.25, 0.75, 0.999]))[0]
        self.scatters = most - least > 1e-12 * max(abs(least), abs(most))
        if heavy_tails and (reach := BULK * (high - low)):
            least, most = max(least, low - reach), min(most, high + reach)
        width = 0.9 * min(outputs.std(), (high - low) / 1.34 or np.inf) * len(outputs) ** -0.2
        self.grid = np.linspace(least - 2 * width, most + 2 * width, VALUES)
        self.width, self.count = max(width, (self.grid[1] - self.grid[0]) / 2), len(outputs)

    def __call__(self, values: Array) -> Array:
        """(b, VALUES) from (b, m) outputs."""
        ends = self.grid[0] - 5 * self.width, self.grid[-1] + 5 * self.width
        edges = np.linspace(*ends, BINS + 1)
        kernels = normal_density((self.grid[:, None] - (edges[1:] + edges[:-1]) / 2) / self.width)
        counts = np.array([np.histogram(row, BINS, ends)[0] for row in values])
        return counts @ kernels.T / (self.width * values.shape[1])

    def slopes(self, values: Array) -> Array:
        """(VALUES, m): d f / d y for a smaller sample, which needs a wider kernel."""
        width = self.width * (self.count / len(values)) ** 0.2
        scores = (self.grid[:, None] - values) / width
        return normal_density(scores) * scores / (width**2 * len(values))
