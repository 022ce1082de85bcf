"""python -m benchmarks.kinks [systems] [history] [fields] [scale] [--seeds N]"""

import argparse

from benchmarks.kinks import history, random_fields, scale, systems

PARTS = {
    "systems": systems.report,
    "history": history.report,
    "fields": random_fields.report,
    "scale": scale.report,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](range(1, arguments.seeds + 1))
