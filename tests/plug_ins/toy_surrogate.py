"""A surrogate that shares nothing with kriging: Bayesian regression on a cubic in one input."""

import numpy as np

from hybriduq.surrogates.base import AdaptiveSurrogate, Validation

NOISE = 1e-3


class Errors:
    """Linear in the coefficients' errors: `roots` times a standard normal vector."""

    def __init__(self, roots, weights=None):
        self.roots, self.weights = roots, weights
        self.variance, self.noise = (roots**2).sum(axis=1), np.full(len(roots), NOISE**2)

    def covariance(self, others):
        return self.roots @ others.roots.T

    def row(self, index):
        return self.roots @ self.roots[index]


class Cubic(AdaptiveSurrogate):
    dimension = 1

    def __init__(self, points, values):
        self.points, self.values = points, values
        inverse = np.linalg.pinv(np.vander(points[:, 0], 4))
        self.coefficients, self.root = inverse @ values, NOISE * inverse

    def predict(self, points):
        return np.polyval(self.coefficients, points[:, 0])

    def predict_std(self, points):
        return np.sqrt(self.errors_at(points, None).variance)

    def draws(self, points, count, rng):
        roots = self.errors_at(points, None).roots
        return self.predict(points) + rng.standard_normal((count, roots.shape[1])) @ roots.T

    def errors_at(self, points, levels):
        return Errors(np.vander(points[:, 0], 4) @ self.root)

    def errors_of_sums(self, points, weights):
        return Errors(weights @ self.errors_at(points, None).roots, weights)

    def validation(self):
        predicted = self.predict(self.points)
        return Validation(self.values, predicted, (self.values - predicted) / NOISE)

    def describe(self):
        return "a toy cubic"

    def to_tree(self):
        return {"kind": "cubic", "points": self.points, "values": self.values}


def from_tree(tree):
    return Cubic(tree["points"], tree["values"])


def fit(training, previous):
    high = training.models[0]
    return Cubic(high.points, high.values) if high.columns == [0] else None
