"""Variables in place of what a model sets by name, and the warning for one that reaches nothing."""

from pathlib import Path

import numpy as np
import pytest
from model_kit import make_model, make_store

from hybriduq.common import StudyError
from hybriduq.study.load import load_study

TCL = """# set a 0
set unit 2.; set a 1.5 ;# the one
pset b [expr 3 * \\
    $unit]
proc own {} {
    set a 7
}
set a [expr $a * $unit]
if {$a} {set c 1}
puts "set b $b"
"""
PYTHON = '''"""µ: a = 0"""
µ, a = 0.3, 1.5  # the one
def own():
    a = 7
if __name__ == "__main__":
    b: float = (3 *
        µ)
    print(a, b)
'''
DECK = """*PARAMETER
a = 1.5
b = 4.
twice = 2 * a
*MATERIAL, NAME=Steel-1
*ELASTIC
<twice>, 0.3
*STEP
*CLOAD
Tip, 2, -10.
7, 1, <b>
"""


def settings_for(folder, name, text, **more):
    (folder / name).write_bytes(text.encode())
    kind = (
        {"type": "calculix", "deck": name}
        if name.endswith("inp")
        else {"type": "opensees", "script": name}
    )
    return kind | {"outputs": {"y": {}}} | more


def filled(folder, name, text, **more):
    model = make_model(folder, settings_for(folder, name, text, **more))
    inputs = np.array([{"a": 11.0, "b": -22.0}[own] for own in model.inputs])
    assert (folder / name).read_bytes() == text.encode()
    return model.staged(inputs)("job.inp" if name.endswith("inp") else name)


@pytest.mark.parametrize("start", ["", "\ufeff"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_only_the_top_level_value_is_replaced(tmp_path, start, ending):
    for name, text, old, new in [
        ("m.tcl", TCL, "[expr 3 * \\\n    $unit]", "-22.0\n"),
        ("m.py", PYTHON, "3 *\n        µ", "-22.0\n"),
    ]:
        found = filled(tmp_path, name, start + text.replace("\n", ending), assign=True)
        assert found.replace("\r", "") == start + text.replace("1.5", "11.0").replace(old, new)


def test_nothing_is_replaced_unless_asked(tmp_path):
    with pytest.raises(StudyError, match="no variable reaches.*`assign`.*`unit`, `a`, `b`"):
        filled(tmp_path, "m.tcl", TCL)
    assert "set unit -22; set a 1.5" in filled(tmp_path, "m.tcl", TCL, assign={"unit": "b:d"})


def test_a_decks_parameters_and_numbers(tmp_path):
    found = filled(
        tmp_path,
        "m.inp",
        DECK,
        assign={"a": "a + 1", "STEEL_1_nu": "a / 100", "step1_cload_TIP_2": "b"},
    )
    assert found.endswith("24.0, 0.11\n*STEP\n*CLOAD\nTip, 2, -22.0\n7, 1, 4.0\n")
    assert filled(tmp_path, "m.inp", DECK, assign=["a"], type="abaqus") == DECK.replace(
        "1.5", "11.0"
    )


@pytest.mark.parametrize(
    ("text", "assign", "cause"),
    [
        (TCL, {"Unit": "a"}, "did you mean `unit`"),
        (TCL, {"c": "a"}, r"only within a block.*m.tcl:9"),
        (TCL + "set b 2", ["b"], "2 times.*`m.tcl:3:b`, `m.tcl:11:b`"),
        (TCL, {"unit": "z"}, "unknown variable `z`"),
    ],
)
def test_bad_requests(tmp_path, text, assign, cause):
    with pytest.raises(StudyError, match=cause):
        filled(tmp_path, "m.tcl", text, assign=assign)


def warnings(folder, model, *names):
    variables = {name: {"type": "interval", "lower": 1, "upper": 2} for name in ("a", *names)}
    return load_study({"variables": variables, "models": {"high": model}}, Path(folder)).warnings


@pytest.mark.parametrize(
    ("name", "text", "more", "expected"),
    [
        ("m.tcl", "set Area 1\nputs {{ a }}$Area", {}, "m.tcl:1 sets `Area`, whose place it takes"),
        ("m.tcl", "puts {{ a }}\n# {{ area }}", {}, "at m.tcl:2 it stands in a comment"),
        ("m.py", "a = 1\narea = 2\nprint(a)", {"assign": True}, "nothing uses `area`"),
        (
            "m.py",
            "a = 1\narea = 2\nif a:\n area = 3\nprint(area)",
            {"assign": True},
            "m.py:4 sets it again",
        ),
        ("m.py", "a = 1\narea = 2\nprint(a, area)\nm.area = 3", {"assign": True}, "sets it again"),
        ("m.py", "a = 1\narea = 2 * a\nprint(area)", {"assign": True}, "no longer does"),
        (
            "m.py",
            "a = 1\nmm = 1e-3\narea = 2 * mm\nprint(a, area)",
            {"assign": True},
            "model's unit",
        ),
        ("m.inp", "*PARAMETER\nAREA = 1.\n*A\n{{ a }}, <AREA>", {}, "m.inp:2 sets `AREA`"),
        ("m.inp", "*PARAMETER\narea = 1.\n*A\n{{ a }}", {"type": "abaqus"}, "nothing uses `area`"),
        ("m.inp", "*PARAMETER\narea = 1.\n*A\n{{ a }}, <area>", {"type": "abaqus"}, None),
        ("m.py", "a, area = 1, 2\nprint(a * area)", {"assign": True}, None),
    ],
)
def test_doubtful_landings_get_a_warning(tmp_path, name, text, more, expected):
    found = warnings(tmp_path, settings_for(tmp_path, name, text, **more), "area")
    assert [expected in warning for warning in found] == [True] * bool(expected)


def test_formulas_and_functions_can_miss_a_variable_too(tmp_path):
    def model(a, aera=100):
        return a / aera

    (warning,) = warnings(tmp_path, {"type": "python", "function": model, "outputs": ["y"]}, "area")
    assert "`area` reaches nothing" in warning and "takes `aera`" in warning
    assert len(warnings(tmp_path, {"type": "expression", "outputs": {"y": "a"}}, "b", "c")) == 2


def test_steps_and_materials_go_on_through_includes(tmp_path):
    (tmp_path / "first.inp").write_text(
        "*ELASTIC\n5., 0.3\n *DENSITY\n6.\n*STEP\n*CLOAD\nTIP, 2, 1."
    )
    (tmp_path / "load.inp").write_text("*CLOAD\nTIP, 2, 3.\n")
    deck = (
        "*MATERIAL, NAME=M\n*INCLUDE, INPUT=first.inp\n"
        "*STEP\n*CLOAD\nTIP, 2, 2.\n*STEP\n*INCLUDE, INPUT=load.inp\n"
    )
    names = ["M_E", "M_density", *(f"step{n}_cload_TIP_2" for n in (1, 2, 3))]
    settings = settings_for(tmp_path, "m.inp", deck, assign=dict.fromkeys(names, "a"))
    replaced = make_model(tmp_path, settings).definition["replaced"]
    assert [value for _, _, value in replaced] == [5, 6, 1, 2, 3]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("m.py", "area = 2\nfor area in [3]:\n print(area)", "sets it again"),
        ("m.py", "area = 2\narea, rest = divmod(7, 2)\nprint(area)", "sets it again"),
        ("m.py", "def f():\n global area\n area = 3\narea = 2\nf()\nprint(area)", "sets it again"),
        ("m.py", "area = 2\ndef f(area=3):\n print('area', area)\nf()", "nothing uses"),
        ("m.py", "area = 2\ndef f():\n print([f'{area}' for _ in 'x'])\nf()", None),
        ("m.py", "area = 2\nprint(eval('area'))", None),
        ("m.tcl", "set area 2\nforeach area {3} {puts $area}", "sets it again"),
        ("m.tcl", "proc f {} {global area; set area 3}\nset area 2\nf\nputs $area", "it again"),
        ("m.tcl", "proc f {} {set ::area 3}\nset area 2\nf\nputs $area", "sets it again"),
        ("m.tcl", 'set area 2\nputs "the area is 3"', "nothing uses"),
        ("m.tcl", 'set area 2\nputs "the area is ${area}"', None),
        ("m.tcl", 'set area 2\nputs "the area is [set area]"', None),
    ],
)
def test_a_value_that_is_overwritten_or_never_read(tmp_path, name, text, expected):
    found = warnings(tmp_path, settings_for(tmp_path, name, text, assign={"area": "a"}))
    assert [expected in warning for warning in found] == [True] * bool(expected)


