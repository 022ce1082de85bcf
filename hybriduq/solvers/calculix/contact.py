"""CalculiX prints contact only where it is closed. Elsewhere on a slave surface it is zero."""

from collections.abc import Callable
from functools import cache

from hybriduq.solvers.external.keywords import Card
from hybriduq.solvers.external.mesh import Member, Mesh, read_mesh


def _surface_members(mesh: Mesh, cards: list[Card], name: str, entity: str) -> list[Member]:
    """The elements that a surface lies on, or all their nodes."""
    found: list[Member] = []
    for card in cards:
        if card.keyword == "SURFACE" and card.options.get("NAME") == name:
            own = "node" if card.options.get("TYPE") == "NODE" else "element"
            members = [member for row in card.rows for member in mesh.members(own, row[0])]
            if own == entity:
                found += members
            elif entity == "node":
                found += mesh.nodes_of(members)
    return found


def slave_test(cards: list[Card], entity: str) -> Callable[[int], bool]:
    """Whether a node or an element is on the slave side. The mesh is read only if asked."""

    @cache
    def labels() -> set[int]:
        if (mesh := read_mesh(cards)) is None:
            return set()
        names = [row[0] for card in cards if card.keyword == "CONTACTPAIR" for row in card.rows]
        try:
            return {n for name in names for _, n in _surface_members(mesh, cards, name, entity)}
        except KeyError:
            return set()

    return lambda label: label in labels()
