from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from spaces import linear, normal, space_of, uncertain

from benchmarks.in_memory import run_in_memory
from hybriduq.analyses.reliability.chance import Chance
from hybriduq.common.errors import StudyError
from hybriduq.common.runs import Runs
from hybriduq.doe.uniform import lattice
from hybriduq.methods.base import ModelFacts, Problem
from hybriduq.methods.papers.ud_ls import UdLs
from hybriduq.surrogates.catalogue import restore
from hybriduq.surrogates.polynomial import Polynomial

TABLE = np.loadtxt(
    Path(__file__).parents[3] / "config/data/turbine_disk_runs.csv", delimiter=",", skiprows=1
)[:, 1:]
DISK = {
    "E1": (123, 5),
    "nu1": (0.33, 0.015),
    "rho1": (4.48, 0.2),
    "E2": (219, 10),
    "nu2": (0.3, 0.015),
    "rho2": (7.76, 0.3),
    "F": (24.925, 0.315),
}
GENERATORS = [1, 3, 5, 7, 9, 11, 15, 17]
ALIASES = [["E2", "F"], ["nu2", "rho2"]]


def disk(stage, sweep=None):
    kinds = {
        name: normal if stage > 3 or (stage > 1 and name == "rho1") else uncertain for name in DISK
    }
    variables = {name: kinds[name](*DISK[name]) for name in DISK}
    if stage == 2:
        variables["rho1"] = normal(linear(3.78, 5.18), 0.2)
    if stage == 4:
        variables["E1"] = normal(linear(95, 151), 5)
    space = space_of(omega={"type": "constant", "value": 1200, "sweep": sweep}, **variables)
    models = {"high": ModelFacts(list(range(8)), ("y",), 25)}
    return Problem(space, models, {"chance": Chance(fails_above=935)}, 4, 1)


def from_table(stage, inputs):
    runs = Runs(inputs, {"y": TABLE[:, -1]}, np.zeros(25, bool), np.zeros(25))
    return run_in_memory(disk(stage), UdLs(), {}, {"high": runs})[3]["y"]


def papers_design():
    problem = disk(1, sweep={"lower": 0, "upper": 2040})
    method = UdLs(runs=25, generators=GENERATORS, modulus=26)
    return method.design(problem, {"high": []})["high"]


def test_the_papers_lattice_gives_its_table_but_for_the_misprint():
    differs = np.abs(papers_design() - TABLE[:, :-1]) > 6e-4
    assert np.argwhere(differs).tolist() == [[24, 6]]


def test_the_printed_table_fits_well_and_is_aliased():
    quality = from_table(5, TABLE[:, :-1])["response_surface"]
    assert quality.summary["r_squared"] == pytest.approx(0.9978349, abs=1e-7)
    assert quality.summary["leave_one_out_error"] == pytest.approx(262, abs=0.5)
    assert quality.summary["aliased"] == ALIASES
    assert quality.warnings[0].startswith("ALIASED")


@pytest.mark.parametrize(("stage", "index"), [(1, 6.431), (3, 8.730), (5, 13.51)])
def test_reference_indices_on_the_exact_lattice(stage, index):
    found = from_table(stage, papers_design())
    assert found["response_surface"].summary["rank"] == 13
    assert found["response_surface"].summary["aliased"] == ALIASES
    assert found["chance"].summary["index"] == pytest.approx([index] * 2, rel=0.002)
    assert found["chance"].summary["stage"] == stage


def test_the_default_design_is_sound_and_serves_all_five_stages():
    def model(x):
        return {"y": 300 + 100 * x[:, 3] + 2 * (x[:, 4] - 219) + 1e-4 * x[:, 0] ** 2}

    first = disk(1, sweep={"lower": 0, "upper": 2040, "count": 2})
    status, data, _, findings = run_in_memory(first, UdLs(), {"high": model})
    assert (status, len(data["high"])) == ("done", 25)
    assert not findings["y"]["response_surface"].warnings
    indices = [row["index"][0] for row in findings["y"]["sweep"].summary["chance"]]
    assert indices == pytest.approx([187 / 40, (187 - 416.16) / 40], rel=0.005)
    for stage in range(2, 6):
        assert UdLs().design(disk(stage), UdLs().adopt(disk(stage), data)) == {}


def test_leave_one_out_equals_refitting():
    points = lattice(17, [2, 3, 5], 17)
    values = np.sin(3 * points).sum(axis=1) + points[:, 0] * points[:, 1]
    surface = restore(Polynomial(points, values, range(3)).to_tree())
    others = [np.arange(17) != i for i in range(17)]
    refitted = [Polynomial(points[k], values[k], range(3)).predict(points[~k])[0] for k in others]
    np.testing.assert_allclose(surface.validation().predicted, refitted)


def test_designs_that_cannot_work_are_refused():
    problem = disk(1)
    with pytest.raises(StudyError, match="at least 16 runs"):
        UdLs().check(replace(problem, models={"high": ModelFacts(list(range(8)), ("y",), 12)}))
    with pytest.raises(StudyError, match="7 generators"):
        UdLs(runs=25, generators=[1, 2, 3, 4, 5, 6, 7]).check(problem)
