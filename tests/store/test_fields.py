"""Curves and the values behind an extreme: their one axis, their storage and their memory."""

import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from model_kit import Script, make_model, make_store
from pydantic import ValidationError

import hybriduq
from hybriduq.common import RunError, StudyError
from hybriduq.store import fields
from hybriduq.store.hdf5 import read_tree

# Of sin(t), in `a` steps up to the time `b`.
SINE = """import numpy as np
def model(a, b):
    t = np.linspace(0, b, int(a) + 1)
    return {"t": t, "y": np.sin(t)}
"""
PEAK, HISTORY = {"reduce": "max", "against": "t"}, {"curve": True, "against": "t"}


def python(folder, output, source=SINE, **settings):
    (folder / "m.py").write_text(source)
    return {"type": "python", "file": "m.py", "outputs": {"y": output}, **settings}


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("t,y\\n0,1\\n%s,-7\\n4,3", {"column": "y", "against": "t"}),
        ("0 1\\n%s -7\\n4 3", {"column": 2, "against": 1}),
        ("t=0 y=1\\nt=%s y=-7\\nt=4 y=3", {"regex": r"y=(\S+)", "against": r"t=(\S+)"}),
        ('{"t": [0, %s, 4], "y": [1, -7, 3]}', {"key": "y", "against": "t"}),
    ],
)
def test_the_same_count_at_other_times_is_interpolated(tmp_path, text, rule):
    script = Script(tmp_path, f"printf '{text}' $1")
    outputs = {"peak": rule | {"reduce": "absmax"}, "curve": rule | {"curve": True}}
    store, points = script.store(outputs=outputs), np.array([[1.0, 0], [2.0, 0]])
    runs = store.run(points)
    assert runs.outputs["peak"].tolist() == [7, 7] and store.cautions(points) == []
    for field in runs.fields.values():
        assert field.places["times"].tolist() == [0, 1, 2, 4]
        expected = np.array([[1, -7, -11 / 3, 3], [1, -3, -7, 3]])
        assert field.values[..., 0] == pytest.approx(expected)


def test_a_plain_list_is_kept_while_its_count_stays(tmp_path):
    store = Script(tmp_path, "seq $1").store(outputs={"y": {"reduce": "max"}})
    runs = store.run(np.array([[3.0, 0], [2.0, 0], [3.0, 1]]))
    field = runs.fields["y"]
    assert runs.outputs["y"].tolist() == [3, 2, 3] and field.kept.tolist() == [True, False, True]
    assert field.values[2].ravel().tolist() == [1, 2, 3] and "`against`" in field.lost


def test_many_unlike_steps_share_a_bounded_axis_that_holds_each_peak(tmp_path):
    points = np.column_stack([np.arange(40, 70), np.full(30, 6.0)])
    store = make_store(tmp_path, python(tmp_path, PEAK))
    runs = store.run(points)
    field, times = runs.fields["y"], runs.fields["y"].places["times"]
    assert field.kept.all() and len(times) <= 8 * 70 + 30
    assert runs.outputs["y"].tolist() == [
        np.sin(np.linspace(0, 6, n + 1)).max() for n in range(40, 70)
    ]
    assert np.array_equal(field.values.max(axis=(1, 2)), runs.outputs["y"])
    assert np.abs(field.values[..., 0] - np.sin(times)).max() <= (6 / 40) ** 2 / 8
    other = store.lookup(points[::-1]).fields["y"]
    assert np.array_equal(other.values[::-1], field.values)


def test_a_history_that_ends_early_is_never_extended(tmp_path):
    points = np.array([[50, 6.0], [60, 6.0], [20, 1.0]])
    runs = make_store(tmp_path, python(tmp_path, PEAK)).run(points)
    assert runs.outputs["y"][2] == np.sin(1) and runs.fields["y"].kept.tolist() == [1, 1, 0]
    assert "ends before 6" in runs.fields["y"].lost
    store = make_store(tmp_path, python(tmp_path, HISTORY))
    assert store.lookup(points).fields["y"].places["times"][-1] == 1
    assert "cut to what all the runs cover, 0 to 1" in store.cautions(points)[0]


def test_a_peak_beyond_the_shared_span_is_not_kept(tmp_path):
    points = np.array([[10, 1.0], [12, 1.0], [10, 1.001]])
    field = make_store(tmp_path, python(tmp_path, PEAK)).run(points).fields["y"]
    assert field.kept.tolist() == [True, True, False] and "does not lie at" in field.lost


def test_a_time_that_is_printed_twice_is_said(tmp_path):
    rule = {"column": 2, "against": 1}
    outputs = {"peak": rule | {"reduce": "max"}, "curve": rule | {"curve": True}}
    store = Script(tmp_path, "printf '0 0\\n%s 9\\n%s 1\\n4 0' $1 $2").store(outputs=outputs)
    points = np.array([[1.0, 2.0], [2.0, 2.0]])
    runs = store.run(points)
    assert runs.outputs["peak"].tolist() == [9, 9]
    assert runs.fields["peak"].kept.tolist() == [True, False]
    assert "several values at one printed time" in store.cautions(points)[0]


def test_times_that_fall_are_not_interpolated(tmp_path):
    store = make_store(tmp_path, python(tmp_path, HISTORY))
    points = np.array([[4, -1.0], [4, -2.0]])
    runs = store.run(points)
    assert runs.outputs["y"][:, -1].tolist() == np.sin([-1, -2]).tolist()
    assert runs.fields["y"].places == {} and "do not rise" in store.cautions(points)[0]
    with pytest.raises(RunError, match="5 values in one run and 6 in another, and the times"):
        store.run(np.array([[4, -1.0], [5, -2.0]]))


