"""The settings of a model's outputs."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeInt, PositiveInt, model_validator

from hybriduq.common import suggestion
from hybriduq.common.section import Section
from hybriduq.solvers.external.results import RESULTS
from hybriduq.solvers.later_keys import ExtendedSection


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"not a regular expression: {error}") from None
    return pattern


Pattern = Annotated[str, AfterValidator(_compiles)]


class OutputSection(Section):
    """What every output may state."""

    shorthand: ClassVar[str | None] = None
    """The key that a bare value stands for."""

    unit: str = ""
    """Shown in tables and figures."""
    valid: tuple[float | None, float | None] | None = None
    """[lower, upper]: a run that gives a value outside has failed. Either end may be null."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        if given is None:
            return {}
        if cls.shorthand and isinstance(given, str | int | float):
            return {cls.shorthand: str(given)}
        return given

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        lower, upper = self.valid or (None, None)
        if lower is not None and upper is not None and lower >= upper:
            raise ValueError(f"`valid` is [lower, upper], but {lower:g} is not below {upper:g}")
        return self


class FormulaOutput(OutputSection):
    shorthand = "expression"

    expression: str
    """A formula of the variables."""


class TableOutput(OutputSection):
    shorthand = "column"

    column: str | None = None
    """Its header in the table; by default the output's name."""


class ReturnedOutput(OutputSection):
    curve: bool | Annotated[int, Field(ge=2)] = False
    """True for a list of values, or their count if a run with any other count has failed."""


class FileOutput(ReturnedOutput, ExtendedSection):
    """A value in a file that the solver writes. With no selector, the file's numbers."""

    later_keys = ("step", "part", "instance", "nodal_diameter")

    file: str | None = None
    """In the run's folder; by default what the solver printed, or `job.dat` for a `result`.
    A `result` may also come from `job.frd` (CalculiX) or `job.odb` (ABAQUS)."""
    regex: Pattern | None = None
    """Selects the first group of every match."""
    key: str | None = None
    """Selects from a JSON file, as in `results.stress.0`."""
    column: PositiveInt | str | None = None
    """Selects from a CSV or blank-separated file, by header or by position from 1."""
    result: str | None = None
    """Selects from an ABAQUS or CalculiX file: U2, RF1, S11, MISES, CPRESS, FREQUENCY, ..."""
    set: str | None = None
    """The node or element set that the `result` was printed for."""
    node: PositiveInt | None = None
    """The one node of the `result`."""
    element: PositiveInt | None = None
    """The one element of the `result`."""
    mode: PositiveInt | None = None
    """The one mode of a FREQUENCY or BUCKLING `result`."""
    time: Literal["last", "all"] | float = "last"
    """The increment of the `result`, by its total time; in a harmonic step, by its frequency."""
    reduce: Literal["max", "min", "absmax", "first", "last", "sum", "mean"] | None = None
    """Makes one number of several. A `regex` or `column` takes the last by default."""
    step: PositiveInt | str | None = None
    """The step of the `result`, by its number from 1 or its name; by default the last."""
    part: Literal["amplitude", "phase", "real", "imaginary"] | None = None
    """Of a `result` of a harmonic step; by default the amplitude. A phase is in degrees."""
    instance: str | None = None
    """The ABAQUS part instance that the `set`, `node` or `element` belongs to."""
    nodal_diameter: NonNegativeInt | None = None
    """The one nodal diameter of a FREQUENCY with cyclic symmetry."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        selectors = [k for k in ("regex", "key", "column", "result") if getattr(self, k)]
        if len(selectors) > 1:
            raise ValueError(f"`{selectors[0]}` and `{selectors[1]}` both select; keep one")
        keys = ("set", "node", "element", "mode", *self.later_keys)
        filters = [key for key in keys if getattr(self, key) not in (None, "")]
        if not self.result and (filters or self.time != "last"):
            raise ValueError(f"`{[*filters, 'time'][0]}` needs a `result`, such as `result: U2`")
        if len({"node", "element", "mode"}.intersection(filters)) > 1:
            raise ValueError("give only one of `node`, `element` and `mode`")
        if self.result and self.result.upper() not in RESULTS:
            near = suggestion(self.result, RESULTS)
            remedy = f"{near} " * near.endswith("?") + f"Use one of {', '.join(RESULTS)}"
            raise ValueError(f"unknown result `{self.result}`; {remedy[0].lower()}{remedy[1:]}")
        if self.set and (self.file or "").lower().endswith(".frd"):
            raise ValueError("an .frd file holds no sets; use `*NODE FILE, NSET=` in the deck")
        if self.curve and self.reduce and self.time != "all":
            raise ValueError("`reduce` makes one number and `curve` keeps them all; keep one")
        return self