@pytest.mark.parametrize(
    ("section", "count"),
    [("*SOLID SECTION, MATERIAL=Steel", 1), ("*SHELL SECTION, COMPOSITE\n1.,,Alu", 0), ("", 0)],
)
def test_a_material_that_no_section_is_made_of(tmp_path, section, count):
    deck = f"*MATERIAL, NAME=Alu\n*ELASTIC\n2., 0.3\n{section}\n"
    found = warnings(tmp_path, settings_for(tmp_path, "m.inp", deck, assign={"ALU_E": "a"}))
    assert ["no section is made of ALU" in warning for warning in found] == [True] * count


def run_of(folder, text):
    settings = {"type": "opensees", "script": "m.py", "assign": True, "outputs": {"y": {}}}
    (folder / "m.py").write_bytes(text)
    return make_store(folder, settings).run(np.array([[11.0, 0.0]])).outputs["y"]


@pytest.mark.parametrize("line", ["sys.path.insert(0, '{}')", "os.chdir('{}/'); sys.path[0] = ''"])
def test_a_script_that_spells_out_its_own_folder(tmp_path, line):
    (tmp_path / "props.py").write_text("a = 1.5\n")
    text = f"import os, sys\n{line.format(tmp_path)}\nimport props\nprint(2 * props.a)"
    assert run_of(tmp_path, text.encode()) == [22]


@pytest.mark.parametrize(("encoding", "ending"), [("utf-16", "\r\n"), ("utf-8", "\r")])
def test_scripts_in_utf16_or_with_bare_carriage_returns(tmp_path, encoding, ending):
    def saved(text):
        return text.replace("\n", ending).encode(encoding)

    (tmp_path / "props.py").write_bytes(saved("# µ\nfactor = 2\n"))
    text = "# µ\nimport props\na = 1.5\nprint(props.factor * a)\n"
    assert run_of(tmp_path, saved(text)) == [22]
    (tmp_path / "m.tcl").write_bytes(saved("# µ\nset a 1.5\nputs $a\n"))
    settings = {"type": "opensees", "script": "m.tcl", "assign": True, "outputs": {"y": {}}}
    found = make_model(tmp_path, settings).staged(np.array([11.0]))("m.tcl")
    assert found.replace("\r\n", "\n") == "# µ\nset a 11.0\nputs $a\n"


def test_a_value_that_holds_a_path(tmp_path):
    (tmp_path / "old.txt").write_text("1.5")
    text = f"a = float(open('{tmp_path}/old.txt').read())\nprint(2 * a)\n"
    assert run_of(tmp_path, text.encode()) == [22]
