"""Liu's uncertain inputs as one more draw.

A margin's inverse uncertainty distribution at belief u is its least value over the box
[Φ⁻¹(u), Φ⁻¹(1 - u)] for u < 1/2, and its greatest value for u > 1/2. For a monotone margin this
is the operational law (Zhou et al., Eq. 3). With u drawn uniformly, the chance measure, expected
value and variance (Eqs. 14, 18 and 19) are an ordinary probability, mean and variance.
"""

from collections.abc import Callable, Sequence

import numpy as np

from hybriduq.analyses.reliability.limit_state import Event
from hybriduq.common import Array, StudyError
from hybriduq.epistemic.cuts import require_marginalisable
from hybriduq.surrogates.base import Surrogate
from hybriduq.variables.kinds import Constant
from hybriduq.variables.space import Space

# Normal scores of the beliefs at which extremes are found in advance.
LEVELS = np.linspace(-7.9, 7.9, 80)
# Each pass of a search tries these positions along every axis or, for a number, steps of that size.
Pass = Array | float
THOROUGH: Sequence[Pass] = (np.linspace(0, 1, 9),) * 2 + (1 / 16, 1 / 32, 1 / 64, 1 / 128)
POLISH: Sequence[Pass] = (np.linspace(0, 1, 5), 1 / 8, 1 / 16, 1 / 32)
# What positions found in advance may miss by, in mean deviations of the margin, before each draw
# gets a search of its own. They are tested at this many draws, of this width.
FINAL_SLACK, INTERIM_SLACK = 1e-3, 3e-2
TEST_DRAWS, TEST_WIDTH = 128, 1.5
# Besides the centre, a search starts from this many random vertices and inner points.
VERTEX_STARTS, INNER_STARTS = 12, 8


def require_chance(space: Space, analysis: str) -> None:
    """Refuse the variables that chance theory cannot join."""
    require_marginalisable(space, analysis)
    for parameter in space.parameters:
        if parameter.nested or parameter.weighted:
            remedy = "use `failure_probability`"
            if space.uncertain_inputs:
                remedy = f"make it `uncertain_linear`, or make the others fuzzy and {remedy}"
            raise StudyError(
                f"`{analysis}` here rests on chance theory, which joins only random and uncertain "
                f"inputs, but `{parameter.name}` is {parameter.theory}; {remedy}"
            )


def chance_event(
    surrogate: Surrogate, space: Space, limit: float, sign: float, final: bool
) -> Event:
    """The event whose probability is the chance measure of failure."""
    if not space.uncertain_inputs:
        return Event(surrogate, space, limit, sign)
    return UncertainEvent(surrogate, space, limit, sign, FINAL_SLACK if final else INTERIM_SLACK)


class UncertainEvent(Event):
    """The last draw is the belief's normal score, and `space` keeps only the other unknowns.

    Positions within a box run from 0 to 1 along each uncertain input.
    """

    def __init__(
        self, surrogate: Surrogate, space: Space, limit: float, sign: float, slack: float
    ) -> None:
        """Searches are skipped if positions found in advance miss by under `slack` deviations."""
        self.columns = space.uncertain_inputs
        own = [space.variables[j].parameters[0] for j in self.columns]
        self.laws = [parameter.law for parameter in own if parameter.law]
        placeholders = {j: Constant(space.names[j], 0.0) for j in self.columns}
        super().__init__(surrogate, space.replacing(placeholders), limit, sign)
        self.dimension += 1
        rng = np.random.default_rng(0)
        self.paths = self._paths(rng)

        draws = TEST_WIDTH * rng.standard_normal((TEST_DRAWS, self.dimension))
        thetas = rng.uniform(*self.space.box(), (TEST_DRAWS, len(self.space.parameters)))
        rough = self.margin(self.points(draws, thetas))
        self.costly = True
        missed = np.abs(self.margin(self.points(draws, thetas)) - rough)
        self.costly = bool(
            np.sqrt(np.mean(missed**2)) > slack * np.abs(rough - rough.mean()).mean()
        )

    def _paths(self, rng: np.random.Generator) -> Array:
        """(paths, levels, q): the extremes' positions for a few values of everything else."""
        spread = 2 * rng.standard_normal((2, self.dimension - 1))
        lower, upper = self.space.box()
        others = np.vstack([0 * spread[0], spread, -spread])
        thetas = np.array([self.space.centre, lower, upper, upper, lower])
        count = len(others) if others.size + thetas.size else 1
        draws = np.column_stack([np.repeat(others[:count], len(LEVELS), 0), np.tile(LEVELS, count)])
        place = self._placing(draws, np.repeat(thetas[:count], len(LEVELS), axis=0))
        size = len(self.columns)
        vertices = rng.integers(2, size=(VERTEX_STARTS, size))
        starts = np.vstack([np.full(size, 0.5), vertices, rng.random((INNER_STARTS, size))])
        found = self._search(place, draws[:, -1], starts[:, None].repeat(len(draws), 1), THOROUGH)
        return np.unique(found.reshape(count, len(LEVELS), size), axis=0)

    def points(self, draws: Array, theta: Array, rough: bool = False) -> Array:
        place, scores = self._placing(draws, theta), draws[:, -1]
        starts = self.paths[:, np.searchsorted((LEVELS[1:] + LEVELS[:-1]) / 2, scores)]
        passes = POLISH if self.costly and not rough else ()
        return place(self._search(place, scores, starts, passes))

    def _placing(self, draws: Array, theta: Array) -> Callable[[Array], Array]:
        base, reach = self.space.physical(draws[:, :-1], theta), np.abs(draws[:, -1])
        lower, upper = (np.column_stack([law.at(z) for law in self.laws]) for z in (-reach, reach))

        def place(positions: Array) -> Array:
            points = base.copy()
            points[:, self.columns] = lower + positions * (upper - lower)
            return points

        return place

    def _search(
        self, place: Callable[[Array], Array], scores: Array, starts: Array, passes: Sequence[Pass]
    ) -> Array:
        """From the best of the (s, m, q) starts, move one input at a time, in all rows at once."""
        if not len(scores) or (len(starts) == 1 and not passes):
            return starts[0]
        best, least = starts[0].copy(), np.full(len(scores), np.inf)
        direction = np.where(scores < 0, 1.0, -1.0)
        predict = self.surrogate.restrict(place(best), self.columns)

        def attempt(positions: Array) -> None:
            (outputs,) = predict(place(positions)[None, :, self.columns])
            values = direction * self.margin_of(outputs)
            better = values < least
            best[better], least[better] = positions[better], values[better]

        for start in starts:
            attempt(start)
        for step in passes:
            for axis in range(best.shape[1]):
                here = best[:, axis].copy()
                for position in step if np.ndim(step) else (here - step, here + step):  # type: ignore[union-attr]
                    trial = best.copy()
                    trial[:, axis] = np.clip(position, 0, 1)
                    attempt(trial)
        return best
