"""Studies that tempt a surrogate into a confident wrong answer, each beside its right one."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from ruamel.yaml import YAML
from scipy.integrate import quad
from scipy.special import ndtr

import hybriduq
from hybriduq.cli import main
from hybriduq.report.contents import sections

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def run(tmp_path):
    def run(case, **changes):
        study = YAML(typ="safe").load(CASES / f"{case}.yaml") | changes
        result = hybriduq.run(study, tmp_path, folder=CASES, report=False, progress=False)
        result.found, result.said = result.summary["outputs"]["y"], " ".join(result.warnings)
        return result

    return run


def holds(row, value, error, truth):
    return (np.abs(np.subtract(row[value], truth)) <= row[error]).all()


def test_a_mode_along_one_of_three_inputs_is_found_and_the_report_says_how_far_it_looked(run):
    result = run("idle_third_input")
    (row,) = result.found["failure_probability"]
    assert result.status == "converged"
    assert row["bounds"] == approx([ndtr(-3.6) + ndtr(-4.5)] * 2, rel=0.02)
    reach = result.tree["mode_search"]["reach"]
    assert ndtr(-reach) < 0.1 * row["bounds"][1]
    for name, values in result.tree["runs"]["high"]["inputs"].items():
        assert values.min() <= -reach and values.max() >= reach, name
    notes = [n for section in sections(result.tree) for part in section.parts for n in part.notes]
    assert any(f"reached a reliability index of {reach:g}" in note for note in notes)
    assert result.surrogate().predict(a=0, b=[0, 4], c=0) == approx([4.5, -8], abs=0.05)


def test_a_mode_in_a_unit_ten_thousand_times_larger_is_found(run):
    result = run("series_mixed_units")
    assert result.status == "converged"
    assert result.found["failure_probability"][0]["bounds"] == approx([2.954e-4] * 2, rel=0.02)


def test_a_budget_that_cannot_pay_for_the_search_does_not_converge(run):
    result = run("idle_third_input", budget={"high": 18})
    assert result.status == "budget_exhausted" and "failure mode" in result.said


def test_a_larger_budget_goes_on_from_the_runs_of_several_modes(run):
    run("series_mixed_units", budget={"high": 40})
    result = run("series_mixed_units")
    assert result.status == "converged"
    assert result.found["failure_probability"][0]["bounds"] == approx([2.954e-4] * 2, rel=0.05)


def test_ten_intervals_have_their_extreme_vertex_found(run):
    result = run("ten_intervals")
    assert result.status == "converged"
    assert holds(result.found["moments"][0], "mean", "mean_error", [0, 15.985])
    assert result.found["failure_probability"][0]["bounds"] == [0, 1]


@pytest.mark.parametrize("seed", [1, 2])
def test_a_fit_that_looks_exact_is_tested_until_a_rare_category_shows(run, seed):
    result = run("category_by_uniform", seed=seed, budget={"high": 44})
    assert result.status == "budget_exhausted"
    assert holds(result.found["moments"][0], "mean", "mean_error", 1.1)


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_a_sum_of_correlated_lognormals(run, seed):
    result, spread = run("correlated_lognormal_sum", seed=seed), np.exp(0.64) * np.expm1(0.64)
    (cut,) = result.found["moments"]
    assert result.status == "converged"
    assert cut["mean"][0] == approx(2 * np.exp(0.32), rel=1e-3)
    assert holds(cut, "mean", "mean_error", 2 * np.exp(0.32))
    assert holds(cut, "variance", "variance_error", 3.4 * spread)


def test_the_share_of_crashes_has_a_band(run):
    running = quad(lambda x: ndtr((x - 1) / 0.2), 0, 0.9)[0]
    (row,) = run("crash_share_band").found["failure_probability"]
    assert holds(row, "bounds", "error", [running, running + 0.1]) and max(row["error"]) < 0.02


def test_a_sampled_lower_bound_is_held_to_its_own_tolerance(run):
    result = run("sampled_lower_bound")
    assert holds(result.found["failure_probability"][0], "bounds", "error", ndtr([-3.3, -0.3]))
    assert "times its tolerance; more `samples`" in result.said


def test_sobol_indices_converge_only_with_their_bands(run):
    result = run("sobol_band_over_tolerance")
    (cut,) = result.found["sobol"]["indices"]
    widest = max(
        max(pair) for kind in ("total", "first_order") for pair in cut[f"{kind}_error"].values()
    )
    assert (result.status == "converged") == (widest <= 0.01) == ("tolerance" not in result.said)
    assert [cut["total"][name][0] for name in "abcd"] == approx([0.7874] * 4, abs=0.01)
    assert [cut["first_order"][name][0] for name in "abcd"] == approx([0] * 4, abs=0.01)


def test_every_value_of_a_sweep_meets_the_tolerance(run):
    result = run("sweep_between_checks")
    sweep = result.found["sweep"]
    assert result.status == "converged"
    means = [cuts[0]["mean"][0] for cuts in sweep["moments"]]
    assert means == approx(3 + np.sin(4 * np.array(sweep["values"])), rel=1e-3)


def test_a_method_that_stops_by_its_own_rule_has_not_converged_with_a_wide_band(run):
    method = {"name": "akem", "mean_threshold": 0.5, "variance_threshold": 0.5}
    result = run(
        "sobol_band_over_tolerance",
        method=method,
        analyses=["moments"],
        models={"high": {"type": "expression", "outputs": {"y": "5 + a * b + sin(3 * c)"}}},
    )
    assert result.status == "done" and "`method: auto` would narrow it" in result.said


def test_measurements_that_no_family_fits_are_named(run):
    assert "no family fits the 60 measurements of `x`" in run("sparse_poor_fit").said


def test_dependent_columns_are_named_before_any_run(tmp_path, capsys):
    assert main(["check", str(CASES / "sparse_paired_columns.yaml"), "--out", str(tmp_path)]) == 0
    said = capsys.readouterr().out
    assert "40 value(s) of `a` were read from paired.csv, and 0 empty cell(s) skipped" in said
    assert "warning: `a` and `b` are dependent" in said and "-0.96" in said


def test_replicate_rows_are_all_fitted_as_noise(run):
    result = run("table_repeat_dropped")
    assert result.summary["runs"]["high"] == 10 and "from 0.997495 to 1.49749" in result.said
    (value,), (std,) = result.surrogate().predict(x=0.5), result.surrogate().predict_std(x=0.5)
    assert value - 1.96 * std < 0.9975 < value < 1.4975 < value + 1.96 * std


def test_skipped_cells_and_rows_are_counted(tmp_path):
    (tmp_path / "data.csv").write_text("x,y\n1,1.1\n2,\n3,2.9\n4.5,4.4\n")
    shutil.copy(tmp_path / "data.csv", tmp_path / "runs.csv")
    study = {
        "variables": {"x": {"type": "sparse", "data": "data.csv", "column": "y"}},
        "models": {"high": {"type": "table", "file": "runs.csv", "outputs": ["y"]}},
    }
    said = " ".join(
        hybriduq.run(
            study, tmp_path / "out", folder=tmp_path, report=False, progress=False
        ).warnings
    )
    assert "3 value(s) of `x` were read from data.csv, and 1 empty cell(s) skipped" in said
    assert "3 run(s) were read from runs.csv, and 1 row(s) with no result skipped" in said


@pytest.mark.parametrize(
    ("case", "message"),
    [("density_at_swept", r"density_at\[0\].k"), ("lognormal_overflow", "give `mean` and `std`")],
)
def test_a_bad_study_is_refused_before_any_run(run, tmp_path, case, message):
    with pytest.raises(hybriduq.StudyError, match=message):
        run(case)
    assert not (tmp_path / "runs").exists()


def test_predict_warns_outside_the_runs_and_only_there(run, recwarn):
    surrogate = run("correlated_lognormal_sum").surrogate()
    assert surrogate.predict(a=1, b=2) == approx([3], rel=1e-3) and not recwarn
    with pytest.warns(UserWarning, match="1 of 2 point.* outside the runs, which cover a from"):
        surrogate.predict(a=[1, 5000], b=1)
