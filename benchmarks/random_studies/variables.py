"""Random entries for a study's `variables`."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import gamma

from benchmarks.random_studies.case import Spec, rounded

# Name, unit, typical size and the largest coefficient of variation. None scatters about zero.
QUANTITIES = (
    ("load", "kN", 250, 0.25),
    ("modulus", "MPa", 2.1e5, 0.06),
    ("thickness", "m", 0.004, 0.05),
    ("span", "mm", 6000, 0.02),
    ("temperature", "K", 620, 0.03),
    ("pressure", "Pa", 3.5e6, 0.15),
    ("density", "kg/m3", 7850, 0.02),
    ("strength", "MPa", 355, 0.1),
    ("friction", "", 0.3, 0.2),
    ("damping", "", 0.02, 0.25),
    ("wind", "m/s", 24, 0.2),
    ("inertia", "m4", 8e-6, 0.08),
    ("stiffness", "N/m", 4e7, 0.12),
    ("mass", "kg", 1200, 0.1),
    ("viscosity", "Pa s", 1e-3, 0.15),
    ("expansion", "1/K", 1.2e-5, 0.08),
    ("flow", "m3/s", 45, 0.25),
    ("speed", "rad/s", 1500, 0.05),
    ("cohesion", "kPa", 18, 0.25),
    ("conductivity", "W/m/K", 48, 0.1),
    ("offset", "mm", 0.4, None),
    ("tilt", "rad", 0.003, None),
    ("settlement", "m", 0.01, None),
)
UNBOUNDED = ("normal", "normal", "lognormal", "gumbel_max", "gumbel_min", "gamma", "weibull")
DISTRIBUTIONS = (
    *UNBOUNDED,
    *("normal", "lognormal", "uniform", "truncated_normal", "beta", "triangular"),
    *("exponential", "mixture"),
)
POSITIVE = ("lognormal", "gamma", "weibull", "heavy")
# Below zero these have no probability that a double can hold, if they scatter little.
LIGHT_BELOW = ("normal", "gumbel_max", "exponential", "mixture", "p_box")
BOUNDED = ("uniform", "truncated_normal", "beta", "triangular", "interval", "fuzzy", "evidence")


@dataclass(frozen=True)
class Input:
    name: str
    kind: str
    """A `type`, or `p_box`, `random_mean`, `heavy` or `swept`."""
    spec: Spec
    centre: float
    spread: float
    """About a standard deviation, or half a range."""

    @property
    def z(self) -> str:
        """The formula of its standardised value."""
        if not self.centre:
            return f"({self.name} / {self.spread:g})"
        return f"(({self.name} - {self.centre:g}) / {self.spread:g})"

    @property
    def positive(self) -> bool:
        """Whether it may be divided by, and raised to any power."""
        cov = self.spread / self.centre if self.centre else np.inf
        if self.kind in LIGHT_BELOW:
            return cov <= 0.07
        return self.kind in (*POSITIVE, *BOUNDED, "constant", "swept") and cov <= 0.16


def draw_inputs(rng: Generator, kinds: list[str]) -> list[Input]:
    unused = [QUANTITIES[j] for j in rng.permutation(len(QUANTITIES))]
    inputs = []
    for kind in kinds:
        quantity = next(q for q in unused if q[3] or kind not in (*POSITIVE, "sparse"))
        unused.remove(quantity)
        name, unit, typical, most = quantity
        size = rounded(typical * 2 ** rng.uniform(-1, 1), 3)
        cov = rng.uniform(0.5, 1.0) if kind == "heavy" else (most or 1) * rng.uniform(0.3, 1)
        centre, spread = size if most else 0.0, rounded(cov * size, 2)
        spec = _spec(rng, kind, centre, spread) | ({"unit": unit} if unit else {})
        inputs.append(Input(name, kind, spec, centre, spread))
    return inputs


def _spec(rng: Generator, kind: str, centre: float, spread: float) -> Spec:
    def at(z: float) -> float:
        return rounded(centre + z * spread)

    def between(lower: float, upper: float) -> Spec:
        return {"lower": at(lower), "upper": at(upper)}

    moments = {"mean": centre, "std": spread}
    match kind:
        case "heavy":
            return {"type": "lognormal", **moments}
        case "truncated_normal":
            return {"type": kind, **moments, "sigmas": int(rng.integers(2, 4))}
        case "uniform" | "uncertain_linear":
            return {"type": kind, **between(-1.7, 1.7)}
        case "weibull":
            shape = rounded(1.2 * centre / spread, 3)
            return {"type": kind, "shape": shape, "scale": rounded(centre / gamma(1 + 1 / shape))}
        case "beta":
            alpha, beta = (rounded(value, 2) for value in rng.uniform(1.5, 5, 2))
            return {"type": kind, "alpha": alpha, "beta": beta, **between(-2.5, 2.5)}
        case "triangular":
            return {"type": kind, **between(-2.4, 2.4), "mode": at(rng.uniform(-1.5, 1.5))}
        case "mixture":
            share = round(rng.uniform(0.2, 0.8), 2)
            parts = [
                {"type": "normal", "mean": at(z), "std": rounded(spread * rng.uniform(0.4, 0.8), 2)}
                for z in (-0.8, 0.8)
            ]
            return {"type": kind, "components": parts, "weights": [share, round(1 - share, 2)]}
        case "interval":
            return {"type": kind, **between(-1, 1)}
        case "fuzzy":
            core = np.sort(rng.uniform(-0.6, 0.6, rng.integers(1, 3)))
            return {"type": kind, "points": [at(-1), *map(at, core), at(1)]}
        case "evidence":
            share = round(rng.uniform(0.2, 0.8), 1)
            intervals = [[at(-1), at(rng.uniform(-0.3, 0.5))], [at(rng.uniform(-0.5, 0.3)), at(1)]]
            return {"type": kind, "intervals": intervals, "masses": [share, round(1 - share, 1)]}
        case "constant":
            return {"type": kind, "value": centre}
        case "swept":
            return {"type": "constant", "value": centre, "sweep": {**between(-1, 1), "count": 3}}
        case "sparse":
            scores = rng.standard_normal(rng.integers(12, 41))
            return {"type": kind, "data": [at(z) for z in scores]}
        case "random_mean":
            mean = {"type": "normal", "mean": centre, "std": rounded(0.35 * spread, 2)}
            return {"type": "normal", "mean": mean, "std": spread}
        case "p_box":
            family = str(rng.choice(["normal", "gumbel_max", "lognormal"][: 3 if centre else 2]))
            if rng.random() < 0.3:
                ends = {"lower": rounded(0.9 * spread), "upper": rounded(1.1 * spread)}
                return {"type": family, "mean": centre, "std": {"type": "interval", **ends}}
            mean = {"type": "interval", **between(-0.25, 0.25)}
            return {"type": family, "mean": mean, "std": spread}
    return {"type": kind, **moments}
