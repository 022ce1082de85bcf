"""One axis for histories that each have their own time steps. Nothing is extrapolated."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from hybriduq.common import Array
from hybriduq.solvers.run_field import RunField

# The axis has up to so many instants for each of the longest history's. A peak then loses far less
# to the axis than it has lost to the run's own steps.
FINER, FINER_IF_LARGE = 8, 2
FEWEST_INSTANTS = 256
LARGE = 100_000
# A history may stop short by its last step, as a fixed step that does not divide the duration
# makes it, but by no more than this share.
MOST_SHORTFALL = 0.02
ROUNDING = 1e-9


def read_times(runs: Mapping[int, RunField]) -> dict[int, Array]:
    """Runs with the same times, but for rounding, get the very same array."""
    times: dict[int, Array] = {}
    first = None
    for index, run in runs.items():
        own = np.asarray(run.times, dtype=float)
        first = own if first is None else first
        same = own.shape == first.shape and np.abs(own - first).max() <= ROUNDING * np.ptp(first)
        times[index] = first if same else own
    return times


def agree(times: Collection[Array]) -> bool:
    """Of what `read_times` gave."""
    return len(set(map(id, times))) == 1


def rises(times: Array) -> bool:
    """Two rows may be printed with one time."""
    return bool(np.all(np.diff(times) >= 0))


def span(times: Collection[Array]) -> tuple[float, float]:
    """What all the histories cover."""
    return max(own[0] for own in times), min(own[-1] for own in times)


def ends_before(times: Array, end: float) -> bool:
    last_step = times[-1] - times[-2] if len(times) > 1 else 0.0
    slack = min(last_step * (1 + 1e-3), MOST_SHORTFALL * (end - times[0]))
    return bool(times[-1] < end - slack)


def shared_axis(times: Collection[Array], width: int, peaks: Iterable[float]) -> Array:
    """Every instant of every history within their `span`, which loses nothing.

    If those are too many, every k-th in their order: so the axis is fine where the runs' steps
    are. The `peaks` are then added; otherwise they are not asked for.
    """
    start, end = span(times)
    pooled = np.concatenate([*(own[(own >= start) & (own <= end)] for own in times)])
    pooled.sort()
    longest = max(map(len, times))
    wanted = max(FINER * longest, FEWEST_INSTANTS)
    most = max(FINER_IF_LARGE * longest, min(wanted, LARGE // width))
    axis = pooled[np.diff(pooled, prepend=-np.inf) > 0]
    if len(axis) <= most:
        return axis
    picked = pooled[np.linspace(0, len(pooled) - 1, most).round().astype(int)]
    return np.union1d(picked, [peak for peak in peaks if start <= peak <= end])


def interpolate(table: Array, times: Array, axis: Array) -> Array:
    """Linearly along the first axis. Of two rows with one time, the later counts."""
    before = np.searchsorted(times, axis, side="right") - 1
    after = np.minimum(before + 1, len(times) - 1)
    step = times[after] - times[before]
    share = np.divide(axis - times[before], step, out=np.zeros(len(axis)), where=step > 0)
    return table[before] + share[:, None, None] * (table[after] - table[before])
