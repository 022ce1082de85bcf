"""Run the accuracy benchmark, and write its tables and plot."""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.accuracy import trials
from benchmarks.accuracy.library import LIBRARY
from benchmarks.accuracy.papers import PAPERS
from benchmarks.accuracy.tables import PLOTTED_SHARES, Results, Scores
from hybriduq.common.arrays import Array

CASES = {case.name: case for case in PAPERS + LIBRARY}


def measure(name: str, seeds: range) -> tuple[Array, Results]:
    case, results = CASES[name], {}
    with threadpool_limits(1):
        results[name, "tolerance", 1.0] = [trials.by_tolerance(case, seed) for seed in seeds]
        for share in PLOTTED_SHARES if case.paper else (1.0,):
            results[name, "auto", share] = [trials.at_budget(case, seed, share) for seed in seeds]
            for peer in trials.peers_of(case):
                results[name, peer, share] = [trials.peer(case, s, peer, share) for s in seeds]
        print(f"{name} is done", file=sys.stderr, flush=True)
        return case.truth, results


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    parser.add_argument("--out", type=Path, default=Path("results/benchmark"))
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with ProcessPoolExecutor(options.cores) as pool:
        measured = dict(zip(CASES, pool.map(measure, CASES, [seeds] * len(CASES))))
    scores = Scores(
        {key: own for _, results in measured.values() for key, own in results.items()},
        {name: truth for name, (truth, _) in measured.items()},
    )
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "accuracy.md").write_text(scores.markdown(), encoding="utf-8")
    scores.plot(options.out / "error_against_runs.png")
    print(scores.markdown(), flush=True)
    # A process of its own, so that its peak memory is its own.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([sys.executable, "-m", "benchmarks.accuracy.scale"], env=environment, check=True)


if __name__ == "__main__":
    main()
