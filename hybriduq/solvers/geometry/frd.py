"""The mesh at the top of an ASCII .frd file, where CalculiX has made solids of shells and beams."""

from collections.abc import Iterable

from hybriduq.solvers.external.numbers import parse_number
from hybriduq.solvers.geometry.grid import Grid, NoGeometry

# By the file's number for it. A second-order solid has its upright edges before its upper ones.
_SHAPES = {
    1: ("hexahedron", range(8)),
    2: ("wedge", range(6)),
    3: ("tetra", range(4)),
    4: ("hexahedron20", [*range(12), *range(16, 20), *range(12, 16)]),
    5: ("wedge15", [*range(9), *range(12, 15), *range(9, 12)]),
    6: ("tetra10", range(10)),
    7: ("triangle", range(3)),
    8: ("triangle6", range(6)),
    9: ("quad", range(4)),
    10: ("quad8", range(8)),
    11: ("line", range(2)),
    12: ("line3", range(3)),
}


def frd_grid(lines: Iterable[str]) -> Grid:
    """Reads no further than the mesh."""
    grid, block, width = Grid(), "", 10
    elements: list[tuple[int, int, list[int]]] = []
    try:
        for line in map(str.rstrip, lines):
            if line.startswith(("    2C", "    3C")):
                block, width = line[4], 10 if line[73:75].strip() == "1" else 5
            elif line.startswith("  100C"):
                break
            elif line.startswith(" -1") and block == "2":
                cells = (line[3 + width + 12 * axis :][:12] for axis in range(3))
                grid.nodes["", int(line[3 : 3 + width])] = tuple(map(parse_number, cells))
            elif line.startswith(" -1") and block == "3":
                elements.append((int(line[3 : 3 + width]), int(line[3 + width :][:5]), []))
            elif line.startswith(" -2") and block == "3":
                elements[-1][2].extend(int(line[i : i + width]) for i in range(3, len(line), width))
        for label, kind, nodes in elements:
            shape, order = _SHAPES[kind]
            grid.cells["", label] = shape, [("", nodes[index]) for index in order]
    except (ValueError, LookupError) as error:
        raise NoGeometry(f"the mesh in the .frd file could not be read ({error})") from None
    return grid
