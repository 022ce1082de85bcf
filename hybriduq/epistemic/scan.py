"""Statistics at a table of thetas, and the bounds and the errors of bounds that follow from it."""

from dataclasses import dataclass, replace

import numpy as np

from hybriduq.common import Array
from hybriduq.epistemic.cuts import Cut, boxes
from hybriduq.variables.space import Space

# A theta on a box's face may miss it by this share of its size.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Scan:
    """Every box of every one of the `alphas` must hold one of the `thetas`."""

    space: Space
    alphas: Array
    thetas: Array
    values: Array
    """(len(thetas), s)."""

    def cuts(self) -> list[Cut]:
        """The extremes of each statistic among the thetas of each box."""
        thetas, slack = self.thetas, ROUNDING * np.abs(self.thetas).max(axis=0)
        columns, found = np.arange(self.values.shape[1])[:, None, None], []
        for alpha in self.alphas:
            focal, rows = boxes(self.space, alpha), []
            for low, high, _ in focal:
                inside = np.flatnonzero(((thetas >= low - slack) & (thetas <= high + slack)).all(1))
                part = self.values[inside]
                rows.append(inside[np.column_stack([part.argmin(axis=0), part.argmax(axis=0)])])
            best, masses = np.stack(rows, axis=2), np.array([mass for _, _, mass in focal])
            found.append(
                Cut(float(alpha), self.values[best, columns] @ masses, thetas, best, masses)
            )
        return found

    def bound_errors(self, bands: Array) -> list[Cut]:
        """The error of each bound when each of the `values` may be off by its band.

        That is max(v + b) - max(v) for an upper bound, so a competing extreme that is less extreme
        but less certain may decide it. The `rows` are those that do.
        """
        stacked = np.hstack([self.values, self.values - bands, self.values + bands])
        errors = []
        for cut in replace(self, values=stacked).cuts():
            (found, low, high), (_, below, above) = np.split(cut.values, 3), np.split(cut.rows, 3)
            moved = np.abs(np.column_stack([low[:, 0], high[:, 1]]) - found)
            errors.append(replace(cut, values=moved, rows=np.stack([below[:, 0], above[:, 1]], 1)))
        return errors

    def decisive(self) -> Array:
        """The thetas at which some statistic has some bound."""
        return self.thetas[np.unique([cut.rows for cut in self.cuts()])]

    def nearest(self, among: Array) -> Array:
        """For each of the thetas, the index of the closest of `among`."""
        lower, upper = self.space.box()
        width = np.where(upper > lower, upper - lower, 1.0)
        return np.argmin(
            [(((self.thetas - own) / width) ** 2).sum(axis=1) for own in among], axis=0
        )


def most_used(cuts: list[Cut], count: int) -> Array:
    """Up to `count` thetas that decide the most bounds, shared fairly between the two sides."""
    chosen = []
    for side in (0, 1):
        rows = np.concatenate([cut.rows[:, side].ravel() for cut in cuts])
        use = np.bincount(
            rows, np.concatenate([np.tile(cut.masses, len(cut.rows)) for cut in cuts])
        )
        chosen.append(np.argsort(-use, kind="stable")[: min(count // 2, np.count_nonzero(use))])
    return cuts[0].thetas[np.unique(np.concatenate(chosen))]
