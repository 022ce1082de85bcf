"""What a low-fidelity model costs, and whether it is worth it."""

import numpy as np

from hybriduq.analyses.base import Fit
from hybriduq.common import Data, Fidelity
from hybriduq.methods.base import Problem

# Below this many seconds a run's time is mostly start-up and noise, and says nothing of its cost.
SHORTEST_MEASURED = 1.0
# A cheaper model is then taken to be this much cheaper, as a mesh of twice the spacing is in 2-D.
UNMEASURED_RATIO = 4.0


def cost_ratios(problem: Problem, data: Data) -> list[float]:
    """The cost of each model but the last, in runs of the last.

    A measured ratio is rounded to a power of two, to forget the clock's noise.
    """
    *dearer, last = problem.models

    def ratio(fidelity: Fidelity) -> float:
        if not all(len(runs) for runs in data.values()):
            return 1.0
        own, least = problem.models[fidelity].cost, problem.models[last].cost
        if own and least:
            return own / least
        slow, quick = np.median(data[fidelity].seconds), np.median(data[last].seconds)
        if not slow >= SHORTEST_MEASURED:
            return UNMEASURED_RATIO
        return float(
            2 ** np.round(np.log2(slow / np.fmax(quick, SHORTEST_MEASURED / UNMEASURED_RATIO)))
        )

    return list(map(ratio, dearer))


def unused_model_warnings(problem: Problem, data: Data, fit: Fit) -> list[str]:
    """For each output, the cheaper models that were run for it and are not in its fit."""
    return [
        f"{name}: the {fidelity}-fidelity model does not help to predict the high-fidelity "
        "one, so it was dropped"
        for name, fitted in fit.items()
        if not problem.formulas.is_computed(name)
        for fidelity in problem.cheaper[max(own.fidelities for own in fitted.components) - 1 :]
        if len(data[fidelity])
        and problem.formulas.reads([name]) <= {*data[fidelity].outputs, *problem.space.names}
    ]
