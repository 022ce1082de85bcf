"""Two tooth flanks that touch at the pitch point, cut along the line of action (mm).

Each flank is a cylinder of the involute's radius of curvature there: the pitch radius times the
sine of the pressure angle.
"""

import numpy as np

from simulators.meshing import Mesh, graded, grid

REFINEMENT = {"coarse": 1, "fine": 3}
SUN_RADIUS, PLANET_RADIUS = np.array([36, 21]) * 1.5 / 2 * np.sin(np.radians(20))
BLOCK = 1.2  # Half a tooth's thickness, and 17 times the contact's half-width.
OVERLAP = 1e-5  # Closes the contact at the start, which holds the sun's flank in place.


def build(refinement: int) -> Mesh:
    size, growth = 0.03 / refinement, 1 + 1.8 / refinement
    across = graded(size, 0.08, BLOCK, growth)
    deep = graded(size, 0.0, BLOCK, 1 + 1.2 / refinement)
    mesh = Mesh()
    for name, radius, side in (("SUN", SUN_RADIUS, 1), ("PLANET", PLANET_RADIUS, -1)):
        points, cells = grid(across, np.sort(side * deep))
        x, depth = points[:, 0], np.abs(points[:, 1]) / BLOCK
        flank = radius - np.sqrt(radius**2 - x**2) - OVERLAP / 2
        points[:, 1] += side * flank * (1 - depth)
        nodes = mesh.add_part(name, "CPE4", points, cells)
        mesh.surface(f"{name}_FLANK", nodes[(depth == 0) & (x < 0.2)])
        mesh.node_set(f"{name}_AXIS", nodes[x == 0])
        mesh.node_set(f"{name}_BACK", back := nodes[depth == 1])
        if name == "SUN":
            mesh.node_set("LOADED", back[:1])
            for node in back[1:]:
                mesh.equation([(node, 2, 1.0), (back[0], 2, -1.0)])
    return mesh
