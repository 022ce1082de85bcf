"""A covariance as a vector to optimise: its limits, its prior, and the search."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.covariance import Covariance
from hybriduq.surrogates.kriging.fit.likelihood import Likelihood

# Lengths are in standard deviations of the input.
LENGTHS = (0.03, 1e3)
SHARES = (1e-6, 1.0)
BENDS = (-1.5, 1.5)
NUGGETS = (1e-13, 10.0)
VARIANCES = (1e-12, 1e8)

# Priors on the logarithms: the centre and spread of their mean, and their spread about it.
LENGTH_PRIOR = (1.0, 1.0, 0.7)
SHARE_PRIOR = (-1.0, 2.0, 1.0)
BEND_PRIOR = 0.2
RHO_PRIOR = 0.5
# Most solvers are nearly exact: noise costs this much for each factor of e in its variance.
NUGGET_PRIOR = 0.15

# Steps that change the likelihood about as much as a step of 1 in a log length does.
NUGGET_STEP = 3.0
RHO_STEP = 0.05
BEND_STEP = 0.2


@dataclass(frozen=True)
class FreeHyperparameters:
    """Which hyperparameters are searched. The others keep their starting values."""

    structure: bool = True
    """The shares and the bends."""
    nuggets: bool = True
    low_kernel: bool = True
    prior: bool = True
    """False gives plain maximum likelihood."""


def pack(covariance: Covariance) -> Array:
    parts = [p for k in covariance.kernels for p in (np.log(k.lengths), np.log(k.shares), k.bends)]
    parts += [np.log(covariance.nuggets), np.log(covariance.variances[1:])]
    return np.concatenate([*parts, [covariance.rho] * covariance.joint])


def unpack(vector: Array, like: Covariance) -> Covariance:
    kernels, start = [], 0
    for kernel in like.kernels:
        size = len(kernel.axes)
        lengths, shares, bends = vector[start : start + 3 * size].reshape(3, size)
        kernels.append(replace(kernel, lengths=np.exp(lengths), shares=np.exp(shares), bends=bends))
        start += 3 * size
    rest = vector[start : len(vector) - like.joint]
    nuggets, variances = np.split(np.exp(rest), [len(like.nuggets)])
    rho = float(vector[-1]) if like.joint else 1.0
    return Covariance(tuple(kernels), np.append(1.0, variances), nuggets, rho, like.fixed_rho)


def prior_cost(vector: Array, like: Covariance) -> tuple[float, Array]:
    """Inputs are thought alike until the runs show otherwise.

    The spread about the mean is Student's, so that one input may be very unlike the rest.
    """
    cost, gradient, start = 0.0, np.zeros(len(vector)), 0
    for kernel in like.kernels:
        size = len(kernel.axes)
        for centre, spread, scatter in (LENGTH_PRIOR, SHARE_PRIOR) if size else ():
            values = vector[start : start + size]
            mean = values.sum() / size
            offsets = values - mean
            widths = 3 * scatter**2 + offsets**2
            cost += (
                2 * np.log(widths / (3 * scatter**2)).sum() + ((mean - centre) / spread) ** 2 / 2
            )
            slopes = 4 * offsets / widths
            gradient[start : start + size] = (
                slopes + ((mean - centre) / spread**2 - slopes.sum()) / size
            )
            start += size
        bends = slice(start, start + size)
        gradient[bends] = vector[bends] / BEND_PRIOR**2
        cost += 0.5 * float(vector[bends] @ gradient[bends])
        start += size
    nuggets = slice(start, start + len(like.nuggets))
    gradient[nuggets] = NUGGET_PRIOR
    return cost + NUGGET_PRIOR * vector[nuggets].sum(), gradient


def optimise(
    likelihood: Likelihood, start: Covariance, freedom: FreeHyperparameters, evaluations: int
) -> tuple[Covariance, float]:
    """The most probable covariance near `start`, and its cost."""
    initial = pack(start)
    limits, steps, free = _layout(start, freedom)
    best: list = [np.inf, initial]

    def objective(scaled: Array) -> tuple[float, Array]:
        vector = initial.copy()
        vector[free] = scaled * steps[free]
        cost, gradient = likelihood(unpack(vector, start))
        if freedom.prior:
            penalty, slope = prior_cost(vector, start)
            cost, gradient = cost + penalty, gradient + slope
        if cost < best[0]:
            best[:] = cost, vector
        return cost / size, (gradient * steps)[free] / size

    # The search's first step is the gradient itself, which grows with the number of runs.
    size = max(len(likelihood.values) / 4, 1)
    bounds = (limits / steps[:, None])[free]
    first = np.clip((initial / steps)[free], bounds[:, 0], bounds[:, 1])
    options = {"maxfun": evaluations, "ftol": 5e-5, "gtol": 0.02 / size, "maxls": 6, "maxcor": 20}
    if len(first):
        minimize(objective, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    else:
        objective(first)
    return unpack(best[1], start), float(best[0])


def rho_cost(likelihood: Likelihood, best: Covariance) -> float:
    """Occam's factor: an estimated rho costs the more, the more finely it has to be tuned."""
    if not best.joint or best.fixed_rho:
        return 0.0
    step = 1e-3
    below, above = (likelihood(replace(best, rho=best.rho + s))[1][-1] for s in (-step, step))
    return float(0.5 * np.log1p(max(above - below, 0) / (2 * step) * RHO_PRIOR**2))


def _layout(like: Covariance, freedom: FreeHyperparameters) -> tuple[Array, Array, Array]:
    """Each entry's limits, its natural step, and whether it is searched."""
    rows: list[tuple] = []
    for index, kernel in enumerate(like.kernels):
        size, searched = len(kernel.axes), freedom.low_kernel or index == len(like.kernels) - 1
        rows += [(np.log(LENGTHS), 1.0, searched)] * size
        rows += [(np.log(SHARES), 1.0, searched and freedom.structure)] * size
        rows += [(BENDS, BEND_STEP, searched and freedom.structure)] * size
    rows += [(np.log(NUGGETS), NUGGET_STEP, freedom.nuggets)] * len(like.nuggets)
    rows += [(np.log(VARIANCES), 1.0, True)] * (len(like.kernels) - 1)
    rows += [((-1e3, 1e3), RHO_STEP, not like.fixed_rho)] * like.joint
    limits, steps, free = map(np.array, zip(*rows))
    return limits, steps, free
