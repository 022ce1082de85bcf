"""The `variables` and `correlation` entries of a study, and the space that they describe."""

from pathlib import Path
from typing import Annotated, Literal, TypeAlias, get_args

import numpy as np
from pydantic import Discriminator, Field, Tag

from hybriduq.common.arrays import Array
from hybriduq.common.errors import StudyError
from hybriduq.common.section import Section
from hybriduq.variables.base import Variable
from hybriduq.variables.epistemic_spec import BaseSpec
from hybriduq.variables.nataf import mixing_factor
from hybriduq.variables.parameters import Swept
from hybriduq.variables.random_spec import Nestable
from hybriduq.variables.space import Space
from hybriduq.variables.sparse import Family, Sparse


class SparseSpec(BaseSpec):
    """A random input known only from a few measurements."""

    type: Literal["sparse"]
    data: Annotated[
        Annotated[str, Tag("file")] | Annotated[list[float], Tag("values")],
        Discriminator(lambda entry: "file" if isinstance(entry, str) else "values"),
    ]
    """The measurements, or a CSV or xlsx file that holds them."""
    column: str | None = None
    """The file's column; the variable's name unless given."""
    sheet: str | None = None
    """The workbook's sheet."""
    design_value: float | None = None
    """Shift the measurements so that their mean is this."""
    families: list[Family] = Field(default=list(get_args(Family)), min_length=1)
    """The candidates, which are weighted by AIC."""
    combine: Literal["mix", "draw"] = "mix"
    """Sum the families' densities, or draw one family for each outer sample."""

    def build(self, name: str, folder: Path) -> Variable:
        try:
            data = self._measurements(name, folder)
            if self.design_value is not None and len(data):
                data = data - data.mean() + self.design_value
            return Sparse(name, data, list(dict.fromkeys(self.families)), self.combine, self.unit)
        except StudyError as error:
            raise StudyError(error.message, ("data",)) from None

    def _measurements(self, name: str, folder: Path) -> Array:
        if not isinstance(self.data, str):
            if self.column or self.sheet:
                raise StudyError("`column` and `sheet` belong to a file; remove them, or name one")
            return np.array(self.data)
        from hybriduq.tables import read_table

        (values,) = read_table(folder / self.data, [self.column or name], self.sheet).values()
        if np.isinf(values).any():
            raise StudyError(f"{self.data} holds an infinite value; remove it")
        return values[~np.isnan(values)]


VariableSpec: TypeAlias = Annotated[Nestable | SparseSpec, Field(discriminator="type")]


class CorrelationMatrix(Section):
    """Pearson correlations among some of the random inputs."""

    variables: list[str]
    matrix: list[list[float]]
    """Symmetric, with ones on its diagonal, in the order of `variables`."""

    def pairs(self) -> list[tuple[str, str, float]]:
        names, size = self.variables, len(self.variables)
        if [len(row) for row in self.matrix] != [size] * size:
            raise StudyError(f"{size} variables need {size} rows of {size} numbers", ("matrix",))
        matrix = np.array(self.matrix).reshape(size, size)
        if not np.allclose(matrix, matrix.T) or not np.allclose(np.diag(matrix), 1):
            raise StudyError("the matrix must be symmetric, with ones on its diagonal", ("matrix",))
        return [(names[a], names[b], matrix[a, b]) for a in range(size) for b in range(a)]


# Either [name, name, coefficient] entries or a matrix.
CorrelationSpec: TypeAlias = Annotated[
    Annotated[list[tuple[str, str, float]], Tag("pairs")]
    | Annotated[CorrelationMatrix, Tag("table")],
    Discriminator(lambda entry: "pairs" if isinstance(entry, list | tuple) else "table"),
]


def build_space(
    variables: dict[str, VariableSpec], correlation: CorrelationSpec | None, folder: Path
) -> Space:
    """Raises a `StudyError` whose place starts at the top of the study."""
    built = []
    for name, spec in variables.items():
        try:
            built.append(
                spec.build(name, folder) if isinstance(spec, SparseSpec) else spec.build(name)
            )
        except StudyError as error:
            raise error.within("variables", name) from None
    space = Space(built)
    swept = [f"`{p.name}`" for p in space.parameters if isinstance(p, Swept)]
    if len(swept) > 1:
        message = f"only one constant can have a `sweep`; found {' and '.join(swept)}"
        raise StudyError(message, ("variables",))
    if not correlation:
        return space
    try:
        pairs = correlation if isinstance(correlation, list) else correlation.pairs()
        matrix = _correlation_matrix(space, pairs)
        independent = np.array_equal(matrix, np.eye(len(matrix)))
        return space if independent else Space(built, mixing_factor(space, matrix))
    except StudyError as error:
        raise error.within("correlation") from None


def input_files(variables: dict[str, VariableSpec], folder: Path) -> list[Path]:
    sparse = [spec for spec in variables.values() if isinstance(spec, SparseSpec)]
    return [folder / spec.data for spec in sparse if isinstance(spec.data, str)]


def _correlation_matrix(space: Space, pairs: list[tuple[str, str, float]]) -> Array:
    names = [space.names[j] for j in space.random]
    matrix, seen = np.eye(len(names)), set()
    for first, second, coefficient in pairs:
        for name in (first, second):
            if name not in names:
                cause = "is not random" if name in space.names else "is not a variable"
                raise StudyError(f"`{name}` {cause}; correlations join any of: {', '.join(names)}")
        pair = frozenset((first, second))
        if len(pair) == 1 or pair in seen:
            raise StudyError(f"`{first}` with `{second}`: name each pair of different inputs once")
        if abs(coefficient) >= 1:
            raise StudyError(
                f"the correlation of `{first}` and `{second}` must be strictly between -1 and 1; "
                f"found {coefficient:g}"
            )
        seen.add(pair)
        a, b = names.index(first), names.index(second)
        matrix[a, b] = matrix[b, a] = coefficient
    return matrix
