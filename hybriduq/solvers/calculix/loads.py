"""CalculiX's RF is the sum of a node's reaction and of the loads that act on it."""

import re

from hybriduq.common import Tree
from hybriduq.solvers.external.keywords import Card, read_steps
from hybriduq.solvers.external.mesh import Member, Mesh, read_mesh
from hybriduq.solvers.external.numbers import is_number, parse_number

# The corners of each face of a solid, by how many corners it has (the manual's *DLOAD).
_FACES = {
    4: ("123", "142", "243", "341"),
    6: ("123", "456", "1254", "2365", "3146"),
    8: ("1234", "5876", "1562", "2673", "3784", "4851"),
}
_CORNERS = {4: 4, 10: 4, 6: 6, 15: 6, 8: 8, 20: 8}


def loaded_reactions(cards: list[Card], output: Tree) -> str:
    """The end of a warning, if loads act where an output reads RF; else nothing."""
    axis = output["result"].upper().removeprefix("RF")
    if axis not in ("", "1", "2", "3"):
        return ""
    steps = read_steps(cards)
    last = output["step"] if isinstance(output.get("step"), int) else len(steps)
    loads = [c for step in steps[:last] for c in step.cards if c.keyword.endswith("LOAD")]
    if not loads:
        return ""
    mesh = read_mesh(cards)
    for card in loads:
        try:
            touches = mesh is None or _read(mesh, cards, output) & _loaded(mesh, cards, card, axis)
        except (KeyError, IndexError):
            touches = True
        if touches:
            return (
                f"is CalculiX's RF, which adds the loads on a node to its reaction, and a "
                f"*{card.keyword} {'acts' if mesh else 'may act'} on the nodes that are read. "
                "So it is not the reaction alone: take off that share of the load, or read nodes "
                "that carry none"
            )
    return ""


def _read(mesh: Mesh, cards: list[Card], output: Tree) -> set[Member]:
    if "node" in output:
        return {("", output["node"])}
    asking = [
        c for c in cards if c.keyword.startswith("NODE") and any("RF" in r for r in c.rows[:2])
    ]
    names = [output["set"].upper()] if "set" in output else [c.options.get("NSET") for c in asking]
    return {n for name in names for n in (mesh.members("node", name) if name else mesh.nodes)}


def _loaded(mesh: Mesh, cards: list[Card], card: Card, axis: str) -> set[Member]:
    nodes: set[Member] = set()
    for target, label, *values in card.rows:
        if values and _is_zero(values[0]):
            continue
        if card.keyword == "CLOAD":
            nodes |= set(mesh.members("node", target) if axis in ("", label) else [])
        elif label == "GRAV" and axis and _is_zero([*values, "", "", ""][int(axis)] or "0"):
            continue
        elif target in mesh.sets["element"] or target.isdigit():
            nodes |= _on_face(mesh, mesh.members("element", target), label)
        else:
            faces = [c for c in cards if c.keyword == "SURFACE" and c.options.get("NAME") == target]
            for word, *face in (row for surface in faces for row in surface.rows):
                nodes |= _on_face(mesh, mesh.members("element", word), "".join(face))
    return nodes


def _on_face(mesh: Mesh, elements: list[Member], label: str) -> set[Member]:
    """The corners of a face; all the nodes for a body load, or an element that is no solid."""
    face, nodes = re.fullmatch(r"[PS](\d)", label), set()
    for element in elements:
        own = mesh.nodes_of([element])
        if face and mesh.types[element].startswith("C3D"):
            own = [own[int(n) - 1] for n in _FACES[_CORNERS[len(own)]][int(face[1]) - 1]]
        nodes |= set(own)
    return nodes


def _is_zero(cell: str) -> bool:
    return is_number(cell) and parse_number(cell) == 0
