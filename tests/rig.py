"""A small study with a real external solver, which notes every launch."""

import json
import subprocess
import sys
from pathlib import Path

import hybriduq

ROOT = Path(__file__).resolve().parents[1]

# The file `mood.py` beside the study is not part of the model, so it can break and mend it.
SOLVER = """\
import math, os, sys, time
home, a, b = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
with open(home + "/launches", "a") as log:
    log.write(f"{a!r} {b!r}\\n")
exec(open(home + "/mood.py").read())
print("y =", a * b + math.sin(3 * a))
"""


class Rig:
    def __init__(self, folder, **changes):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.study, self.out = folder, folder / "study.yaml", folder / "out"
        (folder / "solver.py").write_text(SOLVER)
        (folder / "launches").touch()
        self.mood("")
        self.model = {
            "type": "command",
            "command": ["python", "-S", "solver.py", str(folder), "{{ a }}", "{{ b }}"],
            "files": ["solver.py"],
            "outputs": {"y": {"regex": r"y = (\S+)", "unit": "mm"}},
        }
        self.content = {
            "name": "rig",
            "variables": {
                "a": {"type": "normal", "mean": 1, "std": 0.3, "unit": "kN"},
                "b": {"type": "interval", "lower": 2, "upper": 3},
            },
            "models": {"high": self.model},
            "analyses": {"moments": {"tolerance": {"mean": 0, "variance": 0}}},
            "budget": {"high": 11},
        }
        self.edit(**changes)

    def edit(self, **changes):
        self.content |= changes
        self.study.write_text(json.dumps(self.content, indent=1))

    def mood(self, code):
        (self.folder / "mood.py").write_text(code)

    @property
    def launches(self):
        lines = (self.folder / "launches").read_text().splitlines()
        return [tuple(map(float, line.split())) for line in lines]

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def run(self, out=None):
        return hybriduq.run(self.study, out=out or self.out, report=False, progress=False)

    def command(self, *more):
        return [sys.executable, "-m", "hybriduq", "run", self.study, "--out", self.out, *more]


def finish(command, cwd=None):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=600)


def snakemake(*arguments):
    return finish([sys.executable, "-m", "snakemake", *arguments], cwd=ROOT)
