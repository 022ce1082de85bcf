"""Deflection of the apex of a roof truss, as a stand-alone program.

    python solver.py INPUT [high|low]

INPUT has one `name = value` on each line, in newtons and metres. The result goes to output.txt.
The two models are Eqs. 60 and 61 of Liu et al.'s co-kriging paper (see docs/papers.md).
"""

import sys

NAMES = ("q", "l", "Es", "Ec", "As", "Ac")

# The low-fidelity model is wrong on purpose: by this much in the span and in both moduli.
ERRORS = {"high": (0.0, 0.0), "low": (1.0, 1e7)}


def deflection(inputs: dict[str, float], fidelity: str) -> float:
    span_error, modulus_error = ERRORS[fidelity]
    concrete = 3.81 / (inputs["Ac"] * (inputs["Ec"] + modulus_error))
    steel = 1.13 / (inputs["As"] * (inputs["Es"] + modulus_error))
    return inputs["q"] * (inputs["l"] + span_error) ** 2 / 2 * (concrete + steel)


def read_inputs(path: str) -> dict[str, float]:
    with open(path, encoding="utf-8") as file:  # noqa: PTH123 (pathlib doubles the start-up time)
        pairs = [line.split("=") for line in file if "=" in line]
    inputs = {name.strip(): float(value) for name, value in pairs}
    for name in NAMES:
        if not inputs.get(name, 0) > 0:
            sys.exit(f"{path}: `{name}` must be given, and be positive")
    return inputs


def main(path: str, fidelity: str = "high") -> None:
    if fidelity not in ERRORS:
        sys.exit(f"unknown fidelity `{fidelity}`; use high or low")
    value = deflection(read_inputs(path), fidelity)
    with open("output.txt", "w", encoding="utf-8") as file:  # noqa: PTH123
        file.write(f"deflection = {value!r}\n")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
