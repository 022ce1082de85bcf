"""A cantilever in three steps, of 20-node bricks (mm). The tip's depth `h` is a placeholder."""

from itertools import product

STEP_LENGTH, WIDTH = 100, 20
ALONG, ACROSS = 4, 2
# The heights of the nodes, from the flat underside. Each step is one layer less deep.
LEVELS = ("0", "{{ h / 2 }}", "{{ h }}", "{{ h / 2 + 20 }}", "40", "50", "60")
# A brick's nodes, in half edges from its first corner.
_BELOW = ((0, 0), (2, 0), (2, 2), (0, 2))
_BETWEEN = ((1, 0), (2, 1), (1, 2), (0, 1))
_BRICK = [
    (x, y, z)
    for ring, z in ((_BELOW, 0), (_BELOW, 2), (_BETWEEN, 0), (_BETWEEN, 2), (_BELOW, 1))
    for x, y in ring
]


def text() -> str:
    """The mesh as a CalculiX include file."""
    bricks = [
        [(2 * i + x, 2 * j + y, 2 * k + z) for x, y, z in _BRICK]
        for i, j, k in product(range(3 * ALONG), range(3), range(ACROSS))
        if j < 3 - i // ALONG
    ]
    nodes = {at: n for n, at in enumerate(sorted({at for own in bricks for at in own}), 1)}
    lines = ["** Written by `python -m simulators.write_meshes`.", "*NODE"]
    for (i, j, k), n in nodes.items():
        x, z = i * STEP_LENGTH / ALONG / 2, k * WIDTH / ACROSS / 2
        lines.append(f"{n}, {x:g}, {LEVELS[j]}, {z:g}")
    lines.append("*ELEMENT, TYPE=C3D20R, ELSET=BRACKET")
    for number, brick in enumerate(bricks, 1):
        row = [str(number), *(str(nodes[at]) for at in brick)]
        lines += [", ".join(row[:16]) + ",", ", ".join(row[16:])]
    lines += ["*NSET, NSET=WALL", *(str(n) for at, n in nodes.items() if at[0] == 0)]
    for step in (1, 2, 3):
        edge = (nodes[2 * ALONG * step, 0, k] for k in range(2 * ACROSS + 1))
        lines += [f"*NSET, NSET=HOOK{step}", ", ".join(map(str, edge))]
    return "\n".join([*lines, ""])
