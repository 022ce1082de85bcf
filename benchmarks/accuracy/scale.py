"""One round of `auto` with 2,000 runs of 30 inputs: `python -m benchmarks.accuracy.scale`."""

import resource
import time

import numpy as np

from benchmarks.accuracy.case import Case, fuzzy, interval, normal
from hybriduq.analyses.moments.tolerance import Tolerance
from hybriduq.common.arrays import Array
from hybriduq.common.runs import Data, Runs
from hybriduq.methods.auto.method import Auto
from hybriduq.variables.placement import cube_dimension, place

RUNS = 2000


def ridge(*x: Array) -> Array:
    slopes = 1 / np.arange(1, len(x) + 1)
    return np.sin(slopes @ x) + 0.1 * x[0] * x[-1] + x[-2]


def main() -> None:
    case = Case("", "", [normal(0, 1)] * 28 + [interval(1, 2), fuzzy(1, 2, 3)], ridge, RUNS + 4)
    problem, method = case.problem(0, case.budget, 0, Tolerance(mean=0)), Auto()
    points = place(case.space, np.random.default_rng(0).random((RUNS, cube_dimension(case.space))))
    runs = Runs(points, {"y": case.exact(points)}, np.zeros(RUNS, dtype=bool), np.zeros(RUNS))
    data: Data = {"high": runs}
    start = time.process_time()
    fit = method.fit(problem, data, None)
    method.decide(problem, data, fit, method.assess(problem, data, fit, final=False), {})
    between = time.process_time()
    method.assess(problem, data, fit, final=True)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(
        f"{RUNS} runs of 30 inputs: a round that compares forms takes {between - start:.0f} "
        f"CPU s, the final analysis {time.process_time() - between:.0f} s, in {gigabytes:.1f} GB."
    )


if __name__ == "__main__":
    main()
