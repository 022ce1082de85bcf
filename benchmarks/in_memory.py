"""A method's loop without any files, for tests and benchmarks."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hybriduq.analyses.base import Findings, Fit
from hybriduq.common import Array, Data, Fidelity, Runs, Tree
from hybriduq.methods.base import Decision, Method, Problem
from hybriduq.methods.status import conclude

Functions = Mapping[Fidelity, Callable[[Array], dict[str, Array]]]


class Round(NamedTuple):
    data: Data
    fit: Fit
    findings: Findings
    decision: Decision


def rounds(
    problem: Problem, method: Method, functions: Functions, stored: Data | None = None
) -> Iterator[Round]:
    """A run whose output is not finite counts as failed. The last round's findings are final."""
    nothing = Runs(np.zeros((0, len(problem.space.names))), {}, np.zeros(0, bool), np.zeros(0))
    data = method.adopt(problem, stored or dict.fromkeys(problem.models, nothing))
    proposal = method.design(problem, data)
    fit: Fit | None = None
    memory: Tree = {}
    while True:
        for fidelity, points in proposal.items():
            data = {
                **data,
                fidelity: _extended(data[fidelity], points, functions[fidelity](points)),
            }
        fit = method.fit(problem, data, fit)
        findings = method.assess(problem, data, fit, final=False)
        decision = method.decide(problem, data, fit, findings, memory)
        if decision.status:
            decision, findings = conclude(method, problem, data, fit, memory)
        yield Round(data, fit, findings, decision)
        if decision.status:
            return
        proposal, memory = decision.proposal, decision.memory


def run_in_memory(
    problem: Problem, method: Method, functions: Functions, stored: Data | None = None
) -> tuple[str, Data, Fit, Findings]:
    """The status, the runs, the fit and the final findings."""
    for last in rounds(problem, method, functions, stored):  # noqa: B007
        pass
    return str(last.decision.status), last.data, last.fit, last.findings


def _extended(runs: Runs, points: Array, outputs: dict[str, Array]) -> Runs:
    finite = [
        np.isfinite(values).reshape(len(points), -1).all(axis=1) for values in outputs.values()
    ]
    return Runs(
        np.vstack([runs.inputs, points]),
        {n: np.concatenate([runs.outputs[n], v]) if len(runs) else v for n, v in outputs.items()},
        np.append(runs.failed, ~np.all(finite, axis=0)),
        np.append(runs.seconds, np.zeros(len(points))),
    )
