"""One run's values at their places, before an output makes one number or one list of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.common.fields import invariant

# Each along the last axis.
REDUCTIONS: dict[str, Callable[[Array], Any]] = {
    "max": lambda values: np.max(values, axis=-1),
    "min": lambda values: np.min(values, axis=-1),
    "absmax": lambda values: np.max(np.abs(values), axis=-1),
    "first": lambda values: values[..., 0],
    "last": lambda values: values[..., -1],
    "sum": lambda values: np.sum(values, axis=-1),
    "mean": lambda values: np.mean(values, axis=-1),
}
EXTREMES = ("max", "min", "absmax")

_INSTANCE = 2**32
# Of the largest component. Single precision is well within it.
_ROUNDING = 1e-6


def has_field(rule: Tree) -> bool:
    return bool(rule.get("curve")) or rule.get("reduce") in EXTREMES


@dataclass(frozen=True, eq=False)
class RunField:
    """Its arrays may still be on disk; `np.asarray` reads them."""

    values: Array | None = None
    """By instant, row and component, in any shape. None if they are the output's own curve."""
    times: Array | None = None
    """Of the instants, if they are known."""
    rows: Array | None = None
    """(rows, 3): each one's place in `instances`, its label and its point. The label 0 stands for
    rows of zeros whose labels are not known."""
    instances: list[str] = field(default_factory=list)
    entity: str = ""
    axis: str = ""
    """What `times` are."""
    invariant: str = ""
    sparse: bool = False
    """Whether the solver leaves out rows of zeros."""
    numbering: str = ""
    """A hash of `rows` and `instances`."""
    mesh: str = ""
    """A hash of how the elements join the nodes, if that is known."""
    lost: str = ""
    """Why there is nothing else here."""

    @property
    def components(self) -> int:
        return {"": 1, "length": 3}.get(self.invariant, 6)

    @property
    def instants(self) -> int:
        return 1 if self.times is None else self.times.shape[0]

    @property
    def size(self) -> int:
        return 0 if self.values is None else math.prod(self.values.shape)

    @property
    def width(self) -> int:
        """The rows at each instant."""
        return self.size // (self.instants * self.components)

    def table(self) -> Array:
        """(instants, rows, components)."""
        return np.asarray(self.values).reshape(self.instants, -1, self.components)

    def keys(self, instances: Sequence[str]) -> Array:
        """As `row_keys`, among the `instances` of several runs."""
        owners, labels, points = np.asarray(self.rows).T
        shared = np.array([instances.index(name) for name in self.instances])
        return row_keys(shared[owners], labels, points)


def row_keys(instances: Array, labels: Array, points: Array) -> Array:
    """One number for each row. Complex, since those sort by one part and then by the other."""
    return instances * float(_INSTANCE) + labels + 1j * points


def keyed_rows(keys: Array) -> Array:
    """The inverse of `row_keys`, as (rows, 3)."""
    return np.column_stack([*np.divmod(keys.real, _INSTANCE), keys.imag]).astype(np.int64)


def spread(table: Array, own: Array, keys: Array) -> Array:
    """(..., rows, components) of its `own` rows, at the rising `keys`. The others are zero."""
    wider = np.zeros((*table.shape[:-2], len(keys), table.shape[-1]), table.dtype)
    columns = np.searchsorted(keys, own).clip(max=len(keys) - 1)
    there = keys[columns] == own
    wider[..., columns[there], :] = table[..., there, :]
    return wider


def extreme(table: Array, name: str, reduce: str) -> float:
    """Of the invariant of that `name`, over all the places of a table."""
    return float(REDUCTIONS[reduce](invariant(name, table.astype(float)).ravel()))


def gives(table: Array, name: str, reduce: str, number: float) -> bool:
    """Whether a table's `extreme` is that `number`."""
    return abs(extreme(table, name, reduce) - number) <= _ROUNDING * np.abs(table).max()
