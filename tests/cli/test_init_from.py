"""Three models of several files each, which go in unedited, against their closed forms."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from needs import needs_module, needs_program

import hybriduq
from hybriduq.cli import main

MODELS = Path(__file__).parents[1] / "unedited"


def set_of_tie(load):
    """Plastic strain past a yield stress of 250, with a hardening modulus of 20,000."""
    return (4 * load / 100 - 250) / 20000


def sway(stiffness):
    """A load applied at once moves an elastic oscillator twice as far as a static one."""
    return 2 * 2000 * 0.981 / stiffness


def base_shear(moment):
    """The top moves by the column's bending, and by the hinge's turn before and after it yields."""
    bending, hardened = 3**3 / (3 * 2e7), 0.02 * 5e7
    return (0.09 - 3 * moment / 5e7 + 3 * moment / hardened) / (bending + 9 / hardened)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("model", "variable", "ends", "output", "exact"),
    [
        pytest.param(
            "tie/tie.inp",
            "step1_cload_HEAD_3",
            (9e3, 11e3),
            "PEEQ_TIE",
            set_of_tie,
            marks=needs_program("ccx"),
        ),
        pytest.param(
            "quake/main.tcl",
            "stiffness",
            (76e3, 84e3),
            "sway_2",
            sway,
            marks=needs_module("opensees"),
        ),
        pytest.param(
            "pushover/push.py",
            "My",
            (9e4, 11e4),
            "base_shear",
            base_shear,
            marks=needs_module("openseespy"),
        ),
    ],
)
def test_a_model_reaches_a_report_unedited(
    tmp_path, monkeypatch, capsys, model, variable, ends, output, exact
):
    shutil.copytree((MODELS / model).parent, tmp_path / "model")
    before = contents(tmp_path / "model")
    monkeypatch.chdir(tmp_path)
    assert main(["init", "--from", f"model/{Path(model).name}"]) == main(["check"]) == 0
    assert f"{variable} -> " in capsys.readouterr().out
    assert len(list(tmp_path.glob("results/*/runs/*/*/*.h5"))) == 1

    study = Path("study.yaml")
    interval = "{{type: interval, lower: {}, upper: {}}}".format(*ends)
    text = re.sub(rf"(?m)^(  {variable}:) \{{.*?\}}", rf"\1 {interval}", study.read_text())
    study.write_text(text.replace("high: 40", "high: 7"))
    result = hybriduq.run(study, progress=False)
    assert result.summary["outputs"][output]["moments"][0]["mean"] == pytest.approx(
        np.sort(exact(np.array(ends))), rel=2e-3
    )
    assert list(tmp_path.glob("results/*/report.html"))
    assert contents(tmp_path / "model") == before


def test_a_plain_script_with_braces_and_labels_that_share_a_word(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("m.py").write_text(
        "span = 4\nprint(f'sag = {span}')\nprint(f'peak sag = {3 * span} {{mm}}, tilt: 0.5')"
    )
    assert main(["init", "--from", "m.py"]) == main(["check"]) == 0
    assert "sag = 4, peak_sag = 12, tilt = 0.5" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1.0\nraise SystemExit('no mesh')", "no mesh"),
        ("x = 1.0", "no result"),
        ("print(1)", "sets no number"),
    ],
)
def test_a_model_that_cannot_be_used_leaves_no_study(tmp_path, monkeypatch, capsys, text, cause):
    monkeypatch.chdir(tmp_path)
    Path("m.py").write_text(text)
    assert main(["init", "--from", "m.py"]) != 0
    assert cause in capsys.readouterr().err and not Path("study.yaml").exists()


def test_a_number_that_grows_a_thousands_separator(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("m.py").write_text("load = 600.0\nprint(f'shear = {load:,.1f} kN, x = 1,y = 2')")
    assert main(["init", "--from", "m.py"]) == 0
    study = Path("study.yaml")
    study.write_text(study.read_text().replace("value: 600.0", "value: 1234.5"))
    assert main(["check"]) == 0
    assert "shear = 1234.5, x = 1, y = 2" in capsys.readouterr().out
