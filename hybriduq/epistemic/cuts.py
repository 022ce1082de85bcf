"""Sweep the epistemic parameters as their theory demands."""

from dataclasses import dataclass
from itertools import product
from math import isqrt, prod

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.common.errors import StudyError
from hybriduq.epistemic.box_search import Statistics, bound_over_box
from hybriduq.variables.marginalisation import is_random
from hybriduq.variables.parameters import Evidence
from hybriduq.variables.space import Space

MAX_BOXES = 1024


@dataclass(frozen=True)
class Cut:
    """Bounds at one alpha. Each is a weighted mean of the statistic at `k` values of theta."""

    alpha: float
    values: Array
    """(s, 2): lower and upper bound of each statistic."""
    locations: Array
    """(s, 2, k, p); k is 1 for a single box."""
    weights: Array
    """(s, 2, k), summing to one over k."""


def uncertain_inputs(space: Space) -> list[int]:
    """The columns that are themselves uncertain variables in Liu's sense."""
    plain = (j for j in space.epistemic if j not in space.random)
    return [j for j in plain if space.variables[j].parameters[0].theory == "uncertain"]


def require_boxes(space: Space, analysis: str) -> None:
    """Refuse the variables for which `bound_cuts` has no meaning."""
    for j in uncertain_inputs(space):
        raise StudyError(
            f"`{analysis}` needs probabilities, but `{space.names[j]}` is a degree of belief in "
            "uncertainty theory; use the `chance` analysis, or make it `fuzzy` or an `interval`"
        )
    require_marginalisable(space, analysis)
    count = prod(len(p.masses) for p in space.parameters if isinstance(p, Evidence))
    if count > MAX_BOXES:
        raise StudyError(
            f"the evidence variables' intervals combine into {count} boxes, and `{analysis}` "
            f"searches at most {MAX_BOXES}; merge intervals, or make the least important "
            "variables plain `interval`s"
        )


def require_marginalisable(space: Space, analysis: str) -> None:
    for j in space.correlated:
        if any(map(is_random, space.variables[j].parameters)):
            raise StudyError(
                f"`{analysis}` averages over the distribution of `{space.names[j]}`'s parameters, "
                "which leaves its correlation undefined; use `conservativeness`, give the "
                "parameters as intervals, or drop the correlation"
            )


def boxes(space: Space, alpha: float) -> list[tuple[Array, Array, float]]:
    """Lower ends, upper ends and mass of each combination of the evidence's focal intervals."""
    choices = [
        list(zip(p.intervals[:, 0], p.intervals[:, 1], p.masses))
        if isinstance(p, Evidence)
        else [(*p.cut(alpha if p.theory == "fuzzy" else 0.0), 1.0)]
        for p in space.parameters
    ]
    combined = (np.array(chosen, dtype=float).reshape(-1, 3).T for chosen in product(*choices))
    return [(lower, upper, float(masses.prod())) for lower, upper, masses in combined]


def bound_cuts(
    function: Statistics,
    space: Space,
    alphas: Array | None = None,
    scan: int = 64,
    descents: int = 2,
) -> list[Cut]:
    """Bounds at each alpha, in rising order. Random parameters must have been folded away.

    Each box starts from the extremes of the narrower one inside it, so the cuts are nested. With
    evidence a bound is the mass-weighted mean of the boxes' own bounds. An uncertain parameter of
    a distribution spans its whole range (Zhou et al., section 5.3).
    """
    if any(map(is_random, space.parameters)):
        raise ValueError(
            "bound_cuts needs `marginalise_parameters(space)`, as some parameters are random"
        )
    cuts: list[Cut] = []
    starts: dict[int, Array] = {}
    for alpha in (space.alphas if alphas is None else alphas)[::-1]:
        focal = boxes(space, alpha)
        if len(focal) > 1 and not cuts:
            # Neighbouring boxes share their vertices, and small ones need fewer inner points.
            function = Remembered(function)
            scan, descents = scan // isqrt(len(focal)), min(descents, 1)
        found = []
        for index, (lower, upper, _) in enumerate(focal):
            found.append(bound_over_box(function, lower, upper, starts.get(index), scan, descents))
            starts[index] = found[-1].locations.reshape(found[-1].values.size, -1)
        masses = np.array([mass for _, _, mass in focal])
        values = np.stack([extremes.values for extremes in found], axis=2)
        locations = np.stack([extremes.locations for extremes in found], axis=2)
        cuts.append(Cut(float(alpha), values @ masses, locations, np.ones(values.shape) * masses))
    return cuts[::-1]


class Remembered:
    """Statistics that are computed once at each theta."""

    def __init__(self, function: Statistics) -> None:
        self._function = function
        self._known: dict[tuple[float, ...], Array] = {}

    def __call__(self, thetas: Array, columns: slice | Array = slice(None)) -> Array:
        keys = [tuple(theta) for theta in thetas.tolist()]
        if new := [key for key in dict.fromkeys(keys) if key not in self._known]:
            self._known.update(zip(new, self._function(np.array(new))))
        return np.array([self._known[key][columns] for key in keys])

    def visited(self) -> tuple[Array, Array]:
        """Every theta so far, and the statistics at each."""
        return np.array(list(self._known)), np.array(list(self._known.values()))
