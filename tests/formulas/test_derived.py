import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybriduq.common import Runs, StudyError
from hybriduq.common.fields import Field
from hybriduq.formulas import events
from hybriduq.formulas.derived import Formulas
from hybriduq.formulas.parsing import Expression
from hybriduq.formulas.terms import Term
from hybriduq.formulas.values import Values
from hybriduq.study.load import load_study

COMPARISONS = st.builds(
    "{} {} {}".format,
    st.sampled_from(["a", "b", "a + c"]),
    st.sampled_from(["<", "<=", ">", ">=", "==", "!="]),
    st.sampled_from(["c", "0", "1 < b"]),
)
CONDITIONS = st.recursive(
    COMPARISONS,
    lambda inner: (
        st.builds("not ({})".format, inner)
        | st.builds("({} {} {})".format, inner, st.sampled_from(["and", "or"]), inner)
    ),
    max_leaves=5,
)
# Whole numbers, so that ties occur.
GRID = dict(zip("abc", np.mgrid[-1:3, -1:3, -1:3].reshape(3, -1).astype(float)))


@given(CONDITIONS)
@settings(max_examples=60, derandomize=True, deadline=None)
def test_a_margin_is_negative_just_where_python_finds_the_condition_true(text):
    expected = [bool(eval(text, dict(zip(GRID, row)))) for row in zip(*GRID.values())]
    term = Term.from_text(Expression(text, GRID).term.to_text())
    margin = events.margin(term, lambda difference: 1e4)

    def at_grid(own):
        return own.evaluate(GRID | {events.UNDEFINED: np.nan})

    assert list(at_grid(term) == 1) == list(at_grid(margin) < 0) == expected
    branches = events.series_branches(margin, at_grid)
    assert list(np.any([at_grid(own) < 0 for own in branches], axis=0)) == expected


def test_a_mixed_system_splits_into_its_cut_sets():
    sample = dict(zip("abc", np.random.default_rng(0).normal(size=(3, 99)))) | {"?": 0}
    margin = events.margin(Expression("a > 1 and (b > 1 or c < 1)", sample).term)
    branches = events.series_branches(margin, lambda term: term.evaluate(sample))
    assert [set(own.names) - {"?"} for own in branches] == [{"a", "b"}, {"a", "c"}]


def values(entries, **outputs):
    kinds = {name: "curve" if np.ndim(own) > 1 else "number" for name, own in outputs.items()}
    formulas = Formulas(["x"], [], kinds)
    for name, text in entries.items():
        formulas.add(name, text)
    arrays = {key: np.array(own, dtype=float) for key, own in outputs.items()}
    return Values(formulas, np.array([[1.0], [2.0]]), arrays)[name].tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("max(h)", [3, 1]),
        ("absmax(h) - first(h) + 2 * last(h)", [-2, -5]),
        ("max(h - mean(h)) * sum(h)", [14 / 3, -28 / 3]),
        ("h > 2", [1, 0]),
        ("-3 > h", [0, 1]),
        ("not h > 2", [0, 1]),
        ("h > 2 and h < -1", [1, 0]),
        ("h * x < h - 3", [0, 1]),
        ("mean(h > 0)", [2 / 3, 1 / 3]),
        ("max(h, 0)", [[1, 3, 0], [0, 1, 0]]),
    ],
)
def test_curves_are_reduced_and_fail_at_any_place(text, expected):
    found = values({"d": text}, h=[[1, 3, -2], [0, 1, -5]])
    assert found == pytest.approx(np.array(expected, dtype=float))


def test_an_event_has_no_value_where_its_run_or_its_formula_has_none():
    assert np.isnan(values({"e": "y > 0 or x > 0"}, y=[np.nan, 1])).tolist() == [True, False]
    assert np.isnan(values({"e": "sqrt(y) > 2"}, y=[-1, 1])).tolist() == [True, False]
    assert values({"e": "y > 0 and log(y) > 1"}, y=[-1, 9]) == [0, 1]


def test_entries_that_build_on_each_other_stay_small():
    entries = {"d0": "y", **{f"d{k + 1}": f"d{k} + d{k}" for k in range(60)}}
    assert values(entries, y=[1, 3]) == [2.0**60, 3 * 2.0**60]


