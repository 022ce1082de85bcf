"""Bounds on an output's whole distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from hybriduq.analyses.base import Context, Finding, Target
from hybriduq.analyses.pbox.density import density
from hybriduq.analyses.pbox.distribution import LEVELS, edges
from hybriduq.analyses.pbox.quantiles import (
    QuantileLinearisation,
    equal_draws,
    quantiles,
    rank_weights,
    smooth_quantiles,
)
from hybriduq.analyses.pbox.summary import pbox_entry, pbox_tables
from hybriduq.analyses.selection import OfOutputs
from hybriduq.common.arrays import Array, Tree
from hybriduq.common.errors import StudyError
from hybriduq.common.text import suggestion
from hybriduq.epistemic.cuts import require_boxes
from hybriduq.epistemic.scan import (
    decisive,
    envelopes,
    most_used,
    nearest,
    reach,
    scan_points,
    search,
)
from hybriduq.surrogates.base import Fitted, Surrogate
from hybriduq.surrogates.reduced.snapshots import Sampled, Snapshots
from hybriduq.variables.marginalisation import marginalise_parameters
from hybriduq.variables.space import Space

SEARCH_DRAWS = 2**10
FINAL_DRAWS = 2**14
# Past this many decisive thetas, as much evidence has, they keep the search's smaller sample.
MOST_REFINED = 2000
SEARCH_LEVELS = ndtr(np.linspace(-2.5, 2.5, 41))
LEADING = np.array([4, 13, 20, 27, 36])
BAND_LEVELS = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99])
PROBES, RIVALS = 6, 4
# Where an edge is nearly vertical, it may shift sideways by this share of tolerance x the range.
SIDEWAYS = 0.1

Values = Callable[[Array], Array]


class Pbox(OfOutputs):
    """The lower and upper distribution function, bounds on quantiles, and densities."""

    quantiles: list[Annotated[float, Field(ge=1e-3, le=1 - 1e-3)]] = Field(
        [0.05, 0.5, 0.95], max_length=100
    )
    """The levels whose quantiles are bounded."""
    density_at: list[dict[str, float]] = Field([{}], max_length=20)
    """Epistemic values by name, for each density. Those left out are at their most plausible."""
    tolerance: float = Field(0.01, ge=0, lt=1)
    """The band allowed on both distribution functions, as a probability. 0 spends the budget."""

    def check(self, space: Space, outputs: Sequence[str]) -> None:
        super().check(space, outputs)
        require_boxes(space, "pbox")
        self.density_thetas(marginalise_parameters(space))

    def density_thetas(self, space: Space) -> Array:
        names, (lower, upper) = [p.name for p in space.parameters], space.box()
        thetas = np.tile(space.centre, (len(self.density_at), 1))
        for row, chosen in enumerate(self.density_at):
            for name, value in chosen.items():
                place = ("density_at", row, name)
                if name not in names:
                    cause = f"`{name}` is no interval, fuzzy or evidence number"
                    raise StudyError(f"{cause}; {suggestion(name, names)}", place)
                j = names.index(name)
                if not lower[j] <= value <= upper[j]:
                    raise StudyError(f"choose a value from {lower[j]:g} to {upper[j]:g}", place)
                thetas[row, j] = value
        return thetas

    def run(self, fitted: Fitted, context: Context) -> Finding:
        assert isinstance(fitted, Surrogate | Sampled)
        space, wanted = marginalise_parameters(context.space), np.array(self.quantiles)
        alphas = space.alphas if context.final else space.alphas[::5]
        thetas, values = _candidates(fitted, space, alphas, context)
        levels, banded = np.union1d(LEVELS, wanted), np.union1d(BAND_LEVELS, wanted)
        levels = np.union1d(levels, banded)
        batches = np.array_split(thetas, -(-len(thetas) // 32))
        table = np.vstack([quantiles(values(batch), levels) for batch in batches])
        sides = edges(table, levels, thetas, space, alphas, wanted)
        # A shift of the slope times the tolerance moves an edge up or down by the tolerance.
        slopes = np.array([[edge.slope(banded) for edge in pair] for pair in sides])
        allowed = (self.tolerance or 1) * np.maximum(slopes, SIDEWAYS * np.ptp(sides[0][0].values))
        bands = _Bands(fitted, space, context.seed, banded)
        shifts, targets = bands.of_bounds(
            table[:, np.isin(levels, banded)], thetas, alphas, allowed
        )
        error_over_tolerance = float((shifts / allowed).max()) if self.tolerance else np.inf
        # A sampled fit's bands already hold its sampling error.
        sampling = 0.0 if isinstance(fitted, Sampled) else _sampling_error(values(thetas[:RIVALS]))
        summary = [
            pbox_entry(alpha, pair, banded, own, wanted, sampling)
            for alpha, pair, own in zip(alphas, sides, shifts)
        ]
        densities = self._densities(values, bands) if context.final else []
        low, high = sides[0][0].inverse(np.array([0.05])), sides[0][1].inverse(np.array([0.95]))
        headline = f"90 % within [{low[0]:.4g}, {high[0]:.4g}]"
        tables = pbox_tables(summary, densities)
        return Finding(
            summary, headline, error_over_tolerance, {"densities": densities}, tables, targets
        )

    def _densities(self, values: Values, bands: "_Bands") -> list[Tree]:
        names, found = [p.name for p in bands.space.parameters], []
        for theta in self.density_thetas(bands.space):
            if estimate := density(values(theta[None])[0], theta, bands.source(theta)):
                label = ", ".join(f"{name} = {value:.4g}" for name, value in zip(names, theta))
                found.append({"label": label, "theta": theta, **estimate})
        return found


def _candidates(
    fitted: Surrogate | Sampled, space: Space, alphas: Array, context: Context
) -> tuple[Array, Values]:
    """The thetas on which the edges rest, and the outputs at any of them."""
    if isinstance(fitted, Snapshots):
        return fitted.thetas, fitted.values
    coarse: Values
    if isinstance(fitted, Sampled):
        coarse = fitted.values
    else:
        coarse = equal_draws(fitted, space, SEARCH_DRAWS, context.seed).values
    weights = rank_weights(coarse(space.centre[None]).shape[1], SEARCH_LEVELS)
    effort = (64, 1) if context.final else (16, 0)
    visited = search(
        lambda t: smooth_quantiles(coarse(t), weights), space, alphas, LEADING, *effort
    )
    rivals = scan_points(space, alphas[:1], RIVALS)[-RIVALS:]
    thetas = np.vstack([decisive(*visited, space, alphas), rivals])
    if isinstance(fitted, Sampled) or not context.final or len(thetas) > MOST_REFINED:
        return thetas, coarse
    return thetas, equal_draws(fitted, space, FINAL_DRAWS, context.seed).values


def _sampling_error(values: Array) -> float:
    """Half the largest gap between the distribution functions of the draws' two halves."""
    gaps = [0.0]
    for row in values if values.shape[1] > 1 else ():
        first, second = np.sort(row.reshape(2, -1))
        counts = [np.searchsorted(half, row, side="right") for half in (first, second)]
        gaps.append(np.abs(counts[0] - counts[1]).max() / len(row))
    return max(gaps)


