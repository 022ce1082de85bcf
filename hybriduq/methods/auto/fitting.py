"""The surrogate that `auto` fits to one output."""

import numpy as np

from hybriduq.common import HIGH, Data, Runs
from hybriduq.enrichment.probes import without_remote
from hybriduq.methods.base import Problem
from hybriduq.surrogates.base import Fitted, Observed, TrainingSet
from hybriduq.surrogates.catalogue import fit_surrogate
from hybriduq.variables.marginalisation import marginalise_parameters


def split_runs(problem: Problem, data: Data) -> tuple[Runs, Runs]:
    """The ordinary high-fidelity runs, and the remote probes."""
    return without_remote(
        marginalise_parameters(problem.space), tuple(problem.high.columns), data[HIGH]
    )


def fit_output(problem: Problem, data: Data, name: str, previous: Fitted | None) -> Fitted:
    """From every model that has given this output."""
    ordinary, remote = (runs.succeeded() for runs in split_runs(problem, data))
    models = []
    for fidelity, model in problem.models.items():
        runs = ordinary if fidelity == HIGH else data[fidelity].succeeded()
        if name in runs.outputs and len(runs):
            models.append(Observed(runs.inputs, runs.outputs[name], model.columns))
    limits = [limit for analysis in problem.analyses_of(name) for limit in analysis.limits()]
    training = TrainingSet(
        marginalise_parameters(problem.space),
        models,
        # A logarithmic output could never reach a failure limit of the other sign.
        keeps_sign=all(limit * models[0].values[0] > 0 for limit, _ in limits),
        # Of several limits, the one that is passed first.
        limit=min(
            limits, key=lambda own: own[1] * (np.median(models[0].values) - own[0]), default=None
        ),
        remote=Observed(remote.inputs, remote.outputs[name], problem.high.columns),
        tried=data[HIGH].inputs,
    )
    return fit_surrogate(training, previous)
