"""Nothing that a user does next costs the stored runs, or serves a value that was misread."""

import json
import shutil
from pathlib import Path

import pytest
from model_kit import Script
from needs import needs_program

import hybriduq
from hybriduq.cli import main
from hybriduq.solvers.dakota.model import DakotaModel, ResponseReader
from hybriduq.study.load import load_study

VARIABLES = {"a": {"type": "normal", "mean": 1, "std": 0.1}, "b": {"type": "constant", "value": 2}}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_study(model, path="study.yaml"):
    content = {"variables": VARIABLES, "models": {"high": model}, "method": "monte_carlo"}
    Path(path).write_text(json.dumps(content | {"budget": {"high": 8}}))


def run(study="study.yaml"):
    return hybriduq.run(study, report=False, progress=False)


@pytest.mark.parametrize(
    ("keep", "file", "cause"),
    [("all", "out.txt", "nothing matches"), ("outputs", "more.txt", "not kept")],
)
def test_an_output_that_the_kept_files_cannot_give(tmp_path, capsys, keep, file, cause):
    script = Script(tmp_path)
    model = script.settings(keep=keep)
    write_study(model)
    earlier = run().summary
    write_study(
        model | {"outputs": model["outputs"] | {"z": {"file": file, "regex": r"z = (\S+)"}}}
    )
    with pytest.raises(hybriduq.StudyError, match=f"outputs.z: .*{cause}"):
        run()
    assert main(["check"]) == 2
    assert script.calls == 8 and hybriduq.load("results/study").summary == earlier
    write_study(model)
    assert run().summary == earlier and script.calls == 8


@needs_program("ccx")
def test_a_table_that_the_deck_does_not_print_is_not_solved_for_again(capsys):
    main(["init", "--solver", "calculix"])
    text = Path("study.yaml").read_text()
    Path("study.yaml").write_text(text.replace("result: U1", "result: MISES"))
    assert main(["check"]) == 2
    (solved,) = Path("results").rglob("job.dat")
    made = solved.stat().st_mtime_ns
    assert main(["check"]) == 2 and "no MISES was printed" in capsys.readouterr().err
    Path("study.yaml").write_text(text)
    assert main(["check"]) == 0 and solved.stat().st_mtime_ns == made


@pytest.mark.parametrize("first", ["project", "there"])
def test_results_are_found_from_another_folder(tmp_path, monkeypatch, capsys, first):
    for name in ("project", "there", "here"):
        Path(name).mkdir()
    script, study = Script(tmp_path / "project"), tmp_path / "project/study.yaml"
    write_study(script.settings(), study)
    monkeypatch.chdir(first)
    run(study)
    if first == "project":  # As after a release that kept no note.
        monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "empty"))
    monkeypatch.chdir(tmp_path / "here")
    assert main(["status", str(study)]) == 0
    assert f"{first}/results/study: finished" in capsys.readouterr().out
    run(study)
    assert script.calls == 8 and not Path("results").exists()


@pytest.mark.parametrize(("keep", "labels"), [("all", "z y"), ("none", "z y"), ("all", "y z")])
def test_what_an_earlier_reader_misread_is_read_again(tmp_path, monkeypatch, capsys, keep, labels):
    script = Script(tmp_path, "echo 1 {} 2 {} > results.out".format(*labels.split()))
    model = script.settings(
        type="dakota_driver", command="sh solver.sh", outputs=["y", "z"], keep=keep
    )
    write_study(model)
    with monkeypatch.context() as earlier:
        earlier.setattr(DakotaModel, "revision", 0)
        earlier.setattr(ResponseReader, "select", lambda _, rule: [[1.0 + rule["response"]]])
        run()
    (design,) = Path("results").rglob("design.h5")
    made = design.stat().st_mtime_ns
    assert main(["status"]) == 0 and "misreads" in capsys.readouterr().out
    result = run()
    assert main(["status"]) == 0 and "misreads" not in capsys.readouterr().out
    misread = keep == "all" and labels == "z y"
    assert result.summary["outputs"]["y"]["moments"][0]["mean"] == [1 + misread] * 2
    assert any("earlier hybriduq" in warning for warning in result.warnings) == (keep == "none")
    assert script.calls == 8 and (design.stat().st_mtime_ns != made) == misread


def test_new_keys_leave_a_released_studys_hash_alone():
    """The hashes are those of release 1.0.0."""
    Path("m.inp").write_text("{{ a }}\n")
    outputs = {"u": {"result": "U1", "node": 2}}
    write_study({"type": "calculix", "deck": "m.inp", "outputs": outputs})
    model = load_study("study.yaml").models["high"]
    assert (model.solver_hash, model.keys["u"], model.fingerprint) == (
        "6002827e7884ba026a45",
        "u@a8e76af1c7",
        "bec1be1019e47586221b",
    )
    dumped = json.dumps(load_study("study.yaml").settings.models.model_dump())
    assert not any(f'"{key}"' in dumped for key in ("assign", "step", "part", "instance"))


def test_propose_starts_a_table_and_keeps_what_is_filled_in(capsys):
    write_study({"type": "table", "file": "runs.csv", "inputs": ["a"], "outputs": ["y"]})
    assert main(["check"]) == 2 and "hybriduq propose" in capsys.readouterr().err
    assert main(["propose"]) == 0
    proposed = Path("results/study/proposed.csv")
    filled = proposed.read_text().replace(",\n", ",7\n")
    proposed.write_text(filled)
    assert main(["propose"]) == 0
    (kept,) = proposed.parent.glob("proposed_filled_*.csv")
    shutil.copy(kept, "runs.csv")
    assert run().summary["outputs"]["y"]["moments"][0]["mean"] == [7, 7]


def test_a_file_of_the_users_is_not_to_be_thrown_away():
    Path("mine.h5").write_text("measurements")
    with pytest.raises(hybriduq.RunError, match="mine.h5") as caught:
        hybriduq.load("mine.h5")
    assert "delete" not in str(caught.value)
