import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model_kit import make_model

from hybriduq.common.errors import StudyError


def formula(tmp_path, text, names=("a", "b"), **settings):
    return make_model(tmp_path, {"type": "expression", "outputs": {"y": text}, **settings}, names)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a**2 + 1e-1*b/4", -4 + 0.075),
        ("2*a^3", 16),
        ("a**-1 +\n sin(pi/b)", 0.5 + math.sqrt(3) / 2),
        ("max(a, b, 2.5) - min(a, b)", 1),
        ("where(1 < a < b, 10, 20) + (a > b) - (a == 2)", 9),
        ("erf(a) * atan2(a, b)", math.erf(2) * math.atan2(2, 3)),
    ],
)
def test_values(tmp_path, text, expected):
    assert formula(tmp_path, text).evaluate([[2.0, 3.0]])["y"] == pytest.approx([expected])


def test_any_word_can_name_a_variable(tmp_path):
    names = ("lambda", "on", "N", "e", "max", "µ", "None", "_0")
    model = formula(tmp_path, "lambda + 10*on + N*1e2 + max(e, max) - µ + None*_0", names)
    assert model.evaluate([[1, 2, 3, 4, 5000, 6, 7, 8]])["y"] == [5321 - 6 + 56]


def test_definitions_and_unread_variables(tmp_path):
    define = {"area": "c**2", "twice": "2*area", "unused": "b"}
    model = formula(tmp_path, "twice + a", ("c", "b", "a"), define=define)
    assert model.columns == [0, 2]
    assert model.evaluate([[3, 0, 1]])["y"] == [19]


def test_a_curve(tmp_path):
    model = formula(tmp_path, "a*t + b", define={"t": "linspace(0, 1, 3)"})
    assert model.curves == ("y",)
    assert model.evaluate([[2, 1], [4, 0]])["y"].tolist() == [[1, 2, 3], [0, 2, 4]]


def test_impossible_values_fail_without_an_exception(tmp_path):
    assert np.isnan(formula(tmp_path, "a + 9**9**9**9").evaluate([[1, 1]])["y"]).all()
    model = formula(tmp_path, {"expression": "1/a", "valid": [None, 5]})
    assert np.isnan(model.evaluate([[0, 0], [0.1, 0], [1, 0]])["y"]).tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("open('file')", "quotes"),
        ("a.real", "unknown variable `a.real`"),
        ("(a).real", "only numbers"),
        ("a[0]", "only numbers"),
        ("a if b else 1", "not a formula"),
        ("2a", "not a formula"),
        ("A + b", "did you mean `a`"),
        ("sqr(a)", "did you mean `sqrt`"),
        ("sin(a, b)", "takes 1"),
        ("sin(a, out=b)", "only numbers"),
        ("linspace(0, a, 10**9)", "whole number"),
        pytest.param("-" * 300 + "a", "nested", id="deep"),
        pytest.param("a" + "+a" * 9000, "nested", id="wide"),
        pytest.param("a + " * 9000 + "a", "at most 20000", id="long"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(StudyError, match=message) as caught:
        formula(tmp_path, text)
    assert caught.value.place[0] == "outputs"


@given(st.text("ab12.e+-*/^()<=, _[]:j", max_size=12))
def test_any_text_gives_numbers_or_a_study_error(text):
    try:
        model = formula(None, text)
    except StudyError:
        return
    assert model.evaluate([[1.0, 2.0]])["y"].shape == (1,)
