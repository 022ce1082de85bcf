"""Which places of a mesh or a history can hold its extreme."""

from typing import NamedTuple

import numpy as np

from hybriduq.common import Array
from hybriduq.surrogates.composite.base import typical_points
from hybriduq.surrogates.composite.pointwise import Pointwise
from hybriduq.variables.space import Space

# The places are first narrowed to this many, which fall short of the extreme by the fewest of
# their own standard deviations.
SCREENED = 2048
# Those are tried on this many blends of the runs, whose scatter is this many times the runs'. The
# widest reach some five standard deviations.
BLENDS, WIDENINGS = 1024, (0.7, 2.5)
# An input that g reads is taken this many standard deviations out, and to this many corners at
# each of five distances.
FURTHEST, CORNERS = 6.0, 48
# Places are added until none would raise a blend's extreme by this share of the extreme's scatter.
SHORTFALL = 1e-4
# A prediction's time grows with the number of components that are kept.
MOST_COMPONENTS = 384
# The places that a search for failure tries on their own, correlated by less than this.
MOST_LEADERS, UNLIKE = 3, 0.5
# A history is cut into at most this many humps.
MOST_STRETCHES = 4


class Governing(NamedTuple):
    """The places that are kept."""

    places: Array
    shares: Array
    """How often each governs."""
    stretches: Array
    """The hump of the mean history that each lies on."""
    leaders: Array
    """Positions in `places`."""


def inputs_to_try(space: Space) -> Array:
    """Typical points, each input alone at its furthest, and corners."""
    rng, size = np.random.default_rng(0), len(space.names)
    found = [typical_points(space)]
    found += [np.where(np.eye(size), end, space.nominal) for end in space.extent(FURTHEST)]
    for reach in np.linspace(0, FURTHEST, 5):
        lower, upper = space.extent(reach)
        found += [lower, upper, np.where(rng.random((CORNERS, size)) < 0.5, lower, upper)]
    return rng.permutation(np.vstack(found))


def governing_places(
    pointwise: Pointwise, values: Array, points: Array, remote: Array, inputs: Array
) -> Governing:
    """Those that govern in a run, or in a blend of the runs that reaches further out.

    `values` are (runs, places, components) at `points`, of which the `remote` rows are probes.
    `inputs` are points at which the blends are evaluated, which matters if g reads any.
    """
    gaps = np.empty(values.shape[:2], dtype=np.float32)
    for gap, run, point in zip(gaps, values, points):
        found = pointwise(run.T[:, None].astype(float), point[None])[0]
        gap[:] = found.max() - found
    # Run by run, since there may be no room for a second copy.
    usual = np.flatnonzero(~remote)
    mean = sum(gaps[row].astype(float) for row in usual) / len(usual)
    std = np.sqrt(sum((gaps[row] - mean) ** 2 for row in usual) / len(usual))
    distance = mean / (std + 1e-300)
    distance[gaps.argmin(axis=1)] = -1
    usual_run = sum(values[row].T[:, None].astype(float) for row in usual) / len(usual)
    for point in inputs if pointwise.reads_inputs else []:
        distance[pointwise(np.asarray(usual_run), point[None]).argmax()] = -1
    screened = np.sort(np.argsort(distance, kind="stable")[:SCREENED])

    runs = values[:, screened].astype(float)
    centre, rng = runs[usual].mean(axis=0), np.random.default_rng(0)
    widths = np.linspace(*WIDENINGS, BLENDS)[:, None]
    weights = widths * rng.standard_normal((BLENDS, len(usual))) / np.sqrt(len(usual))
    inputs = np.resize(inputs, (BLENDS, inputs.shape[1]))
    found = [pointwise(np.moveaxis(runs, 2, 0), points)]
    for part in np.array_split(np.arange(BLENDS), 16):
        blends = centre + np.tensordot(weights[part], runs[usual] - centre, 1)
        found.append(pointwise(np.moveaxis(blends, 2, 0), inputs[part]))
    table = np.vstack(found)
    scatter = table[usual].max(axis=1).std() + 1e-300
    chosen = _cover(table, SHORTFALL * scatter, MOST_COMPONENTS // values.shape[2])
    leaders = _unlike(table, chosen)
    kept = np.sort(chosen)
    shares = np.bincount(table[:, kept].argmax(axis=1), minlength=len(kept)) / len(table)
    stretches = np.searchsorted(_valleys(np.asarray(mean), scatter), screened[kept])
    return Governing(screened[kept], shares, stretches, np.searchsorted(kept, leaders))


def _valleys(gaps: Array, depth: float) -> list[int]:
    """The most prominent dips of the mean history, each at least `depth` below both its sides."""
    found: list[int] = []
    for _ in range(MOST_STRETCHES - 1):
        sides = [
            np.maximum(np.minimum.accumulate(part), np.minimum.accumulate(part[::-1])[::-1])
            for part in np.split(gaps, found)
        ]
        prominence = gaps - np.concatenate(sides)
        if prominence.max() > depth:
            found = sorted([*found, int(prominence.argmax())])
    return found


def _unlike(table: Array, columns: Array) -> Array:
    """The first few of the `columns` that do not move with an earlier one."""
    deviations = table[:, columns] - table[:, columns].mean(axis=0)
    unit, found = deviations / (np.linalg.norm(deviations, axis=0) + 1e-300), [0]
    for k in range(1, len(columns)):
        if len(found) < MOST_LEADERS and (unit[:, k] @ unit[:, found]).max() < UNLIKE:
            found.append(k)
    return columns[found]


def _cover(table: Array, tolerance: float, most: int) -> Array:
    """Columns whose greatest is that of the whole row: the usual one, then by what each adds."""
    peaks, winners = table.max(axis=1), table.argmax(axis=1)
    chosen = [int(np.bincount(winners).argmax())]
    reached = table[:, chosen[0]]
    while len(chosen) < max(most, 1):
        row = int(np.argmax(peaks - reached))
        if not peaks[row] - reached[row] > tolerance:
            break
        chosen.append(int(winners[row]))
        reached = np.maximum(reached, table[:, chosen[-1]])
    return np.array(chosen)
