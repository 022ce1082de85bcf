"""How the .dat file names the sets, nodes and elements of a deck with parts and instances."""

import re

from hybriduq.solvers.external.keywords import Card
from hybriduq.solvers.external.mesh import Member, read_mesh

_MAP_TITLE = "GLOBAL TO LOCAL NODE AND ELEMENT MAPS"
_MAP_ROW = re.compile(r" *(\d+) +(\d+)(?: +(\S.*?))? *")
RENUMBERED = "in an assembly the .dat file prints ABAQUS's own numbers, not the parts' labels"


class Assembly:
    """A deck without parts is an assembly too, of no instances."""

    def __init__(self, cards: list[Card], text: str) -> None:
        self.mesh = mesh = read_mesh(cards)
        self._names = [c.options.get("NAME", "") for c in cards if c.keyword == "ASSEMBLY"]
        self._instances = [c.options.get("NAME", "") for c in cards if c.keyword == "INSTANCE"]
        self._maps = _printed_maps(text)
        self._known = bool(mesh or self._instances)
        self._members: dict[tuple[str, str, str], list[Member] | None] = {}
        if mesh and len(mesh.instances) == 1:
            # Numbers run from 1 in the deck's order, so labels that do so too are left as they are.
            for entity, own in (("node", mesh.nodes), ("element", list(mesh.types))):
                if own == [(mesh.instances[0], n + 1) for n in range(len(own))]:
                    self._maps.setdefault(entity, {member[1]: member for member in own})

    def member(self, entity: str, number: int) -> Member | None:
        """What a printed number stands for; None if that is not known."""
        if entity in self._maps:
            return self._maps[entity].get(number)
        return None if self._instances else ("", number)

    def renumbers(self, entity: str) -> bool:
        return bool(self._instances) and entity not in self._maps

    def may_renumber(self, entity: str, printed_set: str) -> bool:
        return not self._known and entity not in self._maps and printed_set.startswith("ASSEMBLY_")

    def set_names(self, wanted: str, instance: str) -> list[list[str]]:
        """A set is printed as ASSEMBLY_SET, or as ASSEMBLY_INSTANCE_SET if it is an instance's."""
        name = "[._]".join(map(re.escape, wanted.split(".")))
        assembly = re.escape([*self._names, "ASSEMBLY"][0] or "ASSEMBLY")
        direct = [[name], [f"{assembly}_{name}"]]
        if instance:
            return [[f"{assembly}_{re.escape(instance)}_{name}"], *direct]
        # Without the deck, only the name that Abaqus/CAE gives marks an instance.
        owners = map(re.escape, self._instances) if self._known else [r"[^_]+-\d+"]
        return [*direct, [f"{assembly}_{owner}_{name}" for owner in owners] or [name]]

    def members(self, entity: str, printed_set: str, element_type: str) -> list[Member] | None:
        """All that a table covers, in the deck's order; None if that is not known."""
        key = entity, printed_set, element_type
        if key not in self._members:
            self._members[key] = self._find_members(*key)
        return self._members[key]

    def _find_members(self, entity: str, printed: str, element_type: str) -> list[Member] | None:
        if (mesh := self.mesh) is None or (entity == "node" and element_type):
            return None
        everything = mesh.nodes if entity == "node" else list(mesh.types)
        prefix = mesh.assembly or "ASSEMBLY"
        found = [
            members
            for name, members in mesh.sets[entity].items()
            if printed in (name, f"{prefix}_{name.replace('.', '_', 1)}", f"{prefix}_{name}")
        ]
        if printed and len(found) != 1:
            return None
        chosen = set(found[0] if printed else everything)
        if element_type:
            chosen = {member for member in chosen if mesh.types.get(member) == element_type}
        return [member for member in everything if member in chosen] or None


def _printed_maps(text: str) -> dict[str, dict[int, Member]]:
    """The two tables of number, label and instance that *PREPRINT, MODEL=YES prints."""
    maps: list[dict[int, Member]] = []
    between = True
    for line in text.partition(_MAP_TITLE)[2].splitlines():
        if row := _MAP_ROW.fullmatch(line):
            maps += [{}] * between
            between, instance = False, (row[3] or "").upper()
            maps[-1][int(row[1])] = (
                "" if "ASSEMBLY" in instance and " " in instance else instance,
                int(row[2]),
            )
        elif line.strip():
            between = True
            if len(maps) == 2 or "LOCAL TO GLOBAL" in line:
                break
    return dict(zip(("node", "element"), maps))
