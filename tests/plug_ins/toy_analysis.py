"""An analysis of two outputs together: the mean of their difference."""

from hybriduq.analyses.base import COVERAGE_FACTOR, Analysis, Finding, Target
from hybriduq.integration.cubature import cubature


class Gap(Analysis):
    """The mean of one output minus another."""

    between: tuple[str, str]
    tolerance: float = 1e-3

    def outputs(self, available):
        return list(self.between)

    def assess(self, fit, context):
        draws, weights = cubature(context.space, 1024, context.seed)
        points = context.space.physical(draws, context.space.centre)
        gap = band = 0.0
        for sign, name in zip((1, -1), self.between):
            values = fit[name].predict(points)
            gap += sign * weights @ values
            band += COVERAGE_FACTOR * fit[name].std_of_sums(points, weights[None], values)[0]
        targets = [Target(points, weights / self.tolerance, output=name) for name in self.between]
        summary = {"gap": gap, "error": band}
        finding = Finding(summary, f"gap {gap:.4f}", band / self.tolerance, targets=targets)
        return {self.between[0]: finding}
