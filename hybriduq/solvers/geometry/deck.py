"""Where the nodes and elements of an ABAQUS or CalculiX deck lie."""

import re

import numpy as np

from hybriduq.common import Array, StudyError
from hybriduq.solvers.expressions import Scope
from hybriduq.solvers.external.keywords import Card
from hybriduq.solvers.external.mesh import Member, read_mesh
from hybriduq.solvers.external.numbers import parse_number
from hybriduq.solvers.geometry.element_shapes import element_shape
from hybriduq.solvers.geometry.grid import Grid, NoGeometry


def deck_grid(cards: list[Card]) -> Grid:
    """Each instance is moved to its place in the assembly."""
    if not cards:
        raise NoGeometry("the deck, or a file that it includes, was not found")
    if (mesh := read_mesh(cards)) is None or any(card.keyword == "NMAP" for card in cards):
        raise NoGeometry("the deck does not list its nodes and elements one by one")
    try:
        grid = Grid(_nodes(cards, _Numbers(cards)))
        shapes = {kind: element_shape(kind) for kind in set(mesh.types.values())}
        for element, kind in mesh.types.items():
            if shape := shapes[kind]:
                nodes = mesh.nodes_of([element])
                grid.cells[element] = shape[0], [nodes[index] for index in shape[1]]
            else:
                grid.unknown[element] = kind
    except (ValueError, LookupError) as error:
        raise NoGeometry(f"the deck's nodes and elements could not be read ({error})") from None
    return grid


class _Numbers:
    """A deck's numbers, which ABAQUS lets *PARAMETER work out."""

    def __init__(self, cards: list[Card]) -> None:
        self._values: dict[str, float] = {}
        lines = (line for card in cards if card.keyword == "PARAMETER" for line in card.lines)
        for name, _, formula in (line.partition("#")[0].partition("=") for line in lines):
            scope = Scope(self._values, {})
            try:
                (value,) = scope.evaluate([scope.parse(formula.strip())], self._values)
                self._values[name.strip()] = float(value)
            except StudyError:
                self._values.pop(name.strip(), None)  # Text, perhaps; no matter unless it is used.

    def __call__(self, line: str) -> list[float]:
        return [self._number(word.strip()) for word in line.rstrip(", \t").split(",")]

    def _number(self, word: str) -> float:
        if name := re.fullmatch(r"<(\w+)>", word):
            if name[1] not in self._values:
                raise ValueError(f"the parameter {word} has no known value")
            return self._values[name[1]]
        return parse_number(word) if word else 0.0


def _nodes(cards: list[Card], numbers: _Numbers) -> dict[Member, tuple[float, ...]]:
    nodes: dict[Member, tuple[float, ...]] = {}
    parts: dict[str, dict[int, Array]] = {}
    outside: dict[int, Array] = {}
    current, system, instance = outside, list[float](), Card("", {})
    for card in cards:
        if card.keyword == "SYSTEM":
            system = [value for line in card.lines for value in numbers(line)]
        elif card.keyword == "NODE" and card.lines:
            rows = np.array([[*numbers(line), 0, 0, 0][:4] for line in card.lines])
            points = _in_system(_cartesian(rows[:, 1:], card.options.get("SYSTEM", "R")), system)
            current.update(zip(rows[:, 0].astype(int).tolist(), points))
        elif card.keyword == "PART":
            current, system = parts.setdefault(card.options["NAME"], {}), []
        elif card.keyword == "INSTANCE":
            current, system, instance = dict(parts[card.options["PART"]]), [], card
        elif card.keyword in ("ENDPART", "ENDINSTANCE"):
            if card.keyword == "ENDINSTANCE" and current:
                points = _positioned(np.array([*current.values()]), [*map(numbers, instance.lines)])
                members = ((instance.options["NAME"], label) for label in current)
                nodes.update(zip(members, map(tuple, points.tolist())))
            current, system = outside, []
    return nodes | {("", label): tuple(point.tolist()) for label, point in outside.items()}


def _cartesian(points: Array, system: str) -> Array:
    """From (r, θ, z) for `C`, or (r, θ, φ) with φ above the plane for `S`, in degrees."""
    if system[:1] not in ("C", "S"):
        return points
    radius, around, height = points[:, 0], np.radians(points[:, 1]), points[:, 2]
    if system[0] == "S":
        radius, height = radius * np.cos(np.radians(height)), radius * np.sin(np.radians(height))
    return np.column_stack([radius * np.cos(around), radius * np.sin(around), height])


def _in_system(points: Array, system: list[float]) -> Array:
    """*SYSTEM gives an origin, then perhaps a point on its x-axis and one in its xy-plane."""
    origin, ahead, aside = np.reshape([*system, *[0.0] * 9][:9], (3, 3))
    if len(system) <= 3:
        return points + origin
    z = np.cross(ahead - origin, aside - origin) if len(system) > 6 else np.array([0.0, 0.0, 1.0])
    y = np.cross(z, ahead - origin)
    axes = np.array([np.cross(y, z), y, z])
    return origin + points @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))


def _positioned(points: Array, lines: list[list[float]]) -> Array:
    """An instance is translated, and then turned by an angle about the line from a to b.

    v' = v cos θ + (k × v) sin θ + k (k · v)(1 - cos θ), with k that line's direction (Rodrigues).
    """
    for line in lines:
        if len(line) < 7:
            points = points + [*line, 0, 0][:3]
        elif angle := np.radians(line[6]):
            axis, moved = np.subtract(line[3:6], line[:3]), points - line[:3]
            axis /= np.linalg.norm(axis)
            along = np.outer(moved @ axis, axis)
            turned = (moved - along) * np.cos(angle) + np.cross(axis, moved) * np.sin(angle)
            points = along + turned + line[:3]
    return points
