"""A cantilever on a yielding base spring, pushed to a target drift."""

import openseespy.opensees as ops
from frame import column

target = 0.09
steps = 10

if __name__ == "__main__":
    column.build()
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(3, 1.0, 0.0, 0.0)
    ops.system("BandGeneral")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-10, 30)
    ops.algorithm("Newton")
    ops.integrator("DisplacementControl", 3, 1, target / steps)
    ops.analysis("Static")
    ops.analyze(steps)
    print(f"base shear: {ops.getLoadFactor(1):.10g}")
