"""The main numbers of an analysis, followed from round to round or along a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybriduq.common.arrays import Array
from hybriduq.report.blocks import Output
from hybriduq.report.canvas import floats
from hybriduq.report.distribution import level_name, outer_quantiles
from hybriduq.report.moments import NAMES, scatter, statistic

PROBABILITIES = ("failure probability", "chance of failure")


@dataclass(frozen=True)
class Trace:
    name: str
    unit: str
    pairs: Array
    """(n, 2) bounds at alpha = 0; NaN where there is no estimate."""
    errors: Array

    @property
    def key(self) -> str:
        return self.name.replace(" % ", "_").replace(" ", "_")


def traces(output: Output, analysis: str, summaries: Sequence[Any]) -> list[Trace]:
    """One summary for each step, or None. A number that is never defined is left out."""
    if output.curve:
        return []
    steps = [_numbers(analysis, summary) if summary else {} for summary in summaries]
    unit = output.unit if analysis in ("moments", "pbox") else ""
    missing, found = np.full((2, 2), np.nan), []
    for name in dict.fromkeys(name for step in steps for name in step):
        pairs, errors = np.moveaxis(floats([step.get(name, missing) for step in steps]), 1, 0)
        if np.isfinite(pairs).any():
            found.append(Trace(name, unit, pairs, errors))
    return found


def _numbers(analysis: str, summary: Any) -> dict[str, Any]:
    """Bounds and their bands, by name."""
    match analysis:
        case "moments":
            numbers = {name: statistic(summary[0], key) for key, name in NAMES.items()}
            return numbers if scatter(summary[0]) else {"mean": numbers["mean"]}
        case "pbox":
            return {level_name(q): (q["bounds"], q["error"]) for q in outer_quantiles(summary[0])}
        case "failure_probability":
            return {"failure probability": (summary[0]["bounds"], summary[0]["error"])}
        case "chance":
            return {
                "chance of failure": (summary["failure"], summary["reliability_error"][::-1]),
                "chance index": (summary["index"], summary["index_error"]),
            }
        case "conservativeness":
            return {
                "conservativeness level": ([summary["level"]] * 2, [summary["level_error"]] * 2)
            }
    return {}
