"""The runs that `auto` makes before it accepts an answer whose bands are narrow enough."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybriduq.analyses.base import Findings, Fit
from hybriduq.common import Array, Runs
from hybriduq.enrichment.candidates import untried
from hybriduq.enrichment.probes import missing_probes
from hybriduq.enrichment.verification import (
    EXACT,
    LARGEST_GAP,
    LARGEST_GAP_OF_A_MODE,
    effects,
    gap_fillers,
    looks_exact,
    unvisited,
)
from hybriduq.methods.base import Problem
from hybriduq.variables.marginalisation import marginalise_parameters


@dataclass(frozen=True)
class Check:
    """Runs that are still to be made."""

    points: Array
    purpose: str
    """Completes "runs that would ..."."""
    required: bool = True
    """Whether the study has not converged without them."""


def urgent_check(fit: Fit) -> Check | None:
    """What a surrogate needs before any other run."""
    for model in (model for fitted in fit.values() for model in fitted.components):
        if len(model.wanted):
            purpose = "explore a further failure mode, which the results leave out"
            return Check(model.wanted, f"{purpose}; the failure probability may be far too low")
    return None


def next_check(problem: Problem, runs: Runs, fit: Fit, findings: Findings) -> Check | None:
    """The first that is not finished."""
    space = marginalise_parameters(problem.space)
    columns = [j for j in problem.high.columns if j in space.varying]
    asked = [
        (key, own) for key in findings for f in findings[key].values() for own in f.verification
    ]
    if not columns:
        return None
    if reach := max((own.reach for _, own in asked), default=0.0):
        if len(points := missing_probes(space, problem.high.columns, reach, runs)):
            return Check(points, "look for other failure modes")
        modes = np.vstack([own.points for _, own in asked if own.reach])
        if len(points := unvisited(space, modes, runs.inputs, columns)):
            return Check(points, "confirm where failure begins")
    untested: set[int] = set()
    for output, fitted in fit.items():
        # An extreme is tested as a whole, and a computed output through those that it reads.
        tested: Sequence[Any] = [fitted] if fitted.from_places else fitted.components[:1]
        for model in [] if fitted.reads else tested:
            idle = [j for j, own in zip(columns, effects(space, model, columns)) if own < EXACT]
            exact = looks_exact(model)
            untested.update(columns if exact else idle)
            deciding = [j for j in columns if j not in idle and j not in space.random]
            extremes = [
                own.points
                for key, own in asked
                if output in (key, *fit[key].reads) and not own.reach
            ]
            if exact and deciding and extremes:
                points = unvisited(space, np.vstack(extremes), runs.inputs, deciding)
                if len(points):
                    return Check(points, "test a fit that looks exact at its extremes", False)
    only_modes = all(analysis.limits() for analysis in problem.analyses.values()) and all(
        map(problem.formulas.is_computed, problem.outputs)
    )
    gap = LARGEST_GAP_OF_A_MODE if only_modes else LARGEST_GAP
    points = gap_fillers(space, runs.inputs, sorted(untested), problem.seed, gap)
    points = untried(points, runs.inputs, columns)
    return Check(points, "test a fit that looks exact", False) if len(points) else None
