"""A distribution and a kind of epistemic number that the package does not have."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hybriduq.variables.base import Parameter
from hybriduq.variables.epistemic_spec import BaseSpec
from hybriduq.variables.laws import Exponentiated, Scaled, Uniform
from hybriduq.variables.random_spec import FamilySpec, Number


class LogUniformSpec(FamilySpec):
    """The logarithm is uniform."""

    FORMS = (("lower", "upper"),)
    POSITIVE = ("lower", "upper")
    type: Literal["toy"]
    lower: Number | None = None
    upper: Number | None = None

    def law(self, a):
        return Exponentiated(Scaled(Uniform(), np.log(a["lower"]), np.log(a["upper"] / a["lower"])))


@dataclass(frozen=True)
class Parabolic(Parameter):
    name: str
    centre: float
    theory = "parabolic"
    nested = True

    def cut(self, alpha):
        return self.centre - (1 - alpha) ** 0.5, self.centre + (1 - alpha) ** 0.5


class ParabolicSpec(BaseSpec):
    """A number with the membership 1 - (x - centre)²."""

    type: Literal["toy"]
    centre: float

    def parameter(self, name):
        return Parabolic(name, self.centre)
