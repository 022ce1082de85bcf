"""The five analytic problems of Chen et al. and Liu et al., at the papers' budgets."""

import numpy as np
from numpy import log, pi, sin, sqrt

from benchmarks.accuracy.case import Case, fuzzy, interval, normal, uniform
from hybriduq.common.arrays import Array, Tree

BOREHOLE_INPUTS = [
    uniform(0.05, 0.15),
    {"type": "lognormal", "log_mean": 7.71, "log_std": 1.0056},
    uniform(63070, 115600),
    uniform(990, 1110),
    uniform(63.1, 116),
    uniform(700, 820),
    uniform(1120, 1680),
    uniform(9855, 12045),
]


def oscillator(*x: Array) -> Array:
    c1, c2, mass, r, force, time = x
    omega = sqrt((c1 + c2) / mass)
    return 3 * r - np.abs(2 * force / (mass * omega**2) * sin(omega * time / 2))


def borehole(*x: Array, factor: float = 2 * pi, offset: float = 1.0) -> Array:
    rw, r, tu, hu, tl, hl, length, kw = x
    ratio = log(r / rw)
    return factor * tu * (hu - hl) / (ratio * (offset + tu / tl) + 2 * length * tu / (rw**2 * kw))


def roof(q: Array, span: Array, es: Array, ec: Array, steel: Array, concrete: Array) -> Array:
    return q * span**2 / 2 * (3.81 / (concrete * ec) + 1.13 / (steel * es))


def _truncated(mean: float, std: float) -> Tree:
    return {"type": "truncated_normal", "mean": mean, "std": std, "sigmas": 3}


PAPERS = [
    Case(
        "Ishigami",
        "wavy",
        [uniform(-pi, pi)] * 3,
        lambda a, b, c: sin(a) * (1 + 0.25 * c**4) + 7 * sin(b) ** 2,
        136,
        paper=(0.0321, 0.0222),
    ),
    Case(
        "Oscillator",
        "smooth",
        [normal(*p) for p in [(1, 0.1), (0.1, 0.01), (1, 0.05), (0.5, 0.05), (1, 0.2), (1, 0.2)]],
        oscillator,
        36,
        paper=(0.0042, 0.0138),
    ),
    Case("Borehole", "smooth", BOREHOLE_INPUTS, borehole, 76, paper=(0.0038, 0.031)),
    Case(
        "Sine",
        "two fidelities",
        [normal(1.5, 1), normal(2.5, 1), interval(2, 2.5), fuzzy(1.5, 2, 2.5)],
        lambda a, b, y, z: sin(2.5 * a) - (a * z + 4) * (b - 1) / 20 + y,
        32,
        lambda a, b, y, z: sin(2.5 * a) - (0.9 * a * z + 4) * (0.9 * b - 1) / 20 + 0.9 * y,
        58,
        paper=(0.0036, 0.0044),
    ),
    Case(
        "Roof truss",
        "two fidelities",
        [_truncated(*p) for p in [(20000, 1600), (12, 0.24), (1.2e11, 8.4e9), (3e10, 2.4e9)]]
        + [interval(9.2e-4, 9.6e-4), fuzzy(0.032, 0.034, 0.036)],
        roof,
        49,
        lambda q, span, es, ec, *areas: roof(q, span + 1, es + 1e7, ec + 1e7, *areas),
        78,
        paper=(0.0012, 0.0019),
    ),
]
