"""What lies behind an output that is many values, or the extreme of many."""

from dataclasses import dataclass, field, replace

import numpy as np

from hybriduq.common.arrays import Array, Tree


def invariant(name: str, components: Array) -> Array:
    """Of components along the last axis; those of a stress are 11, 22, 33, 12, 13, 23.

    `name` is "length" for a vector's, "MISES", "SP1" to "SP3" (rising), or "" for a lone value.
    """
    if not name:
        return components[..., 0]
    if name == "length":
        return np.sqrt(np.einsum("...k,...k", components, components))
    if name == "MISES":
        s11, s22, s33, s12, s13, s23 = np.moveaxis(components, -1, 0)
        normal = (s11 - s22) ** 2 + (s22 - s33) ** 2 + (s33 - s11) ** 2
        return np.sqrt(normal / 2 + 3 * (s12**2 + s13**2 + s23**2))
    tensor = components[..., [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
    return np.linalg.eigvalsh(tensor)[..., int(name[2]) - 1]


@dataclass(frozen=True, eq=False)
class Field:
    """An output's values at every place, which is a point of a mesh, an instant, or both."""

    values: Array
    """(runs, places, components)."""
    kept: Array
    """Which runs have them: not a failed one, nor one whose places are not the others'."""
    invariant: str = ""
    """What makes one value of a place's components."""
    reduce: str = ""
    """What makes the output of the places' values: "max", "min" or "absmax"; "" for a curve."""
    places: Tree = field(default_factory=dict)
    """As far as known: `entity` ("node" or "element") with the `labels` of the places, and their
    `instances` and integration `points`; and their `times`, of which `axis` says what they are."""
    lost: str = ""
    """Why some successful runs are not `kept`, such as "the mesh changes from run to run"."""

    def select(self, rows: Array) -> "Field":
        if len(rows) == len(self.kept) and np.array_equal(rows, np.arange(len(rows))):
            return self  # A copy may be a gigabyte.
        return replace(self, values=self.values[rows], kept=self.kept[rows])
