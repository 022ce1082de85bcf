"""How an OpenSees run is judged, and what comes along with its script."""

import sys

import numpy as np
import pytest
from model_kit import make_model, make_store
from needs import needs_module, needs_program

POINT = np.array([[12.0, 0.0]])
OUTPUTS = {"u": {"regex": r"u = (\S+)"}}
# A spring that yields at 10 moves 0.01 + 2 / 100 under 12, which takes more than two iterations.
SPRING = [
    "model basic -ndm 1 -ndf 1",
    *("node 1 0.0", "node 2 0.0", "fix 1 1", "uniaxialMaterial Steel01 1 10.0 1000.0 0.1"),
    *(
        "element zeroLength 1 1 2 -mat 1 -dir 1",
        "timeSeries Linear 1",
        "pattern Plain 1 1",
        "load 2 {{a}}",
    ),
    *("system BandGeneral", "constraints Plain", "numberer Plain", "algorithm Newton"),
    *("test NormDispIncr 1e-10 2", "integrator LoadControl 1.0", "analysis Static", "analyze 1"),
]
RETRY = ["test NormDispIncr 1e-10 50", "analyze 1"]


def write_spring(folder, language, lines):
    if language == "tcl":
        text = "\n".join(["wipe", *lines, 'puts "u = [nodeDisp 2 1]"', "set last 5"])
        text = text.replace("Plain 1 1\nload 2 {{a}}", "Plain 1 1 {load 2 {{a}} }")
    else:
        calls = [
            f"{name}({', '.join(w if w[0] in '{0123456789' else repr(w) for w in words)})"
            for name, *words in map(str.split, lines)
        ]
        text = "\n".join(
            ["from openseespy.opensees import *", *calls, "print('u =', nodeDisp(2, 1))"]
        )
    (folder / f"spring.{language}").write_text(text)
    return {"type": "opensees", "script": f"spring.{language}", "outputs": OUTPUTS}


@needs_module("openseespy")
@needs_module("opensees")
@pytest.mark.parametrize("language", ["tcl", "py"])
def test_only_the_last_analysis_counts(tmp_path, language):
    store = make_store(tmp_path, write_spring(tmp_path, language, SPRING + RETRY))
    assert store.run(POINT).outputs["u"] == pytest.approx([0.03])
    assert store.cautions(POINT) == []

    for command in ("loadConst", "reset"):
        store = make_store(tmp_path, write_spring(tmp_path, language, [*SPRING, command, *RETRY]))
        store.run(POINT)
        assert "without a retry" in store.cautions(POINT)[0]

    settings = write_spring(tmp_path, language, SPRING)
    store = make_store(tmp_path, settings)
    assert store.run(POINT).failed.all() and "last `analyze` failed" in store.failures(POINT)[0]
    store = make_store(tmp_path, settings | {"failure": None})
    assert not store.missing(POINT).any() and not store.run(POINT).failed.any()
    assert "lets the results so far count" in store.cautions(POINT)[0]


@needs_module("opensees")
def test_a_tcl_error_fails_the_run_whatever_the_exit_status(tmp_path):
    (tmp_path / "a.tcl").write_text('puts "u = {{ a }}"\nset x $undefined\nputs "u = 1"')
    berkeley = ["sh", "-c", f'{sys.executable} -m opensees "$@"; exit 0', "OpenSees"]
    store = make_store(
        tmp_path,
        {"type": "opensees", "script": "a.tcl", "executable": berkeley, "outputs": OUTPUTS},
    )
    assert store.run(POINT).failed.all()
    assert store.failures(POINT)[0].startswith('Tcl error: can\'t read "undefined"')


@needs_module("opensees")
def test_a_recorder_is_written_out_at_exit(tmp_path):
    recorder = "recorder Node -file u.out -node 2 -dof 1 disp"
    settings = write_spring(tmp_path, "tcl", [*SPRING[:-1], recorder, *RETRY, "exit"])
    store = make_store(tmp_path, settings | {"outputs": {"u": {"file": "u.out"}}})
    assert store.run(POINT).outputs["u"] == pytest.approx([0.03])


@needs_module("openseespy")
def test_a_missing_ground_motion_fails_the_run(tmp_path):
    lines = [*SPRING[:6], "timeSeries Path 1 -dt 1.0 -filePath gone.acc", *SPRING[7:]]
    store = make_store(tmp_path, write_spring(tmp_path, "py", lines))
    assert store.run(POINT).failed.all() and "gone.acc" in store.failures(POINT)[0]


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@needs_program("tclsh")
def test_what_a_tcl_script_reads_comes_along_and_what_it_writes_does_not(tmp_path):
    main = """# notes.txt is no input
        set lib ../common
        source [file join $lib units.tcl]
        source parts/props.tcl
        set total 0
        foreach record {kobe} {set total [expr $total + [read [open motions/$record.at2]]]}
        set log Data/old.out
        close [open $log a]
        puts "u = [expr $total * $area * $kN + [file size $log]]"
    """
    files = {
        "model/main.tcl": main,
        "model/parts/props.tcl": "set area {{ a }}",
        "common/units.tcl": "set kN 1000",
    }
    files |= {
        f"model/{name}": "2"
        for name in ("motions/kobe.at2", "motions/chile.at2", "Data/old.out", "notes.txt")
    }
    write(tmp_path, files)
    settings = {
        "type": "opensees",
        "script": "model/main.tcl",
        "executable": "tclsh",
        "outputs": OUTPUTS,
    }
    store = make_store(tmp_path, settings)
    assert store.run(POINT).outputs["u"] == [24000]
    assert [name.rpartition("/")[2] for name in sorted(store.model.definition["files"])] == [
        "units.tcl",
        "kobe.at2",
    ]
    write(tmp_path, {"model/Data/old.out": "run by hand"})
    assert make_model(tmp_path, settings).solver_hash == store.model.solver_hash
    write(tmp_path, {"model/motions/kobe.at2": "3"})
    assert make_store(tmp_path, settings).run(POINT).outputs["u"] == [36000]


@needs_module("openseespy")
def test_what_a_python_script_imports_comes_along(tmp_path):
    main = (
        "import os, sys\nsys.path.append('lib')\nimport steel\nfrom shapes import tube\n"
        "peak = float(open(os.path.join('motions', f'gm{1 + 1}.txt')).read())\n"
        "print('u =', peak * steel.fy * tube.area)\nopen('old.txt', 'w').write('')\n"
    )
    files = {
        "main.py": main,
        "lib/steel.py": "fy = {{ a:.3f }}",
        "motions/gm2.txt": "2",
        "old.txt": "",
    }
    write(tmp_path, files | {"shapes/tube.py": "area = 10\nlabel = f'{{{area}}}'"})
    store = make_store(tmp_path, {"type": "opensees", "script": "main.py", "outputs": OUTPUTS})
    assert store.run(POINT).outputs["u"] == [240]
    assert "old.txt" not in store.model.definition["files"]
