"""The true conservativeness level, by reweighting one sample of failures for every outer sample.

At most two inputs have a law that is in doubt. Each is sampled from a fixed law and cut into narrow
bins, and an outer sample changes only the bins' probabilities.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize, stats
from scipy.special import gammaln, ndtr

from benchmarks.random_studies import laws
from benchmarks.random_studies.case import CONSERVATIVENESS_TOLERANCE, Spec
from benchmarks.random_studies.distributions import Bounds
from benchmarks.random_studies.extremes import Boxes
from benchmarks.random_studies.model import Model
from benchmarks.random_studies.reliability import failure_samples
from benchmarks.random_studies.sampling import mean_and_error
from hybriduq.common import Array

OUTER = 2**12
# The bins' inner edges, as normal scores of the sampling law.
EDGES = np.linspace(-6, 6, 241)
# What the bins' width may add to the level's error.
BINNING = 3e-4


def conservativeness(model: Model, boxes: Boxes, widest: dict[str, Bounds]) -> dict[str, Bounds]:
    study = model.case.study
    doubtful = {name: spec for name, spec in model.variables.items() if _in_doubt(spec)}
    variables = model.variables | {name: _sampling_law(spec) for name, spec in doubtful.items()}
    plain = Model(replace(model.case, study=study | {"variables": variables}))
    masses = np.diff(ndtr(EDGES), prepend=0, append=1)
    fits = {x: laws.sparse_space(s) for x, s in doubtful.items() if s["type"] == "sparse"}
    sizes = [len(fits[name].parameters) if name in fits else 2 for name in doubtful]
    levels = []
    for seed, sample in enumerate(failure_samples(plain, plain.centre)):
        failed = sample.margins(plain.centre) < 0
        table = np.zeros((len(masses),) * len(doubtful))
        bins = tuple(np.searchsorted(EDGES, sample.scores[name][failed]) for name in doubtful)
        np.add.at(table, bins, sample.weights[failed])
        outer = stats.qmc.Sobol(sum(sizes), rng=np.random.default_rng(seed)).random(OUTER)
        ratios = []
        for name, own in zip(doubtful, np.split(outer + 2.0**-31, np.cumsum(sizes), axis=1)):
            edges = plain.laws[name](EDGES)
            if name in fits:
                below = fits[name].variables[0].law(stats.norm.ppf(own)[:, None]).tails(edges)[0]
            else:
                below = _distribution_functions(doubtful[name], own, edges)
            ratios.append(np.diff(below, prepend=0, append=1) / masses)
        found = ratios[0] @ table
        if len(ratios) > 1:
            found = (found * ratios[1]).sum(axis=1)
        levels.append(np.mean(found <= study["analyses"]["conservativeness"]["target"]))
    level, error = mean_and_error(np.array(levels))
    return {
        "level": Bounds(
            np.full(2, level), np.full(2, error + BINNING), np.full(2, CONSERVATIVENESS_TOLERANCE)
        )
    }


def _in_doubt(spec: Spec) -> bool:
    nested = any(isinstance(spec.get(key), dict) for key in ("mean", "std"))
    return nested or spec["type"] in ("sparse", "interval", "evidence")


def _sampling_law(spec: Spec) -> Spec:
    """A law with no epistemic number that covers all of the input's."""
    if spec["type"] in ("interval", "evidence"):
        ends = np.ravel(spec.get("intervals") or [spec["lower"], spec["upper"]])
        return {"type": "normal", "mean": (ends.min() + ends.max()) / 2, "std": 0.4 * np.ptp(ends)}
    boxes = {k: v for k, v in spec.items() if isinstance(v, dict) and v["type"] == "interval"}
    return spec | {key: (own["lower"] + own["upper"]) / 2 for key, own in boxes.items()}


def _distribution_functions(spec: Spec, uniforms: Array, values: Array) -> Array:
    """(outer, values), under the laws that docs/reliability.md says are assumed."""
    if spec["type"] in ("interval", "evidence"):
        intervals = spec.get("intervals") or [(spec["lower"], spec["upper"])]
        return np.sum(
            [
                mass * np.column_stack([psi, 1 - psi]) @ _assumed(lower, upper, values)
                for (lower, upper), mass, psi in zip(intervals, spec.get("masses", [1]), uniforms.T)
            ],
            axis=0,
        )
    drawn = {}
    for key, own in zip(("mean", "std"), uniforms.T):
        if isinstance(parameter := spec[key], dict):
            kind = "uniform" if parameter["type"] == "interval" else parameter["type"]
            drawn[key] = laws.distribution(parameter | {"type": kind}).ppf(own)[:, None]
    return laws.distribution(spec | drawn).cdf(values)


def _assumed(lower: float, upper: float, values: Array) -> Array:
    """The normal and the Weibull distribution function with a uniform law's mean and variance."""
    mean, std, origin = (lower + upper) / 2, (upper - lower) / np.sqrt(12), min(lower, 0.0)
    wanted = np.log1p((std / (mean - origin)) ** 2)
    shape = optimize.brentq(lambda k: gammaln(1 + 2 / k) - 2 * gammaln(1 + 1 / k) - wanted, 1, 1e5)
    scale = (mean - origin) / np.exp(gammaln(1 + 1 / shape))
    weibull = stats.weibull_min.cdf(values, shape, origin, scale)
    return np.array([stats.norm.cdf(values, mean, std), weibull])
