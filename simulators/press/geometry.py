"""A quarter of a press's frame: half the crown, half a column, and its tie rods (m).

The origin is at the middle of the press. One bar stands for the six rods of this side.
"""

import numpy as np

from simulators.meshing import Mesh, grid, with_midsides

REFINEMENT = {"coarse": 1, "fine": 2}
OPENING, COLUMN = 2.0, 1.0  # Half the clear width, and the column's width.
UNDERSIDE, TOP = 2.34, 5.46  # Of the crown.
RAM = 1.0  # Half the width on which the ram pushes.


def build(refinement: int) -> Mesh:
    xs = np.linspace(0, OPENING + COLUMN, 3 * refinement + 1)
    points, cells = grid(xs, np.linspace(0, TOP, 7 * refinement + 1))
    x, y = points[cells].mean(axis=1).T
    solid = cells[(x > OPENING) | (y > UNDERSIDE)]
    mesh = Mesh()
    frame = mesh.add_part("FRAME", "CPS8", *with_midsides(points, solid))
    mesh.node_set("CENTRE", mesh.select(frame, lambda x, y: x < 1e-6))
    mesh.node_set("WAIST", mesh.select(frame, lambda x, y: y < 1e-6))

    # Corners are numbered first, and these are the shares of an even pressure.
    weights = np.r_[0.5, np.ones(refinement - 1), 0.5, np.full(refinement, 2.0)]
    ram = mesh.select(frame, lambda x, y: np.isclose(y, UNDERSIDE) & (x < RAM + 1e-6))
    mesh.average("RAM", ram, weights, directions=(2,))

    axis = OPENING + COLUMN / 2
    rod = mesh.add_part("RODS", "T3D2", np.array([(axis, 0), (axis, TOP)]), np.array([[0, 1]]))
    mesh.node_set("RODS", rod)
    mesh.node_set("WAIST", rod[:1])
    # The nut's node measures how far it is screwed down: the rod's end less its seat.
    seat = mesh.select(frame, lambda x, y: np.isclose(y, TOP) & (x > OPENING - 1e-6))
    nut = mesh.add_nodes(np.array([(axis, TOP)]))
    mesh.node_set("NUT", nut)
    shares = [(node, 2, -weight) for node, weight in zip(seat, weights / weights.sum())]
    mesh.equation([(rod[1], 2, 1.0), (nut[0], 2, -1.0), *shares])
    # Only half of each rod is modelled, so this node moves by twice as much as its end.
    gauge = mesh.add_nodes(np.array([(axis, TOP)]))
    mesh.node_set("STRETCH", gauge)
    mesh.equation([(gauge[0], 2, 1.0), (rod[1], 2, -2.0)])
    return mesh