def study(derived, analyses="moments", **keys):
    return load_study(
        {
            "variables": {name: {"type": "normal", "mean": 1, "std": 0.1} for name in ("x", "fy")},
            "models": {
                "high": {"type": "expression", "outputs": {"y": "x", "h": "linspace(0, x, 5)"}}
            },
            "derived": derived,
            "analyses": analyses,
            **keys,
        }
    )


def failure(**settings):
    return {"failure_probability": settings}


@pytest.mark.parametrize(
    ("derived", "analyses", "message"),
    [
        ({"m": "fy - yy"}, "moments", r"derived.m: in `fy - yy`: unknown name `yy`; did you mean"),
        ({"m": "n + 1", "n": "y"}, "moments", "`n` is not defined yet; move it above"),
        ({"m": "m + 1"}, "moments", "cannot read itself"),
        ({"y": "x"}, "moments", "derived.y: `y` is an output of the model"),
        ({"a b": "x"}, "moments", "rename it"),
        ({"e": "y or x > 1"}, "moments", "`or` joins conditions"),
        ({"e": "y == 1"}, "moments", "never exactly equal"),
        ({"m": "max(y)"}, "moments", "reduces a curve"),
        ({"m": "mean(h / fy)"}, "moments", "does not read `fy`"),
        ({"m": "h / fy"}, {"moments": {"output": "m"}}, "reduce it under `derived`"),
        ({"m": "fy - y"}, {"pbox": {"output": "h"}}, r"`peak: max\(h\)`"),
        ({"m": "fy - y"}, failure(output="m"), "`m` is no event"),
        ({"m": "fy - y"}, failure(), "either `fails_above` or `fails_below`"),
        ({"e": "fy < y"}, failure(output="e", fails_below=0), "needs no limit"),
    ],
)
def test_a_formula_without_a_meaning_is_refused_before_any_run(derived, analyses, message):
    with pytest.raises(StudyError, match=message):
        study(derived, analyses)


def test_a_papers_method_refuses_a_derived_output():
    with pytest.raises(StudyError, match="cannot derive `m`; use `auto`"):
        study({"m": "fy - y"}, {"moments": {"output": "m"}}, method="akem")


def test_an_input_that_only_a_formula_reads_is_not_called_lost():
    assert study({"m": "fy - y"}).warnings == []
    assert "`fy` reaches nothing" in study({"m": "2 * y"}).warnings[0]


def test_a_description_changes_no_result():
    described = study({"m": {"expression": "fy - y", "description": "b"}}, description="a")
    assert described.hash == study({"m": "fy - y"}).hash != study({"m": "y - fy"}).hash


def test_histories_are_joined_and_averaged_by_their_times():
    def history(times):
        values = np.array([times], dtype=float)
        return values, Field(values[..., None], np.ones(1, bool), places={"times": values[0]})

    (u, first), (v, second) = history([0, 1, 2, 10]), history([0, 7, 8, 12])
    runs = Runs(
        np.ones((1, 1)), {"u": u, "v": v}, np.zeros(1, bool), np.zeros(1), {"u": first, "v": second}
    )
    formulas = Formulas(["x"], [], {"u": "curve", "v": "curve"}, ["u", "v"])
    formulas.add("drift", "absmax(u - v)")
    formulas.add("average", "mean(u)")
    formulas.add("apart", "max(v - max(u) + mean(u))")
    formulas.add("named", "max(v * average)")
    found = Values.in_runs(formulas, runs)
    assert [found[name][0] for name in formulas.entries] == pytest.approx([0, 5, 7, 60])
    assert list(found.warnings(formulas.entries)) == [
        "the formula of `drift` joins `u`, `v` only from 0 to 10, which is all that they share"
    ]
    assert formulas.needs_times("drift") and formulas.needs_times("average")
    for text, message in (("sum(u)", "its time steps"), ("u * linspace(0, 1, 4)", "without times")):
        with pytest.raises(StudyError, match=message):
            formulas.add("bad", text)
