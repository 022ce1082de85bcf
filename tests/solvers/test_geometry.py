"""Meshes from decks and from .frd files, and the .vtu files that are made of them."""

import subprocess

import meshio
import numpy as np
import pytest
from needs import needs_program

from hybriduq.solvers.external.keywords import read_cards
from hybriduq.solvers.geometry.deck import deck_grid
from hybriduq.solvers.geometry.element_shapes import element_shape
from hybriduq.solvers.geometry.frd import frd_grid
from hybriduq.solvers.geometry.grid import NoGeometry
from hybriduq.solvers.geometry.vtu import write_vtu

# The corners between which VTK has each further node.
EDGES = {
    "line3": "01",
    "triangle6": "01 12 20",
    "quad8": "01 12 23 30",
    "tetra10": "01 12 20 03 13 23",
    "wedge15": "01 12 20 34 45 53 03 14 25",
    "hexahedron20": "01 12 23 30 45 56 67 74 04 15 26 37",
}
MIXED = """*NODE
1, 0, 0
2, 1., 0
3, 1, 1
4, 0, 1
9, 5, 5, 5
*ELEMENT, TYPE=CPS3
20, 1, 2, 3
*ELEMENT, TYPE=T2D2
5, 3, 4
*ELEMENT, TYPE=U1
6, 1, 4
*ELEMENT, TYPE=CPS3
10, 1, 3, 4
"""


def grid_of(deck, **includes):
    return deck_grid(read_cards("job", {"job": deck, **includes}.get))


def members(*labels):
    return [("", label) for label in labels]


@pytest.mark.parametrize(
    ("shape", "types"),
    {
        "hexahedron": "C3D8 C3D8R C3D8I DC3D8 SC8R COH3D8 F3D8",
        "hexahedron20": "C3D20RH DC3D20",
        "tetra10": "C3D10 C3D10M C3D10T",
        "wedge": "C3D6 SC6R",
        "quad": "CPS4R CPE4H CAX4 S4 S4R5 M3D4 DC2D4 R3D4",
        "quad8": "CPE8R CAX8 S8R M3D8",
        "triangle": "CPS3 S3 STRI3",
        "triangle6": "CPE6M S6 STRI65",
        "line": "T3D2 T2D2 B21 B31R B33 PIPE31 SAX1 SPRINGA",
        "line3": "T3D3 B22 B32R SAX2",
        None: "MASS SPRING1 U1 DCOUP3D C3D27",
    }.items(),
)
def test_the_usual_elements_have_their_shapes(shape, types):
    assert {(element_shape(kind) or [None])[0] for kind in types.split()} == {shape}


def test_instances_are_moved_then_turned_and_parameters_are_worked_out():
    deck = """*PARAMETER
material = 'steel'
half = 1.5  # mm
length = 2 * half
*PART, NAME=Bar
*INCLUDE, INPUT=bar
*END PART
*ASSEMBLY, NAME=All
*INSTANCE, NAME=Left, PART=Bar
*END INSTANCE
*INSTANCE, NAME=Right, PART=Bar
10., 0., 0.
10., 0., 0., 10., 0., 2., 90.
*END INSTANCE
*NODE
1, 0, 0, 7
*END ASSEMBLY
"""
    grid = grid_of(deck, bar="*NODE\n1, 0, 0\n2, <length>, 0\n*ELEMENT, TYPE=B31\n1, 1, 2\n")
    assert grid.nodes["LEFT", 2] == (3, 0, 0) and grid.nodes["", 1] == (0, 0, 7)
    assert grid.nodes["RIGHT", 2] == pytest.approx((10, 3, 0))
    assert grid.cells["RIGHT", 1] == ("line", [("RIGHT", 1), ("RIGHT", 2)])
    with pytest.raises(NoGeometry, match="ABAQUS's own numbers"):
        grid.carrying("element", members(1, 2))


def test_nodes_in_other_systems_of_coordinates():
    deck = "*NODE, SYSTEM=C\n1, 2, 90, 1\n*SYSTEM\n1, 1, 0, 1, 3, 0\n*NODE\n2, 2, 1\n"
    nodes = grid_of(deck + "*SYSTEM\n*NODE, SYSTEM=S\n3, 2, 0, 90\n").nodes
    assert [*nodes.values()] == pytest.approx(np.array([(0, 2, 1), (0, 3, 0), (0, 0, 2)]))


