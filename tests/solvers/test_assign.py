"""Variables in place of what a model sets by name, and the warning for one that reaches nothing."""

from pathlib import Path

import numpy as np
import pytest
from model_kit import make_model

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
