"""Histories that one formula joins, put on one axis of time."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from hybriduq.common import Array, RunError, Runs, listed
from hybriduq.formulas.terms import DURATIONS

# The name under which a formula's values carry their axis.
TIMES = "@"
# Histories may differ in their span by this share without a warning.
SLACK = 0.02


def times_of(runs: Runs) -> dict[str, Array]:
    """By curve, where they are known."""
    curves = {name: own for name, own in runs.fields.items() if runs.outputs[name].ndim > 1}
    return {name: own.places["times"] for name, own in curves.items() if "times" in own.places}


def on_one_axis(curves: Mapping[str, Array], axes: Mapping[str, Array]) -> dict[str, Array]:
    """The curves that have `axes`, at all their instants within the span that they share.

    Beside them are those `TIMES`, and the `DURATIONS` that weigh each by the trapezoidal rule.
    """
    if not axes:
        return {}
    times, found = next(iter(axes.values())), {}
    if not all(np.array_equal(times, own) for own in axes.values()):
        start, end = _shared_span(axes)
        if start >= end or any((np.diff(own) <= 0).any() for own in axes.values()):
            raise RunError(
                f"derived: a formula joins {listed(axes)}, which differ in their times and cannot "
                "be put on one axis; reduce each of them first. The runs are kept"
            )
        times = reduce(np.union1d, axes.values())
        times = times[(times >= start) & (times <= end)]
        for name, own in axes.items():
            rows = [np.interp(times, own, curve) for curve in curves[name]]
            found[name] = np.reshape(rows, (len(rows), len(times)))
    instants, which = np.unique(times, return_inverse=True)
    if len(steps := np.diff(instants)):
        found[DURATIONS] = (np.append(steps, 0) + np.append(0, steps))[which]
    return found | {TIMES: times}


def cut_short(axes: Mapping[str, Array]) -> str:
    """What joining these loses; nothing if little."""
    if len(axes) < 2:
        return ""
    (start, end), longest = _shared_span(axes), max(np.ptp(own) for own in axes.values())
    if end - start >= (1 - SLACK) * longest:
        return ""
    return f"joins {listed(axes)} only from {start:g} to {end:g}, which is all that they share"


def _shared_span(axes: Mapping[str, Array]) -> tuple[float, float]:
    return max(own.min() for own in axes.values()), min(own.max() for own in axes.values())
