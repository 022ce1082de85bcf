"""Bound many statistics at once, over a table of epistemic points."""

from dataclasses import dataclass

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.doe.sobol import sobol
from hybriduq.epistemic.box_search import Statistics
from hybriduq.epistemic.cuts import Cut, Remembered, bound_cuts, boxes
from hybriduq.variables.space import Space

# Evidence with more boxes than this has small ones, whose vertices and centres are enough.
DESCEND_UP_TO_BOXES = 16
# The widest box's extremes then try these moves along each axis, as shares of its width.
POLISH_STEPS = (1 / 16, 1 / 64, 1 / 256, 1 / 1024)
MOST_POLISHED = 128


@dataclass(frozen=True)
class Envelope:
    """Bounds at one alpha: the mass-weighted extremes of `k` boxes."""

    alpha: float
    values: Array
    """(s, 2): lower and upper bound of each statistic."""
    rows: Array
    """(s, 2, k): the rows of the table that give them."""
    masses: Array

    def cut(self, thetas: Array) -> Cut:
        weights = np.broadcast_to(self.masses, self.rows.shape)
        return Cut(self.alpha, self.values, thetas[self.rows], weights)


def envelopes(table: Array, thetas: Array, space: Space, alphas: Array) -> list[Envelope]:
    """Bounds on each column of `table`, which has a row per theta. Every box must hold a theta."""
    slack = 1e-13 * np.abs(thetas).max(axis=0)
    columns = np.arange(table.shape[1])[:, None, None]
    found = []
    for alpha in alphas:
        focal, rows = boxes(space, alpha), []
        for lower, upper, _ in focal:
            inside = np.flatnonzero(((thetas >= lower - slack) & (thetas <= upper + slack)).all(1))
            part = table[inside]
            rows.append(inside[np.column_stack([part.argmin(axis=0), part.argmax(axis=0)])])
        chosen, masses = np.stack(rows, axis=2), np.array([mass for _, _, mass in focal])
        found.append(Envelope(float(alpha), table[chosen, columns] @ masses, chosen, masses))
    return found


def reach(table: Array, bands: Array, thetas: Array, space: Space, alphas: Array) -> list[Envelope]:
    """The error of each bound when each entry of `table` may be off by its band.

    That is how far the bound could move outwards, which a less extreme but less certain row may
    decide. The `rows` are those that do.
    """
    size = table.shape[1]
    stacked = np.hstack([table, table - bands, table + bands])
    low, high = slice(size, 2 * size), slice(2 * size, None)
    return [
        Envelope(
            e.alpha,
            np.abs(np.column_stack([e.values[low, 0], e.values[high, 1]]) - e.values[:size]),
            np.stack([e.rows[low, 0], e.rows[high, 1]], axis=1),
            e.masses,
        )
        for e in envelopes(stacked, thetas, space, alphas)
    ]


def search(
    function: Statistics,
    space: Space,
    alphas: Array,
    leading: slice | Array,
    scan: int,
    descents: int,
) -> tuple[Array, Array]:
    """The thetas visited while bounding the `leading` statistics, and all statistics at each.

    Neighbouring statistics have neighbouring extremes, so a few lead the search for hundreds.
    `leading` is a slice if it holds them all.
    """
    remembered = Remembered(function)
    count = len(boxes(space, 0.0))
    descents = descents if count <= DESCEND_UP_TO_BOXES else 0
    bound_cuts(lambda thetas: remembered(thetas, leading), space, alphas, scan, descents)
    if descents and space.parameters and not isinstance(leading, slice):
        # The other statistics' extremes lie mostly on edges and faces, which a scan never meets.
        unit = np.clip(3 * sobol(scan // count, len(space.parameters), seed=3) - 1, 0, 1)
        for lower, upper, _ in (box for alpha in alphas for box in boxes(space, alpha)):
            remembered(np.where(unit == 1, upper, lower + unit * (upper - lower)))
        lower, upper = space.box(alphas[0])
        for step in POLISH_STEPS if count == 1 else ():
            best = decisive(*remembered.visited(), space, alphas[:1])[:MOST_POLISHED]
            moves = step * np.diag(upper - lower)
            for move in (*moves, *-moves):
                remembered(np.clip(best + move, lower, upper))
    return remembered.visited()


def decisive(thetas: Array, table: Array, space: Space, alphas: Array) -> Array:
    """The thetas at which some statistic has some bound."""
    found = envelopes(table, thetas, space, alphas)
    return thetas[np.unique([envelope.rows for envelope in found])]


def scan_points(space: Space, alphas: Array, inner: int) -> Array:
    """The centre, the vertices and `inner` further points of every box."""
    return search(lambda thetas: np.zeros((len(thetas), 1)), space, alphas, slice(1), inner, 0)[0]


def most_used(found: list[Envelope], count: int) -> Array:
    """Up to `count` rows that decide the most bounds, shared fairly between the two sides."""
    chosen = []
    for side in (0, 1):
        rows = np.concatenate([e.rows[:, side].ravel() for e in found])
        masses = np.concatenate([np.tile(e.masses, len(e.rows)) for e in found])
        use = np.bincount(rows, masses)
        chosen.append(np.argsort(-use, kind="stable")[: min(count // 2, np.count_nonzero(use))])
    return np.unique(np.concatenate(chosen))


def nearest(thetas: Array, among: Array, space: Space) -> Array:
    """For each of `thetas`, the index of the closest of `among`."""
    lower, upper = space.box()
    width = np.where(upper > lower, upper - lower, 1.0)
    return np.argmin([(((thetas - theta) / width) ** 2).sum(axis=1) for theta in among], axis=0)
