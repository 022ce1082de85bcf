"""A test function with its inputs, its budget and its true bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from benchmarks.in_memory import Functions
from hybriduq.analyses.moments.analysis import Moments
from hybriduq.analyses.moments.tolerance import Tolerance
from hybriduq.common.arrays import Array, Tree
from hybriduq.common.runs import Fidelity
from hybriduq.epistemic.box_search import Extremes, bound_over_box
from hybriduq.integration.cubature import sample_moments, widened_draws
from hybriduq.methods.base import ModelFacts, Problem
from hybriduq.variables.space import Space
from hybriduq.variables.spec import VariableSpec, build_space

Formula = Callable[..., Array]
COSTS: dict[Fidelity, float] = {"high": 4.0, "low": 1.0}


@dataclass(frozen=True)
class Case:
    name: str
    traits: str
    variables: list[Tree]
    high: Formula
    budget: int
    low: Formula | None = None
    low_budget: int = 0
    noise: float = 0.0
    """The standard deviation added to each run. The true bounds are those without it."""
    paper: tuple[float, float] | None = None
    """The paper's relative errors in mean and variance."""

    @cached_property
    def space(self) -> Space:
        named = {f"x{index}": entry for index, entry in enumerate(self.variables)}
        return build_space(
            TypeAdapter(dict[str, VariableSpec]).validate_python(named), None, Path()
        )

    def functions(self, seed: int) -> Functions:
        rng = np.random.default_rng([seed, 99])

        def run(formula: Formula) -> Callable[[Array], dict[str, Array]]:
            return lambda x: {"y": formula(*x.T) + self.noise * rng.standard_normal(len(x))}

        return {"high": run(self.high), **({"low": run(self.low)} if self.low else {})}

    def problem(self, seed: int, high: int, low: int, tolerance: Tolerance) -> Problem:
        columns = list(range(len(self.variables)))
        budgets: dict[Fidelity, int] = {"high": high, **({"low": low} if self.low else {})}
        models = {f: ModelFacts(columns, ("y",), runs, COSTS[f]) for f, runs in budgets.items()}
        return Problem(self.space, models, {"moments": Moments(tolerance=tolerance)}, 4, seed)

    def moments(self, predict: Callable[[Array], Array], thetas: Array, count: int) -> Array:
        draws, weights = widened_draws(self.space, count, seed=12345)
        rows = (predict(self.space.physical(draws, theta))[None] for theta in thetas)
        return np.vstack([sample_moments(row, weights) for row in rows])

    def exact(self, points: Array) -> Array:
        return self.high(*points.T)

    @cached_property
    def extremes(self) -> Extremes:
        return bound_over_box(lambda t: self.moments(self.exact, t, 2**13), *self.space.box())

    @cached_property
    def truth(self) -> Array:
        """(2, 2): the bounds at alpha 0, from 2^21 Sobol points of the function itself."""
        thetas, back = np.unique(
            self.extremes.locations.reshape(4, -1), axis=0, return_inverse=True
        )
        return self.moments(self.exact, thetas, 2**21)[back.ravel(), [0, 0, 1, 1]].reshape(2, 2)


def uniform(lower: float, upper: float) -> Tree:
    return {"type": "uniform", "lower": lower, "upper": upper}


def interval(lower: float, upper: float) -> Tree:
    return {"type": "interval", "lower": lower, "upper": upper}


def normal(mean: float, std: float) -> Tree:
    return {"type": "normal", "mean": mean, "std": std}


def lognormal(mean: float, cov: float) -> Tree:
    return {"type": "lognormal", "mean": mean, "std": cov * mean}


def fuzzy(*points: float) -> Tree:
    return {"type": "fuzzy", "points": list(points)}
