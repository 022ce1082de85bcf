"""Pairs of bounds as they stand in headlines, summaries and tables."""

from collections.abc import Sequence

import numpy as np

from hybriduq.common import Array


def span(pair: Array | Sequence[float | None], digits: int = 3) -> str:
    """`[lower, upper]`, or one number where both read the same."""
    ends = ["undefined" if end is None else f"{end:.{digits}g}" for end in pair]
    return ends[0] if ends[0] == ends[1] else f"[{ends[0]}, {ends[1]}]"


def finite(values: Array) -> list[float | None]:
    """With None for what JSON cannot hold."""
    return [float(value) if np.isfinite(value) else None for value in values]


def pair_columns(rows: list[dict], keys: Sequence[str]) -> dict[str, list]:
    """Table columns for the [lower, upper] pairs under `keys`."""
    return {
        f"{key}_{side}": [row[key][index] for row in rows]
        for key in keys
        for index, side in enumerate(("lower", "upper"))
    }
