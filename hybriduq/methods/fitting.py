"""The surrogate that `auto` fits to one output."""

from dataclasses import replace

from hybriduq.arrays import Array
from hybriduq.methods.base import Problem
from hybriduq.runs import Data, Fidelity
from hybriduq.surrogates.base import Fitted
from hybriduq.surrogates.curve import Curve, fit_curve
from hybriduq.surrogates.kriging import Kriging
from hybriduq.surrogates.selection import Observed, select
from hybriduq.variables.fold import fold


def fit_output(problem: Problem, data: Data, name: str, previous: Fitted | None) -> Fitted:
    observed: dict[Fidelity, Observed] = {}
    for fidelity, model in problem.models.items():
        runs = data[fidelity].succeeded()
        if name in runs.outputs and len(runs):
            observed[fidelity] = Observed(runs.inputs, runs.outputs[name], model.columns)
    space, high = fold(problem.space), observed["high"]
    if high.values.ndim > 1:

        def fit_mode(_: int, coefficients: Array) -> Kriging:
            return select(space, replace(high, values=coefficients), keeps_sign=False)

        return fit_curve(high.points, high.values, fit_mode)
    start = previous if isinstance(previous, Kriging) else None
    # A logarithmic output could never reach a failure limit of the other sign.
    keeps_sign = all(limit * high.values[0] > 0 for limit in _failure_limits(problem, name))
    return select(space, high, observed.get("low"), start, keeps_sign)


def krigings(fitted: Fitted) -> list[Kriging]:
    """What `fit_output` made: one model for a number, one for each mode of a curve."""
    parts = fitted.modes if isinstance(fitted, Curve) else [fitted]
    return [part for part in parts if isinstance(part, Kriging)]


def _failure_limits(problem: Problem, output: str) -> list[float]:
    limits = [
        getattr(analysis, key, None)
        for analysis in problem.analyses_of(output).values()
        for key in ("fails_above", "fails_below")
    ]
    return [limit for limit in limits if limit is not None]
