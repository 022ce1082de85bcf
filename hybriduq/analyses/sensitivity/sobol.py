"""Which random input matters (Sobol indices), and which epistemic one to measure next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from hybriduq.analyses.base import (
    COVERAGE_FACTOR,
    Context,
    Finding,
    Target,
    over_tolerance,
)
from hybriduq.analyses.moments.bands import MomentBands
from hybriduq.analyses.selection import OfOutputs
from hybriduq.analyses.sensitivity.measure_next import measure_next
from hybriduq.analyses.sensitivity.pick_freeze import PickFreeze, input_groups
from hybriduq.common import Array, Tree
from hybriduq.epistemic import Effort, Scan, boxes, most_used, require_boxes, search, values_of
from hybriduq.integration.cubature import heavy_tail, replicate_error
from hybriduq.surrogates.base import Surrogate
from hybriduq.variables.marginalisation import marginalise_parameters
from hybriduq.variables.placement import unbounded
from hybriduq.variables.space import Space

# Points of the surrogate for one estimate of all the indices.
SEARCH_POINTS = 2**12
FINAL_POINTS = 2**17
BAND_POINTS = 2**11
# The final estimates at all decisive thetas together.
MOST_POINTS = 2**22
# They are the mean of this many independent samples, each of a quarter of those points, times these
# factors for as long as their error keeps the indices from their tolerance.
REPLICATES, ENLARGEMENTS = 5, (1, 4, 16)
# Bands are worked out at this many thetas. The others take their neighbours'.
BAND_THETAS = 4
# The inputs of the largest total index lead the search, which is thorough only at the widest cut.
LEADING_INPUTS = 3
EVERY_CUT, WIDEST_CUT = Effort(8, 0), Effort(32, 1)
# With no tolerance asked, a band wider than this could change the ranking, and gets a warning.
DOUBTFUL = 0.05
KINDS = ("first_order", "total", "first_order_error", "total_error")


class Sobol(OfOutputs):
    """Shares of the variance by random input, and the worth of measuring each epistemic one."""

    defaults_alone = {"tolerance": 0.01}

    tolerance: float | None = Field(None, ge=0, lt=1)
    """The band allowed on an index. If left out it asks for no runs, or 0.01 if it stands alone."""

    def check(self, space: Space, outputs: Sequence[str]) -> None:
        super().check(space, outputs)
        require_boxes(space, "sobol")

    def of_number(self, fitted: Surrogate, context: Context) -> Finding:
        if not context.final and self.tolerance is None:
            return Finding(None, "")
        space = marginalise_parameters(context.space)
        names = ["+".join(space.names[space.random[i]] for i in g) for g in input_groups(space)]
        alphas = space.alphas if context.final else space.alphas[:1]
        found = _bound_indices(fitted, space, alphas, context, self.tolerance)
        summary = {
            "indices": [_entry(cut, alpha, names, found) for cut, alpha in enumerate(alphas)],
            "measure_next": measure_next(fitted, space, context.seed) if context.final else [],
        }
        tables = _tables(summary)
        if found is None:
            warning = "the output does not scatter, so its Sobol indices are undefined"
            return Finding(summary, "no Sobol indices", tables=tables, warnings=[warning])
        totals = found.values[0, len(names) :, 1]
        band = float(found.errors.max())
        headline = f"{names[totals.argmax()]} leads, with a total index of up to {totals.max():.2f}"
        if self.tolerance is None:
            warning = (
                f"the Sobol indices may be off by {band:.2g}; "
                "give `sobol` a `tolerance` to spend runs on them"
            )
            warnings = [warning] if band > DOUBTFUL else []
            return Finding(summary, headline, tables=tables, warnings=warnings)
        ratio = over_tolerance(np.array(band), self.tolerance)
        irreducible = found.sampling / (self.tolerance or np.inf)
        targets = [target.per(self.tolerance or band or 1.0) for target in found.targets]
        return Finding(
            summary, headline, ratio, tables=tables, targets=targets, irreducible=irreducible
        )


@dataclass(frozen=True)
class _Indices:
    values: Array
    """(alphas, indices, 2): the first-order indices, then the total ones."""
    errors: Array
    sampling: float
    """The largest of the errors' parts that no run would narrow."""
    targets: list[Target]


