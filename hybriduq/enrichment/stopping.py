"""Whether a surrogate's own error bands can be believed."""

from collections.abc import Sequence

import numpy as np

from hybriduq.surrogates.kriging import Kriging

# Thirty equal results leave at most a tenth of the inputs' space unlike them, at 95 % confidence.
RUNS_TO_ACCEPT_A_CONSTANT = 30
CONFIRMING_RUNS = 4


def doubt(models: Sequence[Kriging]) -> str:
    """Why the bands cannot be believed yet, or nothing if they can."""
    for model in models:
        values = model.sample.values[model.sample.high]
        if np.ptp(values) == 0 and len(values) < RUNS_TO_ACCEPT_A_CONSTANT:
            return f"all {len(values)} runs gave the same value, too few to call it constant"
        if len(values) < len(model.sample.axes) + 5 + CONFIRMING_RUNS:
            return f"{len(values)} runs are too few to check the error bands by cross-validation"
    return ""
