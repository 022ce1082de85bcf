"""Finite element results by one set of names, whichever solver printed them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from hybriduq.common import Array
from hybriduq.common.fields import invariant

TENSOR = ("11", "22", "33", "12", "13", "23")
MAGNITUDES = ("U", "RF", "V", "A", "HFL", "SOF")
STRESS_INVARIANTS = ("MISES", "SP1", "SP2", "SP3")
MODAL = ("FREQUENCY", "EIGENVALUE", "BUCKLING")
WHOLE_MODEL = ("ALLIE", "ALLSE", "ALLKE", "ALLWK", "ALLPD", "ALLCD", "ALLVD", "ALLAE", "LPF")
# In a harmonic step only these have a real and an imaginary part.
LINEAR = (
    *(
        f"{vector}{axis}"
        for vector in (*MAGNITUDES, "UR", "RM", "SF", "SM", "SOM")
        for axis in "123"
    ),
    *(f"{tensor}{part}" for tensor in ("S", "E", "LE") for part in TENSOR),
    "NT11",
)
RESULTS = (
    *MAGNITUDES,
    *LINEAR,
    *STRESS_INVARIANTS,
    *("PEEQ", "CPRESS", "RFL11", "SOH", "ENER", "SENER", "ELSE", "ELKE", "EVOL"),
    *WHOLE_MODEL,
    *MODAL,
)

_FOUR_DIGITS = 3e-3

Axis: TypeAlias = Literal["time", "frequency", "arc length", "time in the period", "mode"]


@dataclass(frozen=True)
class Block:
    """One printed table. The columns of a harmonic step are complex."""

    increment: float
    """Shared by the tables of one increment, and rising through the file."""
    time: float
    set: str
    entity: str
    """What `labels` counts: `node`, `element` or `mode`; or `total`, for one row about the set."""
    labels: Array
    columns: dict[str, Array]
    step: int = 0
    """From 1; 0 where it cannot be told."""
    axis: Axis = "time"
    """What `time` is."""
    points: Array | None = None
    """Tells apart the rows of one label: integration points, or the nodal diameters of a mode."""
    instances: Array | None = None
    """The part instance that each label belongs to."""
    position: str = ""
    """Where in an element the values are, if not at its integration points."""
    tensor: tuple[str, ...] = TENSOR
    """The stress components that its elements have."""
    directions: str = "123"
    """Those of a vector."""
    refusal: str = ""
    """Why its values must not be used."""
    label_refusal: str = ""
    """Why its labels must not be used."""
    label_doubt: str = ""
    """Why its labels may not be the user's."""
    zeros: Literal["all there", "out of order", "uncounted", "summarised", "unknown"] = "all there"
    """What is known of the rows of zeros that ABAQUS leaves out. `uncounted`: each label is there,
    but perhaps not each of its points. `summarised`: one that is a column's extreme is there."""
    is_idle: Callable[[int], bool] | None = None
    """Whether a label without a row is a point of open contact."""

    def offers(self, result: str) -> bool:
        """Whether it holds the `result`, or any part of it."""
        if result in STRESS_INVARIANTS:
            return any(name in self.columns for name in (result, *(f"S{p}" for p in TENSOR)))
        parts = "123" if result in MAGNITUDES else ""
        return any(result + part in self.columns for part in ("", *parts))

    def values(self, result: str) -> Array:
        """A printed column, or an invariant of the printed ones."""
        if self.refusal:
            raise ValueError(self.refusal)
        if self.axis == "frequency" and result not in (*LINEAR, *MAGNITUDES, "MISES"):
            raise ValueError(f"{result} has no amplitude in a harmonic step; give another `step`")
        if result in self.columns and (self.axis != "frequency" or result in LINEAR):
            return self.columns[result]
        components = self._components(result)
        if np.iscomplexobj(components):
            return _peak(components.T if result in MAGNITUDES else _distortion(components))
        if result.startswith("SP") and not np.isfinite(components).all():
            return np.full(len(components), np.nan)
        return invariant(invariant_of(result), components)

    def components(self, result: str) -> Array | None:
        """(rows, 3 or 6), if `values` are the invariant of real components that are all here."""
        if not invariant_of(result) or self.axis == "frequency" or self._absent(result):
            return None
        components = self._components(result)
        if result in self.columns:
            # A solver's own invariant may be another, as the principal stresses in a plane are.
            if not np.isfinite(components).all() or (result[:2] == "SP" and len(self.tensor) < 6):
                return None
            miss = np.abs(invariant(invariant_of(result), components) - self.columns[result])
            if not np.all(miss <= _FOUR_DIGITS * np.abs(components).max(axis=1)):
                return None
        return components

    def _absent(self, result: str) -> list[str]:
        symbol, parts = (result, self.directions) if result in MAGNITUDES else ("S", self.tensor)
        return [symbol + part for part in parts if symbol + part not in self.columns]

    def _components(self, result: str) -> Array:
        """With zeros for those that its elements do not have."""
        if absent := self._absent(result):
            raise ValueError(
                f"{result} needs all its components, and the table of "
                f"{self.set or 'the whole model'} lacks {', '.join(absent)}; ask for them in the "
                "deck, or give another `set`"
            )
        names = [f"S{part}" for part in TENSOR]
        if result in MAGNITUDES:
            names = [result + axis if axis in self.directions else "" for axis in "123"]
        zero = np.zeros(len(self.labels))
        return np.column_stack([self.columns.get(name, zero) for name in names])


def invariant_of(result: str) -> str:
    """Its name in `invariant`."""
    return "length" if result in MAGNITUDES else result if result in STRESS_INVARIANTS else ""


def _distortion(stress: Array) -> Array:
    """The vector whose length is the von Mises stress."""
    normal = stress[:, :3] - stress[:, [1, 2, 0]]
    return np.hstack([normal / np.sqrt(2), stress[:, 3:] * np.sqrt(3)]).T


def _peak(components: Array) -> Array:
    """The length of a vector z; for a complex one the largest length of Re(z exp(it)) over t.

    Its square is (sum |z|^2 + |sum z^2|) / 2.
    """
    squares = np.sum(np.abs(components) ** 2, axis=0) + np.abs(np.sum(components**2, axis=0))
    return np.sqrt(squares / 2)


@dataclass(frozen=True)
class Printed:
    """What a result file holds."""

    blocks: list[Block]
    ends: dict[int, float] = field(default_factory=dict)
    """Each step that loads the model, with the total time that it reached; NaN if unknown."""
    step_names: dict[str, int] = field(default_factory=dict)
    set_names: Callable[[str, str], list[list[str]]] = lambda name, instance: [[name]]
    """Patterns for how a set of an instance may be printed, the most direct first."""
    unread: list[str] = field(default_factory=list)
    """The headings of the tables that are not read."""
    remedy: str = "ask for it in the deck"
    """For a result that is not there."""
