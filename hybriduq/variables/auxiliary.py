"""Give intervals and evidence the auxiliary distributions of Liu et al. (2023), section 4."""

import numpy as np

from hybriduq.common import Array
from hybriduq.variables.base import Parameter, Variable
from hybriduq.variables.compound import Mixture
from hybriduq.variables.families import WeibullSpec
from hybriduq.variables.kinds import Constant, Random
from hybriduq.variables.laws import Law, Normal, Scaled, Uniform
from hybriduq.variables.parameters import Distributed
from hybriduq.variables.space import Space

# A focal point is widened by this share of the whole range on each side, so that it has a density.
POINT_WIDTH = 1e-6


def with_auxiliaries(space: Space) -> Space:
    """The space in which every interval or evidence input is random, given new parameters."""
    plain = (j for j in space.epistemic if j not in space.random)
    return space.replacing({j: _auxiliary(space.variables[j]) for j in plain})


def outer_law(parameter: Parameter) -> Law:
    """A distribution's interval parameter is taken to be uniform, and evidence piecewise so."""
    if parameter.law is not None:
        return parameter.law
    intervals, masses = _focal(parameter)
    laws = [Scaled(Uniform(), lower, upper - lower) for lower, upper in intervals]
    return laws[0] if len(laws) == 1 else Mixture(laws, list(masses))


def _focal(parameter: Parameter) -> tuple[Array, Array]:
    intervals, masses = parameter.focal(0.0)
    least = POINT_WIDTH * np.ptp(intervals)
    return intervals + np.outer(intervals[:, 0] == intervals[:, 1], [-least, least]), masses


def _auxiliary(variable: Variable) -> Variable:
    """Σ mass (ψ normal + (1 - ψ) Weibull), with a uniform ψ for each interval (Eqs. 18 and 28).

    Both laws have the mean and the variance of a uniform law on the interval.
    """
    intervals, masses = _focal(variable.parameters[0])
    if np.ptp(intervals) == 0:
        return Constant(variable.name, float(intervals[0, 0]))
    laws: list[Law] = []
    for lower, upper in intervals:
        mean, std = (lower + upper) / 2, (upper - lower) / np.sqrt(12)
        # A Weibull law is positive, so for an interval that is not, it starts at the lower end.
        origin = min(lower, 0.0)
        weibull = WeibullSpec.law({"mean": mean - origin, "std": std})
        laws += [Normal(mean, std), Scaled(weibull, origin, 1.0)]

    def law(psi: Array) -> Law:
        shares = [(m * psi[..., k], m * (1 - psi[..., k])) for k, m in enumerate(masses)]
        return Mixture(laws, [share for pair in shares for share in pair])

    names = [f"{variable.name}.psi{k + 1}" for k in range(len(masses))]
    parameters = tuple(Distributed(name, Uniform(), bounded=True) for name in names)
    return Random(variable.name, law, parameters, variable.kind, variable.unit)
