"""A swept failure probability as a lognormal fragility curve, P(x) = Φ(ln(x / median) / β)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from hybriduq.common import Array, Tree
from hybriduq.variables.laws import normal_density

SIDES = ("lower", "upper")
# Two points lie on any line, so a third is needed to test it.
FEWEST_POINTS = 3
# A point is informative if its band is below this share of its distance from 0 and from 1.
INFORMATIVE = 0.5
# Shares of the greatest probability: what a curve may fall by, and what a fit may miss it by.
LARGEST_FALL, LARGEST_MISFIT = 0.01, 0.03
# Down to this share of the greatest probability, a fit must also be right within this factor.
TAIL, LARGEST_FACTOR = 1e-3, 2.0
# A median that is further than this from the sweep, in its logarithm, tells nothing.
FURTHEST = 30.0


@dataclass(frozen=True)
class Lognormal:
    """The fit to one bound. Its numbers are None where it has no meaning."""

    median: float | None = None
    median_error: float | None = None
    dispersion: float | None = None
    dispersion_error: float | None = None
    misfit: float | None = None
    """The largest difference from the swept probabilities."""
    fits: bool = False
    extrapolated: bool = False
    """Whether the median lies beyond the sweep."""
    note: str = ""


def fragility(values: Sequence[float], summaries: Sequence[list[Tree]]) -> list[Tree]:
    """An entry for each alpha, from the summary of `failure_probability` at each rising value."""
    entries = []
    for cuts in zip(*summaries):
        bounds, errors = (np.array([cut[key] for cut in cuts]) for key in ("bounds", "error"))
        fits = (fit_lognormal(np.array(values), *own) for own in zip(bounds.T, errors.T))
        entries.append({"alpha": cuts[0]["alpha"], **dict(zip(SIDES, map(asdict, fits)))})
    return entries


def fragility_table(entries: list[Tree]) -> dict[str, list[Any]]:
    """A row for each alpha and bound."""
    rows = [{"alpha": own["alpha"], "bound": side} | own[side] for own in entries for side in SIDES]
    names = ("alpha", "bound", *(field.name for field in fields(Lognormal)))
    return {name: [row[name] for row in rows] for name in names}


def fit_lognormal(x: Array, p: Array, band: Array) -> Lognormal:
    """The line z = Φ⁻¹(p) against ln x, by least squares with weights φ(z)² / (p (1 - p)).

    That is Berkson's minimum normit χ² (1955), which is close to the usual binomial likelihood.
    The points share one surrogate, so the errors that their bands cause are added in full.
    """
    if x.min() < 0:
        return Lognormal(note="some swept values are negative, and a lognormal has none")
    if (np.maximum.accumulate(p - band) - (p + band)).max() > LARGEST_FALL * p.max():
        return Lognormal(note="the probability does not rise throughout the sweep")
    used = (x > 0) & (band < INFORMATIVE * np.minimum(p, 1 - p))
    if used.sum() < FEWEST_POINTS:
        return Lognormal(
            note=f"the probability is clear of 0 and 1 at {used.sum()} of the swept values, and a "
            f"fit needs {FEWEST_POINTS}; sweep more values where it rises"
        )
    logs, own, z = np.log(x[used]), p[used], ndtri(p[used])
    z_band = np.maximum(ndtri(own + band[used]) - z, z - ndtri(own - band[used]))
    weights = normal_density(z) ** 2 / (own * (1 - own))
    weights /= weights.sum()
    offsets = logs - weights @ logs
    leverage = weights * offsets / (weights @ offsets**2)
    slope, slope_band = leverage @ (z - weights @ z), np.abs(leverage) @ z_band
    if slope <= max(slope_band, abs(weights @ z) / FURTHEST, 1 / FURTHEST):
        return Lognormal(note="the probability does not rise clearly over the sweep")
    shift = -(weights @ z) / slope
    shift_band = np.abs(weights + shift * leverage) @ z_band / (slope - slope_band)
    median, dispersion = float(np.exp(weights @ logs + shift)), float(1 / slope)
    fitted = lognormal_curve(x, median, dispersion)
    misfit = _misfit(x, p, band, fitted, used)
    extrapolated = not x.min() <= median <= x.max()
    beyond = "the median lies beyond the sweep, so it is extrapolated and its error may not hold"
    return Lognormal(
        median,
        median * float(np.expm1(min(shift_band, FURTHEST))),
        dispersion,
        float(1 / (slope - slope_band) - dispersion),
        float(np.abs(fitted - p).max()),
        not misfit,
        extrapolated,
        "; ".join(filter(None, [misfit, beyond * extrapolated])),
    )


def lognormal_curve(x: Array, median: float, dispersion: float) -> Array:
    """Φ(ln(x / median) / dispersion), which is 0 at x = 0."""
    with np.errstate(divide="ignore"):
        return ndtr(np.log(x / median) / dispersion)


def _misfit(x: Array, p: Array, band: Array, fitted: Array, used: Array) -> str:
    """Where the fit is further off than the bands explain, or nothing."""
    gaps = (np.abs(fitted - p) - band) / (LARGEST_MISFIT * p.max())
    if gaps.max() <= 1:
        factors = np.maximum(fitted / (p + band + 1e-300), (p - band) / (fitted + 1e-300))
        gaps = factors / LARGEST_FACTOR * (used & (p >= TAIL * p.max()))
    if gaps[worst := gaps.argmax()] <= 1:
        return ""
    return (
        f"a lognormal does not fit: at {x[worst]:.4g} it gives {fitted[worst]:.2g} for "
        f"{p[worst]:.2g}, so use the swept probabilities"
    )
