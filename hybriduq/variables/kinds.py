"""The three shapes that a variable takes: a number, an unknown number, a distribution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.variables.base import Parameter, Variable
from hybriduq.variables.laws import Law


@dataclass(frozen=True, eq=False)
class Constant(Variable):
    name: str
    number: float
    unit: str = ""
    kind: str = "constant"

    def value(self, draw: Array, parameters: Array) -> Array:
        return np.full(np.broadcast_shapes(np.shape(draw), parameters.shape[:-1]), self.number)


class Unknown(Variable):
    """An input that is its own epistemic parameter."""

    def __init__(self, parameter: Parameter, kind: str, unit: str = "") -> None:
        self.name, self.kind, self.unit = parameter.name, kind, unit
        self.parameters = (parameter,)

    def value(self, draw: Array, parameters: Array) -> Array:
        return parameters[..., 0] + np.zeros(np.shape(draw))

    def pinned(self, parameter: Parameter, value: float) -> Variable:
        return Constant(self.name, value, self.unit)


class Random(Variable):
    """An input with a probability law, which may depend on epistemic parameters."""

    random = True

    def __init__(
        self,
        name: str,
        law: Callable[[Array], Law],
        parameters: tuple[Parameter, ...] = (),
        kind: str = "",
        unit: str = "",
        words: str = "",
    ) -> None:
        """`law` takes the parameters' values on its last axis. `words` is for the report."""
        self.name, self._law, self.parameters = name, law, parameters
        self.kind, self.unit, self.words = kind, unit, words
        self.logarithmic = kind == "lognormal"

    def value(self, draw: Array, parameters: Array) -> Array:
        return self.law(parameters).at(np.asarray(draw, dtype=float))

    def law(self, parameters: Array) -> Law:
        return self._law(parameters)

    def pinned(self, parameter: Parameter, value: float) -> Variable:
        place = self.parameters.index(parameter)
        others = tuple(p for p in self.parameters if p is not parameter)
        return Random(
            self.name, lambda rest: self.law(np.insert(rest, place, value, -1)), others, self.kind
        )
