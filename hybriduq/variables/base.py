"""What every kind of variable provides."""

from abc import ABC, abstractmethod
from typing import Literal, TypeAlias

from hybriduq.common.arrays import Array

Theory: TypeAlias = Literal["interval", "fuzzy", "evidence", "uncertain", "random", "sparse"]


class Parameter(ABC):
    """One epistemic number: an input's own value (`e`) or a distribution's (`m.mean`)."""

    name: str
    theory: Theory

    @abstractmethod
    def cut(self, alpha: float) -> tuple[float, float]:
        """The finite range at membership `alpha`. At 0 it holds every value that matters."""


class Variable(ABC):
    """A map from a standard normal draw and epistemic parameters to a physical value."""

    name: str
    kind: str = ""
    """Its `type` in the study file."""
    unit: str = ""
    random: bool = False
    """Whether the value depends on the draw."""
    parameters: tuple[Parameter, ...] = ()
    logarithmic: bool = False
    """Whether the value is positive and best modelled by its logarithm, as a lognormal is."""

    @abstractmethod
    def value(self, draw: Array, parameters: Array) -> Array:
        """Physical values, rising in `draw`.

        `parameters` has one entry per parameter on its last axis; its other axes broadcast
        against `draw`.
        """
