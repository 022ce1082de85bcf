"""Build a space as a study file would."""

from pathlib import Path

from pydantic import TypeAdapter

from hybriduq.analyses.base import Context
from hybriduq.surrogates.base import Observed, TrainingSet
from hybriduq.surrogates.formula import CountedModel, Formula
from hybriduq.surrogates.kriging.fit.selection import fit_kriging
from hybriduq.variables.spec import CorrelationSpec, VariableSpec, build_space

VARIABLES = TypeAdapter(dict[str, VariableSpec])
CORRELATION = TypeAdapter(CorrelationSpec | None)


def space_of(correlation=None, folder=Path(), **variables):
    specs = VARIABLES.validate_python(variables)
    return build_space(specs, CORRELATION.validate_python(correlation), folder)


def normal(mean=0.0, std=1.0):
    return {"type": "normal", "mean": mean, "std": std}


def interval(lower, upper):
    return {"type": "interval", "lower": lower, "upper": upper}


def evidence(intervals, masses):
    return {"type": "evidence", "intervals": intervals, "masses": masses}


def uncertain(mean, std):
    return {"type": "uncertain_normal", "mean": mean, "std": std}


def linear(lower, upper):
    return {"type": "uncertain_linear", "lower": lower, "upper": upper}


def kriging_of(space, points, values, low=None, previous=None, keeps_sign=True):
    """`low` is the points and the values of a cheaper model."""
    models = [Observed(*runs, space.varying) for runs in [(points, values), low] if runs]
    return fit_kriging(TrainingSet(space, models, keeps_sign), previous)


def analyse(analysis, space, function, crash=None, final=True):
    """The finding for `function` of the inputs, with no surrogate in between."""
    analysis.check(space, ["y"])
    formula = Formula(CountedModel(lambda points: {"y": function(*points.T)}), "y")
    return analysis.of_number(formula, Context(space, 1, final, crash))
