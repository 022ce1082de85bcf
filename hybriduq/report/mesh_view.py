"""A mesh as polygons on the page: a flat one face on, any other from one corner."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from hybriduq.common import Array, Tree
from hybriduq.report.canvas import GREY

_TETRA = ((0, 4, 1, 5, 2, 6), (0, 4, 1, 8, 3, 7), (1, 5, 2, 9, 3, 8), (2, 6, 0, 7, 3, 9))
_WEDGE = (
    *((0, 6, 1, 7, 2, 8), (3, 9, 4, 10, 5, 11), (0, 6, 1, 13, 4, 9, 3, 12)),
    *((1, 7, 2, 14, 5, 10, 4, 13), (2, 8, 0, 12, 3, 11, 5, 14)),
)
_HEXAHEDRON = (
    *((0, 8, 1, 9, 2, 10, 3, 11), (4, 12, 5, 13, 6, 14, 7, 15), (0, 8, 1, 17, 5, 12, 4, 16)),
    *((1, 9, 2, 18, 6, 13, 5, 17), (2, 10, 3, 19, 7, 14, 6, 18), (3, 11, 0, 16, 4, 15, 7, 19)),
)
_PYRAMID = ((0, 5, 1, 6, 2, 7, 3, 8), *((i, 5, (i + 1) % 4, 5, 4, 5) for i in range(4)))
# The way round each face, by corner and midside node in turn. A first-order cell lacks the latter.
SOLIDS = {"tetra": _TETRA, "wedge": _WEDGE, "hexahedron": _HEXAHEDRON, "pyramid": _PYRAMID}
SURFACES = {"triangle": ((0, 3, 1, 4, 2, 5),), "quad": ((0, 4, 1, 5, 2, 6, 3, 7),)}
# With more faces than this, each is too small to show its edges or its nodes' own colours.
MANY_FACES = 4000
# Towards the viewer, along the mesh's longest, middle and shortest extent.
CORNER = np.array([0.45, 0.4, 0.8])
NO_RESULT = (0.93, 0.93, 0.93, 1.0)


@dataclass(frozen=True, eq=False)
class MeshView:
    polygons: Array
    """(n, 8, 2), the farthest first. A shorter one repeats its last point."""
    sites: Array
    """(n, k): those whose colour each may take, or -1."""
    widths: Array
    """Of the lines round them: wide for a bar, fine for an element's outline, else 0."""
    outlines: Array
    """Which are not filled."""
    light: Array
    positions: Array
    """(sites, 2): where each node, or the middle of each element, is on the page."""
    axes: Array
    """(3, 2): the directions of x, y and z on the page."""
    flat: bool

    def draw(self, axes: Axes, colours: Array, ranks: Array) -> None:
        """In the sites' (sites, 4) colours. A face of several takes that of the highest rank."""
        best = np.append(ranks, -np.inf)[self.sites].argmax(axis=1)
        fill = np.vstack([colours, NO_RESULT])[self.sites[np.arange(len(best)), best]]
        fill[:, :3] *= self.light[:, None]
        edges = np.where(self.outlines[:, None], (0.1, 0.13, 0.17, 0.45), fill)
        fill[self.outlines, 3] = 0
        # A hairline of its own colour closes the seam between two polygons.
        widths = np.maximum(self.widths, 0.15)
        shapes = PolyCollection(self.polygons, facecolors=fill, edgecolors=edges, linewidths=widths)  # type: ignore[arg-type]
        shapes.set_rasterized(True)
        axes.add_collection(shapes)
        low, high = self.polygons.min(axis=(0, 1)), self.polygons.max(axis=(0, 1))
        size = (high - low).max() or 1.0
        origin = low - 0.07 * size
        for name, direction in zip("xyz", self.axes):
            if np.linalg.norm(direction) > 0.1:
                axes.plot(*np.transpose([origin, origin + 0.06 * size * direction]), c=GREY, lw=0.7)
                x, y = origin + 0.06 * size * direction * (1 + 0.4 / np.linalg.norm(direction))
                axes.text(x, y, name, color=GREY, size=7, ha="center", va="center")
        margin = size * (0.09 if self.flat else 0.16)
        axes.set(xlim=(low[0] - margin, high[0] + 0.04 * size), aspect="equal")
        axes.set(ylim=(low[1] - margin, high[1] + 0.06 * size))
        axes.set_axis_off()


