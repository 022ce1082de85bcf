"""What the reliability analyses share: an output, a limit, and the event of passing it."""

from collections.abc import Callable, Sequence
from typing import Self

from pydantic import model_validator

from hybriduq.analyses.base import Analysis
from hybriduq.common import Array, StudyError, listed
from hybriduq.integration.response import SurrogateResponse
from hybriduq.surrogates.base import Surrogate
from hybriduq.variables.space import Space


class Event:
    """Failure, as a negative margin at standard normal draws and epistemic parameters."""

    costly = False
    """Whether `points` is itself a search, so that samples should be small."""

    def __init__(self, surrogate: Surrogate, space: Space, limit: float, sign: float) -> None:
        """The margin is sign (output - limit)."""
        self.surrogate, self.space, self.limit, self.sign = surrogate, space, limit, sign
        self.dimension = len(space.random)

    def points(self, draws: Array, theta: Array, rough: bool = False) -> Array:
        """Physical points. `rough` ones need only be near enough to steer a search."""
        return self.space.physical(draws, theta)

    def margin_of(self, outputs: Array) -> Array:
        """Negative where these outputs fail."""
        return self.sign * (outputs - self.limit)

    def margin(self, points: Array) -> Array:
        """By the surrogate, at physical points."""
        return self.margin_of(self.surrogate.predict(points))

    def across(self, draws: Array, around: Array) -> Callable[[Array], Array]:
        """(b, m) margins at these draws for (b, p) thetas, most exact near the theta `around`."""
        response = _Anchored(self.surrogate, self.space, draws, self.points(draws, around))
        return lambda thetas: self.margin_of(response.values(thetas))


class _Anchored(SurrogateResponse):
    def __init__(self, surrogate: Surrogate, space: Space, draws: Array, anchor: Array) -> None:
        self._anchor = anchor
        super().__init__(surrogate, space, draws[:, : len(space.random)])

    def points(self, theta: Array) -> Array:
        points, free = self._anchor.copy(), self.space.epistemic
        points[:, free] = self.space.physical(self.draws, theta, free)
        return points


class LimitStateAnalysis(Analysis):
    """An analysis of the event that an output passes a limit."""

    output: str | None = None
    """The output that has the limit; every output unless given."""
    fails_above: float | None = None
    """Failure is an output above this."""
    fails_below: float | None = None
    """Failure is an output below this."""

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if (self.fails_above is None) == (self.fails_below is None):
            raise ValueError(
                "give either `fails_above` or `fails_below`; for a limit on both sides, "
                "add an output for the distance from their middle"
            )
        return self

    def outputs(self, available: Sequence[str]) -> list[str]:
        return [name for name in available if self.output in (None, name)]

    def check(self, space: Space, outputs: Sequence[str]) -> None:
        if not self.outputs(outputs):
            message = f"the model has no output `{self.output}`; it has {listed(outputs)}"
            raise StudyError(message, ("output",))

    @property
    def side(self) -> tuple[float, float]:
        """The limit and the sign of an `Event`."""
        if self.fails_above is not None:
            return self.fails_above, -1.0
        assert self.fails_below is not None
        return self.fails_below, 1.0

    def limits(self) -> list[tuple[float, float]]:
        return [self.side]

    def limit_details(self) -> dict[str, float | str]:
        """For the report."""
        limit, sign = self.side
        return {"limit": limit, "fails": "above" if sign < 0 else "below"}
