"""The settings of a model's outputs."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeInt, PositiveInt, model_validator

from hybriduq.common import suggestion
from hybriduq.common.section import ExtendedSection, Section
from hybriduq.solvers.external.results import RESULTS
from hybriduq.solvers.run_field import EXTREMES

_ONE_OR_ALL = "`reduce` makes one number and `curve` keeps them all; keep one"
_OF_TABLES = ("step", "part", "instance", "nodal_diameter")


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"not a regular expression: {error}") from None
    return pattern


Pattern = Annotated[str, AfterValidator(_compiles)]
Reduction = Literal["max", "min", "absmax", "first", "last", "sum", "mean"]


class OutputSection(Section):
    """What every output may state."""

    shorthand: ClassVar[str | None] = None
    """The key that a bare value stands for."""

    unit: str = ""
    """Shown in tables and figures."""
    description: str = Field("", exclude=True)
    """Shown in the report."""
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


class FormulaOutput(OutputSection, ExtendedSection):
    shorthand = "expression"
    later_keys = ("reduce", "against")

    expression: str
    """A formula of the variables."""
    reduce: Reduction | None = None
    """Makes one number of a formula that is a curve."""
    against: str | None = None
    """A formula for the times of the curve's values."""


class TableOutput(OutputSection):
    shorthand = "column"

    column: str | None = None
    """Its header in the table; by default the output's name."""


class ReturnedOutput(OutputSection):
    curve: bool | Annotated[int, Field(ge=2)] = False
    """True for a list of values, or their count if a run with any other count has failed."""


class FunctionOutput(ReturnedOutput, ExtendedSection):
    later_keys = ("reduce", "against")

    reduce: Reduction | None = None
    """Makes one number of a list of values."""
    against: str | None = None
    """The name under which the function returns the times of those values."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.curve and self.reduce:
            raise ValueError(_ONE_OR_ALL)
        check_against(self.against, bool(self.curve), self.reduce)
        return self


def check_against(against: int | str | None, curve: bool, reduce: str | None) -> None:
    if against is not None and not curve and reduce not in EXTREMES:
        raise ValueError(
            "`against` names the times of a history; add `curve: true`, or `reduce: max`, `min` or "
            "`absmax`"
        )


class FileOutput(ReturnedOutput, ExtendedSection):
    """A value in a file that the solver writes. With no selector, the file's numbers."""

    later_keys = (*_OF_TABLES, "against")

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
    reduce: Reduction | None = None
    """Makes one number of several. A `regex` or `column` takes the last by default."""
    step: PositiveInt | str | None = None
    """The step of the `result`, by its number from 1 or its name; by default the last."""
    part: Literal["amplitude", "phase", "real", "imaginary"] | None = None
    """Of a `result` of a harmonic step; by default the amplitude. A phase is in degrees."""
    instance: str | None = None
    """The ABAQUS part instance that the `set`, `node` or `element` belongs to."""
    nodal_diameter: NonNegativeInt | None = None
    """The one nodal diameter of a FREQUENCY with cyclic symmetry."""
    against: PositiveInt | str | None = None
    """The times of a history: another `column`, `regex` or `key` of the same file."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        selectors = [k for k in ("regex", "key", "column", "result") if getattr(self, k)]
        if len(selectors) > 1:
            raise ValueError(f"`{selectors[0]}` and `{selectors[1]}` both select; keep one")
        keys = ("set", "node", "element", "mode", *_OF_TABLES)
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
            raise ValueError(_ONE_OR_ALL)
        if self.against is not None:
            self._check_against()
        return self

    def _check_against(self) -> None:
        if self.result:
            raise ValueError("a `result` knows its times; give `time: all` in place of `against`")
        if not (self.regex or self.key or self.column):
            raise ValueError("`against` is a second `column`, `regex` or `key`; give the first")
        if not self.column and not isinstance(self.against, str):
            raise ValueError(f"`against` is another `{'key' if self.key else 'regex'}`; quote it")
        if self.regex:
            _compiles(str(self.against))
        check_against(self.against, bool(self.curve), self.reduce)
