"""The steps, taken in one process."""

import errno
import fcntl
import itertools
import math
import os

import h5py
import numpy as np
import pytest
from rig import Rig

import hybriduq
from hybriduq.cli import main
from hybriduq.steps.batch import FIRST_RUNS
from hybriduq.steps.workspace import LOCK
from hybriduq.store.locks import lock


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path / "a folder")


def test_answer_and_files(rig):
    rig.edit(budget={"high": 23})
    rig.run()
    summary = rig.summary
    assert list(summary) == ["study", "status", "rounds", "runs", "warnings", "outputs"]
    assert summary["status"] == "budget_exhausted"
    assert summary["runs"] == {"high": 23, "low": 0, "failed": 0}
    assert len(set(rig.launches)) == len(rig.launches) == 23
    sine = math.sin(3) * math.exp(-0.5 * 0.9**2)
    (cut,) = summary["outputs"]["y"]["moments"]
    assert cut["mean"] == pytest.approx([2 + sine, 3 + sine], rel=2e-3)

    table = np.genfromtxt(rig.out / "tables/runs_high.csv", delimiter=",", names=True)
    assert table["y"] == pytest.approx(table["a"] * table["b"] + np.sin(3 * table["a"]))
    assert set(table["round"]) == set(range(summary["rounds"]))
    for path in rig.out.rglob("*.h5"):
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == 1
    with h5py.File(rig.out / "results.h5") as file:
        assert file["study/text"].asstr()[()] == rig.study.read_text()
        assert file["variables/a/unit"].asstr()[()] == "kN"
        assert file["provenance/seed"][()] == 1
        assert len(file["rounds"]) == summary["rounds"]


def test_second_invocation_runs_nothing_and_restores_deleted_files(rig):
    first = rig.run().summary
    written = (rig.out / "results.h5").stat().st_mtime_ns
    assert rig.run().summary == first
    assert (rig.out / "results.h5").stat().st_mtime_ns == written
    (rig.out / "summary.json").unlink()
    rig.run()
    assert rig.summary == first
    assert len(rig.launches) == 11


def test_tighter_tolerance_continues(rig):
    def run(tolerance):
        moments = {"tolerance": {"mean": tolerance, "variance": 10 * tolerance}}
        rig.edit(analyses={"moments": moments}, budget={"high": 40})
        return rig.run().summary["runs"]["high"]

    loose, tight = run(0.05), run(1e-5)
    assert loose < tight == len(rig.launches) == len(set(rig.launches))


def test_an_edit_counts_and_so_does_undoing_it(rig):
    first, variables = rig.run().summary, rig.content["variables"]
    (rig.out / "tables/mine.csv").write_text("the user's own")
    rig.edit(variables=variables | {"b": {"type": "interval", "lower": 2, "upper": 2.5}})
    narrower = rig.run().summary["outputs"]["y"]["moments"][0]["mean"]
    assert narrower[1] == pytest.approx(first["outputs"]["y"]["moments"][0]["mean"][1] - 0.5, 0.02)
    rig.edit(variables=variables)
    rig.run()
    assert rig.summary == first
    assert (rig.out / "tables/mine.csv").exists()


def test_a_comment_is_quoted_but_starts_no_rounds(rig):
    rig.run()
    rig.study.write_text("# checked\n" + rig.study.read_text())
    assert rig.run().tree["study"]["text"].startswith("# checked")
    assert len(list(rig.out.glob("rounds/*/design.h5"))) == 1


def test_an_edit_while_running_stops_the_study(rig):
    edited = rig.study.read_text().replace('"high": 11', '"high": 12')
    rig.mood(f"open(home + '/study.yaml', 'w').write({edited!r})")
    with pytest.raises(hybriduq.RunError, match="edited while the study ran"):
        rig.run()
    assert rig.run().summary["runs"]["high"] == len(rig.launches) == 12


def test_earlier_results_stay_until_there_are_new_ones(rig, capsys):
    earlier = rig.run().summary
    tables, solver = list(rig.out.glob("tables/*")), (rig.folder / "solver.py").read_text()
    (rig.folder / "solver.py").write_text("raise SystemExit(3)")
    with pytest.raises(hybriduq.RunError):
        rig.run()
    assert rig.summary == earlier and list(rig.out.glob("tables/*")) == tables
    assert main(["status", str(rig.out)]) == 0
    assert "of an earlier study" in capsys.readouterr().out
    (rig.folder / "solver.py").write_text(solver.replace("a * b +", "100 + a * b +"))
    assert rig.run().summary["outputs"]["y"]["moments"][0]["mean"][0] > 100
    assert main(["status", str(rig.out)]) == 0
    assert "of an earlier study" not in capsys.readouterr().out