@dataclass(frozen=True)
class _Bands:
    fitted: Surrogate | Sampled
    space: Space
    seed: int
    levels: Array

    def source(self, theta: Array) -> QuantileLinearisation | Sampled:
        if isinstance(self.fitted, Sampled):
            return self.fitted
        return QuantileLinearisation.at(theta, self.fitted, self.space, self.seed)

    def of_bounds(
        self, table: Array, thetas: Array, alphas: Array, allowed: Array
    ) -> tuple[Array, list[Target]]:
        """(alphas, 2, levels) bands on the quantiles' bounds. A theta has its nearest probe's."""
        found = envelopes(table, thetas, self.space, alphas[[0, -1]])
        rows = np.append(most_used(found, PROBES), np.arange(len(thetas))[-RIVALS:])
        probes = np.unique(thetas[rows], axis=0) if thetas.size else thetas[:1]
        sources = [self.source(theta) for theta in probes]
        bands = [
            source.band(source.influence(self.levels))
            if isinstance(source, QuantileLinearisation)
            else source.band(theta, lambda values: quantiles(values, self.levels))
            for theta, source in zip(probes, sources)
        ]
        probe_of = nearest(thetas, probes, self.space)
        errors = reach(table, np.array(bands)[probe_of], thetas, self.space, alphas)
        urgency = np.zeros((len(probes), len(self.levels)))
        level = np.arange(len(self.levels))[:, None, None]
        for error, units in zip(errors, allowed):
            np.maximum.at(urgency, (probe_of[error.rows], level), 1 / units.T[:, :, None])
        targets = [
            Target(source.points, (source.influence(self.levels) * own[:, None])[own > 0])
            for source, own in zip(sources, urgency)
            if isinstance(source, QuantileLinearisation) and own.any()
        ]
        return np.array([error.values.T for error in errors]), targets
