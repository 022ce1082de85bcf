"""What a low-fidelity model costs, and whether it is worth it."""

import numpy as np

from hybriduq.common.runs import Data
from hybriduq.methods.base import Fit, Problem
from hybriduq.surrogates.kriging.model import Kriging

# Below this many seconds a run's time is mostly start-up and noise, and says nothing of its cost.
SHORTEST_MEASURED = 1.0
UNMEASURED_RATIO = 4.0


def cost_ratio(problem: Problem, data: Data) -> float:
    """High over low. A measured ratio is rounded to a power of two, to forget the clock's noise."""
    if "low" not in data or not all(len(runs) for runs in data.values()):
        return 1.0
    high, low = problem.models["high"].cost, problem.models["low"].cost
    if high and low:
        return high / low
    slow, quick = np.median(data["high"].seconds), np.median(data["low"].seconds)
    if not slow >= SHORTEST_MEASURED:
        return UNMEASURED_RATIO
    return float(2 ** np.round(np.log2(slow / np.fmax(quick, SHORTEST_MEASURED / 4))))


def low_fidelity_warnings(data: Data, fit: Fit) -> list[str]:
    offered = data["low"].outputs if "low" in data and len(data["low"]) else {}
    return [
        f"{name}: the low-fidelity model does not help to predict the high-fidelity one, so it was "
        "dropped"
        if isinstance(fitted, Kriging)
        else f"{name}: a curve is fitted to the high-fidelity runs alone"
        for name, fitted in fit.items()
        if name in offered and not (isinstance(fitted, Kriging) and fitted.posterior.joint)
    ]
