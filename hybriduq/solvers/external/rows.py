"""The rows that an output picks from a solver's tables, and the field that they make."""

import hashlib
import re
from dataclasses import dataclass, replace

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.solvers.external.keywords import Card
from hybriduq.solvers.external.results import invariant_of
from hybriduq.solvers.run_field import RunField, extreme, gives, keyed_rows, row_keys, spread

# Above this, single precision halves what is stored. It has the 7 digits that solvers print.
MOST_DOUBLES = 50_000
MOST_VALUES = 25_000_000

_RAGGED = "the rows change from one increment to the next"
_JOINING = ("ELEMENT", "ELGEN", "ELCOPY", "NGEN", "NFILL")


@dataclass(frozen=True, eq=False)
class Rows:
    """Those of one increment."""

    values: Array
    labels: Array
    points: Array
    instances: Array
    components: Array | None = None
    """(rows, components), if the `values` are their invariant."""
    sparse: bool = False
    """Whether there may be further rows, of zeros."""
    entity: str = ""
    time: float = 0.0
    axis: str = ""


def table_field(increments: list[Rows], rule: Tree, mesh: str) -> RunField:
    """What lies behind a curve or an extreme."""
    first, curve = increments[0], bool(rule.get("curve"))
    found = RunField()
    if rule.get("time") == "all":
        found = RunField(times=np.array([one.time for one in increments]), axis=increments[-1].axis)
    if curve and rule.get("reduce"):
        return found
    instances = np.unique(np.concatenate([np.unique(one.instances) for one in increments]))
    keys = [
        row_keys(np.searchsorted(instances, one.instances), one.labels.clip(min=0), one.points)
        for one in increments
    ]
    found = replace(found, instances=instances.tolist(), entity=first.entity, mesh=mesh)
    found = replace(found, sparse=any(one.sparse for one in increments))
    if not curve:
        return _with_values(found, increments, keys, rule)
    if not all(np.array_equal(own, keys[0]) for own in keys):
        return RunField(entity=first.entity, lost=_RAGGED)
    return _with_rows(found, keys[0])


def _with_values(
    found: RunField, increments: list[Rows], keys: list[Array], rule: Tree
) -> RunField:
    name, tables = "", [one.values[:, None] for one in increments]
    if all(one.components is not None for one in increments):
        name = invariant_of(rule["result"].upper())
        tables = [np.asarray(one.components) for one in increments]
    if not all(np.isfinite(table).all() for table in tables):
        return RunField(lost="some of the values are not finite")
    for index, own in enumerate(keys):
        if (unnamed := keyed_rows(own)[:, 1] == 0).any() and found.sparse:
            keys[index] = np.where(unnamed, 0, own)  # All such rows are zeros, and one will do.
    every = np.unique(np.concatenate([np.unique(own) for own in keys]))
    if len(every) * len(tables) * tables[0].shape[1] > MOST_VALUES:
        return RunField(lost=f"a run has more than {MOST_VALUES:,} values")
    if not found.sparse and any(len(own) != len(every) for own in keys):
        return RunField(lost=_RAGGED)
    values = np.array([spread(table, own, every) for table, own in zip(tables, keys)])
    reduce = rule["reduce"]
    if not gives(values, name, reduce, extreme(np.concatenate(tables), name, reduce)):
        return RunField(lost="the rows that the solver leaves out would change the extreme")
    if values.size > MOST_DOUBLES and 1e-20 < np.abs(values).max() < 1e18:
        values = values.astype(np.float32)
    return _with_rows(replace(found, values=values, invariant=name), every)


def _with_rows(found: RunField, keys: Array) -> RunField:
    content = keys.astype("<c16").tobytes() + repr(found.instances).encode()
    return replace(found, rows=keyed_rows(keys), numbering=_hash(content))


def mesh_hash(cards: list[Card]) -> str:
    """Of what a new mesh changes in a deck, and moving its nodes does not. Empty if it has none."""
    return _hash_lines([line for card in cards if card.keyword in _JOINING for line in card.lines])


def printed_mesh_hash(text: str) -> str:
    """Without a deck: an .frd file lists the elements, and ABAQUS's .dat file counts them."""
    if (start := text.find("\n    3C")) >= 0:
        return _hash_lines([text[start : text.find("\n -3", start)]])
    return _hash_lines(re.findall(r"NUMBER OF (?:ELEMENTS|NODES) IS +\d+", text))


def _hash_lines(lines: list[str]) -> str:
    return _hash("\n".join(lines).replace(" ", "").encode()) if lines else ""


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]