def test_wrong_times_fail_the_run_and_mending_them_costs_none(tmp_path):
    point = np.array([[4, 1.0]])
    store = make_store(tmp_path, python(tmp_path, PEAK | {"against": "time"}))
    assert store.run(point).failed.all()
    assert "against `time`, but the values given are t, y" in store.failures(point)[0]
    assert not make_store(tmp_path, python(tmp_path, PEAK)).lookup(point).failed.any()
    rule = {"regex": r"y=(\S+)", "against": r"t=(\S+)", "curve": True}
    store = Script(tmp_path, "echo t=0 y=1 y=2").store(outputs={"y": rule})
    assert store.run(point).failed.all() and "1 times for 2 values" in store.failures(point)[0]


def test_a_vectorised_function_may_give_one_list_of_times(tmp_path):
    source = "import numpy as np\ndef model(a):\n    return np.outer(a, [1, 3]), [0.5, 2.0]"
    settings = python(tmp_path, PEAK, source, vectorized=True)
    settings["outputs"]["t"] = {"curve": True}
    runs = make_store(tmp_path, settings).run(np.array([[1.0, 0], [-1.0, 0]]))
    assert runs.outputs["y"].tolist() == [3, -1]
    assert runs.fields["y"].places["times"].tolist() == [0.5, 2]


def test_a_formula_is_reduced_and_runs_from_a_table_have_no_field(tmp_path):
    (tmp_path / "old.csv").write_text("a,b,y\n9,1,-5\n")
    output = {"expression": "a * t - b", "reduce": "min", "against": "t"}
    settings = {
        "type": "expression",
        "define": {"t": "linspace(1, 3, 3)"},
        "outputs": {"y": output},
    }
    store = make_store(tmp_path, settings | {"head_start": {"file": "old.csv"}})
    points = np.array([[2.0, 1], [-2.0, 1], [9.0, 1]])
    assert store.model.curves == ()
    assert store.model.evaluate(points)["y"].tolist() == [1, -7, 8]
    runs = store.run(points)
    assert runs.outputs["y"].tolist() == [1, -7, -5]
    assert runs.fields["y"].kept.tolist() == [True, True, False]
    assert runs.fields["y"].values[1].ravel().tolist() == [-3, -5, -7]


@pytest.mark.parametrize(
    ("kind", "output", "cause"),
    [
        ("expression", {"expression": "a", "reduce": "max"}, "needs a curve"),
        ("expression", {"expression": "linspace(0, a, 3)", "against": "a"}, "curve of 3 times"),
        ("python", {"curve": True, "reduce": "max"}, "keep one"),
        ("python", {"against": "t"}, "add `curve: true`"),
        ("command", {"result": "U1", "against": 1, "curve": True}, "`time: all`"),
        ("command", {"against": 1, "curve": True}, "give the first"),
        ("command", {"regex": "y", "against": "(", "curve": True}, "not a regular expression"),
    ],
)
def test_settings_that_cannot_be_meant(tmp_path, kind, output, cause):
    settings = {"type": kind, "outputs": {"y": output}}
    with pytest.raises((StudyError, ValidationError), match=cause):
        make_model(tmp_path, settings | ({"command": "true"} if kind == "command" else {}))


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_reduction_does_not_hold_all_its_curves(tmp_path, monkeypatch):
    monkeypatch.setattr("hybriduq.solvers.model.PIECE_VALUES", 50_000)
    output = {"expression": "a * linspace(0, 1, 5000)", "reduce": "max"}
    settings = {"type": "expression", "outputs": {"y": output}}
    store, points = make_store(tmp_path, settings), np.random.default_rng(0).random((300, 2))
    whole = 300 * 5000 * 8
    assert np.array_equal(store.model.evaluate(points)["y"], points[:, 0])
    assert peak_bytes(lambda: store.model.evaluate(points)) < whole / 2
    assert whole < peak_bytes(lambda: store.run(points)) < 1.3 * whole
    monkeypatch.setattr(fields, "MOST_BYTES", whole - 1)
    runs = store.lookup(points)
    assert np.array_equal(runs.outputs["y"], points[:, 0])
    assert not runs.fields["y"].kept.any() and "exceed" in runs.fields["y"].lost


@pytest.mark.parametrize("length", [5, 3000])
def test_rounds_hold_only_short_curves(tmp_path, length):
    output = f"a * linspace(1, 2, {length})"
    study = {
        "variables": {"a": {"type": "normal", "mean": 1, "std": 0.1}},
        "models": {"high": {"type": "expression", "outputs": {"y": output}}},
    }

    def run():
        return hybriduq.run(study, tmp_path, report=False, progress=False).tree["runs"]["high"]

    runs = run()
    expected = np.outer(runs["inputs"]["a"], np.linspace(1, 2, length))
    assert runs["outputs"]["y"] == pytest.approx(expected)
    last = max(tmp_path.glob("rounds/*/round_*.h5"))
    assert ("y" in read_tree(last)["runs"]["high"]["outputs"]) == (length == 5)
    shutil.rmtree(tmp_path / "runs")
    Path(tmp_path / "summary.json").unlink()
    if length == 5:
        assert run()["outputs"]["y"] == pytest.approx(expected)
    else:
        with pytest.raises(RunError, match="`y` of some runs is missing"):
            run()
