"""A unit cube of modulus E under a force F, where Hooke's law is exact."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from model_kit import checked_field, make_model, make_store
from needs import needs_module, needs_program

from hybriduq.common.errors import RunError
from hybriduq.solvers.external import rows
from hybriduq.solvers.external.readers import Reader
from hybriduq.store.run_files import RecordReader, write_record

NAMES = ("E", "F")
# The force needs more than the 20 characters that CalculiX reads, if written in full.
E, F = 2000.0, 4.9382715604938242e-05
POINT = np.array([[E, F]])
POINTS = np.array([[2000.0, 4.0], [1000.0, 8.0], [1500.0, 12.0]])

MESH = """*NODE, NSET=NALL
1,0,0,0
2,1,0,0
3,1,1,0
4,0,1,0
5,0,0,1
6,1,0,1
7,1,1,1
8,0,1,1
*ELEMENT, TYPE=C3D8, ELSET=EALL
1,1,2,3,4,5,6,7,8
*NSET, NSET=BASE
1,2,3,4
*NSET, NSET=TOP
5,6,7,8
"""
DECK = """*PARAMETER
F = 1.0  # overridden by the study
quarter = -F / 4
direction = 3
*INCLUDE, INPUT=parts/mesh.inp
*MATERIAL, NAME=M
*ELASTIC
{{ E }}, 0.
*DENSITY
1.
*SOLID SECTION, ELSET=EALL, MATERIAL=M
*BOUNDARY
BASE, 1, 3
*STEP
*STATIC
*CLOAD
TOP, <direction>, <quarter>
*NODE PRINT, NSET=NALL
U
*NODE PRINT, NSET=BASE, TOTALS=YES
RF
*EL PRINT, ELSET=EALL
S
*NODE FILE
U
*EL FILE
S
*END STEP
"""
STAND_IN = ["python", str(Path(__file__).with_name("abaqus_stand_in.py"))]
TIP = {"result": "U3", "node": 7}
MISES = {"result": "MISES", "reduce": "max"}
needs_ccx = needs_program("ccx")


def cube(folder, kind, outputs, deck=DECK, **settings):
    (folder / "parts").mkdir(exist_ok=True)
    (folder / "parts/mesh.inp").write_text(MESH)
    (folder / "cube.inp").write_bytes(deck.encode())
    if kind == "abaqus":
        settings.setdefault("executable", STAND_IN)
    store = make_store(
        folder, {"type": kind, "deck": "cube.inp", "outputs": outputs, **settings}, NAMES
    )
    store.model.check_available()
    return store


def solved(store):
    runs = store.run(POINT)
    assert store.failures(POINT) == []
    return {name: values[0] for name, values in runs.outputs.items()}


@needs_ccx
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("kind", ["calculix", "abaqus"])
def test_one_key_switches_the_solver(tmp_path, kind, ending):
    outputs = {
        "tip": TIP,
        "largest": {"result": "U", "reduce": "max"},
        "reaction": {"result": "RF3", "set": "base", "reduce": "sum"},
        "stress": {"result": "S33", "element": 1, "reduce": "min"},
        "mises": {"result": "mises", "set": "EALL", "reduce": "max"},
        "principal": {"result": "SP1", "reduce": "mean"},
    }
    values = solved(cube(tmp_path, kind, outputs, DECK.replace("\n", ending)))
    assert list(values.values()) == pytest.approx([-F / E, F / E, F, -F, F, -F], rel=1e-6)


@needs_ccx
def test_an_include_outside_the_decks_folder_is_copied_in_and_hashed(tmp_path):
    (tmp_path / "study").mkdir()
    deck = DECK.replace("parts/mesh.inp", "../mesh.inp")
    for height in (1, 3):
        (tmp_path / "mesh.inp").write_text(MESH.replace(",1\n", f",{height}\n"))
        store = cube(tmp_path / "study", "calculix", {"u": TIP}, deck)
        assert solved(store)["u"] == pytest.approx(-height * F / E, rel=1e-6)
    assert not list(store.folder.rglob("*mesh.inp"))


@needs_ccx
def test_frd(tmp_path):
    outputs = {"tip": TIP, "mises": {"result": "MISES", "reduce": "max"}}
    outputs = {name: rule | {"file": "job.frd"} for name, rule in outputs.items()}
    values = solved(cube(tmp_path, "calculix", outputs))
    assert list(values.values()) == pytest.approx([-F / E, F], rel=1e-4)


@needs_ccx
@pytest.mark.parametrize("file", ["job.dat", "job.frd"])
def test_increments(tmp_path, file):
    deck = DECK.replace("*STEP\n*STATIC", "*STEP, NLGEOM\n*STATIC, DIRECT\n0.25, 1.")
    tip = TIP | {"file": file}
    history = {"result": "U3", "file": file, "time": "all", "curve": True, "reduce": "min"}
    outputs = {"end": tip, "half": tip | {"time": 0.5}, "history": history}
    values = solved(cube(tmp_path, "calculix", outputs, deck))
    assert np.hstack(list(values.values())) * E / -F == pytest.approx(
        [1, 0.5, 0.25, 0.5, 0.75, 1], rel=1e-4
    )


@needs_ccx
@pytest.mark.parametrize("modes_first", [False, True])
def test_frequencies_and_no_mode_shape_for_a_displacement(tmp_path, modes_first):
    modal = "*STEP\n*FREQUENCY\n2\n*END STEP\n"
    deck = DECK.replace("*STEP\n", modal + "*STEP\n") if modes_first else DECK + modal
    outputs = {"f": {"result": "FREQUENCY", "curve": 2}, "u": TIP, "v": TIP | {"file": "job.frd"}}
    outputs["second"] = {"result": "EIGENVALUE", "mode": 2}
    values = solved(cube(tmp_path, "calculix", outputs, deck))
    assert [values["u"], values["v"]] == pytest.approx([-F / E, -F / E], rel=1e-5)
    assert values["second"] == pytest.approx((2 * np.pi * values["f"][1]) ** 2, rel=1e-5)


@needs_ccx
def test_a_table_that_stops_before_the_final_time_is_refused(tmp_path):
    deck = DECK + "*STEP\n*STATIC\n*NODE PRINT, NSET=BASE\nRF\n*END STEP\n"
    store = cube(tmp_path, "calculix", {"u": TIP}, deck)
    assert store.run(POINT).failed.all()
    assert "the analysis ran to 2" in store.failures(POINT)[0]


@needs_ccx
@pytest.mark.parametrize("kind", ["calculix", "abaqus"])
def test_an_input_error_is_quoted(tmp_path, kind):
    store = cube(tmp_path, kind, {"u": TIP}, DECK.replace("MATERIAL=M", "MATERIAL=X"))
    assert store.run(POINT).failed.all()
    assert "nonexistent material" in store.failures(POINT)[0].splitlines()[0]


@needs_ccx
def test_a_mesher_runs_first(tmp_path):
    (tmp_path / "mesh.sh").write_text('sed "s/,1$/,$1/" parts/mesh.inp > made.inp')
    deck = DECK.replace("parts/mesh.inp", "made.inp")
    settings = {"before": "sh mesh.sh {{ E/1000 }}", "files": ["parts"]}
    values = solved(cube(tmp_path, "calculix", {"u": TIP}, deck, **settings))
    assert values["u"] == pytest.approx(-2 * F / E, rel=1e-6)


@needs_ccx
def test_an_abaqus_python_script_is_part_of_the_reading(tmp_path):
    times = []
    for factor in (1, 2):
        (tmp_path / "read.py").write_text(
            "import sys\n"
            "row = next(line for line in open(sys.argv[1]) if line.split()[:1] == ['7'])\n"
            f"open('u.txt', 'w').write(str({factor} * float(row.split()[3])))"
        )
        store = cube(tmp_path, "abaqus", {"u": {"file": "u.txt"}}, script="read.py")
        assert solved(store)["u"] == pytest.approx(-factor * F / E, rel=1e-6)
        times.append(next(store.folder.glob("*/*/job.odb")).stat().st_mtime_ns)
    assert times[0] == times[1]


def test_a_run_still_in_the_licence_queue_has_not_failed(tmp_path):
    waiting = ["sh", "-c", "echo 'standard license request queued'; sleep 30"]
    store = cube(tmp_path, "abaqus", {"u": TIP}, executable=waiting, timeout=0.5)
    with pytest.raises(RunError, match="licence queue"):
        store.run(POINT)
    assert store.missing(POINT).all()


def test_time_in_the_licence_queue_is_not_the_runs(tmp_path):
    script = (
        "echo license request queued; sleep 1.4; echo checked out 5 tokens; sleep 1; echo 1 > u;"
        "echo THE ANALYSIS HAS COMPLETED SUCCESSFULLY > job.sta"
    )
    store = cube(
        tmp_path, "abaqus", {"u": {"file": "u"}}, executable=["sh", "-c", script], timeout=2
    )
    assert solved(store) == {"u": 1}
    assert store.lookup(POINT).seconds[0] < 2


def test_abaqus_is_believed_only_by_its_status_file(tmp_path):
    (tmp_path / "deck.inp").write_text("{{ a }}")
    settings = {"type": "abaqus", "deck": "deck.inp", "outputs": ["y"]}
    verdict = make_model(tmp_path, settings).verdict
    assert "no job.sta" in verdict(tmp_path, 0, "Abaqus JOB job COMPLETED")
    (tmp_path / "job.sta").write_text(" THE ANALYSIS HAS NOT BEEN COMPLETED")
    assert "NOT BEEN COMPLETED" in verdict(tmp_path, 0, "")
    (tmp_path / "job.sta").write_text(" THE ANALYSIS HAS COMPLETED SUCCESSFULLY")
    assert verdict(tmp_path, 1, "") == ""


ABAQUS_TABLES = """
   Abaqus 2019
   THE FOLLOWING TABLE IS PRINTED FOR ALL NODES AT EVERY 1 INCREMENT
                                INCREMENT     1 SUMMARY
 STEP TIME COMPLETED       1.00    ,  TOTAL TIME COMPLETED         1.00
   THE FOLLOWING TABLE IS PRINTED AT THE INTEGRATION POINTS FOR ELEMENT TYPE S4R AND ELEMENT
   SET ASSEMBLY_WING-1_SKIN

    ELEMENT  PT SEC FOOT-       S11         S22         S12
                 PT NOTE

           4   1   1  OR       3.000       0.000       2.000
           4   1   5  OR      -1.000       0.000       0.000

 MAXIMUM                       3.000       0.000       2.000
   THE FOLLOWING TABLE IS PRINTED FOR NODES BELONGING TO NODE SET ASSEMBLY_ROOT

       NODE FOOT-  U1             U2             U3
            NOTE

     ALL VALUES IN THIS TABLE ARE ZERO
