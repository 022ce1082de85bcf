"""A tie rod of one truss element, in N and mm."""

import openseespy.opensees as ops

ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(1, 0.0)
ops.node(2, float("{{ length }}"))
ops.fix(1, 1)
ops.uniaxialMaterial("Elastic", 1, float("{{ modulus }}"))
ops.element("Truss", 1, 1, 2, float("{{ area }}"), 1)
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
ops.load(2, float("{{ load }}"))
ops.system("BandSPD")
ops.numberer("Plain")
ops.constraints("Plain")
ops.integrator("LoadControl", 1.0)
ops.algorithm("Linear")
ops.analysis("Static")
# OpenSees exits with 0 even when it has not converged.
if ops.analyze(1) != 0:
    raise SystemExit("no convergence")
print("stretch =", ops.nodeDisp(2, 1))
