"""Moments of an output whose inputs have heavy tails."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hybriduq.analyses.base import Finding, over_tolerance
from hybriduq.analyses.heavy_tails.verdict import MOMENTS, Verdict
from hybriduq.analyses.moments.tolerance import Tolerance
from hybriduq.analyses.summaries import pair_columns, span
from hybriduq.common import Tree

KEYS = ("mean", "variance", "mean_error", "variance_error")
# A tolerance that any band meets.
ANY = 1e300


def judged_moments(
    compute: Callable[[Tolerance], Finding], tolerance: Tolerance, verdict: Verdict
) -> Finding:
    """`compute`'s finding, with no number for an infinite moment, and the far tails in its bands.

    No run is spent on narrowing a moment that is infinite.
    """
    if not verdict.growths:
        return compute(tolerance)
    if verdict.infinite(1):
        blank = [
            {"alpha": float(a)} | {k: [np.nan] * 2 for k in KEYS} for a in verdict.space.alphas
        ]
        finding = Finding(blank, "", details={"parameters": [], "locations": np.zeros(0)})
    else:
        tolerance = _relaxed(tolerance, verdict)
        finding = compute(tolerance)
    cuts, excess = [_judged(cut, verdict) for cut in finding.summary], 0.0
    if not verdict.infinite(1):
        values = np.array([[cut["mean"], cut["variance"]] for cut in finding.summary])
        if unbounded := verdict.remainder(2) == np.inf:
            # The tolerance on a mean near zero refers to the spread, which must then be the bulk's.
            values[:, 1] = verdict.growths[0].spread ** 2
        allowed = tolerance.allowed(values)
        if unbounded and allowed[:, 0].all():
            whole = over_tolerance(np.array([cut["mean_error"] for cut in cuts]), allowed[:, 0])
            excess = max(0.0, whole - finding.error_over_tolerance)
        for order in (k for k in MOMENTS if not verdict.infinite(k) and allowed[0, k - 1].all()):
            part = over_tolerance(np.array(verdict.remainder(order)), allowed[0, order - 1].max())
            excess = max(excess, part)
    mean, variance = (_in_words(cuts[0], name) for name in MOMENTS.values())
    table = {"alpha": [cut["alpha"] for cut in cuts], **pair_columns(cuts, KEYS)}
    finding = replace(
        finding,
        summary=cuts,
        headline=f"mean {mean}, variance {variance}",
        tables={"moments": table},
    )
    return verdict.applied(finding, excess)


def judged_curve(
    compute: Callable[[Tolerance], Finding], tolerance: Tolerance, verdict: Verdict
) -> Finding:
    """The station that grows fastest decides for all: where it has no moment, none is given."""
    if not verdict.growths:
        return compute(tolerance)
    finding = compute(_relaxed(tolerance, verdict))
    table, excess = finding.tables["curve_moments"], 0.0
    for order, key in ((1, "mean"), (2, "std")):
        remainder, infinite = verdict.remainder(order), bool(verdict.infinite(order))
        for cut in finding.summary:
            values, errors = np.array(cut[key]), np.array(cut[f"{key}_error"])
            errors += remainder if order == 1 else np.sqrt(values**2 + remainder) - values
            cut |= {key: (values * (np.nan if infinite else 1)).tolist()}
            cut |= {f"{key}_error": errors.tolist()}
        for side in ("lower", "upper"):
            table[f"{key}_error_{side}"] = [
                error for cut in finding.summary for error in cut[f"{key}_error"][side == "upper"]
            ]
            table[f"{key}_{side}"] = [
                v for cut in finding.summary for v in cut[key][side == "upper"]
            ]
        if not infinite:
            mean, std = (
                np.nanmax(np.abs(finding.summary[0][k]), initial=0) for k in ("mean", "std")
            )
            allowed = tolerance.allowed(np.array([[[mean] * 2, [std**2] * 2]]))[0, order - 1, 0]
            excess = max(excess, remainder / allowed if allowed else 0.0)
    if verdict.infinite(2):
        finding = replace(finding, headline="variance infinite")
    return verdict.applied(finding, excess, " at some stations")


def _in_words(cut: Tree, name: str) -> str:
    if name in cut.get("infinite", ()):
        return "infinite"
    return span(cut[name], 5) if np.isfinite(cut[f"{name}_error"]).all() else "perhaps infinite"


def _relaxed(tolerance: Tolerance, verdict: Verdict) -> Tolerance:
    unbounded = (name for order, name in MOMENTS.items() if verdict.remainder(order) == np.inf)
    return tolerance.model_copy(update={f"{name}_absolute": ANY for name in unbounded})


def _judged(cut: Tree, verdict: Verdict) -> Tree:
    """One alpha-cut. The least variance is taken where the tails are lightest."""
    cut, alpha = dict(cut), cut["alpha"]
    for order, name in MOMENTS.items():
        values, errors = list(cut[name]), list(cut[f"{name}_error"])
        for side in (0, 1):
            lightest = (name, side) == ("variance", 0)
            errors[side] += verdict.remainder(order, alpha, lightest)
            if verdict.infinite(order, alpha, lightest):
                # A mean may have no sign, and some values of the parameters may tame the output.
                known = order == 2 and not (lightest and verdict.space.parameters)
                values[side], errors[side] = np.inf if known else np.nan, np.nan
        cut |= {name: values, f"{name}_error": errors}
        if verdict.infinite(order, alpha):
            cut["infinite"] = [*cut.get("infinite", []), name]
    return cut
