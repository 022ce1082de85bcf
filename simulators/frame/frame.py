"""A two-bay, ten-storey spatial frame with rigid floors, in OpenSees (N, m, Pa).

Two plane frames stand 6 m apart, each with two bays of 6 m and storeys of 3 m. Columns are
square; beams are one and a half times as deep as wide. Each floor's load acts along the bays, at
the floor's centre.

As a script it reads `roof_drift`'s arguments from input.json and prints the drift in millimetres.
"""

import json
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import openseespy.opensees as ops

BAY, STOREY = 6.0, 3.0
GRID = list(product(range(3), range(2)))
COLUMN, BEAM = 1, 2  # The tags of the two geometric transformations.


def _node(floor: int, i: int, j: int) -> int:
    return 100 * floor + 10 * i + j + 1


def _centre(floor: int) -> int:
    return 100 * floor + 99


def _section(area: float, modulus: float, aspect: float) -> tuple[float, ...]:
    """A, E, G, J, Iy and Iz of a rectangle whose depth is `aspect` times its width."""
    torsion = area**2 / aspect * (1 / 3 - 0.21 / aspect * (1 - aspect**-4 / 12))
    return area, modulus, modulus / 2.4, torsion, area**2 * aspect / 12, area**2 / aspect / 12


def roof_drift(
    Eb: float, Ec: float, Ac1: float, Ac2: float, Ab: float, loads: Sequence[float]
) -> float:
    """The roof's sway under `loads`, which begin at the first floor."""
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.geomTransf("Linear", COLUMN, 1.0, 0.0, 0.0)
    ops.geomTransf("Linear", BEAM, 0.0, 0.0, 1.0)
    for floor, (i, j) in product(range(11), GRID):
        ops.node(_node(floor, i, j), i * BAY, j * BAY, floor * STOREY)
    for i, j in GRID:
        ops.fix(_node(0, i, j), 1, 1, 1, 1, 1, 1)

    members = []
    for floor in range(1, 11):
        ops.node(_centre(floor), BAY, BAY / 2, floor * STOREY)
        ops.fix(_centre(floor), 0, 0, 1, 1, 1, 0)
        ops.rigidDiaphragm(3, _centre(floor), *(_node(floor, i, j) for i, j in GRID))
        column, beam = _section(Ac1 if floor == 1 else Ac2, Ec, 1.0), _section(Ab, Eb, 1.5)
        for i, j in GRID:
            here = _node(floor, i, j)
            members.append((_node(floor - 1, i, j), here, *column, COLUMN))
            neighbours = [place for place in ((i + 1, j), (i, j + 1)) if place in GRID]
            members += [(here, _node(floor, *place), *beam, BEAM) for place in neighbours]
    for tag, member in enumerate(members, 1):
        ops.element("elasticBeamColumn", tag, *member)

    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for floor, load in enumerate(loads, 1):
        ops.load(_centre(floor), load, 0.0, 0.0, 0.0, 0.0, 0.0)
    ops.constraints("Transformation")
    ops.numberer("Plain")
    ops.system("ProfileSPD")
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1) != 0:  # OpenSees would still exit with 0.
        raise RuntimeError("the frame's analysis failed")
    return float(ops.nodeDisp(_centre(10), 1))


if __name__ == "__main__":
    inputs = json.loads(Path("input.json").read_text(encoding="utf-8"))
    print("drift =", 1000 * roof_drift(**inputs))
