"""Where a derived output's formula makes its results doubtful."""

from collections.abc import Collection, Mapping

import numpy as np

from hybriduq.common import Array
from hybriduq.doe.sobol import sobol
from hybriduq.formulas.domains import BEYOND
from hybriduq.formulas.terms import COMPARISONS
from hybriduq.integration.rare_events import WIDTHS, Density
from hybriduq.surrogates.base import Fitted
from hybriduq.surrogates.composite.computed import Computed
from hybriduq.surrogates.composite.peak import Peak
from hybriduq.variables.space import Space

SAMPLES = 8192
# A smaller share of the inputs changes no result.
NEGLIGIBLE = 1e-9
# Moments, quantiles and Sobol indices come from plain draws, of which too few meet a rarer event.
RARE = 0.01


def formula_warnings(
    space: Space, fit: Mapping[str, Fitted], sampled: Collection[str], seed: int
) -> list[str]:
    """`sampled` are the outputs that some analysis takes as numbers, with no limit."""
    computed = {name: own for name, own in fit.items() if isinstance(own, Computed)}
    peaks = {name: own for name, own in fit.items() if isinstance(own, Peak)}
    if not computed and not peaks:
        return []
    points, weights = _sample(space, seed)
    warnings = [
        BEYOND.format(name=name, where=f"for about {share:.2g} of the inputs")
        for name, own in peaks.items()
        if (share := weights @ own.beyond_domain(points)) > NEGLIGIBLE
    ]
    for name, own in computed.items():
        if (share := weights @ own.undefined(points)) > NEGLIGIBLE:
            treatment = "they count as failures, and in other results its median stands in"
            warnings.append(
                f"the formula of `{name}` has no finite value for about {share:.2g} of the inputs; "
                f"{'the event is taken to hold there' if own.condition else treatment}. The error "
                "bands do not cover that; mend the formula, as with `max(x, 0)` under a root"
            )
        values = own.of_parts("predict", points)
        steps = [own.term] if own.condition else [p for p in own.term.parts if p.is_condition]
        for step in steps if name in sampled else []:
            share = weights @ own.evaluate(step, points, values)
            if NEGLIGIBLE < (rarer := min(share, 1 - share)) < RARE:
                what = step.label if step.operator in COMPARISONS else "a condition"
                warnings.append(
                    f"`{name}` jumps where `{what}` changes, which sets apart only about "
                    f"{rarer:.1g} of the inputs. Its moments, quantiles and Sobol indices may miss "
                    "so rare an event, and their bands too; `failure_probability` does not"
                )
                break
    return warnings


def _sample(space: Space, seed: int) -> tuple[Array, Array]:
    """Points far into the tails and all over the epistemic box, and their probabilities."""
    size, (lower, upper) = len(space.random), space.box()
    unit = sobol(SAMPLES, size + 1 + len(lower), seed)
    draws, ratios = Density.about_origin(size, WIDTHS).at(unit[:, : size + 1])
    thetas = lower + (upper - lower) * np.clip(1.2 * unit[:, size + 1 :] - 0.1, 0, 1)
    return space.physical(draws, thetas), ratios / ratios.sum()
