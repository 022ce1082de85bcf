"""From the statistics that are not sharp enough to the surrogates that must learn more."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from hybriduq.analyses.base import Findings, Fit, Target
from hybriduq.enrichment.variance_reduction import Acquisition
from hybriduq.surrogates.base import AdaptiveSurrogate, Surrogate
from hybriduq.variables.placement import cube_dimension, place
from hybriduq.variables.space import Space

# Runs that only fill gaps are chosen for the mean over this many points, with tails this much
# wider.
GAP_POINTS, GAP_WIDENING = 512, 1.3


def acquisitions_for(
    space: Space, fit: Fit, findings: Findings, checked: list[str], rng: np.random.Generator
) -> Iterator[Acquisition]:
    """For the `checked` outputs the bands are narrow enough, and runs are there to test them.

    A computed output's targets pass to its parts by their slopes, so runs go to what decides.
    """
    wanted: dict[AdaptiveSurrogate, list[Target]] = {}
    aimless = set(checked)
    for key, own in findings.items():
        unmet = [finding for finding in own.values() if finding.wants_runs]
        shares = [s for f in unmet for target in f.targets for s in _shares(target, fit, key)]
        for model, target in shares:
            wanted.setdefault(model, []).append(target)
        aimless.update([key] if unmet and not shares else [])
    for output, fitted in fit.items():
        for model in fitted.components[:1] if output in aimless else []:
            unit = rng.uniform(1e-9, 1 - 1e-9, (GAP_POINTS, cube_dimension(space)))
            mean = Target(place(space, unit, GAP_WIDENING), np.full(GAP_POINTS, 1 / GAP_POINTS))
            yield Acquisition(model.space_filling_model(), [mean], rng)
        for model in fitted.components:
            if model in wanted:
                yield Acquisition(model, wanted.pop(model), rng)


def _shares(target: Target, fit: Fit, key: str) -> list[tuple[AdaptiveSurrogate, Target]]:
    source = target.surrogate or fit[target.output or key]
    if source.form == "curve":
        source = source.components[target.mode]
    shares = cast(Surrogate, source).shares(target.points, target.influence)
    return [(model, Target(target.points, own)) for model, own in shares if np.any(own)]
