"""Histories that one formula reads, put on one axis of time."""

from collections.abc import Collection
from functools import reduce

import numpy as np

from hybriduq.common import Array, RunError, Runs, listed
from hybriduq.formulas.terms import DURATIONS


def on_one_axis(runs: Runs, names: Collection[str]) -> tuple[dict[str, Array], Array | None]:
    """The runs' outputs, and the times of those among `names` that have any.

    Those are interpolated to all their instants within the span that they share. Where the steps
    are uneven, the entry `DURATIONS` weighs each instant by the trapezoidal rule.
    """
    axes = {
        name: runs.fields[name].places["times"]
        for name in sorted(names)
        if name in runs.fields
        and runs.outputs[name].ndim > 1
        and "times" in runs.fields[name].places
    }
    outputs = dict(runs.outputs)
    if not axes:
        return outputs, None
    times = next(iter(axes.values()))
    if not all(np.array_equal(times, own) for own in axes.values()):
        start, end = max(own[0] for own in axes.values()), min(own[-1] for own in axes.values())
        if start >= end or any((np.diff(own) <= 0).any() for own in axes.values()):
            raise RunError(
                f"derived: a formula joins {listed(axes)}, which differ in their times and cannot "
                "be put on one axis; reduce each of them first. The runs are kept"
            )
        times = reduce(np.union1d, axes.values())
        times = times[(times >= start) & (times <= end)]
        for name, own in axes.items():
            rows = [np.interp(times, own, curve) for curve in outputs[name]]
            outputs[name] = np.reshape(rows, (len(runs), len(times)))
    instants, which = np.unique(times, return_inverse=True)
    if len(steps := np.diff(instants)) and not np.allclose(steps, steps[0], rtol=1e-3, atol=0):
        outputs[DURATIONS] = (np.append(steps, 0) + np.append(0, steps))[which]
    return outputs, times
