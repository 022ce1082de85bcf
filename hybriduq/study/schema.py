"""The keys of a study file."""

from typing import Annotated

from pydantic import Field, SerializeAsAny

from hybriduq.analyses.base import Analysis
from hybriduq.common.section import Section
from hybriduq.methods.base import Method
from hybriduq.solvers.spec import ModelSpec
from hybriduq.study.derived import DerivedOutput
from hybriduq.variables.spec import CorrelationSpec, VariableSpec

MAX_VARIABLES = 200
MAX_BATCH = 10_000


class Models(Section):
    """The simulator, at one fidelity or two."""

    high: ModelSpec
    """The model whose outputs are wanted."""
    low: ModelSpec | None = None
    """A cheaper, coarser model of the same outputs."""


class Budget(Section):
    """The most runs of each model, first design and failures included."""

    high: Annotated[int, Field(ge=1)] | None = None
    """The method's own default if left out."""
    low: Annotated[int, Field(ge=0)] | None = None
    """The method's own default if left out."""


class StudyFile(Section):
    """A hybriduq study: what is known of the inputs, the simulator, and what to find out."""

    name: str | None = Field(None, min_length=1, max_length=200)
    """Titles the report and names the results folder. The file's name if left out."""
    description: str = Field("", exclude=True)
    """What the study is about, for the report."""
    seed: int = Field(1, ge=0, lt=2**63)
    """Fixes every random choice."""
    variables: dict[str, VariableSpec] = Field(min_length=1, max_length=MAX_VARIABLES)
    """What is known about each input, by name."""
    correlation: CorrelationSpec | None = None
    """Correlation between random inputs."""
    models: Models
    derived: dict[str, DerivedOutput] = {}
    """Formulas and events of the inputs, the model's outputs and the entries above them."""
    analyses: dict[str, SerializeAsAny[Analysis]]
    """What to find out. `moments` if left out."""
    method: SerializeAsAny[Method]
    """How runs are chosen and fitted: a name, or `name` with settings. `auto` if left out."""
    budget: Budget = Budget()
    batch: int = Field(4, ge=1, le=MAX_BATCH)
    """Runs proposed per round. It never follows the core count, so neither do the results."""
