"""Results on a mesh as a .vtu file, which ParaView opens."""

from pathlib import Path

import numpy as np

from hybriduq.common import Array, Tree


def write_vtu(path: Path, mesh: Tree, entity: str, columns: dict[str, Array]) -> None:
    """`columns` have a value for each of the mesh's `sites`. Elsewhere they are NaN, or 0."""
    import meshio  # Slow to import, and only the last step needs it.

    # meshio 5.3 can neither write nor read a wedge of 15 nodes.
    cells = [
        ("wedge", nodes[:, :6]) if shape == "wedge15" else (shape, nodes)
        for shape, nodes in mesh["cells"].items()
    ]
    sites = mesh["sites"]
    data = {
        name: np.where(sites >= 0, values[sites], np.nan if values.dtype.kind == "f" else 0)
        for name, values in columns.items()
    }
    if entity == "node":
        # ParaView does not draw a node that is in no cell.
        used = np.concatenate([nodes.ravel() for _, nodes in cells])
        if len(loose := np.setdiff1d(np.flatnonzero(sites >= 0), used)):
            cells.append(("vertex", loose[:, None]))
        grid = meshio.Mesh(mesh["points"], cells, point_data=data)
    else:
        ends = np.cumsum([len(nodes) for _, nodes in cells])[:-1]
        by_block = {name: np.split(values, ends) for name, values in data.items()}
        grid = meshio.Mesh(mesh["points"], cells, cell_data=by_block)
    path.parent.mkdir(parents=True, exist_ok=True)
    meshio.write(path, grid, "vtu")
