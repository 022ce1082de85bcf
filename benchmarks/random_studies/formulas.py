"""Random formulas: response = factors × (level + core) + addends, with a core of spread near 1."""

import numpy as np
from numpy.random import Generator

from benchmarks.random_studies.variables import Input

FIXED = ("interval", "fuzzy", "evidence", "constant", "swept")
UNCERTAIN = ("uncertain_normal", "uncertain_linear")


def core(
    rng: Generator, shape: str, strong: list[Input], weak: list[Input], reach: float
) -> tuple[str, float | None, dict[str, int]]:
    """The formula, the level that makes it a power law if any, and uncertain inputs' directions.

    The first strong input scatters. `reach` scales the effect of those that do not.
    """
    weights = np.append(1.0, rng.uniform(0.3, 1, len(strong) - 1))
    weights = np.append(weights / np.linalg.norm(weights), 10 ** rng.uniform(-2.3, -1, len(weak)))
    terms, level, directions = [], None, {}
    free = [x for x in strong if x.kind not in (*UNCERTAIN, "heavy")]
    powered = [x for x in free if x.positive]
    if strong[0] in powered and rng.random() < 0.6:
        term, level = _power_law(rng, powered, reach)
        terms.append(term)
    else:
        powered = []
    for x, weight in zip(strong + weak, weights):
        sign = int(rng.choice([-1, 1]))
        if x.kind == "heavy":
            terms.append(f"{weight:.3g} * ({x.name} / {x.centre:g})**{rng.uniform(1, 1.5):.2f}")
        elif x.kind in UNCERTAIN:
            directions[x.name] = sign
            bent = f"({x.z} + {rng.uniform(-0.5, 0.8):.2f} * tanh({x.z}))"
            terms.append(f"{0.6 * sign * weight:.3g} * {bent}")
        elif x not in powered:
            scale = sign * weight * (reach if x.kind in FIXED else 1)
            terms.append(f"{scale:.3g} * {_smooth(rng, x)}")
    if len(free) > 1 and rng.random() < (0.25 if powered else 0.7):
        a, b = (free[j] for j in rng.choice(len(free), 2, replace=False))
        scale = rng.uniform(-0.25, 0.25) * (reach if {a.kind, b.kind} & set(FIXED) else 1)
        terms.append(f"{scale:.3g} * {a.z} * {b.z}")
    if shape in ("kinked", "switching", "noisy"):
        terms.append(_rough(rng, shape, free))
    return " + ".join(terms), level, directions


def separable_term(rng: Generator, x: Input, kinked: bool) -> str:
    """A function of one input, of size about 1, whose extremes lie at its ends or between."""
    place = f"({x.z} - {rng.uniform(-0.7, 0.7):.2f})"
    forms = [
        x.z,
        f"expm1({rng.uniform(0.4, 0.8):.2f} * {x.z})",
        f"({place}**2 - 1) / 1.5",
        f"cos({rng.uniform(1.2, 2.6):.2f} * {place})",
    ]
    return str(rng.choice(forms + [f"(abs{place} - 0.7)"] * 2 * kinked))


def _power_law(rng: Generator, inputs: list[Input], reach: float) -> tuple[str, float]:
    """A product of powers and ratios, less its nominal value, and that value."""
    powers = rng.choice([-2, -1, -1, -0.5, 0.5, 1, 1, 2, 3], len(inputs))
    slopes = np.abs(powers) * [x.spread / x.centre for x in inputs]
    fixed = np.array([x.kind in FIXED for x in inputs])
    scatter = float(np.linalg.norm(slopes[~fixed]))
    powers = np.where(fixed, powers * np.minimum(1, reach * scatter / slopes), powers)
    product = " * ".join(f"({x.name} / {x.centre:g})**({p:.2g})" for x, p in zip(inputs, powers))
    level = float(f"{1 / scatter:.3g}")
    return f"{level:g} * ({product} - 1)", level


def _smooth(rng: Generator, x: Input) -> str:
    z, wave = x.z, f"sin({rng.uniform(0.6, 1.6):.2f} * {x.z} + {rng.uniform(0, 6):.2f})"
    forms = [
        z,
        z,
        f"({z} + {rng.uniform(-0.25, 0.25):.2f} * {z}**2)",
        f"({z} + {rng.uniform(0.2, 0.6):.2f} * {wave})",
        f"{z} / sqrt(1 + {rng.uniform(0.02, 0.1):.2f} * {z}**2)",
    ]
    if x.kind in FIXED:
        forms += [f"({z} - {rng.uniform(-0.6, 0.6):.2f})**2", wave]
    return str(rng.choice(forms))


def _rough(rng: Generator, shape: str, inputs: list[Input]) -> str:
    """A kink, a change of regime, or noise. Only scattering inputs carry noise or set a regime."""
    scattering = [x for x in inputs if x.kind not in FIXED]
    a, b = scattering[rng.integers(len(scattering))].z, inputs[rng.integers(len(inputs))].z
    at, size = f"{rng.uniform(-1.5, 2):.2f}", f"{rng.choice([-1, 1]) * rng.uniform(0.2, 0.8):.2f}"
    if shape == "noisy":
        phase = " + ".join(f"{rng.uniform(3e3, 3e4):.0f} * {x.z}" for x in scattering)
        return f"{10 ** rng.uniform(-3, -1.3):.2g} * sin({phase})"
    if shape == "kinked":
        forms = [f"abs({a} - {at})", f"max({a} + 0.5 * {b} - {at}, 0)", f"min({a}, {at} - {b})"]
    else:
        forms = [
            f"({a} > {at})",
            f"where({a} > {at}, 1 + 0.4 * {b}, 0)",
            f"tanh({rng.uniform(4, 12):.1f} * ({a} - {at}))",
        ]
    return f"{size} * {rng.choice(forms)}"
