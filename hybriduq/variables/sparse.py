"""An input known only from a few measurements (Liu et al. 2023, Eq. 6)."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtr

from hybriduq.common.arrays import Array
from hybriduq.common.errors import StudyError
from hybriduq.variables.compound import Mixture
from hybriduq.variables.kinds import Random
from hybriduq.variables.laws import Law, Normal
from hybriduq.variables.likelihood import POSITIVE_FAMILIES, fit_family
from hybriduq.variables.parameters import Distributed

Family: TypeAlias = Literal["normal", "lognormal", "weibull", "gamma", "gumbel_max", "gumbel_min"]

FEWEST = 3
LEAST_WEIGHT = 0.1


class Sparse(Random):
    """Families weighted by AIC, each with parameters distributed as its likelihood.

    The epistemic parameters are standard normal scores: two for each family and, if one family
    is drawn at a time, a last one that picks it.
    """

    def __init__(
        self,
        name: str,
        data: Array,
        families: Sequence[str],
        combine: Literal["mix", "draw"] = "mix",
        unit: str = "",
    ) -> None:
        if len(data) < FEWEST:
            raise StudyError(
                f"{len(data)} measurements are too few to fit a distribution; "
                f"give at least {FEWEST}, or use an `interval`"
            )
        if np.ptp(data) <= 1e-10 * np.abs(data).max():
            raise StudyError(
                f"all {len(data)} measurements are identical, so they show no scatter; use a "
                "`constant`, or an `interval` as wide as the instrument's resolution"
            )
        usable = [f for f in families if data.min() > 0 or f not in POSITIVE_FAMILIES]
        if not usable:
            raise StudyError("these families need positive measurements; add `normal` to them")
        fits = [fit_family(family, data) for family in usable]
        # Every family has two parameters, so Akaike's weights are the likelihoods' ratios.
        peaks = np.array([fit.log_likelihood for fit in fits])
        weights = np.exp(peaks - peaks.max())
        kept = weights >= LEAST_WEIGHT * weights.sum()
        self.fits = [fit for fit, keep in zip(fits, kept) if keep]
        self.weights = weights[kept] / weights[kept].sum()
        self.data, self.combine = data, combine

        labels = [f"{fit.family}_{part}" for fit in self.fits for part in ("scale", "location")]
        labels += ["family"] * (combine == "draw")
        scores = tuple(Distributed(f"{name}.{label}", Normal(0, 1), "sparse") for label in labels)
        shares = ", ".join(f"{fit.family} {w:.2f}" for fit, w in zip(self.fits, self.weights))
        super().__init__(
            name, self._combined, scores, "sparse", unit, f"{len(data)} values: {shares}"
        )

    @property
    def assumptions(self) -> list[str]:
        how = "mixed" if self.combine == "mix" else "drawn one for each outer sample"
        return [f"the families of `{self.name}` are {how} ({self.words})"]

    def _combined(self, scores: Array) -> Law:
        laws = [f.law(scores[..., 2 * k], scores[..., 2 * k + 1]) for k, f in enumerate(self.fits)]
        if len(laws) == 1:
            return laws[0]
        if self.combine == "mix":
            return Mixture(laws, list(self.weights))
        picked = np.searchsorted(np.cumsum(self.weights)[:-1], ndtr(scores[..., -1]))
        if np.ndim(picked) == 0:
            return laws[int(picked)]
        return Mixture(laws, [1.0 * (picked == k) for k in range(len(laws))])
