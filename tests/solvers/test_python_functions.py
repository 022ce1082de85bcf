import numpy as np
import pytest
from model_kit import make_model, make_store

from hybriduq.common.errors import RunError, StudyError

POINTS = np.array([[4.0, 1.0], [-1.0, 2.0]])


def python(folder, source, **settings):
    (folder / "m.py").write_text(source)
    return {"type": "python", "file": "m.py", "outputs": ["y"], **settings}


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("returned", ["{'z': b, 'y': a, 'note': 'text'}", "a, b", "[a, b]"])
def test_ways_to_return_values(tmp_path, returned, vectorized):
    source = f"def model(b, a, option=1): return {returned}"
    settings = python(tmp_path, source, outputs=["y", "z"], vectorized=vectorized)
    outputs = make_store(tmp_path, settings).run(POINTS).outputs
    assert (np.column_stack([outputs["y"], outputs["z"]]) == POINTS).all()


@pytest.mark.parametrize(
    ("value", "cause"), [("math.sqrt(a)", "ValueError"), ("a**0.5", "`y` is nan")]
)
def test_a_bad_point_fails_alone(tmp_path, value, cause):
    store = make_store(tmp_path, python(tmp_path, f"import math\ndef model(a): return {value}"))
    assert store.run(POINTS).failed.tolist() == [False, True]
    assert cause in store.failures(POINTS)[0]


def test_a_further_output_costs_no_run(tmp_path):
    source = "def model(**x): return {'y': x['a'], 'z': x['b']}"
    make_store(tmp_path, python(tmp_path, source)).run(POINTS)
    store = make_store(tmp_path, python(tmp_path, source, outputs=["z"]))
    assert store.lookup(POINTS).outputs["z"].tolist() == [1, 2]


def test_vectorized_curves(tmp_path):
    source = "import numpy\ndef model(a): return numpy.outer(a, [1, 2, 3])"
    settings = python(tmp_path, source, vectorized=True, outputs={"y": {"curve": True}})
    assert make_model(tmp_path, settings).evaluate(POINTS)["y"][1].tolist() == [-1, -2, -3]
    store = make_store(tmp_path, settings | {"outputs": ["y"]})
    assert store.run(POINTS).failed.all()
    assert "curve: true" in store.failures(POINTS)[0]


def test_a_vectorized_function_that_raises_stores_nothing(tmp_path):
    store = make_store(tmp_path, python(tmp_path, "def model(a): return float(a)", vectorized=True))
    with pytest.raises(RunError, match="TypeError"):
        store.run(POINTS)
    assert store.missing(POINTS).all()


def test_an_edited_module_beside_the_file_is_noticed(tmp_path):
    settings = python(tmp_path, "from its_constants import K\ndef model(a): return K * a")
    for factor in (2, 30):
        (tmp_path / "its_constants.py").write_text(f"K = {factor}")
        assert make_store(tmp_path, settings).run(POINTS).outputs["y"][0] == 4 * factor


def test_a_callable_is_known_by_its_code_and_the_values_it_uses(tmp_path):
    def store(factor):
        settings = {"type": "python", "function": lambda a: np.abs(factor * a), "outputs": ["y"]}
        return make_store(tmp_path, settings)

    assert store(2).run(POINTS).outputs["y"].tolist() == [8, 2]
    assert not store(2).missing(POINTS).any()
    assert store(3).run(POINTS).outputs["y"].tolist() == [12, 3]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def modle(a): pass", "did you mean `modle`"),
        ("def model(x): pass", "by name .a, b."),
        ("def model(a) pass", "SyntaxError"),
        ("import no_such_package", "no_such_package"),
    ],
)
def test_refusals(tmp_path, source, message):
    with pytest.raises(StudyError, match=message):
        make_model(tmp_path, python(tmp_path, source))


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [("os._exit(7)", "exit status 7"), ("1 / 0", "ZeroDivisionError")],
)
def test_a_function_with_a_timeout_fails_alone(tmp_path, trouble, cause):
    source = f"import os\ndef model(a): return 2 * a if a > 0 else {trouble}"
    store = make_store(tmp_path, python(tmp_path, source, timeout=120))
    np.testing.assert_array_equal(store.run(POINTS).outputs["y"], [8, np.nan])
    assert cause in store.failures(POINTS)[0]


def test_a_function_that_hangs_is_ended_and_gets_more_time_later(tmp_path):
    settings = python(tmp_path, "import time\ndef model(a): time.sleep(600)", timeout=0.5)
    store = make_store(tmp_path, settings)
    assert store.run(POINTS[:1]).failed.all()
    assert "timed out after 0.5 s" in store.failures(POINTS[:1])[0]
    assert make_store(tmp_path, settings | {"timeout": 900}).missing(POINTS[:1]).all()
