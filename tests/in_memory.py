"""Run a method on Python functions, with no files."""

import numpy as np

from benchmarks.in_memory import run_in_memory
from hybriduq.analyses.moments.analysis import Moments
from hybriduq.analyses.moments.tolerance import Tolerance
from hybriduq.methods.auto.method import Auto
from hybriduq.methods.base import ModelFacts, Problem


def problem_of(space, budget=60, low_budget=None, low_columns=None, outputs=("y",), **tolerance):
    columns = list(range(len(space.names)))
    models = {"high": ModelFacts(columns, outputs, budget, 5.0)}
    if low_budget:
        models["low"] = ModelFacts(low_columns or columns, outputs, low_budget, 1.0)
    return Problem(space, models, {"moments": Moments(tolerance=Tolerance(**tolerance))}, 4, 1)


class Outcome:
    def __init__(self, space, high, low=None, method=None, stored=None, **settings):
        if low:
            settings.setdefault("low_budget", 60)
        self.problem = problem_of(space, **settings)
        formulas = {"high": high, **({"low": low} if low else {})}
        functions = {name: vectorised(formula) for name, formula in formulas.items()}
        self.status, self.data, self.fit, self.findings = run_in_memory(
            self.problem, method or Auto(), functions, stored
        )
        self.cuts = self.findings["y"]["moments"].summary
        self.mean, self.variance = self.cuts[0]["mean"], self.cuts[0]["variance"]
        self.runs = len(self.data["high"])

    def holds(self, mean, variance):
        """Whether the bands at alpha 0 hold these true bounds."""
        cut = self.cuts[0]
        return all(
            (np.abs(np.subtract(cut[name], true)) <= cut[f"{name}_error"]).all()
            for name, true in (("mean", mean), ("variance", variance))
        )


def vectorised(formula):
    def run(points):
        values = formula(*points.T)
        return values if isinstance(values, dict) else {"y": values + np.zeros(len(points))}

    return run
