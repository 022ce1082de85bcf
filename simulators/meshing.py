"""Small plane meshes, and their text as a CalculiX include file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

Array: TypeAlias = NDArray[Any]

# Takes the coordinates x and y, and says which points are meant.
Where: TypeAlias = Callable[[Array, Array], Array]

# Centre x, centre y and radius.
Circle: TypeAlias = tuple[float, float, float]


@dataclass
class Mesh:
    """Nodes and elements are numbered from 1, in the order they are added."""

    points: list[tuple[float, float]] = field(default_factory=list)
    elements: list[tuple[str, list[int]]] = field(default_factory=list)
    cards: list[str] = field(default_factory=list)

    def add_nodes(self, points: Array) -> Array:
        first = len(self.points) + 1
        self.points += [(float(x), float(y)) for x, y in points]
        return np.arange(first, len(self.points) + 1)

    def add_part(self, name: str, kind: str, points: Array, cells: Array) -> Array:
        """Add elements whose `cells` index `points`, and return the new node numbers."""
        used, cells_used = np.unique(cells, return_inverse=True)
        nodes = self.add_nodes(points[used])
        self.cards.append(f"*ELEMENT, TYPE={kind}, ELSET={name}")
        for cell in nodes[cells_used.reshape(cells.shape)].tolist():
            self.elements.append((kind, cell))
            self.cards.append(_row([len(self.elements), *cell]))
        return nodes

    def select(self, nodes: Array, where: Where) -> Array:
        return nodes[where(*np.array(self.points)[nodes - 1].T)]

    def node_set(self, name: str, nodes: Array) -> None:
        self.cards.append(f"*NSET, NSET={name}")
        self.cards += [_row(nodes[i : i + 12]) for i in range(0, len(nodes), 12)]

    def surface(self, name: str, nodes: Array) -> None:
        """The element edges with both ends among `nodes`."""
        self.cards.append(f"*SURFACE, NAME={name}")
        for number, (kind, cell) in enumerate(self.elements, 1):
            corners = cell[: 3 if kind.endswith("6") else 4]
            for side, ends in enumerate(zip(corners, [*corners[1:], corners[0]]), 1):
                if np.isin(ends, nodes).all():
                    self.cards.append(f"{number}, S{side}")

    def equation(self, terms: Sequence[tuple[int, int, float]]) -> None:
        """The sum of factor * displacement is zero, over (node, direction, factor)."""
        self.cards += ["*EQUATION", str(len(terms))]
        self.cards += [f"{node}, {direction}, {factor:.12g}" for node, direction, factor in terms]

    def average(self, name: str, nodes: Array, weights: Array, directions: Iterable[int]) -> int:
        """A new node that moves as the mean of `nodes`, so a force on it is spread over them."""
        (handle,) = self.add_nodes(np.array(self.points)[nodes - 1].mean(axis=0)[None])
        self.node_set(name, np.array([handle]))
        for direction in directions:
            shares = [(n, direction, -w) for n, w in zip(nodes, weights / weights.sum())]
            self.equation([(handle, direction, 1.0), *shares])
        return int(handle)

    def text(self) -> str:
        rounded = np.round(self.points, 8) + 0.0
        nodes = [f"{n}, {x:.9g}, {y:.9g}" for n, (x, y) in enumerate(rounded, 1)]
        heading = ["** Written by `python -m simulators.write_meshes`.", "*NODE, NSET=NODES"]
        return "\n".join([*heading, *nodes, *self.cards, ""])


def _row(numbers: Iterable[int]) -> str:
    return ", ".join(map(str, numbers))


def graded(size: float, even_up_to: float, length: float, growth: float) -> Array:
    """Stations from 0 to `length`: `size` apart at first, then ever wider."""
    stations, step = [0.0], size
    while stations[-1] + 1.5 * step < length:
        step *= growth if stations[-1] > even_up_to - size / 2 else 1
        stations.append(stations[-1] + step)
    return np.array([s for s in stations if s < length - step / 2] + [length])


def grid(xs: Array, ys: Array) -> tuple[Array, Array]:
    """Points and anticlockwise four-node cells of a rectangle."""
    points = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1)
    index = np.arange(len(xs) * len(ys)).reshape(len(xs), len(ys))
    corners = [index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]]
    return points.reshape(-1, 2), np.stack(corners, axis=-1).reshape(-1, 4)


def with_midsides(points: Array, cells: Array, circles: Sequence[Circle] = ()) -> tuple[Array, ...]:
    """Quadratic cells from linear ones. Edges with both ends on one of `circles` follow it."""
    pairs = np.sort(np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1), axis=-1)
    edges, which = np.unique(pairs.reshape(-1, 2), axis=0, return_inverse=True)
    middles = points[edges].mean(axis=1)
    for circle in circles:
        centre, radius = circle[:2], circle[2]
        curved = on_circle(circle)(*points.T)[edges].all(axis=1)
        spokes = middles[curved] - centre
        middles[curved] = centre + radius * spokes / np.linalg.norm(spokes, axis=1, keepdims=True)
    midsides = len(points) + which.reshape(cells.shape)
    return np.vstack([points, middles]), np.hstack([cells, midsides])


def on_circle(circle: Circle) -> Where:
    centre_x, centre_y, radius = circle
    return lambda x, y: np.abs(np.hypot(x - centre_x, y - centre_y) - radius) < 1e-6


def arc(circle: Circle, angles: Array) -> Array:
    return np.column_stack([np.cos(angles), np.sin(angles)]) * circle[2] + circle[:2]


def triangulate(outline: Array, inside: Where, size: float) -> tuple[Array, Array]:
    """Anticlockwise triangles on the `outline` points and on a lattice of spacing `size`."""
    low, high = outline.min(axis=0), outline.max(axis=0)
    rows = np.arange(low[1], high[1], size * np.sqrt(3) / 2)
    columns = np.arange(low[0], high[0], size)
    lattice = np.array([(x + size / 2 * (i % 2), y) for i, y in enumerate(rows) for x in columns])
    clear = KDTree(outline).query(lattice)[0] > 0.7 * size
    points = np.vstack([outline, lattice[clear & inside(*lattice.T)]])
    cells = Delaunay(points).simplices
    sides = points[cells[:, 1:]] - points[cells[:, :1]]
    solid = np.linalg.det(sides) > 1e-6  # Points on a straight edge may give flat triangles.
    return points, cells[solid & inside(*points[cells].mean(axis=1).T)]
