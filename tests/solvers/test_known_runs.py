import numpy as np
import pytest
from model_kit import Script, make_store
from openpyxl import Workbook

from hybriduq.common.errors import StudyError
from hybriduq.store.runs import RunsNeeded

TABLE = {"type": "table", "file": "runs.csv", "outputs": ["y"]}


def test_a_table_alone(tmp_path):
    (tmp_path / "runs.csv").write_text("b,a,y,failed\n5,1.23457,10,\n6,2,,1\n7,3,,\n8,4,40,\n")
    store = make_store(tmp_path, TABLE)
    runs = store.stored(np.zeros(2))
    assert runs.inputs.tolist() == [[1.23457, 5], [2, 6], [4, 8]]
    assert runs.failed.tolist() == [False, True, False]
    assert store.run(np.array([[1.2345678, 5.0]])).outputs["y"] == [10]
    points = np.array([[4.0, 8.0], [3.0, 7.0]])
    with pytest.raises(RunsNeeded, match="lacks 1 run.*hybriduq propose"):
        store.run(points)
    assert store.missing(points).tolist() == [False, True]
    (tmp_path / "runs.csv").write_text("b,a,y\n7,3,30\n")
    assert make_store(tmp_path, TABLE).model.fingerprint != store.model.fingerprint


def test_an_empty_table_asks_for_every_run(tmp_path):
    (tmp_path / "runs.csv").write_text("a,b,y\n")
    store = make_store(tmp_path, TABLE)
    assert len(store.stored(np.zeros(2))) == 0
    assert store.missing(np.ones((2, 2))).all()


def test_close_points_in_a_narrow_range_are_different_runs(tmp_path):
    (tmp_path / "runs.csv").write_text("a,b,y\n1000.000,1,1\n1000.002,1,2\n")
    assert make_store(tmp_path, TABLE).missing(np.array([[1000.001, 1.0]])).all()


def test_a_head_start_from_a_workbook(tmp_path):
    book = Workbook()
    for row in (["Width", "y"], [1.0, 111.0], [2.0, 222.0]):
        book.active.append(row)
    book.save(tmp_path / "old.xlsx")
    script = Script(tmp_path)
    settings = script.settings(head_start={"file": "old.xlsx", "columns": {"a": "Width"}})
    store = make_store(tmp_path, settings, constants={"b": 5.0})
    assert store.run(np.array([[2.0, 5.0], [3.0, 5.0]])).outputs["y"].tolist() == [222, 3]
    assert store.stored(np.array([0.0, 5.0])).outputs["y"].tolist() == [111, 222, 3]
    assert script.calls == 1


@pytest.mark.parametrize(
    ("content", "message"), [("a,y\n1,2\n", "`b`"), ("a,b,y\n1,2,3\n1,,3\n", "run 2 .* `b`")]
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "runs.csv").write_text(content)
    with pytest.raises(StudyError, match=message):
        make_store(tmp_path, TABLE)
