"""The search for a polynomial of few terms."""

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.surrogates.kriging.trend import EXACT, Trend, polynomials, term_cost

Term = tuple[int, ...]

HIGHEST_DEGREE = 14
MOST_TERMS = 80
PASSES = 4
# Terms often pay only together, so a pass adds this many beyond its best before it prunes.
PATIENCE = 12
# The log odds against a term that is the first to join its inputs, for each input past one.
NEW_INTERACTION = 3.0


def sparse_trend(points: Array, values: Array, bounded: Array, highest: int) -> Trend:
    """Add neighbours of the terms so far, prune by evidence, and repeat while that helps.

    `values` are standardised; `highest` limits the total degree.
    """
    search = _Search(points, values, bounded, highest)
    terms, cost = search.pruned([(0,) * points.shape[1]])
    for _ in range(PASSES):
        found, found_cost = search.pruned(search.grown(terms))
        if found_cost > cost - 0.5:
            break
        terms, cost = found, found_cost
    return Trend(np.array(terms), bounded)


class _Search:
    def __init__(self, points: Array, values: Array, bounded: Array, highest: int) -> None:
        self.values, self.highest = values, highest
        self.tables = [polynomials(own, kind, highest) for own, kind in zip(points.T, bounded)]

    def _columns(self, terms: list[Term]) -> Array:
        return np.prod([table[:, d] for table, d in zip(self.tables, np.array(terms).T)], axis=0)

    def _cost(self, squares: float, terms: int, volume: float) -> float:
        """Minus the log evidence; `volume` is the log determinant of the terms' Gram matrix."""
        freedom = len(self.values) - terms
        misfit = freedom * (1 + np.log(2 * np.pi * (squares / freedom + EXACT)))
        return float(0.5 * (misfit + volume) + term_cost(terms - 1, len(self.tables)))

    def _neighbours(self, term: Term) -> list[Term]:
        """Steps of two as well as one, since an even or odd function lacks every other degree."""
        return [
            (*term[:j], term[j] + step, *term[j + 1 :])
            for step in (1, 2)
            for j in range(len(term))
            if sum(term) + step <= self.highest
        ]

    def grown(self, start: list[Term]) -> list[Term]:
        """Orthogonal least squares: the offered columns are kept orthogonal to the chosen ones."""
        count, chosen, offered, seen = len(self.values), list(start), [], set(start)
        basis, triangle = np.linalg.qr(self._columns(chosen))
        residual = self.values - basis @ (basis.T @ self.values)
        volume = 2 * np.log(np.abs(np.diag(triangle))).sum()
        columns, inputs = np.zeros((count, 0)), np.zeros((0, len(self.tables)), dtype=bool)
        strange = np.zeros(0)
        costs = [self._cost(residual @ residual, len(chosen), volume)]
        latest = start
        while (
            len(chosen) < min(MOST_TERMS, count - 3) and len(costs) - np.argmin(costs) <= PATIENCE
        ):
            fresh = sorted({near for term in latest for near in self._neighbours(term)} - seen)
            if fresh:
                seen.update(fresh)
                offered += fresh
                added, joined = self._columns(fresh), np.array(fresh) > 0
                columns = np.hstack([columns, added - basis @ (basis.T @ added)])
                known = (joined[:, None] == (np.array(chosen) > 0)).all(axis=2).any(axis=1)
                inputs = np.vstack([inputs, joined])
                strange = np.append(strange, ~known * (joined.sum(axis=1) - 1))
            squares, norms = residual @ residual, np.einsum("ij,ij->j", columns, columns)
            if squares < EXACT * count or not (norms > 1e-8).any():
                break
            share = (residual @ columns) ** 2 / np.maximum(norms, 1e-8) / squares
            gain = -0.5 * (count - len(chosen)) * np.log(np.maximum(1 - share, 1e-16))
            best = int(np.argmax(np.where(norms > 1e-8, gain - NEW_INTERACTION * strange, -np.inf)))
            direction = columns[:, best] - basis @ (basis.T @ columns[:, best])
            direction /= np.linalg.norm(direction)
            latest = [offered[best]]
            chosen += latest
            strange[(inputs == inputs[best]).all(axis=1)] = 0
            basis = np.column_stack([basis, direction])
            residual = residual - direction * (direction @ residual)
            columns -= np.outer(direction, direction @ columns)
            volume += np.log(norms[best])
            costs.append(self._cost(residual @ residual, len(chosen), volume))
        return chosen

    def pruned(self, terms: list[Term]) -> tuple[list[Term], float]:
        """The best of the sets left by dropping the least useful term again and again."""
        terms, best = list(terms), (list(terms), np.inf)
        triangle = _triangle(np.column_stack([self._columns(terms), self.values]))
        while terms:
            size = len(terms)
            squares = float((triangle[size:, size] ** 2).sum())
            cost = self._cost(squares, size, 2 * np.log(np.abs(np.diag(triangle)[:size])).sum())
            best = min(best, (list(terms), cost), key=lambda pair: pair[1])
            if size == 1 or size < len(best[0]) - PATIENCE:
                break
            inverse = np.linalg.inv(triangle[:size, :size])
            worth = (inverse @ triangle[:size, size]) ** 2 / (inverse**2).sum(axis=1)
            weakest = 1 + int(np.argmin(worth[1:]))
            del terms[weakest]
            triangle = _triangle(np.delete(triangle, weakest, axis=1))
        return best


def _triangle(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, mode="r"))
