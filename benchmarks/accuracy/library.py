"""Public test functions, with some inputs made interval or fuzzy.

All but the last two are in Surjanovic and Bingham's Virtual Library of Simulation Experiments. The
four-branch system is from Waarts (2000), the two-storey oscillator from Der Kiureghian and De
Stefano (1991).
"""

from functools import partial

import numpy as np
from numpy import cos, exp, pi, sin, sqrt

from benchmarks.accuracy.case import Case, fuzzy, interval, lognormal, normal, uniform
from benchmarks.accuracy.papers import BOREHOLE_INPUTS, borehole
from hybriduq.common.arrays import Array

UNIT = uniform(0, 1)


def branin(a: Array, b: Array) -> Array:
    return (
        (b - 5.1 * a**2 / (4 * pi**2) + 5 * a / pi - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(a) + 10
    )


def currin(a: Array, b: Array) -> Array:
    ratio = (2300 * a**3 + 1900 * a**2 + 2092 * a + 60) / (100 * a**3 + 500 * a**2 + 4 * a + 20)
    return (1 - exp(-1 / (2 * b))) * ratio


def currin_low(a: Array, b: Array) -> Array:
    return np.mean([currin(a + i, b + j) for i in (-0.05, 0.05) for j in (-0.05, 0.05)], axis=0)


def park(a: Array, b: Array, c: Array, d: Array) -> Array:
    return (sqrt(a**2 + (b + c**2) * d) - a) / 2 + (a + 3 * d) * exp(1 + sin(c))


def park_low(a: Array, b: Array, c: Array, d: Array) -> Array:
    return (1 + sin(a) / 10) * park(a, b, c, d) - 2 * a + b**2 + c**2 + 0.5


def hartmann(*x: Array) -> Array:
    widths = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
    centres = [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
    offsets = np.array(x) - 1e-4 * np.array(centres)[:, :, None]
    return -np.array([1, 1.2, 3, 3.2]) @ exp(-(widths[:, :, None] * offsets**2).sum(axis=1))


def circuit(rb1: Array, rb2: Array, rf: Array, rc1: Array, rc2: Array, beta: Array) -> Array:
    gain = beta * (rc2 + 9)
    return ((12 * rb2 / (rb1 + rb2) + 0.74) * gain + 11.35 * rf + 0.74 * rf * gain / rc1) / (
        gain + rf
    )


def piston(*x: Array) -> Array:
    mass, area, volume, spring, pressure, ambient, filling = x
    force = pressure * area + 19.62 * mass - spring * volume / area
    gas = pressure * volume * ambient / filling
    swept = area / (2 * spring) * (sqrt(force**2 + 4 * spring * gas) - force)
    return 2 * pi * sqrt(mass / (spring + area**2 * gas / swept**2))


def wing_weight(*x: Array) -> Array:
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = x
    slant = cos(np.radians(sweep))
    shape = (aspect / slant**2) ** 0.6 * taper**0.04 * (100 * thickness / slant) ** -0.3
    sizing = area**0.758 * fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return 0.036 * shape * sizing + area * paint


def sobol_g(*x: Array) -> Array:
    return np.prod([(np.abs(4 * v - 2) + a) / (1 + a) for v, a in zip(x, (0, 1, 4.5, 9))], axis=0)


def friedman(a: Array, b: Array, c: Array, d: Array, e: Array) -> Array:
    return 10 * sin(pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def welch(*x: Array) -> Array:
    slopes = {2: 0.05, 3: 0.08, 5: 1, 6: -0.03, 7: 0.03, 9: -0.09, 10: -0.01, 11: -0.07}
    slopes |= {14: -0.04, 15: 0.06, 17: -0.01, 18: -0.03, 19: -5}
    curved = 5 * x[11] / (1 + x[0]) + 5 * (x[3] - x[19]) ** 2 + 40 * x[18] ** 3 + 0.25 * x[12] ** 2
    return curved + sum(slope * x[number - 1] for number, slope in slopes.items())


def short_column(strength: Array, moment: Array, force: Array, width: Array, depth: Array) -> Array:
    capacity = width * depth * strength
    return 1 - 4 * moment / (capacity * depth) - (force / capacity) ** 2


def robot_arm(*x: Array) -> Array:
    angles, lengths = np.cumsum(x[:4], axis=0), np.array(x[4:])
    return np.hypot((lengths * cos(angles)).sum(axis=0), (lengths * sin(angles)).sum(axis=0))


def four_branch(a: Array, b: Array, k: Array) -> Array:
    return np.minimum(3 + 0.1 * (a - b) ** 2 - np.abs(a + b) / sqrt(2), k / sqrt(2) - np.abs(a - b))


def two_storey_force(*x: Array) -> Array:
    mp, ms, kp, ks, zp, zs, noise = x
    wp, ws = sqrt(kp / mp), sqrt(ks / ms)
    wa, za = (wp + ws) / 2, (zp + zs) / 2
    tuning = za * zs / (zp * zs * (4 * za**2 + ((wp - ws) / wa) ** 2) + ms / mp * za**2)
    power = (
        pi * noise / (4 * zs * ws**3) * tuning * (zp * wp**3 + zs * ws**3) * wp / (4 * za * wa**4)
    )
    return 3 * ks * sqrt(power)


LIBRARY = [
    Case("Branin", "bound inside the box", [uniform(-5, 10), interval(0, 15)], branin, 24),
    Case("Currin", "two fidelities", [UNIT, fuzzy(0.2, 0.5, 0.9)], currin, 16, currin_low, 40),
    Case("Hartmann", "bound inside the box", [UNIT, UNIT, interval(0.3, 1)], hartmann, 60),
    Case("Four branches", "kinked", [normal(0, 1)] * 2 + [interval(6, 7)], four_branch, 80),
    Case("Park", "two fidelities", [UNIT, interval(0, 1), UNIT, UNIT], park, 20, park_low, 50),
    Case("Sobol g", "kinked", [UNIT, UNIT, interval(0.2, 0.9), UNIT], sobol_g, 100),
    Case("Friedman", "noisy", [UNIT] * 3 + [fuzzy(0.2, 0.5, 0.8), UNIT], friedman, 80, noise=0.1),
    Case(
        "Short column",
        "skewed",
        [
            lognormal(5, 0.1),
            normal(2000, 400),
            normal(500, 100),
            interval(8, 10),
            fuzzy(18, 20, 24),
        ],
        short_column,
        40,
    ),
    Case(
        "OTL circuit",
        "smooth",
        [uniform(*p) for p in [(50, 150), (25, 70), (0.5, 3)]]
        + [interval(1.2, 2.5), uniform(0.25, 1.2), fuzzy(50, 150, 300)],
        circuit,
        40,
    ),
    Case(
        "Piston",
        "smooth",
        [fuzzy(30, 45, 60), uniform(0.005, 0.02), uniform(0.002, 0.01), interval(1000, 5000)]
        + [uniform(*p) for p in [(9e4, 1.1e5), (290, 296), (340, 360)]],
        piston,
        70,
    ),
    Case(
        "Two-storey oscillator",
        "heavy-tailed",
        [lognormal(*p) for p in [(1.5, 0.1), (0.01, 0.1), (1, 0.2), (0.01, 0.2)]]
        + [lognormal(0.05, 0.4), lognormal(0.02, 0.5), interval(90, 110)],
        two_storey_force,
        100,
    ),
    Case(
        "Borehole, two models",
        "two fidelities",
        [
            *BOREHOLE_INPUTS[:3],
            interval(990, 1110),
            *BOREHOLE_INPUTS[4:7],
            fuzzy(9855, 11e3, 12045),
        ],
        borehole,
        20,
        partial(borehole, factor=5, offset=1.5),
        60,
    ),
    Case(
        "Robot arm",
        "rough",
        [uniform(0, 2 * pi)] * 4 + [UNIT] * 3 + [interval(0.3, 0.7)],
        robot_arm,
        120,
    ),
    Case(
        "Wing weight",
        "smooth",
        [uniform(*p) for p in [(150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1)]]
        + [uniform(0.08, 0.18), fuzzy(2.5, 4, 6), uniform(1700, 2500), interval(0.025, 0.08)],
        wing_weight,
        60,
    ),
    Case(
        "Welch",
        "many inputs",
        [uniform(-0.5, 0.5)] * 19 + [interval(-0.3, 0.5)],
        welch,
        120,
    ),
]
