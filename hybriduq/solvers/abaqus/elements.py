"""What the name of an ABAQUS element type says about its results."""

import re

from hybriduq.solvers.external.results import TENSOR

_STRESSES = {
    r"CPS|M3D|SC\d|S\d|STRI": ("11", "22", "12"),
    r"CPE|CAX(?!A)": ("11", "22", "33", "12"),
    r"SAX\d|MAX|PIPE2": ("11", "22"),
    r"PIPE3": ("11", "22", "12"),
    r"T[23]D|B2": ("11",),
    r"B3": ("11", "12"),
}
_POINTS = {
    r"(?:C3D8|CP[SE]4|CAX4)RH?|(?:C3D4|CP[SE]3|CAX3|T[23]D2)H?": 1,
    r"C3D6H?": 2,
    r"(?:CP[SE]|CAX)(?:4I?|8R)H?|C3D10M?H?": 4,
    r"C3D(?:8I?|20R)H?": 8,
    r"(?:CP[SE]|CAX)8H?": 9,
    r"C3D20H?": 27,
}
_PLANAR = re.compile(r"CPS|CPE|CAX(?!A)|SAX\d|MAX|PIPE2|T2D|B2|R2D|RAX|RB2D|DC2D|DCAX|COH2D|COHAX")
# These fit a model of either kind.
_NEUTRAL = re.compile(r"SPRING|DASHPOT|MASS|ROTARYI|HEATCAP|CONN2D")


def stress_components(element_type: str) -> tuple[str, ...]:
    """All six, unless the type is known to have fewer."""
    return next((own for start, own in _STRESSES.items() if re.match(start, element_type)), TENSOR)


def integration_points(element_type: str) -> int:
    """0 if it is not known."""
    return next((count for name, count in _POINTS.items() if re.fullmatch(name, element_type)), 0)


def directions(element_types: set[str]) -> str:
    """Those of a vector in a model of these elements."""
    telling = [name for name in element_types if name and not _NEUTRAL.match(name)]
    return "12" if telling and all(map(_PLANAR.match, telling)) else "123"
