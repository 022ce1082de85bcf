"""The shape of each type of element that ABAQUS and CalculiX have in common use."""

import re

_SOLIDS = {
    4: "tetra",
    5: "pyramid",
    6: "wedge",
    8: "hexahedron",
    10: "tetra10",
    15: "wedge15",
    20: "hexahedron20",
}
_SURFACES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
_LINES = {2: "line", 3: "line3"}
# Each pattern's number is that of the nodes, less the last entry: a beam's is its order.
_FAMILIES = (
    (r"(?:[A-Z]*[CF]3D|SC|CSS|COH3D|GK3D(?=[68]))(\d+)", _SOLIDS, 0),
    (r"(?:CPS|CPEG?|CG?AX|[AD]C2D|[AD]CAX|COH2D|COHAX|(?:SF)?M3D|R3D|D?S|STRI)(\d)", _SURFACES, 0),
    (r"(?:T[23]D|R2D|RB[23]D|RAX|DC1D|CONN[23]D)(\d)", _LINES, 0),
    (r"(?:B[23]|PIPE[23]|ELBOW3|[SM]AX)([12])", _LINES, 1),
)


def element_shape(element_type: str) -> tuple[str, list[int]] | None:
    """meshio's name for it, and which of its nodes make that cell, in their order there."""
    if re.match(r"(?:B[23]3|FRAME[23]D|SPRINGA|DASHPOTA|GAPUNI)", element_type):
        return "line", [0, 1]
    for pattern, shapes, more in _FAMILIES:
        if (match := re.match(pattern, element_type)) and (count := int(match[1]) + more) in shapes:
            # A deck has a line's middle node between its ends.
            return shapes[count], [0, 2, 1] if shapes[count] == "line3" else list(range(count))
    return None
