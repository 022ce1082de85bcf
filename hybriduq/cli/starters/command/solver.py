"""Stands in for your solver: reads the input file and writes output.txt."""

import sys
from pathlib import Path

lines = (line.split("=") for line in Path(sys.argv[1]).read_text().splitlines())
given = {name.strip(): float(value) for name, value in lines}
stretch = given["load"] * given["length"] / (given["modulus"] * given["area"])
Path("output.txt").write_text(f"stretch = {stretch!r}\n")
