"""The ten-bar truss of Li et al.'s POD-kriging paper, solved by the force method.

5 --1-- 3 --2-- 1      Bars 5 and 6 are the posts 3-4 and 1-2. The diagonals are 7 (5-4),
|       |       |      8 (6-3), 9 (3-2) and 10 (4-1). Nodes 5 and 6 are fixed. F1 pulls node 4
6 --3-- 4 --4-- 2      down; F2 pulls node 2 down, and F3 pulls it away from the wall.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

ROOT2 = np.sqrt(2)
LENGTHS = np.array([1] * 6 + [ROOT2] * 4)

# With bars 8 and 10 cut, the bar forces under a unit F1, F2 and F3 ...
UNDER_LOADS = np.array(
    [
        [0, 0, -1, 0, 0, 0, ROOT2, 0, 0, 0],
        [1, 0, -2, -1, -1, 0, ROOT2, 0, ROOT2, 0],
        [0, 0, 1, 1, 0, 0, 0, 0, 0, 0],
    ]
)
# ... and under a unit tension in bar 8 and in bar 10.
UNDER_REDUNDANTS = (
    np.array(
        [
            [-1, 0, -1, 0, -1, 0, ROOT2, ROOT2, 0, 0],
            [0, -1, 0, -1, -1, -1, 0, 0, ROOT2, ROOT2],
        ]
    )
    / ROOT2
)


def bar_forces(areas: NDArray, loads: NDArray) -> NDArray:
    """(n, 10) tensions for (n, 10) areas and (n, 3) loads: the two cuts must close."""
    released = loads @ UNDER_LOADS
    weighted = UNDER_REDUNDANTS * (LENGTHS / areas)[:, None, :]
    redundants = np.linalg.solve(weighted @ UNDER_REDUNDANTS.T, -weighted @ released[..., None])
    return released + redundants[..., 0] @ UNDER_REDUNDANTS


def solve(
    L: ArrayLike, E: ArrayLike, F1: ArrayLike, F2: ArrayLike, F3: ArrayLike, **sections: ArrayLike
) -> dict[str, NDArray]:
    """How far node 2 sinks, by the unit-load theorem. The sections are A1 to A10."""
    columns = np.broadcast_arrays(F1, F2, F3, *(sections[f"A{i}"] for i in range(1, 11)))
    loads, areas = np.column_stack(columns[:3]), np.column_stack(columns[3:])
    stretch = bar_forces(areas, loads) * LENGTHS / areas
    return {"displacement": stretch @ UNDER_LOADS[1] * np.divide(L, E)}
