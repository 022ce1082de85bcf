"""One seeded trial of `auto`, or of a peer, on one case."""

import time
from dataclasses import dataclass

import numpy as np

from benchmarks.accuracy.case import Case
from benchmarks.accuracy.peers import PEERS, peer_bounds, training
from benchmarks.in_memory import run_in_memory
from hybriduq.analyses.moments.tolerance import Tolerance
from hybriduq.common.arrays import Array
from hybriduq.methods.auto.method import Auto
from hybriduq.surrogates.base import Observed, TrainingSet
from hybriduq.surrogates.catalogue import fit_surrogate

SPEND_THE_BUDGET = Tolerance(mean=0, variance=0)
# When stopping by tolerance, `auto` may use this many times the case's budget.
ROOM = 1.5


@dataclass(frozen=True)
class Trial:
    bounds: Array
    """(2, 2): lower and upper bound of the mean, then of the variance, at alpha 0."""
    bands: Array | None = None
    status: str = ""
    runs: int = 0
    fit_seconds: float = 0.0
    own_fit_seconds: float = 0.0
    """For a peer: what our fit, with its choice of form, took on the same data."""

    def errors(self, truth: Array) -> Array:
        """The worse relative error of the two bounds, for the mean and for the variance."""
        return np.abs(self.bounds / truth - 1).max(axis=1)


def auto(case: Case, seed: int, runs: int, low_runs: int, tolerance: Tolerance) -> Trial:
    problem = case.problem(seed, runs, low_runs, tolerance)
    status, data, _, findings = run_in_memory(problem, Auto(), case.functions(seed))
    cut = findings["y"]["moments"].summary[0]
    bands = np.array([cut["mean_error"], cut["variance_error"]])
    return Trial(np.array([cut["mean"], cut["variance"]]), bands, status, len(data["high"]))


def at_budget(case: Case, seed: int, share: float) -> Trial:
    return auto(case, seed, int(share * case.budget), case.low_budget, SPEND_THE_BUDGET)


def by_tolerance(case: Case, seed: int) -> Trial:
    return auto(case, seed, int(ROOM * case.budget), int(ROOM * case.low_budget), Tolerance())


def peer(case: Case, seed: int, name: str, share: float) -> Trial:
    data, columns = training(case, int(share * case.budget), seed), case.space.varying
    low = [Observed(data.low_points, data.low_values, columns)] if name == "SMT MFK" else []
    start = time.process_time()
    predict = PEERS[name](case, data)
    between = time.process_time()
    fit_surrogate(TrainingSet(case.space, [Observed(data.points, data.values, columns), *low]))
    ours = time.process_time() - between
    return Trial(peer_bounds(case, predict), fit_seconds=between - start, own_fit_seconds=ours)


def peers_of(case: Case) -> list[str]:
    return [name for name in PEERS if case.low or name != "SMT MFK"]