@pytest.mark.parametrize("edited", [False, True])
def test_failing_first_runs_stop_at_once_and_are_tried_again(rig, edited):
    rig.mood("sys.exit('mesh file not found')")
    with pytest.raises(hybriduq.RunError, match="(?s)all failed.*mesh file not found"):
        rig.run()
    assert len(rig.launches) == FIRST_RUNS
    rig.mood("")
    if edited:
        rig.edit(batch=2)
    assert rig.run().summary["runs"] == {"high": 11, "low": 0, "failed": 0}


def test_a_mended_regex_costs_no_run(rig):
    rig.model["outputs"]["y"]["regex"] = r"z = (\S+)"
    rig.edit()
    with pytest.raises(hybriduq.RunError, match="all failed"):
        rig.run()
    rig.model["outputs"]["y"]["regex"] = r"y = (\S+)"
    rig.edit()
    assert rig.run().summary["runs"]["high"] == len(rig.launches) == 11


def test_a_formula_that_is_never_finite_stops(rig):
    rig.edit(models={"high": {"type": "expression", "outputs": {"y": "log(a - b - 100)"}}})
    with pytest.raises(hybriduq.RunError, match="(?s)all failed.*nan"):
        rig.run()


def test_failures_on_a_part_of_the_inputs_give_a_warning(rig):
    rig.mood("if a > 1.31: sys.exit('no convergence')")  # 15 % of a's distribution.
    rig.edit(budget={"high": 19})
    result = rig.run()
    failed = sum(a > 1.31 for a, _ in rig.launches)
    assert result.summary["runs"]["failed"] == failed > 0
    assert any("failed" in warning for warning in result.warnings)
    assert "no convergence" in result.tree["runs"]["high"]["failures"][0]
    assert np.isfinite(result.summary["outputs"]["y"]["moments"][0]["mean"]).all()


def test_a_missing_program_is_named_before_any_run(rig):
    low = rig.model | {"command": ["no-such-solver", "{{ a }}"]}
    rig.edit(models={"high": rig.model, "low": low})
    with pytest.raises(hybriduq.RunError, match="no-such-solver"):
        rig.run()
    assert not rig.launches


@pytest.mark.parametrize("locks_refused", [False, True])
def test_one_controller_at_a_time(rig, monkeypatch, locks_refused):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    if locks_refused:
        monkeypatch.setattr(fcntl, "flock", refuse)
    with lock(rig.out / LOCK), pytest.raises(hybriduq.RunError, match="already running"):
        rig.run()
    assert rig.run().summary["runs"]["high"] == 11


def test_a_disk_that_fills_again_and_again(rig, monkeypatch):
    expected = rig.run(rig.folder / "undisturbed").summary
    replace = os.replace

    def fill_after(room):
        writes = itertools.count()

        def limited(source, target):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            replace(source, target)

        monkeypatch.setattr(os, "replace", limited)

    for room in range(30):
        fill_after(room)
        try:
            rig.run()
            break
        except OSError as error:
            assert error.errno == errno.ENOSPC
    assert room > 5
    assert rig.summary == expected
    assert not list(rig.out.rglob("*.partial"))


def test_an_outage_stops_the_study_and_leaves_no_trace(rig):
    rig.edit(budget={"high": 27})
    rig.mood("if len(open(home + '/launches').readlines()) > 9: sys.exit('disk not mounted')")
    with pytest.raises(hybriduq.RunError, match="(?s)broken down.*disk not mounted"):
        rig.run()
    worked = rig.launches[:9]
    assert len(rig.launches) < 27
    rig.mood("")
    assert rig.run().summary["runs"] == {"high": 27, "low": 0, "failed": 0}
    assert all(rig.launches.count(point) == 1 for point in worked)
    assert rig.summary == rig.run(rig.folder / "undisturbed").summary


def test_failures_that_persist_end_in_a_result(rig):
    rig.edit(budget={"high": 20}, method="monte_carlo")
    rig.edit(variables=rig.content["variables"] | {"b": {"type": "constant", "value": 2}})
    rig.mood("if len(open(home + '/launches').readlines()) > 7: sys.exit('no convergence')")
    with pytest.raises(hybriduq.RunError, match="broken down"):
        rig.run()
    result = rig.run()
    assert result.summary["runs"] == {"high": 20, "low": 0, "failed": 13}
    assert any("--retry-failed" in warning for warning in result.warnings)


def test_cores_make_runs_side_by_side_and_change_no_number(rig):
    # The first run ends only once a second has started.
    rig.mood("while len(open(home + '/launches').readlines()) < 2: time.sleep(0.01)")
    rig.edit(models={"high": rig.model | {"timeout": 120}})
    together = hybriduq.run(rig.study, rig.out, cores=2, report=False, progress=False).summary
    assert together == rig.run(rig.folder / "one by one").summary


def test_a_job_beside_others_passes_on_its_message(rig):
    rig.mood("sys.exit('license server error')")
    with pytest.raises(hybriduq.RunError, match="not counted as failed"):
        hybriduq.run(rig.study, rig.out, cores=2, progress=False)
