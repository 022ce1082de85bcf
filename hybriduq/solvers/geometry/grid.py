"""Nodes and elements in space, with the names and the order of nodes that meshio has for cells."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from hybriduq.common import Tree
from hybriduq.common.text import listed
from hybriduq.solvers.abaqus.assembly import RENUMBERED
from hybriduq.solvers.external.mesh import Member


class NoGeometry(Exception):
    """Why results cannot be put on a mesh."""


@dataclass
class Grid:
    nodes: dict[Member, tuple[float, ...]] = field(default_factory=dict)
    cells: dict[Member, tuple[str, list[Member]]] = field(default_factory=dict)
    """Each element's shape and nodes."""
    unknown: dict[Member, str] = field(default_factory=dict)
    """The types of the elements whose shape is not known."""

    def carrying(self, entity: str, sites: list[Member]) -> tuple[Tree, list[str]]:
        """The entry `mesh` of docs/results.md, and remarks on the sites that it cannot show.

        The label 0 stands for rows that the solver left out.
        """
        known = self.nodes if entity == "node" else self.cells.keys() | self.unknown.keys()
        if strange := [own for own in sites if own[1] and own not in known]:
            name = ".".join(filter(None, map(str, strange[0])))
            others = f", nor {len(strange) - 1:,} more that have results" * (len(strange) > 1)
            if not strange[0][0] and any(instance for instance, _ in known):
                others += f"; {RENUMBERED}, so read `file: job.odb`"
            raise NoGeometry(f"the mesh has no {entity} {name}{others}")
        site = {member: index for index, member in enumerate(sites)}
        hidden = Counter(
            kind for own, kind in self.unknown.items() if entity == "element" and own in site
        )
        if not self.cells and not self.unknown:
            raise NoGeometry("the mesh has no elements")
        if not self.cells or hidden.total() == len(sites):
            types = listed(hidden or dict.fromkeys(self.unknown.values()))
            raise NoGeometry(f"elements of type {types} cannot be drawn")
        row = {member: index for index, member in enumerate(self.nodes)}
        cells: dict[str, list[list[int]]] = defaultdict(list)
        owners: dict[str, list[int]] = defaultdict(list)
        for member, (shape, nodes) in self.cells.items():
            if not all(node in row for node in nodes):
                raise NoGeometry(f"element {member[1]} has a node that the mesh does not define")
            cells[shape].append([row[node] for node in nodes])
            owners[shape].append(site.get(member, -1))
        by_node = [site.get(member, -1) for member in self.nodes]
        mesh = {
            "points": np.array(list(self.nodes.values()), dtype=float),
            "cells": {shape: np.array(rows) for shape, rows in cells.items()},
            "sites": np.array(by_node) if entity == "node" else np.concatenate([*owners.values()]),
        }
        remark = f"{hidden.total():,} element(s) of type {listed(hidden)} are only in the table"
        return mesh, [remark] * bool(hidden)
