"""Bounds on the probability that an output passes a limit."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field
from scipy.special import ndtri

from hybriduq.analyses.base import Context, Finding
from hybriduq.analyses.reliability.failure_bounds import FailureBounds, bound_failure
from hybriduq.analyses.reliability.limit_state import (
    Event,
    LimitStateAnalysis,
    finite,
    pair_columns,
    span,
)
from hybriduq.epistemic.cuts import require_boxes
from hybriduq.surrogates.base import Fitted
from hybriduq.variables.marginalisation import is_random, marginalise_parameters
from hybriduq.variables.space import Space


class FailureProbability(LimitStateAnalysis):
    """Bounds at each alpha-cut, which with evidence are belief and plausibility."""

    tolerance: float = Field(default=0.05, ge=0)
    """The band allowed on each bound, relative to it. 0 spends the budget."""
    negligible: float = Field(default=1e-9, gt=0)
    """A band on the probability that is always small enough."""

    def check(self, space: Space, outputs: Sequence[str]) -> None:
        super().check(space, outputs)
        require_boxes(space, "failure_probability")

    def run(self, fitted: Fitted, context: Context) -> Finding:
        space = marginalise_parameters(context.space)
        event = Event(self.scalar(fitted), space, *self.side)
        # Between rounds the widest and narrowest cuts steer the runs, until they are content.
        alphas = space.alphas if context.final else space.alphas[:: max(1, len(space.alphas) - 1)]
        found = bound_failure(event, context, alphas, self.tolerance, self.negligible)
        if found.error_over_tolerance <= 1 and len(alphas) < len(space.alphas):
            found = bound_failure(event, context, space.alphas, self.tolerance, self.negligible)
        return self.finding(found, context)

    def finding(self, found: FailureBounds, context: Context) -> Finding:
        space = marginalise_parameters(context.space)
        rows = [_row(found, index, space) for index in range(len(found.alphas))]
        pairs = [key for key in ("bounds", "error", "index", "ignoring_crashes") if key in rows[0]]
        table = {"alpha": found.alphas.tolist(), **pair_columns(rows, pairs)}
        details = self.limit_details() | {
            "parameters": [parameter.name for parameter in space.parameters],
            "locations": found.locations,
            "averaged_over": [p.name for p in context.space.parameters if is_random(p)],
        }
        bounds = rows[0]["bounds"]
        estimate = f"below {bounds[1]:.2g}" if rows[0]["upper_limit"] else span(bounds)
        return Finding(
            rows,
            f"failure probability {estimate}",
            found.error_over_tolerance,
            details,
            {"failure_probability": table},
            found.targets,
            found.warnings,
            found.probes,
        )


def _row(found: FailureBounds, index: int, space: Space) -> dict[str, Any]:
    bounds = found.reported[index]
    row = {
        "alpha": float(found.alphas[index]),
        "bounds": bounds.tolist(),
        "error": found.errors[index].tolist(),
        "index": finite(-ndtri(bounds[::-1])),
        "upper_limit": bool(found.ceilings[index, 1]),
    }
    if any(parameter.theory == "evidence" for parameter in space.parameters):
        row |= {"belief": float(bounds[0]), "plausibility": float(bounds[1])}
    if found.both_ways is not None:
        row["ignoring_crashes"] = found.values[index].tolist()
    return row
