"""What the columns under each heading of a CalculiX .dat file are."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hybriduq.common import Array
from hybriduq.solvers.calculix.dat_sections import Section
from hybriduq.solvers.external.numbers import parse_cell
from hybriduq.solvers.external.results import TENSOR, Block


class Layout(NamedTuple):
    entity: str
    labels: int
    """How many numbers of a row come before its values."""
    names: list[str]
    """A blank one is not read."""


def _vector(name: str) -> list[str]:
    return [name + axis for axis in "123"]


def _tensor(name: str) -> Layout:
    return Layout("element", 2, [name + part for part in TENSOR])


# By the heading up to `for set`, without its blanks.
_LAYOUTS = {
    "displacements(vx,vy,vz)": Layout("node", 1, _vector("U")),
    "displacements(v(i),i=1..ndof)": Layout("node", 1, _vector("U")),
    "velocities(vx,vy,vz)": Layout("node", 1, _vector("V")),
    "accelerations(ax,ay,az)": Layout("node", 1, _vector("A")),
    "forces(fx,fy,fz)": Layout("node", 1, _vector("RF")),
    "totalforce(fx,fy,fz)": Layout("total", 0, _vector("RF")),
    "temperatures": Layout("node", 1, ["NT11"]),
    "heatgeneration": Layout("node", 1, ["RFL11"]),
    "totalheatgeneration": Layout("total", 0, ["RFL11"]),
    "stresses(elem,integ.pnt.,sxx,syy,szz,sxy,sxz,syz)": _tensor("S"),
    "strains(elem,integ.pnt.,exx,eyy,ezz,exy,exz,eyz)": _tensor("E"),
    "equivalentplasticstrain(elem,integ.pnt.,pe)": Layout("element", 2, ["PEEQ"]),
    "heatflux(elem,integ.pnt.,qx,qy,qz)": Layout("element", 2, _vector("HFL")),
    "internalenergydensity(elem,integ.pnt.,energy)": Layout("element", 2, ["ENER"]),
    "internalenergy(element,energy)": Layout("element", 1, ["ELSE"]),
    "totalinternalenergy": Layout("total", 0, ["ELSE"]),
    "kineticenergy(elem,energy)": Layout("element", 1, ["ELKE"]),
    "totalkineticenergy": Layout("total", 0, ["ELKE"]),
    "volume(element,volume)": Layout("element", 1, ["EVOL"]),
    "totalvolume": Layout("total", 0, ["EVOL"]),
    "contactstress(slavenode,press,tang1,tang2)": Layout("node", 1, ["CPRESS", "", ""]),
    "contactstress(slaveelement+face,press,tang1,tang2)": Layout("element", 2, ["CPRESS", "", ""]),
    "totalsurfaceforce(fx,fy,fz)andmomentabouttheorigin(mx,my,mz)": Layout(
        "total", 0, [*_vector("SOF"), "", "", ""]
    ),
    "momentaboutthecenterofgravity(mx,my,mz)": Layout("total", 0, _vector("SOM")),
    "totalsurfaceflux(q)": Layout("total", 0, ["SOH"]),
}
_TOTALS = {"ELSE": "ALLIE", "ELKE": "ALLKE"}

# By the start of the columns' names, without blanks: the kind of step, and the columns.
_EIGENVALUES = {
    "MODENOEIGENVALUEFREQUENCY": ("frequency", ["mode", "EIGENVALUE", "", "FREQUENCY"]),
    "NODALMODENOEIGENVALUEFREQUENCY": (
        "frequency",
        ["diameter", "mode", "EIGENVALUE", "", "FREQUENCY"],
    ),
    "MODENOFREQUENCYREALPART": ("frequency", ["mode", "", "FREQUENCY"]),
    "NODALMODENOFREQUENCYDIAMETER": ("frequency", ["diameter", "mode", "", "FREQUENCY"]),
    "MODENOBUCKLINGFACTOR": ("buckle", ["mode", "BUCKLING"]),
}


def _numbers(rows: list[list[str]], width: int) -> Array:
    """A row may go on with L, or with the name of a local orientation."""
    if any(len(row) < width for row in rows):
        raise ValueError("a row is too short")
    return np.array([[parse_cell(cell) for cell in row[:width]] for row in rows]).reshape(-1, width)


def result_table(section: Section) -> Block | None:
    """A table as it stands, outside any step; None if its heading is not known."""
    if (layout := _LAYOUTS.get(section.title.replace(" ", ""))) is None:
        return None
    entity, skip, names = layout
    # A fourth or fifth value alone is a pressure or a potential.
    if names[0] == "U1" and section.rows and all(len(row) == 7 for row in section.rows):
        names = [*names, *_vector("UR")]
    refusal = ""
    try:
        table = _numbers(section.rows, skip + len(names))
    except ValueError as error:
        table = np.empty((0, skip + len(names)))
        refusal = f"the table `{section.title}` does not match its heading: {error}"
    columns = {name: column for name, column in zip(names, table[:, skip:].T) if name}
    labels = table[:, 0] if skip else np.zeros(len(table))
    points = table[:, 1] if skip == 2 else None
    if entity == "total":
        columns |= {_TOTALS[name]: column for name, column in columns.items() if name in _TOTALS}
    elif "CPRESS" in columns:
        points = _occurrences(labels)
    time = section.time or 0.0
    return Block(0, time, section.set, entity, labels, columns, points=points, refusal=refusal)


def _occurrences(labels: Array) -> Array:
    seen = Counter[float]()
    counts = []
    for label in labels:
        seen[label] += 1
        counts.append(seen[label])
    return np.array(counts)


def eigenvalue_table(section: Section) -> tuple[str, Block]:
    """The kind of step that prints it, and the table."""
    found = [layout for start, layout in _EIGENVALUES.items() if section.header.startswith(start)]
    if not found:
        columns = dict.fromkeys(("FREQUENCY", "EIGENVALUE", "BUCKLING"), np.empty(0))
        refusal = f"a table of eigenvalues has the unknown columns `{section.header[:80]}`"
        return "frequency", Block(0, 0.0, "", "mode", np.empty(0), columns, refusal=refusal)
    kind, names = found[0]
    columns = {n: c for n, c in zip(names, _numbers(section.rows, len(names)).T) if n}
    modes, diameters = columns.pop("mode"), columns.pop("diameter", None)
    return kind, Block(0, 0.0, "", "mode", modes, columns, axis="mode", points=diameters)
