"""Half of one of a disk's 37 sectors, cut through its hollow pin (mm). The x axis is radial."""

import numpy as np

from simulators.meshing import Array, Mesh, arc, grid, on_circle, triangulate, with_midsides

REFINEMENT = {"coarse": 1, "fine": 2}
BORE, RIM = (0.0, 0.0, 90.0), (0.0, 0.0, 160.0)
PIN_AT, PIN_RADIUS, PIN_BORE = 142.0, 6.0, 3.0
HALF_SECTOR = np.pi / 37
COLLAR = 9.5  # Up to this distance from the pin's centre the disk is meshed in rings.


def _inside(x: Array, y: Array) -> Array:
    radius = np.hypot(x, y)
    within = (radius > BORE[2]) & (radius < RIM[2]) & (y > 0) & (y < x * np.tan(HALF_SECTOR))
    return within & (np.hypot(x - PIN_AT, y) > PIN_RADIUS)


def build(refinement: int) -> Mesh:
    size, angles = 8 / refinement, np.linspace(0, np.pi, 6 * refinement + 1)
    hole, pin_bore = (PIN_AT, 0.0, PIN_RADIUS), (PIN_AT, 0.0, PIN_BORE)
    radii = np.linspace(BORE[2], RIM[2], 9 * refinement + 1)[1:-1]
    cut = radii[np.abs(radii - PIN_AT) > COLLAR + size / 3]
    outline = [
        *(arc(edge, np.linspace(0, HALF_SECTOR, refinement + 1)) for edge in (BORE, RIM)),
        np.outer(cut, [1, 0]),
        np.outer(radii, [np.cos(HALF_SECTOR), np.sin(HALF_SECTOR)]),
        *(arc((PIN_AT, 0.0, r), angles) for r in np.geomspace(PIN_RADIUS, COLLAR, refinement + 1)),
    ]
    mesh = Mesh()
    points, cells = triangulate(np.vstack(outline), _inside, size)
    disk = mesh.add_part("DISK", "CPS6", *with_midsides(points, cells, [BORE, RIM, hole]))
    polar, cells = grid(np.linspace(PIN_BORE, PIN_RADIUS, refinement + 1), angles)
    points = arc((0.0, 0.0, 1.0), polar[:, 1]) * polar[:, :1] + (PIN_AT, 0.0)
    pin = mesh.add_part("PIN", "CPS8", *with_midsides(points, cells, [hole, pin_bore]))

    mesh.node_set("DISK", disk)
    mesh.node_set("CUT", mesh.select(np.concatenate([disk, pin]), lambda x, y: y < 1e-6))
    mesh.surface("HOLE", mesh.select(disk, on_circle(hole)))
    mesh.surface("SHANK", mesh.select(pin, on_circle(hole)))
    sine, cosine = np.sin(HALF_SECTOR), np.cos(HALF_SECTOR)
    for node in mesh.select(disk, lambda x, y: np.abs(y * cosine - x * sine) < 1e-6):
        mesh.equation([(node, 2, cosine), (node, 1, -sine)])
    inner = mesh.select(pin, on_circle(pin_bore))
    weights = np.r_[0.5, np.ones(len(angles) - 2), 0.5, np.full(len(angles) - 1, 2.0)]
    mesh.average("BLADE", inner, weights, directions=(1,))
    return mesh
