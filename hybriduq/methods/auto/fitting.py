"""The surrogate that `auto` fits to one output."""

from hybriduq.common import Data
from hybriduq.methods.base import Problem
from hybriduq.surrogates.base import Fitted, Observed, TrainingSet
from hybriduq.surrogates.catalogue import fit_surrogate
from hybriduq.variables.marginalisation import marginalise_parameters


def fit_output(problem: Problem, data: Data, name: str, previous: Fitted | None) -> Fitted:
    """From every model that has given this output."""
    models = []
    for fidelity, model in problem.models.items():
        runs = data[fidelity].succeeded()
        if name in runs.outputs and len(runs):
            models.append(Observed(runs.inputs, runs.outputs[name], model.columns))
    # A logarithmic output could never reach a failure limit of the other sign.
    limits = [limit for analysis in problem.analyses_of(name) for limit in analysis.limits()]
    keeps_sign = all(limit * models[0].values[0] > 0 for limit in limits)
    return fit_surrogate(
        TrainingSet(marginalise_parameters(problem.space), models, keeps_sign), previous
    )
