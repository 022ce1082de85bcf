"""The nodes or integration points that several runs have in common."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.solvers.run_field import RunField, keyed_rows, spread

MESH_CHANGES = "the mesh changes from run to run"
COUNT_CHANGES = "the count of values changes from run to run; name a history's times by `against`"


@dataclass(frozen=True, eq=False)
class SharedRows:
    first: RunField
    """That of a run which has them."""
    width: int
    keys: Array | None = None
    """Rising, where the runs do not all list the same rows in the same order."""
    instances: list[str] = field(default_factory=list)

    def table(self, run: RunField) -> Array:
        """(instants, width, components)."""
        if self.keys is None:
            return run.table()
        return spread(run.table(), run.keys(self.instances), self.keys)

    def places(self) -> Tree:
        if self.first.entity not in ("node", "element"):
            return {}
        rows, names = self.first.rows, self.first.instances
        if self.keys is not None:
            rows, names = keyed_rows(self.keys), self.instances
        owners, labels, points = np.asarray(rows).T
        places: Tree = {"entity": self.first.entity, "labels": labels}
        if any(names):
            places["instances"] = np.array(names)[owners]
        return places | ({"points": points} if points.any() else {})


def share_rows(runs: Mapping[int, RunField]) -> tuple[SharedRows | None, dict[int, str]]:
    """The rows of most of the runs, if most have the same, and why the others do not fit."""
    first = next(iter(runs.values()))
    if first.rows is None:
        alike = _majority({index: run.width for index, run in runs.items()})
        shared = SharedRows(runs[alike[0]], runs[alike[0]].width) if alike else None
        return shared, dict.fromkeys(runs.keys() - set(alike), COUNT_CHANGES)
    sparse = any(run.sparse for run in runs.values())
    # A set of one node is the same place in any mesh.
    lone = not sparse and all(run.width == 1 for run in runs.values())
    kinds = {index: (run.invariant, "" if lone else run.mesh) for index, run in runs.items()}
    alike = _majority(kinds)
    shared = SharedRows(runs[alike[0]], runs[alike[0]].width) if alike else None
    if not lone and len({runs[index].numbering for index in alike}) > 1:
        shared, alike = _by_label({index: runs[index] for index in alike}, len(runs))
    reason = MESH_CHANGES if first.entity != "mode" else "the modes change from run to run"
    if len({run.invariant for run in runs.values()}) > 1:
        reason = "only some runs print all the components"
    elif len(meshes := {run.mesh for run in runs.values()}) == 2 and "" in meshes:
        reason = "the mesh of some runs was not kept, so it cannot be compared"
    return shared, dict.fromkeys(runs.keys() - set(alike), reason)


def _majority(kinds: Mapping[int, Hashable], total: int = 0) -> list[int]:
    """The runs of the kind that more than half are of."""
    kind, count = Counter(kinds.values()).most_common(1)[0]
    enough = 2 * count > (total or len(kinds))
    return [index for index, own in kinds.items() if enough and own == kind]


def _by_label(runs: Mapping[int, RunField], total: int) -> tuple[SharedRows | None, list[int]]:
    """For runs of one mesh whose rows differ, in their order or by the zeros left out."""
    instances = sorted({name for run in runs.values() for name in run.instances})
    distinct = {run.numbering: run for run in runs.values()}
    if any(run.sparse for run in runs.values()):
        keys, most_named = np.empty(0, complex), 0
        for run in distinct.values():
            keys = np.union1d(keys, own := run.keys(instances))
            most_named = max(most_named, len(own) - 1 if 0 in own else 0)
        # The row without a label is not needed if each run that has it is given other zeros.
        if 0 in keys and most_named < len(keys) - 1:
            keys = keys[keys != 0]
        alike = [index for index, run in runs.items() if run.sparse or run.width >= len(keys)]
    else:
        sets = {key: hash(np.sort(run.keys(instances)).tobytes()) for key, run in distinct.items()}
        alike = _majority({index: sets[run.numbering] for index, run in runs.items()}, total)
        keys = np.sort(runs[alike[0]].keys(instances)) if alike else np.empty(0)
    return (SharedRows(runs[alike[0]], len(keys), keys, instances) if alike else None), alike
