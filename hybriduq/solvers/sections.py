"""The settings of each type of model."""

import re
import shlex
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveFloat, PositiveInt
from pydantic.json_schema import SkipJsonSchema

from hybriduq.common.section import Section
from hybriduq.solvers.output_sections import (
    FileOutput,
    FormulaOutput,
    OutputSection,
    Pattern,
    ReturnedOutput,
    TableOutput,
)

T = TypeVar("T")


def _named(given: Any) -> Any:
    if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
        return {name: {} for name in given}
    return given


def _text(given: Any) -> Any:
    return str(given) if isinstance(given, int | float) and not isinstance(given, bool) else given


def _words(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    # The blanks within a placeholder do not end a word.
    return shlex.split(re.sub(r"\{\{.*?\}\}", lambda field: "".join(field[0].split()), given))


Text = Annotated[str, BeforeValidator(_text, json_schema_input_type=str | float)]
Words = Annotated[
    list[Text],
    Field(min_length=1),
    BeforeValidator(_words, json_schema_input_type=list[str | float] | str),
]
Named = Annotated[dict[str, T], Field(min_length=1), BeforeValidator(_named)]


class ResourcesSection(Section):
    """What one run needs."""

    threads: PositiveInt = 1
    """Cores for one run."""
    memory_mb: PositiveInt | None = None
    """Memory to ask of a cluster."""
    minutes: PositiveFloat | None = None
    """Wall time to ask of a cluster for one run."""
    licences: dict[str, PositiveInt] = {}
    """Tokens that one run takes, by the licence's name."""
    chunk: PositiveInt | None = None
    """Runs made one after another in one job."""


class HeadStart(Section):
    """Runs of this model that were made earlier."""

    file: str
    """A CSV or xlsx file with a row per run."""
    sheet: str | None = None
    """The worksheet; by default the first."""
    columns: dict[str, str] = {}
    """Headers, by variable or output, where they differ from the names."""


class ModelSection(Section):
    cost: PositiveFloat | None = None
    """The price of one run, in any unit shared by both models."""


class LaunchedSection(ModelSection):
    resources: ResourcesSection = ResourcesSection()
    """What one run needs."""
    head_start: HeadStart | None = None
    """Runs of this model that were made earlier."""


class ExpressionSpec(LaunchedSection):
    """Formulas of the variables."""

    type: Literal["expression"]
    outputs: Named[FormulaOutput]
    """A formula for each output."""
    define: dict[str, Text] = {}
    """Named intermediate formulas."""


class PythonSpec(LaunchedSection):
    """A Python function, called with the variables as keyword arguments."""

    type: Literal["python"]
    file: str | None = None
    """The file that defines the function."""
    function: str | SkipJsonSchema[Callable[..., Any]] = "model"
    """The function's name."""
    outputs: Named[ReturnedOutput]
    """The keys of the dict that it returns, or names for the values that it returns."""
    inputs: list[str] | None = None
    """The variables to pass; by default those that the function names."""
    vectorized: bool = False
    """Whether it takes arrays, a value per run, and is too quick to need a job per run."""
    files: list[str] = []
    """Other files that it depends on: a change to one repeats the runs."""
    timeout: PositiveFloat | None = None
    """Seconds after which a run is ended and has failed."""


class TableSpec(ModelSection, HeadStart):
    """Runs that are made outside hybriduq."""

    type: Literal["table"]
    outputs: Named[TableOutput]
    """The columns that hold results."""
    inputs: list[str] | None = None
    """The variables that the table holds; by default all."""


class ProcessSection(LaunchedSection):
    """What all external programs share."""

    templates: dict[str, str] = {}
    """Files with placeholders, as `name in the run's folder: source`."""
    files: list[str] | dict[str, str] = []
    """Files and folders that are copied in unchanged."""
    define: dict[str, Text] = {}
    """Named formulas that placeholders may use."""
    delimiters: tuple[Annotated[str, Field(min_length=1)], Annotated[str, Field(min_length=1)]] = (
        "{{",
        "}}",
    )
    """What opens and closes a placeholder."""
    environment: dict[str, Text] = {}
    """Environment variables for the solver."""
    timeout: PositiveFloat | None = None
    """Seconds after which a run is ended and has failed."""
    retries: NonNegativeInt = 0
    """Further attempts at a run that fails."""
    success: Pattern | None = None
    """A regular expression that a good run prints."""
    failure: Pattern | None = None
    """A regular expression that only a failed run prints."""
    transient: Pattern | None = None
    """What a run prints that fails through no fault of its inputs; by default licence errors."""
    keep: Literal["all", "outputs", "none"] | list[str] = "all"
    """The solver's files that stay on disk; a list holds patterns such as `*.dat`."""
    keep_mb: PositiveFloat | None = None
    """The most that one run keeps; its largest files go first."""


class PostSection(Section):
    """A program that turns the solver's files into readable ones. Changing it repeats no run."""

    command: Words
    """Runs in the run's folder after the solver."""
    files: list[str] | dict[str, str] = []
    """Copied in for it."""


class ReadSection(ProcessSection):
    outputs: Named[FileOutput]
    """Where each output is found."""
    post: PostSection | None = None
    """A program that turns the solver's files into readable ones."""


class CommandSpec(ReadSection):
    """Any program that reads and writes files."""

    type: Literal["command"]
    command: Words
    """The program and its arguments, run without a shell in a fresh folder."""


class SolverSection(ReadSection):
    executable: Words | None = None
    """How the solver is called, where not by its usual name."""
    arguments: list[Text] = []
    """Added to the solver's command line."""


class OpenSeesSpec(SolverSection):
    """An OpenSees model in Python or Tcl."""

    type: Literal["opensees"]
    script: str
    """The .py or .tcl file, which may hold placeholders."""
    failure: Pattern | None = r"analyze failed|FAILURE\S* ::"
    """What only a failed run prints; null for a script that recovers from failed steps."""


class DeckSection(SolverSection):
    deck: str
    """The .inp file, with placeholders or *PARAMETER. It runs as `job.inp`."""
    before: Words | None = None
    """A program, such as a mesher, that runs first in the run's folder."""


class CalculixSpec(DeckSection):
    """A CalculiX deck."""

    type: Literal["calculix"]


class AbaqusSpec(DeckSection):
    """An ABAQUS deck."""

    type: Literal["abaqus"]
    script: str | None = None
    """Run as `abaqus python SCRIPT job.odb` to write the files that the outputs read."""


class DakotaSpec(ProcessSection):
    """An analysis driver written for Dakota's fork interface."""

    type: Literal["dakota_driver"]
    command: Words
    """The driver, to which the names of the parameters and results files are added."""
    outputs: Named[OutputSection]
    """The responses, in the order that the driver writes them."""
    inputs: list[str] | None = None
    """The variables in the order that the driver expects; by default the study's."""
    aprepro: bool = False
    """Whether the parameters file has the form `{ name = value }`."""
    parameters_file: str = "params.in"
    """The file that the driver reads."""
    results_file: str = "results.out"
    """The file that the driver writes."""
