"""Choose a batch of runs by gain per cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.common.runs import Fidelity, Proposal
from hybriduq.enrichment.candidates import roaming, untried
from hybriduq.enrichment.variance_reduction import Acquisition, VarianceReduction
from hybriduq.variables.space import Space

ROAMING = 256
FROM_TARGETS = 192
FROM_OTHER_MODEL = 48
# A point that is likelier than this to crash the solver is not run.
HIGHEST_RISK = 0.5


@dataclass(frozen=True)
class FidelityBudget:
    """The terms on which one model may be run."""

    tried: Array
    columns: list[int]
    remaining: int
    cost: float
    crash_probability: Callable[[Array], Array] | None = None


def choose_batch(
    space: Space,
    aims: Sequence[Acquisition],
    offers: dict[Fidelity, FidelityBudget],
    size: int,
    rng: np.random.Generator,
) -> tuple[Proposal, float]:
    """The batch, and the share of the aims' variance that it is expected to remove."""
    shared = [roaming(space, ROAMING + 2 * size, rng)]
    shared += [rng.permutation(aim.points)[: max(FROM_TARGETS // len(aims), 8)] for aim in aims]
    pools, worth = [], []
    for fidelity, offer in offers.items():
        # A run where the other model has run shows their difference directly.
        twins = [o.tried[-FROM_OTHER_MODEL:] for name, o in offers.items() if name != fidelity]
        pool = untried(np.vstack(shared + twins), offer.tried, offer.columns)
        pools.append(pool if offer.remaining else pool[:0])
        worth.append(_safety(offer, pools[-1]) / offer.cost)
    owners = np.repeat(list(offers), [len(pool) for pool in pools])
    candidates, value = np.vstack(pools), np.concatenate(worth)
    if not len(candidates):
        return {}, 0.0
    reductions = [VarianceReduction(aim, candidates, (owners != "high") * 1) for aim in aims]
    chosen: list[int] = []
    gained = 0.0
    while len(chosen) < size and value.any():
        gains = np.sum([reduction.gains() for reduction in reductions], axis=0) + 1e-200
        index = int(np.argmax(gains * value))
        chosen.append(index)
        gained += gains[index]
        for reduction in reductions:
            reduction.add(index)
        value[index] = 0
        if np.count_nonzero(owners[chosen] == owners[index]) == offers[owners[index]].remaining:
            value[owners == owners[index]] = 0
    picked, points = owners[chosen], candidates[chosen]
    proposal = {name: points[picked == name] for name in offers if name in picked}
    return proposal, gained / (sum(aim.total for aim in aims) + 1e-300)


def _safety(offer: FidelityBudget, points: Array) -> Array:
    if offer.crash_probability is None or not len(points):
        return np.ones(len(points))
    risk = offer.crash_probability(points)
    return np.where(risk <= max(HIGHEST_RISK, np.quantile(risk, 0.2)), (1 - risk) ** 4 + 1e-9, 0.0)