@pytest.mark.parametrize(
    ("deck", "labels", "reason"),
    [
        (MIXED, [20, 21], "no element 21"),
        (MIXED, [6], "`U1` cannot be drawn"),
        (MIXED + "*NGEN\n1, 4\n", [20], "one by one"),
        (MIXED + "*INCLUDE, INPUT=absent\n", [20], "not found"),
        (MIXED + "*NODE\n8, <x>\n", [20], "<x> has no known value"),
        (MIXED + "11, 1, 2, 77\n", [20], "element 11 has a node"),
    ],
)
def test_a_mesh_that_cannot_carry_the_results_says_why(deck, labels, reason):
    with pytest.raises(NoGeometry, match=reason):
        grid_of(deck).carrying("element", members(*labels))


def test_each_value_reaches_its_own_element_or_node(tmp_path):
    mesh, remarks = grid_of(MIXED).carrying("element", members(5, 6, 10))
    assert remarks == ["1 element(s) of type `U1` are only in the table"]
    write_vtu(tmp_path / "a.vtu", mesh, "element", {"value": np.array([0.5, 0.6, 1.0])})
    read = meshio.read(tmp_path / "a.vtu")
    assert read.cells_dict["triangle"].tolist() == [[0, 1, 2], [0, 2, 3]]
    assert read.cell_data_dict["value"]["triangle"] == pytest.approx([np.nan, 1.0], nan_ok=True)
    assert read.cell_data_dict["value"]["line"] == [0.5]

    mesh, _ = grid_of(MIXED).carrying("node", members(2, 9))
    write_vtu(tmp_path / "b.vtu", mesh, "node", {"node": np.array([2, 9])})
    read = meshio.read(tmp_path / "b.vtu")
    assert read.point_data["node"].tolist() == [0, 2, 0, 0, 9]
    assert read.points[read.cells_dict["vertex"].ravel()].tolist() == [[5, 5, 5]]


@needs_program("ccx")
@pytest.mark.parametrize(
    ("output", "shapes"),
    [("3D", {"hexahedron20", "wedge15"}), ("2D", {"quad8", "triangle6", "line3"})],
)
def test_midside_nodes_lie_where_vtk_expects_them(output, shapes, tmp_path):
    nodes = "".join(f"{1 + x + 5 * y}, {x}, {y}, 0\n" for y in range(3) for x in range(5))
    deck = f"""*NODE
{nodes}*ELEMENT, TYPE=S8, ELSET=SHELL
1, 1, 3, 13, 11, 2, 8, 12, 6
*ELEMENT, TYPE=S6, ELSET=SHELL
2, 3, 5, 13, 4, 9, 8
*ELEMENT, TYPE=B32, ELSET=BEAM
3, 5, 10, 15
*MATERIAL, NAME=M
*ELASTIC
1000, 0.3
*SHELL SECTION, ELSET=SHELL, MATERIAL=M
0.1
*BEAM SECTION, ELSET=BEAM, MATERIAL=M, SECTION=RECT
0.1, 0.1
0, 0, 1
*BOUNDARY
1, 1, 6
11, 1, 6
*STEP
*STATIC
*CLOAD
15, 3, 0.001
*NODE FILE, OUTPUT={output}
U
*END STEP
"""
    (tmp_path / "job.inp").write_text(deck)
    subprocess.run(["ccx", "-i", "job"], cwd=tmp_path, check=True, capture_output=True)
    written = frd_grid((tmp_path / "job.frd").read_text().splitlines())
    assert {shape for shape, _ in written.cells.values()} == shapes
    for grid in (written, grid_of(deck)):
        for shape, own in grid.cells.values():
            points = np.array([grid.nodes[node] for node in own])
            middles = [points[list(map(int, edge))].mean(axis=0) for edge in EDGES[shape].split()]
            assert points[-len(middles) :] == pytest.approx(np.array(middles), abs=1e-4)
    mesh, _ = written.carrying("element", members(1, 2, 3))
    write_vtu(tmp_path / "a.vtu", mesh, "element", {"element": np.array([1, 2, 3])})
    assert sorted(np.hstack(meshio.read(tmp_path / "a.vtu").cell_data["element"])) == [1, 2, 3]
