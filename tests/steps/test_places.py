"""Where it happens, from a study to its table, its .vtu file and its pictures."""

import meshio
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from needs import needs_program
from scipy.stats import norm
from spaces import normal

import hybriduq
from hybriduq.report.contents import sections
from hybriduq.report.mesh_view import MANY_FACES, view_mesh
from hybriduq.steps import places

ccx = needs_program("ccx")

# Two bars in a row, of areas 2 and 1, with a load at the end of each.
BARS = """*NODE
1, 0, 0, 0
2, {{ length }}, 0, 0
3, {{ 2 * length }}, 0, 0
*ELEMENT, TYPE=T3D2, ELSET=THICK
11, 1, 2
*ELEMENT, TYPE=T3D2, ELSET=THIN
12, 2, 3
*ELSET, ELSET=BARS
11, 12
*NSET, NSET=ALL
1, 2, 3
*MATERIAL, NAME=M
*ELASTIC
1000, 0
*SOLID SECTION, ELSET=THICK, MATERIAL=M
2
*SOLID SECTION, ELSET=THIN, MATERIAL=M
1
*BOUNDARY
1, 1
ALL, 2, 3
*STEP
*STATIC
*CLOAD
2, 1, {{ near }}
3, 1, {{ far }}
*EL PRINT, ELSET=BARS
S
*NODE FILE, OUTPUT=3D
U
*END STEP
"""


def run_bars(folder, **model):
    (folder / "bars.inp").write_text(BARS)
    outputs = {
        "stress": {"result": "MISES", "reduce": "max", "unit": "MPa"},
        "stretch": {"result": "U1", "file": "job.frd", "reduce": "max"},
    }
    study = {
        "variables": {
            "near": normal(11, 1),
            "far": normal(10, 1),
            "length": {"type": "constant", "value": 50},
        },
        "models": {"high": {"type": "calculix", "deck": "bars.inp", "outputs": outputs, **model}},
        "budget": {"high": 8},
    }
    return hybriduq.run(study, folder / "out", folder=folder, report=False, progress=False)


def run_history(folder):
    (folder / "pulse.py").write_text(
        "import numpy as np\ndef pulse(delay):\n    return 30 - (np.arange(10) - delay) ** 2\n"
    )
    model = {"type": "python", "file": "pulse.py", "function": "pulse"}
    model["outputs"] = {"peak": {"reduce": "max"}}
    study = {"variables": {"delay": normal(4, 1)}, "models": {"high": model}, "budget": {"high": 8}}
    return hybriduq.run(study, folder / "out", folder=folder, report=False, progress=False)


def parts(result):
    (section,) = (own for own in sections(result.tree) if own.title == "Where it happens")
    return {part.heading: part for part in section.parts}


@ccx
def test_two_bars_give_the_closed_forms_in_every_file(tmp_path):
    run_bars(tmp_path)
    result = hybriduq.load(tmp_path / "out" / "results.h5")
    read = meshio.read(tmp_path / "out" / "fields" / "stress.vtu")
    thick = norm.cdf(1 / np.sqrt(2))
    assert read.points[:, 0].tolist() == [0, 50, 100]
    for columns in (result.tables["stress_places"], {k: v[0] for k, v in read.cell_data.items()}):
        assert list(columns["element"]) == [11, 12]
        assert list(columns["mean_upper"]) == pytest.approx([10.5, 10], rel=1e-3)
        assert list(columns["std_lower"]) == pytest.approx([0.5**0.5, 1], rel=1e-3)
        assert list(columns["hot_spot_upper"]) == pytest.approx([thick, 1 - thick], abs=0.01)
    assert (tmp_path / "out" / "tables" / "stress_places.csv").is_file()
    assert parts(result)["stress"].tables[0].rows[0][0] == "1. element 11"
    assert {"stress_places_hot_spot", "stretch_places_std"} <= set(result.figures())

    # CalculiX has made bricks of the bars, with nodes that are not the deck's.
    read = meshio.read(tmp_path / "out" / "fields" / "stretch.vtu")
    assert list(read.cells_dict) == ["hexahedron"]
    expected = np.interp(read.points[:, 0], [0, 50, 100], [0, 0.525, 1.025])
    assert read.point_data["mean_upper"] == pytest.approx(expected, abs=2e-3)


@ccx
def test_without_its_mesh_an_output_keeps_its_table_and_the_report_says_why(tmp_path):
    result = run_bars(tmp_path, keep="none")
    assert [path.name for path in (tmp_path / "out" / "fields").iterdir()] == ["stress.vtu"]
    assert result.tables["stretch_places"]["mean_upper"].max() == pytest.approx(1.025, rel=1e-3)
    assert "no file for ParaView: the mesh has no node" in parts(result)["stretch"].notes[1]


def test_a_history_tells_when_its_peak_happens(tmp_path):
    result = run_history(tmp_path)
    chances = np.diff(norm.cdf(np.arange(11) - 4.5))
    assert list(result.tables["peak_places"]["hot_spot_upper"]) == pytest.approx(chances, abs=0.005)
    assert len(result.figures()["peak_places"].axes) == 3
    assert not (tmp_path / "out" / "fields").exists()


def test_a_fault_in_the_map_costs_no_other_result(tmp_path, monkeypatch):
    def fail(*_):
        raise MemoryError("too large")

    monkeypatch.setattr(places, "map_field", fail)
    result = run_history(tmp_path)
    assert result.summary["outputs"]["peak"]["moments"][0]["mean"][0] > 29
    assert any("no results by place" in text and "too large" in text for text in result.warnings)
    assert "too large" in parts(result)["peak"].notes[0]


def block(size):
    """A cube of bricks."""
    index = np.arange((size + 1) ** 3).reshape((size + 1,) * 3)
    ring = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = [index[x:, y:, z:][:size, :size, :size].ravel() for z in (0, 1) for x, y in ring]
    points = np.indices(index.shape).reshape(3, -1).T.astype(float)
    return {"points": points, "cells": {"hexahedron": np.column_stack(corners)}}


@pytest.mark.parametrize("entity", ["node", "element"])
@pytest.mark.parametrize("size", [3, 26])
def test_a_solid_shows_its_outside_from_the_side_of_the_hot_spot(entity, size):
    assert 6 * 3**2 < MANY_FACES < 6 * 26**2
    count = (size + (entity == "node")) ** 3
    mesh = block(size) | {"sites": np.arange(count)}

    def red_pixels(site, facing):
        figure = Figure((2, 2), dpi=150)
        colours = np.tile([0.0, 0, 1, 1], (count, 1))
        colours[site] = 1, 0, 0, 1
        view_mesh(mesh, entity, count, facing).draw(figure.add_subplot(), colours, colours[:, 0])
        (canvas := FigureCanvasAgg(figure)).draw()
        image = np.asarray(canvas.buffer_rgba())
        return np.count_nonzero((image[..., 0] > 180) & (image[..., 1:3].max(axis=2) < 60))

    assert red_pixels(0, facing=0) > 0
    assert red_pixels(0, facing=count - 1) == 0
    assert size > 3 or view_mesh(mesh, entity, count, 0).outlines.sum() == 54