def view_mesh(mesh: Tree, entity: str, count: int, facing: int) -> MeshView:
    """Of a mesh with `count` sites, seen from the side on which the site `facing` lies."""
    points, cells = mesh["points"], list(mesh["cells"].values())
    centres = np.vstack([points[nodes].mean(axis=1) for nodes in cells])
    positions = np.full((count + 1, 3), np.nan)
    positions[mesh["sites"]] = points if entity == "node" else centres
    faces, sizes, owners = _faces(mesh["cells"])
    camera, flat = _camera(points[np.unique(faces)], positions[facing])
    corners = points[faces] @ camera.T
    order = np.argsort(corners[..., 2].min(axis=1) + corners[..., 2].max(axis=1), kind="stable")
    order = np.argsort(sizes < 0, kind="stable") if flat else order
    faces, sizes, owners, corners = faces[order], sizes[order], owners[order], corners[order]
    normals = np.cross(corners, np.roll(corners, 1, axis=1)).sum(axis=1)
    lit = np.abs(normals @ [-0.2, 0.5, 0.84]) / (np.linalg.norm(normals, axis=1) + 1e-300)
    light = np.where(flat | (sizes < 0), 1.0, 0.8 + 0.2 * lit)
    polygons, widths = corners[..., :2], np.where(sizes < 0, 2.5, 0.0)
    sites = mesh["sites"][faces if entity == "node" else owners[:, None]]
    face, outlines = np.arange(len(faces)), np.zeros(len(faces), dtype=bool)
    if len(faces) <= MANY_FACES:
        polygons, sites, face, outlines = _in_detail(polygons, sites, sizes)
    widths = np.where(outlines, 0.2, widths[face])
    page = camera[:2].T
    return MeshView(
        polygons, sites, widths, outlines, light[face], positions[:-1] @ page, page, flat
    )


def _faces(cells: Tree) -> tuple[Array, Array, Array]:
    """The (n, 8) nodes round each outer face, their count (negated for a line), and its cell."""
    found, start = [], 0
    for shape, nodes in cells.items():
        family = shape.rstrip("0123456789")
        rounds = (SOLIDS | SURFACES).get(family) or [(0, 2, 1)]
        for whole in rounds:
            way = [index for index in whole if index < nodes.shape[1]]
            size = -len(way) if family == "line" else len(way)
            facts = np.tile([size, family in SOLIDS], (len(nodes), 1))
            padded = nodes[:, (way + way[-1:] * 8)[:8]]
            found.append(np.column_stack([padded, facts, start + np.arange(len(nodes))]))
        start += len(nodes)
    table = np.vstack(found)
    # Two solids share an inner face. Its nodes are counted once, however they were padded.
    keys = np.sort(table[:, :8], axis=1)
    keys[:, 1:][np.diff(keys, axis=1) == 0] = -1
    keys = np.column_stack([np.sort(keys, axis=1), table[:, 9]])
    _, same, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    table = table[(counts[same.ravel()] == 1) | (table[:, 9] == 0)]
    return table[:, :8], table[:, 8], table[:, 10]


def _camera(points: Array, facing: Array) -> tuple[Array, bool]:
    """The rows are the directions to the right, up and to the viewer; and whether it is flat."""
    extent = np.ptp(points, axis=0)
    # Of equal extents, x counts as the longest.
    order = np.argsort(-extent, kind="stable")
    if extent[order[2]] <= 1e-6 * extent.max():
        return np.eye(3)[[*sorted(order[:2]), order[2]]], True
    offset = np.nan_to_num(facing - (points.min(axis=0) + extent / 2))
    towards = np.where(offset < -0.1 * extent, -1.0, 1.0)
    towards[order] *= CORNER / np.linalg.norm(CORNER)
    right = np.cross(np.eye(3)[order[1]], towards)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(towards, right), towards]), False


def _in_detail(polygons: Array, sites: Array, sizes: Array) -> tuple[Array, Array, Array, Array]:
    """Each face in a piece for each of its sites, then its outline; and the face of each piece.

    A node's piece reaches to the middle of its face, and halfway to the nodes beside it.
    """
    pieces, owners, face, outlines = [], [], [], []
    for index, (polygon, own, size) in enumerate(zip(polygons, sites, sizes)):
        parts = [polygon]
        if len(own) > 1:
            nodes = polygon[: abs(size)]
            before, after = ((nodes + np.roll(nodes, shift, axis=0)) / 2 for shift in (1, -1))
            middle = np.broadcast_to(nodes.mean(axis=0), nodes.shape)
            if size < 0:
                before[0], after[-1], middle = nodes[0], nodes[-1], nodes
            parts = list(np.stack([before, nodes, after, *[middle] * 5], axis=1))
        outlined = int(size > 0)
        pieces += parts + [polygon] * outlined
        owners += [*own[: len(parts)]] + [-1] * outlined
        face += [index] * (len(parts) + outlined)
        outlines += [False] * len(parts) + [True] * outlined
    return np.array(pieces), np.array(owners)[:, None], np.array(face), np.array(outlines)
