"""Families that only the later seeds draw, so that the studies of earlier ones never change."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.random_studies.case import Spec, rounded
from benchmarks.random_studies.variables import Input

FIRST_SEED = 100_000
# Of the inputs that have a later relative, this share becomes it.
SHARE = 0.6


def with_later_families(seed: int, inputs: list[Input], power_tails: bool) -> list[Input]:
    """Each keeps its `kind`, since its relative has about the same range and the same sign.

    `power_tails` allows those under which an output may have no moments.
    """
    if seed < FIRST_SEED:
        return inputs
    rng, changed = np.random.default_rng([seed, 1]), []
    for x in inputs:
        relatives = _relatives(rng, x, power_tails)
        if relatives and rng.random() < SHARE:
            unit = {key: x.spec[key] for key in x.spec.keys() & {"unit"}}
            x = replace(x, spec=relatives[rng.integers(len(relatives))] | unit)
        changed.append(x)
    return changed


def has_power_tail(spec: Spec) -> bool:
    generalised = spec["type"] in ("gev", "generalised_pareto") and spec["shape"] > 0
    return generalised or spec["type"] in ("frechet", "student_t")


def _relatives(rng: Generator, x: Input, power_tails: bool) -> list[Spec]:
    def placed(kind: str, below: float, scale: float) -> Spec:
        location = rounded(x.centre - below * x.spread)
        return {"type": kind, "location": location, "scale": rounded(scale * x.spread, 3)}

    shape = {"shape": round(rng.uniform(-0.08, 0.25 if power_tails else 0.0), 2)}
    found: list[Spec] = []
    match x.kind:
        case "gumbel_max":
            found = [placed("gev", 0.45, 0.78) | shape]
            found += [placed("frechet", 6.7, 6.2) | {"shape": 8}] * power_tails
        case "exponential":
            rayleigh = {"type": "rayleigh", "mean": x.centre, "std": x.spread}
            found = [placed("generalised_pareto", 1, 1) | shape, rayleigh]
        case "normal" if not x.positive:
            parameters = {"loc": x.centre, "scale": rounded(0.55 * x.spread, 3)}
            found = [{"type": "scipy", "name": "logistic", "parameters": parameters}]
            found += [
                placed("student_t", 0, 0.85) | {"dof": int(rng.integers(4, 13))}
            ] * power_tails
        case "uniform" if x.centre:
            found = [x.spec | {"type": "loguniform"}]
        case "lognormal" | "gamma" | "weibull":
            shift = rounded(rng.uniform(0.1, 0.4) * x.centre, 2)
            smaller = {"scale": rounded(x.spec["scale"] - shift)} if "scale" in x.spec else {}
            found = [x.spec | {"shift": shift} | smaller]
    return found
