"""The frame's bounds by `auto`, against plain Monte Carlo on the same OpenSees model.

It also counts the fresh runs that lie within 1.96 `predict_std` of the surrogate.

python -m benchmarks.frame [SAMPLES]
"""

import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import hybriduq
from hybriduq.common.arrays import Array
from hybriduq.study.load import load_study
from hybriduq.variables.placement import cube_dimension, place
from simulators.frame.frame import roof_drift

STUDY = Path(__file__).parents[1] / "config" / "frame.yaml"
FRESH_RUNS = 1000


def solve(points: Array) -> Array:
    return 1000 * np.array(
        [roof_drift(1e6 * p[0], 1e6 * p[1], p[2], p[3], p[14], p[4:14]) for p in points]
    )


def main(samples: int = 10_000) -> None:
    with TemporaryDirectory() as out:
        result = hybriduq.run(STUDY, out, report=False, progress=False)
    found = result.tree["outputs"]["drift"]["findings"]["moments"]
    space = load_study(STUDY).problem.space
    rng = np.random.default_rng(0)

    @cache
    def drifts(theta: tuple[float, ...]) -> Array:
        draws = rng.standard_normal((samples, len(space.random)))
        return solve(space.physical(draws, np.array(theta)))

    print(f"{result.status} after {result.summary['runs']}")
    fresh = place(space, np.random.default_rng(1).random((FRESH_RUNS, cube_dimension(space))))
    surrogate = result.surrogate("drift")
    held = np.abs(surrogate.predict(fresh) - solve(fresh)) <= 1.96 * surrogate.predict_std(fresh)
    print(f"{held.sum()} of {FRESH_RUNS} fresh runs lie within 1.96 predict_std")
    widest, locations = found["summary"][0], found["details"]["locations"][0]
    for name, places in zip(("mean", "variance"), locations):
        for side, theta in enumerate(places):
            values = drifts(tuple(theta))
            terms = values if name == "mean" else (values - values.mean()) ** 2
            print(
                f"{('least', 'greatest')[side]} {name} at {theta}: "
                f"auto {widest[name][side]:.4f} ± {widest[f'{name}_error'][side]:.4f}, "
                f"Monte Carlo {terms.mean():.4f} ± {1.96 * terms.std() / np.sqrt(samples):.4f}"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
