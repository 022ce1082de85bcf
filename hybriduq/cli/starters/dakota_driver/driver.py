"""Stands in for your driver: driver.py PARAMETERS RESULTS."""

import sys
from pathlib import Path

count, *lines = (line.split() for line in Path(sys.argv[1]).read_text().splitlines())
given = {name: float(value) for value, name in lines[: int(count[0])]}
stretch = given["load"] * given["length"] / (given["modulus"] * given["area"])
Path(sys.argv[2]).write_text(f"{stretch!r} stretch\n")
