"""One increment's tables made whole: split columns joined, and rows of zeros put back."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from hybriduq.solvers.abaqus.assembly import RENUMBERED, Assembly
from hybriduq.solvers.abaqus.dat_tables import Table
from hybriduq.solvers.abaqus.elements import integration_points, stress_components
from hybriduq.solvers.external.results import Block

_Key = tuple[str, int, tuple[int, ...]]
"""A row's instance, label and points."""


def whole_blocks(tables: list[Table], where: Block, assembly: Assembly) -> list[Block]:
    """`where` gives the increment, and what its tables share."""
    groups = defaultdict(list)
    for table in tables:
        groups[table.set, table.entity, table.element_type, table.position].append(table)
    return [_joined(group, where, assembly) for group in groups.values()]


def _joined(tables: list[Table], where: Block, assembly: Assembly) -> Block:
    first = tables[0]
    cells, refusal = _cells(tables, assembly)
    printed = list(dict.fromkeys(key for column in cells.values() for key in column))
    keys, zeros = _with_zeros(printed, tables, assembly)
    kind = complex if where.axis == "frequency" else float
    if kind is float and any(isinstance(v, complex) for c in cells.values() for v in c.values()):
        kind, refusal = complex, "a table has imaginary parts, but its frequency was not printed"
    columns = {n: np.array([own.get(key, 0.0) for key in keys], kind) for n, own in cells.items()}
    blank = all(table.all_zero for table in tables)
    renumbered = assembly.renumbers(first.entity) and not blank
    remedy = "give a `set` that holds just that one, or use `file: job.odb`"
    doubtful = assembly.may_renumber(first.entity, first.set)
    instances = np.array([key[0] for key in keys])
    return replace(
        where,
        set=first.set,
        entity=first.entity,
        labels=np.array([key[1] for key in keys]),
        columns=columns,
        points=np.array([sum(n * 1000**i for i, n in enumerate(key[2])) for key in keys]),
        instances=instances if any(instances) else None,
        position=first.position,
        tensor=stress_components(first.element_type),
        refusal=where.refusal or refusal,
        label_refusal=f"{RENUMBERED}; {remedy}" if renumbered else "",
        label_doubt=f"{RENUMBERED}, and {first.set} may be of one; {remedy}" if doubtful else "",
        zeros=zeros,
    )


def _cells(tables: list[Table], assembly: Assembly) -> tuple[dict[str, dict[_Key, Any]], str]:
    """Each column's values by row, and why they must not be used."""
    cells: dict[str, dict[_Key, Any]] = {}
    refusal = next((table.refusal for table in tables if table.refusal), "")
    for table in tables:
        if not table.rows and not table.all_zero:
            refusal = refusal or f"the table of {', '.join(table.names)} has no rows"
        for (number, *points), values in table.rows.items():
            key = (*(assembly.member(table.entity, number) or ("", number)), tuple(points))
            for name, value in zip(table.names, values):
                if not abs(cells.setdefault(name, {}).setdefault(key, value) - value) <= 1e-3 * abs(
                    value
                ):
                    refusal = (
                        refusal or f"{name} is no number, or has several values as by load cases"
                    )
        for name in table.names:
            cells.setdefault(name, {})
    return cells, refusal


def _with_zeros(
    printed: list[_Key], tables: list[Table], assembly: Assembly
) -> tuple[list[_Key], Any]:
    """The rows with those that were left out, and what `Block.zeros` then is."""
    first = tables[0]
    if any(map(_has_no_zero_row, tables)):
        return printed, "all there"
    members = assembly.members(first.entity, first.set, first.element_type)
    # The nodes of an element differ from one element to the next, unlike its integration points.
    by_point = first.position != "the nodes of each element"
    points, counted = _points(first, printed)
    labels = list(dict.fromkeys(key[:2] for key in printed))
    grid = [(*label, point) for label in labels for point in points] if by_point else printed
    # A row that one of the split tables lacks is there already, as a zero.
    extreme_zero = any(len(t.rows) == len(grid) and _extreme_is_omitted(t) for t in tables)
    if members and by_point:
        if assembly.renumbers(first.entity) and printed:
            absent = range(len(members) - len(labels))  # How many is known, but not which.
            added = [("", -1 - n, point) for n in absent for point in points]
            keys, zeros = grid + added, "out of order" if added else "all there"
        else:
            everything = dict.fromkeys([*members, *labels])
            keys, zeros = [(*label, point) for label in everything for point in points], "all there"
        if len(keys) > len(printed):
            return keys, zeros if counted else "uncounted"
        if not extreme_zero:
            return keys, zeros
    if extreme_zero or not printed:
        grid = [*grid, ("", 0, ())]
    summarised = all(table.extremes or table.all_zero for table in tables)
    return grid, "summarised" if summarised else "unknown"


def _points(table: Table, printed: list[_Key]) -> tuple[list[tuple[int, ...]], bool]:
    """The points of each label, and whether they are sure to be all: some may be zero in each."""
    seen = {key[2] for key in printed}
    count = integration_points(table.element_type) if table.key_count == 2 else 0
    if count and not table.position and seen <= {(n + 1,) for n in range(count)}:
        return [(n + 1,) for n in range(count)], True
    return sorted(seen) or [()], table.key_count == 1


def _has_no_zero_row(table: Table) -> bool:
    """A column whose summary excludes zero has a value in every row."""
    most, least = (table.extremes.get(line, []) for line in ("MAXIMUM", "MINIMUM"))
    return any(value < 0 for value in most) or any(value > 0 for value in least)


def _extreme_is_omitted(table: Table) -> bool:
    columns = list(zip(*table.rows.values()))
    return any(
        extreme == 0 and 0 not in column
        for line in table.extremes.values()
        for extreme, column in zip(line, columns)
    )
