"""Reading the runs that the user already has."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hybriduq.arrays import Array, Tree
from hybriduq.errors import StudyError
from hybriduq.solvers.expressions import unknown
from hybriduq.solvers.sections import HeadStart
from hybriduq.solvers.sources import locate

FAILED_COLUMN = "failed"


def read_known_runs(
    table: HeadStart,
    inputs: Sequence[str],
    outputs: Mapping[str, str],
    constants: Mapping[str, float],
    folder: Path,
) -> Tree:
    """The rows that have been run. `outputs` gives each output's usual header.

    A constant needs no column. A row with no results is still to be run, unless a column `failed`
    marks it with 1.
    """
    from hybriduq.tables import read_table

    path = locate(folder, table.file, ("file",))
    headers = {**{name: name for name in inputs}, **outputs}
    for name, header in table.columns.items():
        if name not in headers:
            raise StudyError(unknown("variable or output", name, headers), ("columns", name))
        headers[name] = header
    required = [header for name, header in headers.items() if name not in constants]
    try:
        columns = read_table(path, required, table.sheet)
    except StudyError as error:
        raise StudyError(error.message, ("file",)) from None
    count = len(columns[required[0]])

    def optional(header: str, default: float) -> Array:
        try:
            values = read_table(path, [*required, header], table.sheet)[header]
        except StudyError:
            return np.full(count, default)
        return np.where(np.isnan(values), default, values)[:count]

    points = np.column_stack(
        [
            optional(headers[n], constants[n]) if n in constants else columns[headers[n]]
            for n in inputs
        ]
    )
    results = np.column_stack([columns[headers[name]] for name in outputs])
    failed = optional(FAILED_COLUMN, 0.0) != 0
    done = failed | ~np.isnan(results).all(axis=1)
    for row, column in np.argwhere(done[:, None] & ~np.isfinite(points))[:1]:
        raise StudyError(
            f"{table.file}: run {row + 1} has no value for `{headers[inputs[column]]}`; "
            "fill it in or delete the row",
            ("file",),
        )
    return {
        "file": str(path),
        "headers": headers,
        "inputs": points[done].tolist(),
        "outputs": dict(zip(outputs, results[done].T.tolist())),
        "failed": failed[done].tolist(),
    }
