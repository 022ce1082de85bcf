"""Finite element results by one set of names, whichever solver printed them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from hybriduq.common import Array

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
        if result in MAGNITUDES:
            return _peak(self._components(result, [result + axis for axis in self.directions]))
        self._components(result, [f"S{part}" for part in self.tensor])
        zero = np.zeros(len(self.labels))
        s11, s22, s33, s12, s13, s23 = (self.columns.get(f"S{part}", zero) for part in TENSOR)
        if result == "MISES":
            normal, shear = np.array([s11 - s22, s22 - s33, s33 - s11]), np.array([s12, s13, s23])
            return _peak(np.concatenate([normal / np.sqrt(2), shear * np.sqrt(3)]))
        stress = np.array([[s11, s12, s13], [s12, s22, s23], [s13, s23, s33]]).transpose(2, 0, 1)
        if not np.isfinite(stress).all():
            return np.full(len(stress), np.nan)
        return np.linalg.eigvalsh(stress)[:, int(result[2]) - 1]  # Rising, as ABAQUS numbers them.

    def _components(self, result: str, names: list[str]) -> Array:
        if absent := [name for name in names if name not in self.columns]:
            raise ValueError(
                f"{result} needs all its components, and the table of "
                f"{self.set or 'the whole model'} lacks {', '.join(absent)}; ask for them in the "
                "deck, or give another `set`"
            )
        return np.array([self.columns[name] for name in names])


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
