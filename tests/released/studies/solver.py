"""A solver that notes every launch, and fails at large `a` when asked to."""

import math
import os
import signal
import sys
from pathlib import Path


def model(a, b, coarse=0.0, highest=math.inf):
    log = Path(os.environ["LAUNCH_LOG"])
    with log.open("a") as file:
        file.write(f"{a!r} {b!r} {coarse!r}\n")
    if len(log.read_text().splitlines()) == int(os.environ.get("STOP_AT", 0)):
        os.kill(os.getppid(), signal.SIGINT)
        signal.pause()
    if a > highest:
        raise ValueError("no equilibrium")
    return a * b + math.sin(3 * a) + coarse * a * a


def low(a, b):
    return model(a, b, coarse=0.1)


def history(a, b):
    y = model(a, b)
    return [y * math.sin(a * t / 4) for t in range(12)]


if __name__ == "__main__":
    print("y =", model(*map(float, sys.argv[1:])))
