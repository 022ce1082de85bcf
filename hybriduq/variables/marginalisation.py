"""Average over the parameters that have a probability distribution."""

from collections.abc import Callable
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import ndtr

from hybriduq.common.arrays import Array
from hybriduq.doe.sobol import sobol_normal
from hybriduq.variables.base import Parameter, Variable
from hybriduq.variables.compound import TABLE_SCORES
from hybriduq.variables.kinds import Random
from hybriduq.variables.laws import Law, normal_density, normal_score
from hybriduq.variables.parameters import Distributed
from hybriduq.variables.space import Space
from hybriduq.variables.sparse import Sparse

# Nodes along each axis, by the number of random parameters. More than two get Sobol points.
NODES = {1: 385, 2: 49}


def is_random(parameter: Parameter) -> bool:
    return parameter.probabilistic


@lru_cache(maxsize=4)
def marginalise_parameters(space: Space) -> Space:
    """The space in which each random or sparse parameter has become part of its input's scatter.

    Statistics in it obey the laws of total probability and total variance. Its columns and draws
    are those of `space`, so the same surrogate serves; its `theta` is shorter.
    """
    if not any(map(is_random, space.parameters)):
        return space
    random = {j: v for j, v in enumerate(space.variables) if isinstance(v, Random)}
    return space.replacing(
        {j: Predictive(v) for j, v in random.items() if any(map(is_random, v.parameters))}
    )


class Predictive(Variable):
    """The law ∫ F(x | θ) dP(θ) of an input, tabulated for each value of its other parameters."""

    random = True

    def __init__(self, variable: Random) -> None:
        self.name, self.kind, self.unit = variable.name, variable.kind, variable.unit
        self.logarithmic = variable.logarithmic
        self.parameters = tuple(p for p in variable.parameters if not is_random(p))
        self._variable = variable
        self._quantiles = lru_cache(maxsize=256)(self._tabulate)

    def value(self, draw: Array, parameters: Array) -> Array:
        if parameters.ndim == 1 or not self.parameters:
            own = tuple(parameters) if self.parameters else ()
            return self._quantiles(own)(draw + np.zeros(parameters.shape[:-1]))
        rows = parameters.reshape(-1, len(self.parameters))
        distinct, which = np.unique(rows, axis=0, return_inverse=True)
        draw, which = np.broadcast_arrays(draw, which.reshape(parameters.shape[:-1]))
        values = np.empty(draw.shape)
        for index, row in enumerate(distinct):
            values[which == index] = self._quantiles(tuple(row))(draw[which == index])
        return values

    def _laws(self, others: tuple[float, ...]) -> list[tuple[Law, Array]]:
        """Laws with a row for each quadrature node, and the nodes' weights."""
        variable = self._variable
        if isinstance(variable, Sparse):
            scores, weights = _nodes(2)
            laws = [fit.law(scores[:, :1], scores[:, 1:]) for fit in variable.fits]
            return [(law, share * weights) for law, share in zip(laws, variable.weights)]
        scores, weights = _nodes(len(variable.parameters) - len(others))
        draws, given = iter(scores.T), iter(others)
        columns = [
            p.law.at(next(draws))
            if isinstance(p, Distributed) and is_random(p)
            else np.full(len(scores), next(given))
            for p in variable.parameters
        ]
        return [(variable.law(np.column_stack(columns)[:, None, :]), weights)]

    def _tabulate(self, others: tuple[float, ...]) -> Callable[[Array], Array]:
        from scipy.interpolate import PchipInterpolator  # Slow to import, and seldom needed.

        laws = self._laws(others)
        # The components' pooled quantiles put the nodes about where the scores need them.
        z = np.linspace(-8.0, 8.0, 33)
        pool = np.concatenate([law.at(z).ravel() for law, _ in laws])
        mass = np.concatenate([np.outer(w, normal_density(z)).ravel() for _, w in laws])
        order = np.argsort(pool)
        reached = np.searchsorted(np.cumsum(mass[order]) / mass.sum(), ndtr(TABLE_SCORES))
        nodes = np.unique(pool[order][np.minimum(reached, len(pool) - 1)])

        def scores_at(x: Array) -> Array:
            below, above = np.sum([weights @ np.array(law.tails(x)) for law, weights in laws], 0)
            return normal_score(below, above)

        nodes = np.interp(np.linspace(-8.0, 8.0, 257), scores_at(nodes), nodes)
        scores, first = np.unique(scores_at(nodes), return_index=True)
        with np.errstate(over="ignore"):  # A slope underflows where a law piles up at zero.
            table = PchipInterpolator(scores, nodes[first])
        return lambda draw: table(np.clip(draw, scores[0], scores[-1]))


def _nodes(dimension: int) -> tuple[Array, Array]:
    """A rule for a standard normal weight. Even steps keep the averaged law free of lumps."""
    if dimension not in NODES:
        return sobol_normal(4096, dimension, seed=0), np.full(4096, 1 / 4096)
    scores = np.array(list(product(np.linspace(-6.0, 6.0, NODES[dimension]), repeat=dimension)))
    weights = normal_density(scores).prod(axis=1)
    return scores, weights / weights.sum()
