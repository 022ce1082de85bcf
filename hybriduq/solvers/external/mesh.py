"""Which nodes and elements a deck's sets hold."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import TypeAlias

from hybriduq.solvers.external.keywords import Card

Member: TypeAlias = tuple[str, int]
"""An instance's name, which is empty outside any instance, and a label."""

_GENERATORS = {"NGEN", "NFILL", "NCOPY", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION"}


@dataclass
class Mesh:
    """A set of an instance is named `INSTANCE.SET`."""

    assembly: str = ""
    instances: list[str] = field(default_factory=list)
    nodes: list[Member] = field(default_factory=list)
    types: dict[Member, str] = field(default_factory=dict)
    """Of the elements."""
    corners: dict[Member, list[str]] = field(default_factory=dict)
    """The nodes of each element, as written."""
    sets: dict[str, dict[str, list[Member]]] = field(
        default_factory=lambda: {"node": defaultdict(list), "element": defaultdict(list)}
    )
    """By `node` or `element`, and by name."""

    def members(self, entity: str, word: str, instance: str = "") -> list[Member]:
        """What a label or a set's name on a data line stands for. A `KeyError` if nothing."""
        owner, _, label = word.rpartition(".")
        if label.isdigit() and owner in ("", *self.instances):
            return [(owner or instance, int(label))]
        if (name := _qualified(instance, word)) not in self.sets[entity]:
            raise KeyError(name)
        return self.sets[entity][name]

    def nodes_of(self, elements: list[Member]) -> list[Member]:
        return [
            node
            for element in elements
            for word in self.corners[element]
            for node in self.members("node", word, element[0])
        ]

    def _add(self, card: Card, instance: str) -> None:
        options = card.options
        if card.keyword == "NODE":
            found = [(instance, int(line.partition(",")[0])) for line in card.lines]
            self.nodes += found
            self._extend("node", options.get("NSET"), instance, found)
        elif card.keyword == "ELEMENT":
            rows = {(instance, int(row[0])): row[1:] for row in _element_rows(card)}
            self.corners |= rows
            self.types |= dict.fromkeys(rows, options.get("TYPE", ""))
            self._extend("element", options.get("ELSET"), instance, list(rows))
        elif card.keyword in ("NSET", "ELSET"):
            entity = "node" if card.keyword == "NSET" else "element"
            found = self._listed(card, entity, options.get("INSTANCE", instance))
            self._extend(entity, options[card.keyword], instance, found)

    def _listed(self, card: Card, entity: str, owner: str) -> list[Member]:
        if entity == "node" and "ELSET" in card.options:
            return self.nodes_of(self.members("element", card.options["ELSET"], owner))
        if "GENERATE" not in card.options:
            words = [word for row in card.rows for word in row if word]
            return [member for word in words for member in self.members(entity, word, owner)]
        spans = [[*map(int, row), 1] for row in card.rows]
        return [(owner, n) for start, stop, by, *_ in spans for n in range(start, stop + 1, by)]

    def _extend(self, entity: str, name: str | None, instance: str, found: list[Member]) -> None:
        if name:
            self.sets[entity][_qualified(instance, name)] += found


def _qualified(instance: str, name: str) -> str:
    return f"{instance}.{name}" if instance else name


def _element_rows(card: Card) -> list[list[str]]:
    """An element of many nodes takes several lines."""
    solid = re.match(r"[A-Z]*[CF]3D(\d+)", card.options.get("TYPE", ""))
    rows: list[list[str]] = []
    goes_on = False
    for line, row in zip(card.lines, card.rows):
        if goes_on:
            rows[-1] += row
        else:
            rows.append(row)
        goes_on = len(rows[-1]) <= int(solid[1]) if solid else len(row) > 15 and line.endswith(",")
    return rows


def read_mesh(cards: list[Card]) -> Mesh | None:
    """None for a deck with no mesh, or one that is not spelt out."""
    mesh, parts = Mesh(), dict[str, list[Card]]()
    part, instance = None, ""
    try:
        for card in cards:
            if card.keyword in _GENERATORS:
                return None
            if card.keyword in ("PART", "ENDPART"):
                part = (
                    parts.setdefault(card.options["NAME"], []) if card.keyword == "PART" else None
                )
            elif part is not None:
                part.append(card)
            elif card.keyword == "ASSEMBLY":
                mesh.assembly = card.options.get("NAME", "ASSEMBLY")
            elif card.keyword == "INSTANCE":
                mesh.instances.append(instance := card.options["NAME"])
                for own in parts[card.options["PART"]]:
                    mesh._add(own, instance)
            elif card.keyword == "ENDINSTANCE":
                instance = ""
            else:
                mesh._add(card, instance)
    except (KeyError, ValueError):
        return None
    return mesh if mesh.nodes else None
