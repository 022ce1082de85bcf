import re
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
from needs import needs_program

from hybriduq.common.errors import StudyError
from reproduction.catalogue import EXAMPLES, PAPERS, Plan
from reproduction.differences import finite_differences
from reproduction.example import CONFIG, loaded, solver_values
from reproduction.page import write_page
from reproduction.references import as_formula, double_loop, moment_bounds
from reproduction.rows import close_to, no_worse, runs_row, spread

ROOT = Path(__file__).parents[2]


def test_a_tiny_slice_runs_through_snakemake_and_is_not_run_twice(tmp_path):
    out = tmp_path / "two words"
    command = [sys.executable, "-m", "snakemake", "reproduce", "--cores", "1"]
    command += ["--snakefile", ROOT / "Snakefile", "--config", "size=tiny", "repeats=1"]

    def reproduce(only):
        done = subprocess.run(
            [*command, f"only={only}", f"out={out}"], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return {path: path.stat().st_mtime_ns for path in out.glob("jobs/tiny/*/*.h5")}

    first = reproduce("oscillator,sine")
    page = (out / "reproduction.html").read_text()
    assert len(first) == 4
    assert "reproduced</b>: within the range of 100 trials" in page
    assert "(budget reached in 1 of 1)" in page
    images = re.findall(r'<img src="(.*?)"', page)
    assert len(images) == 4
    assert all((out / image).read_bytes().startswith(b"\x89PNG") for image in images)

    assert reproduce("sine") == first
    assert "Oscillator" not in (out / "reproduction.md").read_text()
    assert not (tmp_path / "results").exists()


def test_an_example_without_its_solver_is_listed_with_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    plan = Plan(only="gear", out=str(tmp_path))
    assert plan.wanted() == []
    assert re.search("not run.*apt-get install calculix-ccx", write_page(plan).read_text())


def test_a_paper_or_an_example_can_be_chosen():
    plan = Plan.from_config({"only": "li-pod-kriging, sine", "repeats": 30, "size": None})
    assert {file.parent.name for file in plan.wanted()} == {"sine", "ten_bar", "duffing"}
    assert len(plan.wanted()) == 3 * 31
    assert len(Plan.from_config({"only": ""}).examples(PAPERS[0])) == 4


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"only": "sinus"}, "`sinus` is no paper or example"),
        ({"repeats": 0}, "whole number"),
        ({"repeats": "many"}, "whole number"),
        ({"size": "huge"}, "tiny, default, paper"),
        ({"study": "x.yaml"}, "unknown key `study`"),
    ],
)
def test_a_bad_setting_is_named(config, words):
    with pytest.raises(StudyError, match=words):
        Plan.from_config(config)


def test_verdicts_follow_the_numbers():
    assert close_to([[1.0, 2.0], [1.02, 2.0]], [1.0, 2.0], 1.5, "why").kind == "reproduced"
    verdict = close_to([[1.0, 2.1]], [1.0, 2.0], 1.5, "why")
    assert (verdict.kind, verdict.reason) == ("differs", "not within 1.5 %: 5 % apart; why")
    assert [no_worse(ours, 1.0, "").kind for ours in (1.9, 2.1, np.nan)] == [
        "reproduced",
        "differs",
        "differs",
    ]
    efforts = [(150, True), (250, True), (40, True), (100, False)]
    rows = [
        runs_row([100], [own := {"runs": [runs, 0], "stopped": stopped}], [own], "why")
        for runs, stopped in efforts
    ]
    assert [row.verdict.kind for row in rows] == ["reproduced", "differs", "differs", "differs"]
    assert spread([[1.0, 4.0], [3.0, 4.0]]) == "[2, 4] ± 1.4"


@pytest.mark.parametrize(
    ("name", "mean", "variance"),
    [
        ("sine", [1.393638, 2.006138], [0.635586, 0.734106]),
        ("roof_truss", [0.01931303, 0.02056965], [4.07296e-6, 4.59725e-6]),
        ("ishigami", 3.5, 44.4417),
        ("oscillator", 0.590859, 0.086695),
        ("borehole", 77.7572, 2088.44),
    ],
)
def test_the_references_have_the_true_values(name, mean, variance, tmp_path):
    study = as_formula(EXAMPLES[name].study, tmp_path) | {"analyses": {"moments": {}}}
    found = moment_bounds(double_loop(study, 2**15, tmp_path))[0]
    assert found[0] == pytest.approx(np.resize(mean, 2), rel=2e-4)
    assert found[1] == pytest.approx(np.resize(variance, 2), rel=2e-3)


@needs_program("ccx")
@pytest.mark.parametrize(("name", "gap"), [("gear", 0.005), ("wing_rib", 1e-4), ("press", 1e-5)])
def test_the_reference_formulas_give_the_solvers_values(name, gap, tmp_path):
    study = EXAMPLES[name].study
    formula = loaded(as_formula(study, tmp_path))
    nominal = formula.problem.space.nominal
    points = nominal * np.random.default_rng(0).uniform(0.9, 1.1, (2, len(nominal)))
    (values,) = formula.models["high"].evaluate(points).values()
    assert values == pytest.approx(solver_values(study, points, tmp_path), rel=gap)


def test_finite_differences_give_a_known_sensitivity():
    # The target is met while the mean of x is below 0, which is its median: the slope is -φ(0)/0.5.
    study = {
        "variables": {
            "x": {"type": "normal", "mean": {"type": "normal", "mean": 0, "std": 0.5}, "std": 1}
        },
        "models": {"high": {"type": "expression", "outputs": {"g": "x"}}},
        "analyses": {"conservativeness": {"fails_above": 2, "target": 0.02275}},
    }
    slopes = finite_differences(loaded(study), 1024)["slopes"]["g"]
    assert slopes == pytest.approx([-0.7979], rel=0.04)


def test_the_functions_named_for_the_papers_equations_exist():
    names = re.findall(
        r"`([a-z_]+\.[a-z_.]+:[\w.]+)`", (ROOT / "docs/papers.md").read_text("utf-8")
    )
    assert len(names) > 40
    for name in names:
        assert resolve_name(f"hybriduq.{name}")


def test_every_study_is_listed_and_every_example_has_one():
    listed = set(re.findall(r"`(\w+\.yaml)`", (CONFIG / "README.md").read_text()))
    assert listed == {path.name for path in CONFIG.glob("*.yaml")}
    assert {file.name for example in EXAMPLES.values() for file in example.files} <= listed
