"""Correlated random inputs, by Nataf's model: correlated normal draws under the marginals."""

from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np

from hybriduq.common import Array, StudyError
from hybriduq.variables.quadrature import normal_rule
from hybriduq.variables.space import Space

Coefficient: TypeAlias = Literal["pearson", "spearman", "kendall"]

# Under a heavier tail, over 0.5 % of the variance lies beyond the rule below.
LEAST_TAIL_INDEX = 2.5
# Steps of an eighth, for a double integral that the root finder repeats many times.
_NODES, _WEIGHTS = normal_rule(0.125, reach=7.0)
# A matrix with a smaller eigenvalue is singular but for rounding.
LEAST_EIGENVALUE = 1e-10
# Marginals are tabulated to √2 times the rule's reach, which a correlated draw attains.
_FINE = np.linspace(-10.0, 10.0, 4001)


def mixing_factor(space: Space, correlation: Array, kind: Coefficient = "pearson") -> Array:
    """The Cholesky factor for draws that give the random inputs these correlations.

    Whatever the marginals, the draws' correlation ρ₀ is 2 sin(π ρ / 6) for Spearman's ρ, and
    sin(π τ / 2) for Kendall's τ.

    For Pearson's ρ it solves ρ = E[h₁(Z₁) h₂(ρ₀ Z₁ + √(1 - ρ₀²) Z₂)], where
    h is the standardised quantile function of a normal score (the Nataf transformation).
    Where a marginal has epistemic parameters, the correlation holds at their central values.
    """
    _factor(correlation, "the correlation matrix")
    if kind != "pearson":
        spearman = kind == "spearman"
        normal = (
            2 * np.sin(np.pi * correlation / 6) if spearman else np.sin(np.pi * correlation / 2)
        )
        np.fill_diagonal(normal, 1.0)
        return _factor(normal, "the correlation matrix, once turned into that of normal draws,")
    for j, row in zip(space.random, correlation):
        if (
            np.count_nonzero(row) > 1
            and (index := space.variables[j].tail_index) < LEAST_TAIL_INDEX
        ):
            how = "is infinite" if index <= 2 else "rests on its farthest tail"
            raise StudyError(
                f"the variance of `{space.names[j]}` {how}, so it has no Pearson correlation to "
                "speak of; give a rank correlation, as in `{kind: spearman, pairs: [...]}`"
            )
    centre = space.centre
    marginals = [space.variables[j].value(_FINE, centre[space.slices[j]]) for j in space.random]
    among_draws = np.eye(len(correlation))
    for a, b in combinations(range(len(correlation)), 2):
        if correlation[a, b]:
            names = f"`{space.names[space.random[a]]}` and `{space.names[space.random[b]]}`"
            found = _draw_correlation(marginals[a], marginals[b], correlation[a, b], names)
            among_draws[a, b] = among_draws[b, a] = found
    return _factor(among_draws, "the correlation matrix, once adjusted for these distributions,")


def _factor(matrix: Array, what: str) -> Array:
    least = np.linalg.eigvalsh(matrix).min()
    if least < LEAST_EIGENVALUE:
        raise StudyError(
            f"{what} is not positive definite (its least eigenvalue is {least:.3g}), so no inputs "
            "can have all these correlations at once; weaken the strongest, or check their signs"
        )
    return np.linalg.cholesky(matrix)


def _draw_correlation(first: Array, second: Array, wanted: float, names: str) -> float:
    def standardised(marginal: Array, draws: Array) -> Array:
        values = np.interp(_NODES, _FINE, marginal)
        mean = _WEIGHTS @ values
        return (np.interp(draws, _FINE, marginal) - mean) / np.sqrt(_WEIGHTS @ (values - mean) ** 2)

    weighted = _WEIGHTS * standardised(first, _NODES)

    def pearson(rho: float) -> float:
        partner = rho * _NODES[:, None] + np.sqrt(1 - rho**2) * _NODES
        return float(weighted @ standardised(second, partner) @ _WEIGHTS)

    if not pearson(-1) < wanted < pearson(1):
        raise StudyError(
            f"the distributions of {names} allow only a correlation between "
            f"{pearson(-1):.3f} and {pearson(1):.3f}; found {wanted:g}"
        )
    from scipy.optimize import brentq  # Slow to import, and few studies have correlations.

    return float(brentq(lambda rho: pearson(rho) - wanted, -1, 1, xtol=1e-12))
