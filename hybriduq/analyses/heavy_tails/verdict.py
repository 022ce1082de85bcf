"""What an output's growth along heavy tails means for the results that rest on its moments."""

from dataclasses import dataclass, replace

import numpy as np

from hybriduq.analyses.base import Context, Finding
from hybriduq.analyses.heavy_tails.growth import Growth, growths
from hybriduq.common import Array, listed
from hybriduq.surrogates.base import Fitted
from hybriduq.variables.marginalisation import marginalise_parameters
from hybriduq.variables.space import Space

MOMENTS = {1: "mean", 2: "variance"}
# Tolerances by which a result is taken to miss while runs are wanted, and when it has no band.
UNCONFIRMED, NO_BAND = 2.0, 1e6
REMEDY = "`truncate` the input where it stops being physical, or use `pbox` for quantiles"


@dataclass(frozen=True)
class Verdict:
    """Moments are named by their order: 1 for the mean, 2 for the variance."""

    space: Space
    growths: list[Growth]

    @classmethod
    def of(cls, fitted: Fitted, context: Context) -> "Verdict":
        """It has no `growths`, and nothing to say, unless an input has a heavy tail."""
        space = marginalise_parameters(context.space)
        return cls(space, growths(fitted, replace(context, space=space)))

    def infinite(self, order: int, alpha: float = 0.0, always: bool = False) -> list[Growth]:
        """Those that make the moment infinite for some values of the parameters, or `always`."""
        return [
            own
            for own in self.growths
            if order * own.least >= own.indices(self.space, alpha)[always] * (1 - 1e-9)
        ]

    def remainder(self, order: int, alpha: float = 0.0, lightest: bool = False) -> float:
        """What the integrals may leave out of the moment; infinite if it may itself be."""
        with np.errstate(over="ignore"):
            parts = (
                g.remainder(order, g.indices(self.space, alpha)[lightest]) for g in self.growths
            )
            return float(sum(parts))

    @property
    def wanted(self) -> Array | None:
        """Nothing, once one tail has shown beyond doubt that there is not even a mean."""
        if any(own.wanted is None for own in self.infinite(1)):
            return None
        points = [own.wanted for own in self.growths if own.wanted is not None]
        return np.vstack(points) if points else None

    def warnings(self, consequence: str = "") -> list[str]:
        """`consequence` follows a sentence on a variance that is, or may be, infinite."""
        said = []
        if sure := self.infinite(1) or self.infinite(2):
            what = "mean is infinite or undefined, and its " * bool(self.infinite(1))
            said.append(
                f"the output's {what}variance is infinite{consequence}: {self._cause(sure[0])}. "
                f"That holds unless it levels off further out; {REMEDY}"
            )
        unknown = [k for k in MOMENTS if not self.infinite(k) and self.remainder(k) == np.inf]
        if unknown:
            first = max(self.growths, key=lambda g: g.most / g.indices(self.space)[0])
            what = " and ".join(MOMENTS[order] for order in unknown)
            said.append(
                f"the output's {what} may be infinite; the runs cannot tell, so no error band "
                f"holds: {self._cause(first)}; {REMEDY}"
            )
        wild = [variable.name for variable in self.space.variables if variable.tail_index <= 2]
        if wild and not said:
            said.append(
                f"{listed(wild)} {'has' if len(wild) == 1 else 'have'} no finite variance. As far "
                "out as it was run, the output grows too slowly to inherit that, and the results "
                "hold if it stays so; the runs cannot tell what it does beyond them"
            )
        return said

    def tail_mean_warnings(self) -> list[str]:
        """A mean beyond a quantile is infinite with the mean, however little the draws show."""
        causes = [g for g in self.growths if g.remainder(1, g.indices(self.space)[0]) == np.inf]
        return [
            "in at least one tail the output's mean may be infinite, and then so is a "
            f"`mean_beyond` on that side, whatever its band: {self._cause(own)}; `truncate` the "
            "input where it stops being physical, or use quantiles"
            for own in causes[:1]
        ]

    def _cause(self, growth: Growth) -> str:
        if growth.side is None:
            heavy = [own.name for own in self.space.variables if own.tail_index < np.inf]
            return f"{listed(heavy)} may be very large, and {growth.words}"
        variable = self.space.variables[growth.side.column]
        index = variable.tail_indices()[:, growth.side.end]
        some = " for some values of its parameters" * bool(index.max() > index.min())
        lacks = f"`{variable.name}` has no moments from order {index.min():.3g}{some}"
        return f"{lacks}, and {growth.words}"

    def applied(self, finding: Finding, excess: float, consequence: str = "") -> Finding:
        """With the warnings, the wanted runs, and `excess` more tolerances that no run removes."""
        excess = float(np.fmin(excess, NO_BAND))
        irreducible, reducible = finding.irreducible + excess, finding.reducible
        if np.isnan(irreducible + reducible):  # The surrogate has overflowed.
            irreducible, reducible = NO_BAND, 0.0
        if (wanted := self.wanted) is not None:
            reducible = max(reducible, UNCONFIRMED)
            others = [] if finding.wanted is None else [finding.wanted]
            finding = replace(finding, wanted=np.vstack([wanted, *others]))
        remedy = f"it comes from an input's farthest tail; {REMEDY}"
        return replace(
            finding,
            error_over_tolerance=irreducible + reducible,
            irreducible=irreducible,
            warnings=[*finding.warnings, *self.warnings(consequence)],
            remedy=remedy if excess > finding.irreducible else finding.remedy,
        )