"""


def test_abaqus_footnotes_wrapped_headings_and_tables_of_zeros(tmp_path):
    (tmp_path / "job.dat").write_text(ABAQUS_TABLES)

    def read(**rule):
        return Reader(tmp_path).read({"file": "job.dat", **rule}).tolist()

    assert read(result="S11", set="skin", element=4, curve=True) == [3, -1]
    assert read(result="MISES", reduce="max") == pytest.approx(np.sqrt(9 + 3 * 4))
    assert read(result="U", set="root", reduce="max") == 0
    reader = Reader(tmp_path)
    assert reader.read({"file": "job.dat", "result": "U1", "node": 3}) == 0
    assert "leaves out rows of zeros" in reader.cautions[0]


@pytest.mark.skipif("ABAQUS_TEN_BAR" not in os.environ, reason="needs files from a real ABAQUS")
def test_real_abaqus_output():
    """ABAQUS_TEN_BAR is the path of TenBarArea.dat, whose source docs/solvers.md gives."""
    path = Path(os.environ["ABAQUS_TEN_BAR"])
    expected = [
        ({"result": "U2", "reduce": "absmax"}, 62.808776),
        ({"result": "U2", "reduce": "max"}, 0),
        ({"result": "U", "node": 2}, np.hypot(10.955216, 62.808776)),
        ({"result": "U1", "node": 4}, -8.8841323),
        ({"result": "RF2", "reduce": "sum"}, 2 * 66670),
        ({"result": "S11", "element": 8}, -2.7089e5),
        ({"result": "MISES", "reduce": "max"}, 3.2086e5),
    ]
    for rule, value in expected:
        assert Reader(path.parent).read({"file": path.name, **rule}) == pytest.approx(value)


BAR = [
    "model basic -ndm 1 -ndf 1",
    "node 1 0.0",
    "node 2 2.0",
    "fix 1 1",
    "uniaxialMaterial ElasticPP 1 {{E}} 0.01",
    "element truss 1 1 2 1.0 1",
    "timeSeries Linear 1",
    "pattern Plain 1 1",
    "load 2 {{F}}",
    "system BandGeneral",
    "numberer Plain",
    "constraints Plain",
    "integrator LoadControl 1.0",
    "algorithm Newton",
    "analysis Static",
    "analyze 1",
]


def in_python(line):
    name, *words = line.split()
    return f"ops.{name}({', '.join(w if w[0] in '{0123456789' else repr(w) for w in words)})"


SCRIPTS = {
    "bar.py": "\n".join(
        [
            "import openseespy.opensees as ops",
            *map(in_python, BAR),
            "print('u', ops.nodeDisp(2, 1))",
        ]
    ),
    "bar.tcl": "\n".join([*BAR, 'puts "u [nodeDisp 2 1]"']).replace(
        "Plain 1 1\nload 2 {{F}}", "Plain 1 1 {load 2 {{F}}}"
    ),
}


@needs_module("openseespy")
@needs_module("opensees")
@pytest.mark.parametrize("name", SCRIPTS)
def test_opensees_and_its_silent_non_convergence(tmp_path, name):
    (tmp_path / name).write_text(SCRIPTS[name])
    settings = {"type": "opensees", "script": name, "outputs": {"u": {"regex": r"^u +(\S+)"}}}
    store = make_store(tmp_path, settings, NAMES)
    store.model.check_available()
    points = np.array([[1000.0, 5.0], [1000.0, 50.0]])
    runs = store.run(points)
    assert runs.failed.tolist() == [False, True], store.failures(points)
    assert runs.outputs["u"][0] == pytest.approx(0.01)
    assert "`failure` forbids" in store.failures(points)[0]


@needs_ccx
def test_calculix_keeps_the_components_at_each_place(tmp_path):
    outputs = {
        "mises": MISES,
        "principal": {"result": "SP1", "reduce": "min", "file": "job.frd"},
        "sag": {"result": "U", "reduce": "max"},
        "axial": {"result": "S33", "reduce": "absmax"},
        "shape": {"result": "U3", "curve": True},
        "total": {"result": "RF3", "reduce": "sum"},
    }
    runs = cube(tmp_path, "calculix", outputs, keep="none").run(POINTS)
    assert list(runs.fields) == list(outputs)[:-1]
    mises, principal, sag, axial = (checked_field(runs, name) for name in list(outputs)[:4])
    assert all(field.kept.all() and not field.lost for field in runs.fields.values())
    stress = -POINTS[:, 1, None, None] * np.tile(np.eye(6)[2], (8, 1))
    assert mises.values == pytest.approx(stress, abs=1e-9)
    assert principal.values == pytest.approx(stress, abs=1e-3)  # Extrapolated to the nodes.
    assert axial.values == pytest.approx(stress[..., [2]])
    assert (mises.places["entity"], set(mises.places["labels"])) == ("element", {1})
    assert mises.places["points"].tolist() == principal.places["labels"].tolist() == [*range(1, 9)]
    assert (sag.invariant, sag.places["entity"]) == ("length", "node")
    assert sag.values[1, :, 2] == pytest.approx([0] * 4 + [-0.008] * 4)
    again = runs.select(np.array([2, 1]))
    assert np.shares_memory(again.outputs["shape"], again.fields["shape"].values)
    assert np.array_equal(again.outputs["shape"], sag.values[[2, 1], :, 2])


@needs_ccx
def test_a_large_field_is_stored_in_single_precision(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "MOST_DOUBLES", 40)
    runs = cube(tmp_path, "calculix", {"y": MISES}).run(POINTS / 3)
    assert checked_field(runs, "y", rel=2e-7).values.dtype == np.float32


@needs_ccx
def test_moved_nodes_are_the_same_mesh_but_other_elements_are_not(tmp_path):
    # Beyond F = 10 the element is turned, so that the same labels are other places.
    turned = ",".join(f"{{{{ {n} + (F > 10) * {1 - 4 * (n % 4 == 0)}:d }}}}" for n in range(1, 9))
    mesh = MESH.replace("1,1,2,3,4,5,6,7,8", f"1,{turned}").replace(",1\n", ",{{ E / 1000 }}\n")
    deck = DECK.replace("*INCLUDE, INPUT=parts/mesh.inp\n", mesh)
    store = cube(tmp_path, "calculix", {"y": MISES}, deck)
    runs = store.run(POINTS)
    assert runs.outputs["y"] == pytest.approx(POINTS[:, 1])
    assert checked_field(runs, "y").kept.tolist() == [True, True, False]
    assert runs.fields["y"].lost == "the mesh changes from run to run (1 of 3 runs)"
    assert not store.lookup(POINTS[1:]).fields["y"].kept.any()


@needs_ccx
def test_increments_of_their_own_are_put_on_one_axis(tmp_path):
    deck = DECK.replace("*STEP\n*STATIC", "*STEP, NLGEOM\n*STATIC, DIRECT\n{{ 2 / F }}, 1.")
    outputs = {
        "peak": MISES | {"time": "all"},
        "tip": {"result": "U3", "node": 7, "time": "all", "curve": True},
    }
    store, points = cube(tmp_path, "calculix", outputs, deck), np.array([[1e6, 4], [1e6, 10.0]])
    runs = store.run(points)
    times = runs.fields["tip"].places["times"]
    assert times == pytest.approx([0.5, 0.6, 0.8, 1.0])
    assert runs.outputs["tip"] == pytest.approx(-np.outer([4e-6, 1e-5], times), rel=1e-3)
    peak = checked_field(runs, "peak")
    assert peak.kept.all() and np.array_equal(peak.places["times"], np.repeat(times, 8))
    assert peak.places["points"].tolist() == [*range(1, 9)] * 4
    assert "`tip` is cut to what all the runs cover, 0.5 to 1" in store.cautions(points)[0]


@needs_ccx
def test_runs_that_a_release_stored_get_their_fields_from_their_files(tmp_path):
    store = cube(tmp_path, "calculix", {"y": MISES})
    first = store.run(POINTS)
    paths = [store._path(point) for point in POINTS]
    for path in paths:
        write_record(path, replace(RecordReader()(path), fields={}), {})
    shutil.rmtree(paths[1].with_suffix(""))
    for _ in range(2):
        runs = cube(tmp_path, "calculix", {"y": MISES}).lookup(POINTS)
        field = runs.fields["y"]
        assert np.array_equal(runs.outputs["y"], first.outputs["y"])
        assert field.kept.tolist() == [True, False, True] and "files are gone" in field.lost
        assert np.array_equal(field.values[::2], first.fields["y"].values[::2])
        shutil.rmtree(paths[0].with_suffix(""), ignore_errors=True)  # They were read for good.
