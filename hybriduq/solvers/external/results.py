"""Finite element results by one set of names, whichever solver printed them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hybriduq.common import Array, Tree

TENSOR = ("11", "22", "33", "12", "13", "23")
MODAL = ("FREQUENCY", "EIGENVALUE", "BUCKLING")
RESULTS = (
    *(f"{vector}{axis}" for vector in ("U", "RF") for axis in ("", "1", "2", "3")),
    *(f"{vector}{axis}" for vector in ("UR", "RM") for axis in "123"),
    *(f"{tensor}{part}" for tensor in "SE" for part in TENSOR),
    *("MISES", "SP1", "SP2", "SP3", "PEEQ", "CPRESS", "NT11"),
    *MODAL,
)


@dataclass(frozen=True)
class Block:
    """One printed table."""

    increment: int
    """Shared by the tables of one increment, and rising through the file."""
    time: float
    set: str
    entity: str
    """What `labels` counts: `node`, `element` or `mode`."""
    labels: Array
    columns: dict[str, Array]
    omits_zeros: bool = False
    """Whether a row of zeros is left out."""

    def values(self, result: str) -> Array | None:
        """A printed column, or one that follows from the printed ones."""
        if result in self.columns:
            return self.columns[result]
        if result in ("U", "RF") and f"{result}1" in self.columns and f"{result}2" in self.columns:
            parts = [self.columns.get(f"{result}{axis}", 0.0) for axis in "123"]
            return np.sqrt(sum(np.square(part) for part in parts))
        if result in ("MISES", "SP1", "SP2", "SP3") and "S11" in self.columns:
            return self._invariant(result)
        return None

    def _invariant(self, result: str) -> Array:
        stress = np.zeros((len(self.labels), 3, 3))
        for part in TENSOR:
            i, j = int(part[0]) - 1, int(part[1]) - 1
            stress[:, i, j] = stress[:, j, i] = self.columns.get(f"S{part}", 0.0)
        if not np.isfinite(stress).all():
            return np.full(len(stress), np.nan)
        if result == "MISES":
            deviator = stress - np.einsum("nii->n", stress)[:, None, None] * np.eye(3) / 3
            return np.sqrt(1.5 * np.sum(deviator**2, axis=(1, 2)))
        return np.linalg.eigvalsh(stress)[:, int(result[2]) - 1]  # Rising, as ABAQUS numbers them.


def select_result(
    blocks: Iterable[Block], rule: Tree, final_time: float | None = None
) -> list[Array]:
    """The values that `rule` asks for, by increment. Raises a `ValueError` if there are none."""
    result = rule["result"].upper()
    tables = [(b, values) for b in blocks if (values := b.values(result)) is not None]
    if not tables:
        raise ValueError(f"no {result} was printed; ask for it in the deck")
    if wanted := rule.get("set"):
        printed = ", ".join(sorted({b.set or "the whole model" for b, _ in tables}))
        tables = [(b, v) for b, v in tables if _same_set(b.set, wanted.upper())]
        if not tables:
            raise ValueError(f"{result} was printed for {printed}, not for the set {wanted}")
    increments = _increments([block for block, _ in tables], rule.get("time", "last"), final_time)
    return [_rows([(b, v) for b, v in tables if b.increment == i], rule) for i in increments]


def _same_set(printed: str, wanted: str) -> bool:
    """ABAQUS puts ASSEMBLY_ and the instance's name before a set's."""
    return printed == wanted or (printed.startswith("ASSEMBLY_") and printed.endswith(f"_{wanted}"))


def _increments(blocks: list[Block], time: str | float, final_time: float | None) -> list[int]:
    if time == "all":
        return sorted({block.increment for block in blocks})
    if isinstance(time, str):
        last = blocks[-1]
        if final_time is not None and last.entity != "mode" and last.time < final_time * (1 - 1e-4):
            raise ValueError(
                f"last printed at time {last.time:g}, but the analysis ran to {final_time:g}; "
                "print it in the last step, or give `time`"
            )
        return [last.increment]
    nearest = min(blocks, key=lambda block: abs(block.time - time))
    if not np.isclose(nearest.time, time, rtol=1e-3, atol=0):
        raise ValueError(f"not printed at time {time:g}; the nearest is {nearest.time:g}")
    return [nearest.increment]


def _rows(tables: list[tuple[Block, Array]], rule: Tree) -> Array:
    entity = next((key for key in ("node", "element", "mode") if rule.get(key)), None)
    if entity is None:
        return np.concatenate([values for _, values in tables])
    tables = [(block, values) for block, values in tables if block.entity == entity]
    for block, values in tables:
        if rule[entity] in block.labels:
            return values[block.labels == rule[entity]]
    hint = " (ABAQUS leaves out rows of zeros)" if any(b.omits_zeros for b, _ in tables) else ""
    raise ValueError(f"{rule['result']} was not printed for {entity} {rule[entity]}{hint}")
