"""Run the analyses of one output, and repeat them over a swept constant."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hybriduq.analyses.base import Analysis, Context, Finding
from hybriduq.surrogates.base import Fitted
from hybriduq.variables.kinds import Constant, Random
from hybriduq.variables.parameters import Swept
from hybriduq.variables.space import Space

# Between rounds, this many values across the sweep steer the runs.
INTERIM_VALUES = 4


def run_analyses(
    analyses: Mapping[str, Analysis], fitted: Fitted, context: Context
) -> dict[str, Finding]:
    """A finding for each analysis at the constants' own values, and one more for a sweep."""
    swept = next((p for p in context.space.parameters if isinstance(p, Swept)), None)

    def run(space: Space) -> dict[str, Finding]:
        return {name: a.run(fitted, replace(context, space=space)) for name, a in analyses.items()}

    if swept is None:
        return run(context.space)
    values = list(swept.values)
    if not context.final and len(values) > INTERIM_VALUES:
        values = [values[round(i)] for i in np.linspace(0, len(values) - 1, INTERIM_VALUES)]
    found = {v: run(_pinned(context.space, swept, v)) for v in {swept.value, *values}}
    along = _along(swept.name, values, [found[value] for value in values], found[swept.value])
    return found[swept.value] | {"sweep": along}


def _pinned(space: Space, swept: Swept, value: float) -> Space:
    j = next(j for j, variable in enumerate(space.variables) if swept in variable.parameters)
    old = space.variables[j]
    if not isinstance(old, Random):
        return space.replacing({j: Constant(old.name, value, old.unit)})
    place = old.parameters.index(swept)
    others = tuple(p for p in old.parameters if p is not swept)
    new = Random(
        old.name, lambda rest: old.law(np.insert(rest, place, value, axis=-1)), others, old.kind
    )
    return space.replacing({j: new})


def _along(
    name: str, values: list[float], findings: list[dict[str, Finding]], nominal: dict[str, Finding]
) -> Finding:
    """A warning that the `nominal` findings give is not repeated."""
    summary: dict[str, Any] = {"variable": name, "values": values}
    tables: dict[str, dict[str, list[Any]]] = {}
    warned: dict[str, str] = {}
    for value, found in zip(values, findings):
        for analysis, finding in found.items():
            summary.setdefault(analysis, []).append(finding.summary)
            if new := [text for text in finding.warnings if text not in nominal[analysis].warnings]:
                first = f"In the sweep, first at {name} = {value:g}: {new[0]}"
                warned.setdefault(analysis, first)
            for title, columns in finding.tables.items():
                table = tables.setdefault(f"sweep_{title}", {})
                length = len(next(iter(columns.values())))
                for heading, cells in ({f"{name} (swept)": [value] * length} | columns).items():
                    table.setdefault(heading, []).extend(cells)
    every = [finding for found in findings for finding in found.values()]
    return Finding(
        summary,
        headline=f"{len(values)} values of {name}",
        error_over_tolerance=max(finding.error_over_tolerance for finding in every),
        tables=tables,
        targets=[
            t for finding in every if finding.error_over_tolerance > 1 for t in finding.targets
        ],
        warnings=list(warned.values()),
        probes=[ring for finding in every for ring in finding.probes],
    )
