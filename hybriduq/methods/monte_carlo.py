"""The double-loop reference: the model itself, at the same draws for many epistemic points."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from hybriduq.analyses.base import Context
from hybriduq.analyses.pbox.analysis import Pbox
from hybriduq.analyses.pbox.quantiles import rank_weights, smooth_quantiles
from hybriduq.analyses.sampled import plain_moments, run_sampled, snapshot_obstacle
from hybriduq.analyses.sweep import run_analyses
from hybriduq.common.arrays import Array, Tree
from hybriduq.common.errors import StudyError
from hybriduq.common.runs import Data, Proposal
from hybriduq.epistemic.cuts import bound_cuts, boxes
from hybriduq.epistemic.scan import DESCEND_UP_TO_BOXES, decisive, scan_points
from hybriduq.methods.base import Decision, Findings, Fit, Problem
from hybriduq.methods.sampling import (
    FEWEST_DRAWS,
    SamplingMethod,
    evaluate_grid,
    grid,
    most_runs,
    stored_grid,
)
from hybriduq.surrogates.formula import Formula
from hybriduq.surrogates.reduced.snapshots import Snapshots
from hybriduq.variables.marginalisation import marginalise_parameters

MOST_DEFAULT_DRAWS = 2**20
INNER_POINTS = 16
# Inner points are only worth their runs while each point keeps this many draws.
FAIR_DRAWS = 64
SEARCH_DRAWS = 256
SEARCH_SHARE = 0.25
TAIL_LEVELS = np.array([0.02, 0.98])


class MonteCarlo(SamplingMethod):
    """No surrogate: the only errors are those of sampling and of the search for the extremes."""

    name: Literal["monte_carlo"] = "monte_carlo"
    inner_points: int | None = Field(None, ge=0, le=10_000)
    """Epistemic points in each box besides its centre and vertices; 16 if the budget allows."""

    def check(self, problem: Problem) -> None:
        if problem.models["high"].evaluate is None:
            for name in problem.analyses:
                if obstacle := snapshot_obstacle(name, problem.space):
                    raise StudyError(
                        f"`monte_carlo` can serve {obstacle} only with an `expression` or a "
                        "vectorised `python` model; use `method: auto`"
                    )
        if _sampled_analyses(problem):
            points = len(self._thetas(problem))
            self.afford(problem, self._count(problem, points, 0), points)

    def _limit(self, problem: Problem) -> float:
        """The default budget sizes the snapshots; only the study's own limits the rest too."""
        budget = problem.models["high"].budget
        return np.inf if budget == self.formula_budget else budget

    def _for_snapshots(self, problem: Problem) -> int:
        """Analyses that evaluate the formula themselves get half of a limited budget."""
        shared = len(_sampled_analyses(problem)) < len(problem.analyses)
        return problem.models["high"].budget // (
            2 if shared and self._limit(problem) < np.inf else 1
        )

    def _thetas(self, problem: Problem) -> Array:
        space, pbox = marginalise_parameters(problem.space), problem.analyses.get("pbox")
        chosen = pbox.density_thetas(space) if isinstance(pbox, Pbox) else space.centre[None][:0]

        def with_inner(count: int) -> Array:
            return _joined(scan_points(space, space.alphas, count), chosen)

        if self.inner_points is not None:
            return with_inner(self.inner_points)
        thetas, draws = (
            with_inner(INNER_POINTS),
            (self.samples or FAIR_DRAWS) if space.random else 1,
        )
        return thetas if len(thetas) * draws <= self._for_snapshots(problem) else with_inner(0)

    def _count(self, problem: Problem, points: int, spent: int) -> int:
        """The draws at each point: as many as the budget pays for, unless `samples` says."""
        if not problem.space.random:
            return 1
        room = min(self._for_snapshots(problem) - spent, most_runs(problem)) // points
        return self.samples or int(np.clip(room, FEWEST_DRAWS, MOST_DEFAULT_DRAWS))

    def _plan(self, problem: Problem) -> tuple[Array, Array]:
        thetas = self._thetas(problem)
        return self.draws(problem.space, self._count(problem, len(thetas), 0), problem.seed), thetas

    def design(self, problem: Problem, adopted: Data) -> Proposal:
        if problem.models["high"].evaluate is not None:
            return {}
        return {"high": grid(marginalise_parameters(problem.space), *self._plan(problem))}

    def fit(self, problem: Problem, data: Data, previous: Fit | None) -> Fit:
        space = marginalise_parameters(problem.space)
        if problem.models["high"].evaluate is None:
            draws, thetas = self._plan(problem)
            matrices = stored_grid(problem, space, draws, thetas, data["high"])
            return dict(self.snapshots(thetas, matrices, 0))
        if not _sampled_analyses(problem):
            none = Snapshots(np.zeros((0, 0)), np.zeros((0, 0)), self.sampler, 0)
            return dict.fromkeys(problem.outputs, none)
        thetas, spent = self._search(problem, self._thetas(problem))
        draws = self.draws(space, self._count(problem, len(thetas), spent), problem.seed)
        matrices = evaluate_grid(problem, space, draws, thetas)
        return dict(self.snapshots(thetas, matrices, spent + len(thetas) * len(draws)))

    def _search(self, problem: Problem, thetas: Array) -> tuple[Array, int]:
        """`thetas` with the extremes that a descent finds on a few draws, and what that cost."""
        space, budget = (
            marginalise_parameters(problem.space),
            min(self._for_snapshots(problem), most_runs(problem)),
        )
        draws = self.draws(space, SEARCH_DRAWS, problem.seed)
        least = (self.samples or FAIR_DRAWS) if space.random else 1
        # Each statistic's two extremes in each box may become further points.
        count = len(boxes(space, 0.0))
        most_points = len(thetas) + 8 * len(problem.outputs) * len(space.alphas) * count
        allowance = min(SEARCH_SHARE * budget, budget - least * most_points) // len(draws)
        if (
            not np.less(*space.box()).any()
            or count > DESCEND_UP_TO_BOXES
            or allowance < 2 * len(thetas)
        ):
            return thetas, 0
        weights, spent = rank_weights(len(draws), TAIL_LEVELS), 0
        known: dict[tuple[float, ...], Array] = {}

        def statistics(points: Array) -> Array:
            nonlocal spent
            if new := [
                key for key in dict.fromkeys(map(tuple, points.tolist())) if key not in known
            ]:
                if spent + len(new) > allowance:
                    raise _SearchEnded
                spent += len(new)
                columns = [
                    np.hstack([plain_moments(matrix), smooth_quantiles(matrix, weights)])
                    for matrix in evaluate_grid(problem, space, draws, np.array(new)).values()
                ]
                if not np.isfinite(columns).all():
                    raise _SearchEnded
                known.update(zip(new, np.hstack(columns)))
            return np.array([known[key] for key in map(tuple, points.tolist())])

        with suppress(_SearchEnded):
            statistics(thetas)
            bound_cuts(statistics, space, scan=INNER_POINTS, descents=1)
        if known:
            visited, table = np.array(list(known)), np.array(list(known.values()))
            thetas = _joined(thetas, decisive(visited, table, space, space.alphas))
        return thetas, spent * len(draws)

    def assess(self, problem: Problem, data: Data, fit: Fit, final: bool) -> Findings:
        context, model = Context(problem.space, problem.seed, final), problem.models["high"]
        findings: Findings = {}
        total = max(snapshots.evaluations for snapshots in _snapshots(fit))
        for output, snapshots in zip(fit, _snapshots(fit)):
            own = {n: a for n, a in problem.analyses.items() if output in a.outputs(model.outputs)}
            sampled = {name: own.pop(name) for name in _sampled_analyses(problem) if name in own}
            findings[output] = {
                n: run_sampled(n, a, snapshots, context) for n, a in sampled.items()
            }
            if own and final and model.evaluate:
                formula = Formula(model.evaluate, output, self._limit(problem) - total)
                findings[output] |= run_analyses(
                    own, formula, replace(context, crash_probability=formula.crashes)
                )
                total += formula.evaluations
        # Outputs may share one object, so the total is set rather than added to.
        for snapshots in _snapshots(fit):
            snapshots.evaluations = total
        return findings

    def decide(
        self, problem: Problem, data: Data, fit: Fit, findings: Findings, memory: Tree
    ) -> Decision:
        snapshots = _snapshots(fit)[0]
        warnings, points = self.warnings(problem, snapshots), len(snapshots.thetas)
        if (
            points > 1
            and snapshots.evaluations <= snapshots.outputs.size + points * snapshots.dropped
        ):
            warnings.append(
                f"the bounds are the extremes among {points} epistemic points; one that lies "
                "between them is missed, and the error bands do not cover that"
            )
        return Decision("done", warnings=warnings)


class _SearchEnded(Exception):
    """The search's share of the budget is spent, or the model failed."""


def _snapshots(fit: Fit) -> list[Snapshots]:
    return [fitted for fitted in fit.values() if isinstance(fitted, Snapshots)]


def _sampled_analyses(problem: Problem) -> list[str]:
    return [name for name in problem.analyses if not snapshot_obstacle(name, problem.space)]


def _joined(first: Array, second: Array) -> Array:
    return np.array(list(dict.fromkeys(map(tuple, np.vstack([first, second]).tolist()))))
