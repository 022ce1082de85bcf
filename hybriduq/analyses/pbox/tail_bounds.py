"""Bounds on a far quantile, or on the mean beyond a quantile, at each alpha."""

from dataclasses import dataclass, replace

import numpy as np

from hybriduq.analyses.base import Finding, Verification, over_tolerance
from hybriduq.analyses.pbox.summary import pbox_tables
from hybriduq.analyses.pbox.tail import Tail
from hybriduq.analyses.pbox.tail_estimate import TailEstimate, estimate_tail, with_competitor
from hybriduq.analyses.pbox.tail_search import tail_extremes
from hybriduq.analyses.reliability.crash_share import crash_shares
from hybriduq.analyses.reliability.failure_bounds import (
    FEW_BOXES,
    RUNS_AT_THE_LIMIT,
    UNTRUSTED,
    is_extrapolated,
)
from hybriduq.analyses.reliability.failure_estimate import MOST_MISSED
from hybriduq.common import Array
from hybriduq.epistemic import nested

# A mean also feels a rarer mode, if that lies far beyond the quantile. One is looked for that lies
# this many times as far beyond it as the rest of the tail does.
FURTHER_BEYOND = 100


@dataclass(frozen=True)
class TailBounds:
    """The tail, with its (alphas, 2) bounds in the output's own sign."""

    tail: Tail
    alphas: Array
    estimates: list[list[TailEstimate]]
    """The inner bound, then the outer one."""

    @classmethod
    def of(cls, tail: Tail, alphas: Array, tolerance: float) -> "TailBounds":
        extremes, found = tail_extremes(tail, alphas), {}
        for own in (own for pair in extremes for own in pair):
            if own.thetas.tobytes() not in found:
                found[own.thetas.tobytes()] = estimate_tail(tail, own, tolerance)
        estimates = [[found[own.thetas.tobytes()] for own in pair] for pair in extremes]
        if tail.context.space.parameters and len(extremes[0][0].masses) <= FEW_BOXES:
            estimates[0] = [
                with_competitor(tail, extreme, own, alphas[0], side, tolerance) if own.band else own
                for side, (extreme, own) in enumerate(zip(extremes[0], estimates[0]))
            ]
        return cls(tail, alphas, estimates)

    def _gathered(self, name: str) -> Array:
        return np.array([[getattr(own, name) for own in pair] for pair in self.estimates])

    def finding(self, tolerance: float) -> Finding:
        """Its summary has an entry for each alpha."""
        tail, final = self.tail, self.tail.context.final
        bands, sampling, units = map(self._gathered, ("band", "sampling_error", "unit"))
        sides = slice(None, None, int(tail.direction))
        bounds = tail.direction * nested(self._gathered("value"))[:, sides] + 0.0
        summary = [
            {"level": tail.level, "bounds": pair, "error": error}
            for pair, error in zip(bounds.tolist(), (bands + sampling)[:, sides].tolist())
        ]
        allowed = (tolerance or 1) * units
        ratio = over_tolerance(bands + final * sampling, allowed * bool(tolerance))
        irreducible, warnings = final * over_tolerance(sampling, allowed), self._warnings()
        outer = self.estimates[0][1]
        if not outer.flat and is_extrapolated(outer.sampler.estimator, outer.sampler.anchors[-1]):
            ratio = max(ratio, irreducible + UNTRUSTED)
            warnings.append(
                f"fewer than {RUNS_AT_THE_LIMIT} runs came near the {tail.level:.10g} quantile, so "
                "the surrogate is extrapolated there and its error band may not hold"
            )
        distinct = {id(own): own for pair in self.estimates for own in pair}.values()
        targets = [t.per((tolerance or 1) * own.unit) for own in distinct for t in own.targets]
        return Finding(summary, "", ratio, {}, {}, targets, warnings, self._checks(), irreducible)

    def _checks(self) -> list[Verification]:
        space, missed = self.tail.context.space, MOST_MISSED * self.tail.share
        missed /= FURTHER_BEYOND if self.tail.of_mean else 1
        samplers = [own.sampler for own in self.estimates[0][::-1]]
        checks = [own.estimator.verification(own.anchors[-1], missed) for own in samplers]
        if set(space.varying) - set(space.random):
            # Runs at an interval's two ends do not show an extreme between them.
            between = samplers[0].estimator.verification(space.centre, missed)
            checks.append(replace(between, points=between.points[:1]))
        return checks

    def _warnings(self) -> list[str]:
        tail, warnings = self.tail, []
        name = f"the {tail.level:.10g} quantile"
        if not tail.context.final:
            return []
        if self._gathered("flat").any():
            warnings.append(
                f"the output is flat at {name}, and nothing beyond it was found. A rare jump from "
                "a flat stretch can be missed; if the output is clipped, analyse it unclipped"
            )
        if self._gathered("heavy").any():
            warnings.append(
                f"the tail beyond {name} is so heavy that its mean rests on its very end, and may "
                "be infinite; the error band may not hold, so use quantiles instead"
            )
        event = self.estimates[0][1].sampler.event
        crashes = crash_shares(event, tail.context, self.alphas[:1]).shares[0]
        if crashes > MOST_MISSED * tail.share:
            warnings.append(
                f"the solver is expected to crash on up to {crashes:.2g} of the inputs, beside "
                f"{tail.share:.2g} beyond {name}. That takes the output to be ordinary there; if a "
                "crash means an extreme one, use `failure_probability`, which counts it both ways"
            )
        return warnings


def with_tails(
    body: Finding, tails: list[TailBounds], quantiles: list[float], tolerance: float
) -> Finding:
    """The finding of a p-box with those of its tails, and its `quantiles` in the order asked."""
    parts, summary = [own.finding(tolerance) for own in tails], []
    for index, cut in enumerate(body.summary):
        entries = [(own.tail.of_mean, part.summary[index]) for own, part in zip(tails, parts)]
        known = [*cut["quantiles"], *(entry for of_mean, entry in entries if not of_mean)]
        by_level = {entry["level"]: entry for entry in known}
        summary.append(cut | {"quantiles": [by_level[level] for level in quantiles]})
        if means := [entry for of_mean, entry in entries if of_mean]:
            summary[-1]["mean_beyond"] = means
    parts.append(body)
    worst = max(parts, key=lambda part: (part.wants_runs, part.error_over_tolerance))
    return replace(
        body,
        summary=summary,
        error_over_tolerance=worst.error_over_tolerance,
        irreducible=worst.irreducible,
        tables=pbox_tables(summary, body.details["densities"]),
        targets=[target for part in parts if part.wants_runs for target in part.targets],
        warnings=list(dict.fromkeys(text for part in parts for text in part.warnings)),
        verification=[check for part in parts for check in part.verification],
    )
