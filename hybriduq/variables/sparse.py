"""An input known only from a few measurements (Liu et al. 2023, Eq. 6)."""

import os
from pathlib import Path
from typing import Annotated, Literal, TypeAlias, get_args

import numpy as np
from pydantic import Discriminator, Field, Tag
from scipy.special import ndtr

from hybriduq.common import Array, StudyError
from hybriduq.common.papers import SPARSE
from hybriduq.variables.base import Variable
from hybriduq.variables.compound import Mixture
from hybriduq.variables.data_checks import misfit
from hybriduq.variables.epistemic_spec import BaseSpec
from hybriduq.variables.kinds import Random
from hybriduq.variables.laws import Law, Normal
from hybriduq.variables.likelihood import CANDIDATES, fit_family
from hybriduq.variables.parameters import Distributed

Family: TypeAlias = Literal["normal", "lognormal", "weibull", "gamma", "gumbel_max", "gumbel_min"]

# Two parameters fit two measurements exactly, which says nothing of the family.
FEWEST = 3
# A family with a smaller Akaike weight is dropped: it would add two parameters and little else.
LEAST_WEIGHT = 0.1
# Measurements that agree to this relative precision differ only by rounding.
IDENTICAL = 1e-10


class Score(Distributed):
    """A standard normal score that stands for a fitted parameter, or for the choice of family."""

    theory = "sparse"


class Sparse(Random):
    """Families weighted by AIC, each with parameters distributed as its likelihood.

    f(x) = Σ w_k f_k(x | θ_k), with w_k ∝ exp(-AIC_k / 2) (Liu et al. 2023, Eq. 6).

    The epistemic parameters are standard normal scores: two for each family and, if one family
    is drawn at a time, a last one that picks it.
    """

    def __init__(self, name: str, data: Array, spec: "SparseSpec") -> None:
        if len(data) < FEWEST:
            raise StudyError(
                f"{len(data)} measurements are too few to fit a distribution; "
                f"give at least {FEWEST}, or use an `interval`"
            )
        if np.ptp(data) <= IDENTICAL * np.abs(data).max():
            raise StudyError(
                f"all {len(data)} measurements are identical, so they show no scatter; use a "
                "`constant`, or an `interval` as wide as the instrument's resolution"
            )
        families, combine = dict.fromkeys(spec.families), spec.combine
        usable = [f for f in families if data.min() > 0 or not CANDIDATES[f].positive]
        if not usable:
            raise StudyError("these families need positive measurements; add `normal` to them")
        fits = [fit_family(family, data) for family in usable]
        # Every family has two parameters, so Akaike's weights are the likelihoods' ratios.
        peaks = np.array([fit.log_likelihood for fit in fits])
        weights = np.exp(peaks - peaks.max())
        kept = weights >= LEAST_WEIGHT * weights.sum()
        self.fits = [fit for fit, keep in zip(fits, kept) if keep]
        self.weights = weights[kept] / weights[kept].sum()
        self.measurements, self.combine = data, combine
        self.warnings = misfit(name, [fit.law(np.zeros(2)) for fit in fits], data)

        labels = [f"{fit.family}_{part}" for fit in self.fits for part in ("scale", "location")]
        labels += ["family"] * (combine == "draw")
        scores = tuple(Score(f"{name}.{label}", Normal(0, 1)) for label in labels)
        shares = ", ".join(f"{fit.family} {w:.2f}" for fit, w in zip(self.fits, self.weights))
        words = f"{len(data)} values: {shares}"
        super().__init__(name, self._combined, scores, spec.type, spec.unit, words)

    @property
    def assumptions(self) -> list[str]:
        how = "mixed" if self.combine == "mix" else "drawn one for each outer sample"
        return [f"the families of `{self.name}` are {how} ({self.words})"]

    def tail_indices(self, alpha: float = 0.0) -> Array:
        """No family has a power tail, and their scales are limited."""
        return np.full((1, 2), np.inf)

    def components(self) -> list[tuple[Variable, float]]:
        parts = [Random(self.name, fit.law, self.parameters[:2]) for fit in self.fits]
        return list(zip(parts, self.weights))

    def _combined(self, scores: Array) -> Law:
        laws = [f.law(scores[..., 2 * k :]) for k, f in enumerate(self.fits)]
        if len(laws) == 1:
            return laws[0]
        if self.combine == "mix":
            return Mixture(laws, list(self.weights))
        picked = np.searchsorted(np.cumsum(self.weights)[:-1], ndtr(scores[..., -1]))
        if np.ndim(picked) == 0:
            return laws[int(picked)]
        return Mixture(laws, [1.0 * (picked == k) for k in range(len(laws))])


class SparseSpec(BaseSpec):
    """A random input known only from a few measurements."""

    papers, nestable = (SPARSE,), False
    type: Literal["sparse"]
    data: Annotated[
        Annotated[str, Tag("file")] | Annotated[list[float], Tag("values")],
        Discriminator(lambda entry: "file" if isinstance(entry, str) else "values"),
    ]
    """The measurements, or a CSV or xlsx file that holds them."""
    column: str | None = None
    """The file's column; the variable's name unless given."""
    sheet: str | None = None
    """The workbook's sheet."""
    design_value: float | None = None
    """Shift the measurements so that their mean is this."""
    families: list[Family] = Field(default=list(get_args(Family)), min_length=1)
    """The candidates, which are weighted by AIC."""
    combine: Literal["mix", "draw"] = "mix"
    """Sum the families' densities, or draw one family for each outer sample."""

    def build(self, name: str, folder: Path) -> Variable:
        try:
            column = self._column(name, folder)
            data = column[~np.isnan(column)]
            if self.design_value is not None and len(data):
                data = data - data.mean() + self.design_value
            variable = Sparse(name, data, self)
        except StudyError as error:
            raise StudyError(error.message, ("data",)) from None
        for file in self.files():
            sheet = f", sheet `{self.sheet}`" if self.sheet else ""
            variable.source = os.path.normpath(file) + sheet, column
        return variable

    def files(self) -> list[str]:
        return [self.data] if isinstance(self.data, str) else []

    def _column(self, name: str, folder: Path) -> Array:
        if not isinstance(self.data, str):
            if self.column or self.sheet:
                raise StudyError("`column` and `sheet` belong to a file; remove them, or name one")
            return np.array(self.data)
        from hybriduq.tables import read_table

        (values,) = read_table(folder / self.data, [self.column or name], self.sheet).values()
        if np.isinf(values).any():
            raise StudyError(f"{self.data} holds an infinite value; remove it")
        return values
