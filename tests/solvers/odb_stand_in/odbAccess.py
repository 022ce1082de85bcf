"""Stands in for ABAQUS's module, under Python 2.7 and 3, with one database of two instances.

Only members that the scripting reference gives these objects exist, and a repository is no dict.
"""


class Thing:
    def __init__(self, **members):
        self.__dict__.update(members)


class Repository:
    def __init__(self, *pairs):
        self._pairs = pairs

    def keys(self):
        return [key for key, _ in self._pairs]

    def __getitem__(self, key):
        return dict(self._pairs)[key]


class FieldOutput(Thing):
    def getSubset(self, region):
        nodal = self.locations[0].position == "NODAL"
        items = region.nodes if nodal else region.elements
        items = [i for one in items for i in one] if region.instanceNames else items
        wanted = [(item.instanceName, item.label) for item in items]
        values = [
            v
            for v in self.values
            if (v.instance.name, v.nodeLabel if nodal else v.elementLabel) in wanted
        ]
        return FieldOutput(**dict(vars(self), values=values))


def item(instance, label):
    return Thing(instanceName=instance, label=label)


def instance(name):
    tip = Thing(nodes=[item(name, 2)], instanceNames=None)
    return Thing(name=name, nodeSets=Repository(("TIP", tip)), elementSets=Repository())


A, B = instance("A-1"), instance("B-1")
ENDS = Thing(nodes=[[item("A-1", 2)], [item("B-1", 2)]], instanceNames=("A-1", "B-1"))


def field(position, labels, rows, double=False):
    values = []
    for owner, label, kind, data in rows:
        is_complex = any(isinstance(number, complex) for number in data)
        parts = {"data": [n.real for n in data], "conjugateData": [n.imag for n in data]}
        parts = {
            key + "Double" * double: own[0] if kind == "SCALAR" else own
            for key, own in parts.items()
        }
        parts["nodeLabel" if position == "NODAL" else "elementLabel"] = label
        precision = "DOUBLE_PRECISION" if double else "SINGLE_PRECISION"
        parts.update(position=position, precision=precision, type=kind, instance=owner)
        values.append(Thing(sectionPoint=None, integrationPoint=1, **parts))
    return FieldOutput(
        locations=[Thing(position=position)],
        componentLabels=labels,
        values=values,
        isComplex=is_complex,
    )


def moved(scale):
    rows = [(A, 1, (0, 0, 0)), (A, 2, (3, 0, 4)), (B, 2, (1, 0, 0))]
    rows = [(owner, label, "VECTOR", [scale * n for n in data]) for owner, label, data in rows]
    return "U", field("NODAL", ("U1", "U2", "U3"), rows, double=True)


def loaded(at, scale):
    stress = [
        (A, 1, "TENSOR_3D_FULL", (scale, 0, 0, 0, 0, 0)),
        (B, 7, "TENSOR_3D_SURFACE", (0, 0, scale)),
    ]
    return frame(
        at,
        moved(scale),
        ("S", field("INTEGRATION_POINT", ("S11", "S22", "S33", "S12", "S13", "S23"), stress)),
        ("CPRESS   ASSEMBLY_UP/ASSEMBLY_LOW", field("NODAL", (), [(A, 2, "SCALAR", (9 * scale,))])),
    )


def frame(at, *fields, **more):
    members = {"mode": None, "cyclicModeNumber": None, "description": "", "loadCase": None}
    return Thing(frameValue=at, fieldOutputs=Repository(*fields), **dict(members, **more))


def history(name, *pairs):
    return Thing(historyOutputs=Repository((name, Thing(data=pairs, conjugateData=None))))


def step(name, procedure, domain, start, frames, *regions):
    own = Thing(
        name=name,
        procedure=procedure,
        domain=domain,
        totalTime=start,
        frames=frames,
        historyRegions=Repository(*regions),
    )
    return name, own


def openOdb(path, readOnly=False):
    assert readOnly and isinstance(path, str)
    with open(path) as file:  # noqa: PTH123
        scale = float(file.read())
    mode = frame(
        1.0,
        moved(1e6),
        mode=1,
        frequency=10.0,
        description="Mode 1: Value = 3947.8 Freq = 10.000 (cycles/time)",
    )
    buckled = frame(1.0, moved(1e6), mode=1, description="Mode         1: EigenValue =  -4.5000")
    steps = Repository(
        step("Load", "*STATIC", "TIME", 0.0, [loaded(0.0, 0), loaded(1.0, scale)]),
        step("Modes", "*FREQUENCY", "MODAL", 1.0, [frame(0.0, mode=0), mode]),
        step("Shake", "*STEADY STATE DYNAMICS", "FREQUENCY", 1.0, [frame(50.0, moved(3 + 4j))]),
        step(
            "Snap",
            "*STATIC, RIKS",
            "ARC_LENGTH",
            1.0,
            [],
            ("Assembly ASSEMBLY", history("LPF", (0.0, 0.0), (0.1, 1.5), (0.2, 1.2))),
        ),
        step(
            "Blast",
            "*DYNAMIC, EXPLICIT",
            "TIME",
            1.0,
            [loaded(0.0, scale), loaded(0.5, 2 * scale)],
            ("Node A-1.2", history("U1", (0.0, 3 * scale), (0.25, 11 * scale), (0.5, 6 * scale))),
            ("ElementSet  PIBATCH", history("ALLKE", (0.5, 1.0))),
            ("Assembly ASSEMBLY", history("ALLKE", (0.0, 0.0), (0.5, 8.0))),
        ),
        step("Buckle", "*BUCKLE", "MODAL", 1.5, [buckled]),
    )
    assembly = Thing(
        instances=Repository(("A-1", A), ("B-1", B)),
        nodeSets=Repository(("ENDS", ENDS)),
        elementSets=Repository(),
    )
    return Thing(steps=steps, rootAssembly=assembly, close=lambda: None)
