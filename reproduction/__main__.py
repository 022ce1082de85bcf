"""The two steps that rules.smk calls: `part FILE` and `page KEY=VALUE ...`."""

import sys
import time
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

from hybriduq.store.hdf5 import write_tree
from reproduction.catalogue import EXAMPLES, Plan
from reproduction.example import SIZES
from reproduction.page import write_page


def run_part(file: Path) -> None:
    """`file` is one of `Plan.files`. Its studies run in the folder of the same name."""
    example, size = EXAMPLES[file.parent.name], SIZES[file.parents[1].name]
    seed, folder = int(file.stem), file.with_suffix("")
    with threadpool_limits(1):
        found = example.repeat(folder, size, seed) if seed else example.once(folder, size)
    own = psutil.Process().cpu_times()
    seconds = time.process_time() + own.children_user + own.children_system
    write_tree(file, {"found": found, "cpu_seconds": seconds})


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["part", file]:
            run_part(Path(file))
        case ["page", *pairs]:
            print(write_page(Plan.from_config(dict(pair.split("=", 1) for pair in pairs))))
        case _:
            sys.exit(__doc__)
