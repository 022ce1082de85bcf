import json
from pathlib import Path

import openseespy.opensees as ops

height, inertia = 3.0, 1.0e-4
E = 2.0e11
My = 1.0e5
hinge = json.loads(Path("hinge.json").read_text())


def build():
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for tag, y in ((1, 0.0), (2, 0.0), (3, height)):
        ops.node(tag, 0.0, y)
    ops.fix(1, 1, 1, 1)
    ops.fix(2, 1, 1, 0)
    ops.uniaxialMaterial("Steel01", 1, My, hinge["stiffness"], hinge["hardening"])
    ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 3)
    ops.geomTransf("Linear", 1)
    ops.element("elasticBeamColumn", 2, 2, 3, 0.01, E, inertia, 1)