def _bound_indices(
    surrogate: Surrogate, space: Space, alphas: Array, context: Context, tolerance: float | None
) -> _Indices | None:
    """None if they are undefined."""
    size, seed = len(input_groups(space)), context.seed
    if not size:
        return None
    quick = PickFreeze(surrogate, space, SEARCH_POINTS, seed)
    leading = size + np.argsort(-quick.indices(space.centre[None])[0, size:])[:LEADING_INPUTS]
    scans = [search(quick.indices, space, alphas, EVERY_CUT, leading)]
    if context.final:
        scans.append(search(quick.indices, space, alphas[:1], WIDEST_CUT, leading))
    thetas, table = np.vstack([s.thetas for s in scans]), np.vstack([s.values for s in scans])
    defined = table[:, 0] >= 0
    thetas, table = thetas[defined], table[defined]
    inside = ((thetas >= low) & (thetas <= high) for low, high, _ in boxes(space, alphas[-1]))
    if not defined.all() and not all(rows.all(axis=1).any() for rows in inside):
        return None
    sampling = np.zeros(table.shape)
    if context.final:
        thetas = Scan(space, alphas, thetas, table).decisive()
        points = int(np.clip(MOST_POINTS // len(thetas), SEARCH_POINTS, FINAL_POINTS)) // 4
        for factor in ENLARGEMENTS:
            samples = (
                PickFreeze(surrogate, space, factor * points, seed + k) for k in range(REPLICATES)
            )
            tables = np.array([sample.indices(thetas) for sample in samples])
            table, sampling = tables.mean(axis=0), replicate_error(tables)
            if sampling.max() <= (tolerance or DOUBTFUL) / 2:
                break
    scan = Scan(space, alphas, thetas, table.clip(0, 1))
    cuts, small = scan.cuts(), PickFreeze(surrogate, space, BAND_POINTS, seed)
    thetas, targets, bands = most_used(cuts[:1], BAND_THETAS), [], []
    moments = None
    if unbounded(space).any():
        tail = heavy_tail(lambda z: surrogate.predict(space.physical(z, space.centre)), space, seed)
        moments = MomentBands(surrogate, space, seed, tail, scan)
    rows = replace(scan, thetas=thetas).nearest(scan.thetas)
    for theta, indices in zip(thetas, scan.values[rows]):
        at, values, influence = small.linearised(theta)
        targets.append(Target(at, influence))
        bands.append(COVERAGE_FACTOR * surrogate.std_of_sums(at, influence, values))
        if moments:
            # That small sample misses the tails. If one input's part of the variance V is wrong
            # there by dV, an index S changes by about S (1 - S) dV / V.
            whole = moments.at(theta)
            slopes = indices * (1 - indices) / (whole.moments[1] + 1e-300)
            targets.append(Target(whole.points, slopes.max() * whole.influence[1]))
            bands[-1] = np.maximum(bands[-1], slopes * whole.bands[1])
    errors = values_of(scan.bound_errors(np.array(bands)[scan.nearest(thetas)] + sampling))
    return _Indices(values_of(cuts), np.minimum(errors, 1), float(sampling.max()), targets)


def _entry(cut: int, alpha: float, names: list[str], found: _Indices | None) -> Tree:
    pairs = [None] * (4 * len(names))
    if found is not None:
        pairs = np.vstack([found.values[cut], found.errors[cut]]).tolist()
    return {"alpha": float(alpha)} | {
        kind: dict(zip(names, pairs[index * len(names) :])) for index, kind in enumerate(KINDS)
    }


def _tables(summary: Tree) -> dict[str, dict[str, list[Any]]]:
    indices = [
        {"alpha": entry["alpha"], "input": name}
        | {
            f"{kind}_{side}": end
            for kind in KINDS
            for side, end in zip(("lower", "upper"), entry[kind][name] or (None, None))
        }
        for entry in summary["indices"]
        for name in entry["total"]
    ]
    worth = [
        {"input": entry["input"]}
        | {
            f"{kind}_narrowing{suffix}": share
            for kind in ("mean", "variance")
            for suffix, share in zip(
                ("", "_least", "_most"), (entry[kind], *(entry[f"{kind}_range"] or (None, None)))
            )
        }
        for entry in summary["measure_next"]
    ]
    return {
        title: {column: [row[column] for row in rows] for column in rows[0]}
        for title, rows in (("sobol", indices), ("measure_next", worth))
        if rows
    }
