"""Each table that is read, printed by a real CalculiX for a model with a closed form."""

import re
import subprocess

import numpy as np
import pytest
from model_kit import make_model, make_store
from needs import needs_program

from hybriduq.solvers.external.readers import Reader

pytestmark = needs_program("ccx")

E, DENSITY, CONDUCTIVITY, LENGTH, COUNT = 1000.0, 3.0, 5.0, 10, 10
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
# A bar of unit section along z. With its sides held, it is a chain of springs and masses.
BAR = "\n".join(
    [
        "*NODE, NSET=NALL",
        *(
            f"{4 * k + j + 1},{x},{y},{k}"
            for k in range(COUNT + 1)
            for j, (x, y) in enumerate(SQUARE)
        ),
        "*ELEMENT, TYPE=C3D8, ELSET=EALL",
        *(",".join(map(str, [k + 1, *range(4 * k + 1, 4 * k + 9)])) for k in range(COUNT)),
        "*NSET, NSET=BASE\n1,2,3,4\n*NSET, NSET=EDGE\n1,2\n*NSET, NSET=TOP, GENERATE\n41,44",
        "*SURFACE, NAME=CUT\n5,S2",
        f"*MATERIAL, NAME=M\n*ELASTIC\n{E},0\n*DENSITY\n{DENSITY}\n*CONDUCTIVITY\n{CONDUCTIVITY}",
        "*SPECIFIC HEAT\n1.\n*SOLID SECTION, ELSET=EALL, MATERIAL=M",
        "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL,0\n*BOUNDARY\nBASE,3\nNALL,1,2\n",
    ]
)
SHOW = "*NODE PRINT, NSET=TOP\nU\n*NODE FILE\nU\n"
FILES = ["job.dat", "job.frd"]

# The first mode of that chain, with consistent masses, is a quarter sine.
ANGLE = np.pi / 2 / COUNT
OMEGA = np.sqrt(6 * E / DENSITY * (1 - np.cos(ANGLE)) / (2 + np.cos(ANGLE)))
MODAL_STIFFNESS = OMEGA**2 * DENSITY * LENGTH * (2 + np.cos(ANGLE)) / 6


def step(procedure, *cards, options=""):
    return f"*STEP{options}\n*{procedure}\n{''.join(cards)}*END STEP\n"


def pull(force):
    return f"*CLOAD, OP=NEW\nTOP,3,{force / 4}\n"


FIRST_MODE = step("FREQUENCY, STORAGE=YES\n1")


@pytest.fixture
def solve(tmp_path):
    def solved(deck):
        (tmp_path / "job.inp").write_text(deck)
        log = subprocess.run(["ccx", "-i", "job"], cwd=tmp_path, capture_output=True, text=True)
        assert "Job finished" in log.stdout and "*ERROR" not in log.stdout, log.stdout[-600:]
        return reading(tmp_path)

    return solved


def reading(folder):
    reader = Reader(folder)
    return lambda result, file="job.dat", **rule: reader.read(
        {"file": file, "result": result, **rule}
    )


def close(expected, rel=2e-4):
    return pytest.approx(expected, rel=rel, abs=1e-9)


def test_static_tables(solve):
    requests = (
        "*NODE PRINT, NSET=BASE, TOTALS=YES\nRF\n*NODE PRINT, NSET=EDGE\nRF\n"
        "*EL PRINT, ELSET=EALL, TOTALS=YES\nS,E,ENER,ELSE,EVOL\n*EL FILE\nS,E,ENER\n"
        "*SECTION PRINT, SURFACE=CUT, NAME=C\nSOF\n*NODE PRINT, NSET=TOP\nU\n*NODE FILE\nU,RF\n"
    )
    read = solve(BAR + step("STATIC", pull(8), requests))
    for file in FILES:
        assert [read("U3", file, node=43), read("U", file, reduce="max")] == close([0.08] * 2)
        assert [read("S33", file, reduce="mean"), read("MISES", file, reduce="min")] == close(
            [8] * 2
        )
        assert read("E33", file, reduce="max") == close(8 / E)
        assert read("ENER", file, reduce="max") == close(8**2 / 2 / E)
        assert read("RF3", file, node=1) == close(-2)
    assert [read("RF3", reduce="sum"), read("RF3", set="BASE")] == close([-8] * 2)
    assert read("RF3", set="EDGE", reduce="sum") == close(-4)
    assert [read("ALLIE"), read("ELSE", reduce="sum")] == close([8 * 0.08 / 2] * 2)
    assert read("ELSE", element=3) == close(8 * 0.08 / 2 / COUNT)
    assert read("EVOL") == close(LENGTH)
    assert [read("SOF3", set="CUT"), read("SOF")] == close([8] * 2)
    with pytest.raises(ValueError, match="no PEEQ was printed.*There is U1.*Not read: .*center of"):
        read("PEEQ", reduce="max")


def test_the_moment_of_a_section(solve):
    strain = "".join(
        f"{n},3,3,{0.001 * ((n - 1) // 4) * (SQUARE[(n - 1) % 4][0] - 0.5)}\n" for n in range(5, 45)
    )
    read = solve(
        BAR + step("STATIC", f"*BOUNDARY\n{strain}*SECTION PRINT, SURFACE=CUT, NAME=C\nSOM\n")
    )
    assert read("SOM2") == close(-E * 0.001 / 12)


def test_totals_of_two_sets_are_not_added(solve):
    totals = (f"*NODE PRINT, NSET={name}, TOTALS=ONLY\nRF\n" for name in ("BASE", "EDGE"))
    read = solve(BAR + step("STATIC", pull(8), *totals))
    with pytest.raises(ValueError, match="BASE, EDGE; give one as `set`"):
        read("RF3", reduce="sum")
    with pytest.raises(ValueError, match="as a total"):
        read("RF3", set="BASE", node=1)


@pytest.mark.parametrize("file", FILES)
def test_steps_of_every_kind_in_a_row(solve, file):
    read = solve(
        BAR
        + step("STATIC", pull(1), SHOW)
        + step("BUCKLE\n1", pull(-50))
        + step("STATIC, DIRECT\n0.5,1.", pull(0.002), options=", NLGEOM")
        + step("FREQUENCY\n2")
        + step("VISCO, CETOL=1.\n2.,2.", pull(0.004))
        + step("FREQUENCY\n1")
        + step("BUCKLE\n2", pull(-70))
    )
    tip = {"file": file, "node": 43}
    assert [read("U3", **tip), read("U3", step=5, **tip)] == close([4e-5] * 2)
    assert [read("U3", step=1, **tip), read("U3", time=1.0, **tip)] == close([0.01] * 2)
    assert read("U3", step=3, **tip) == close(2e-5, 1e-3)
    assert len(read("U3", time="all", curve=True, **tip)) == 4
    assert len(read("FREQUENCY", step=4, curve=True)) == 2
    assert read("FREQUENCY") == close(OMEGA / 2 / np.pi)
    assert len(read("BUCKLING", curve=True)) == 2 * len(read("BUCKLING", step=2, curve=True))
    with pytest.raises(ValueError, match="finds modes"):
        read("U3", step=4, **tip)


@pytest.mark.parametrize("with_deck", [True, False])
def test_a_harmonic_step(solve, tmp_path, with_deck):
    requests = "*NODE PRINT, NSET=TOP\nU\n*NODE PRINT, NSET=TOP\nU\n*EL PRINT, ELSET=EALL\nS,ELSE\n"
    sweep = "STEADY STATE DYNAMICS\n0.2,0.6,2,1.\n*MODAL DAMPING\n1,1,0.1"
    read = solve(
        BAR
        + step("STATIC", pull(8), SHOW)
        + FIRST_MODE
        + step(sweep, pull(8), requests, "*NODE FILE\nU\n*EL FILE\nS\n")
    )
    if not with_deck:
        (tmp_path / "job.inp").unlink()

    def response(frequency):
        ratio = 2 * np.pi * frequency / OMEGA
        return 8 / MODAL_STIFFNESS / (1 - ratio**2 + 0.2j * ratio)

    for file in FILES:
        tip = {"file": file, "node": 43}
        assert [read("U3", **tip), read("U", **tip)] == close([abs(response(0.6))] * 2)
        assert read("U3", part="phase", **tip) == close(np.angle(response(0.6), deg=True))
        assert read("U3", part="imaginary", **tip) == close(response(0.6).imag)
        with pytest.raises(ValueError, match="frequency and time; give its `step`"):
            read("U3", time="all", reduce="max", **tip)
        if with_deck:
            assert read("U3", step=3, time=0.2, part="real", **tip) == close(response(0.2).real)
            assert read("U3", step=3, time="all", reduce="max", **tip) == close(
                8 / MODAL_STIFFNESS / 0.2
            )
            assert read("U3", step=1, **tip) == close(0.08)
    assert read("MISES", element=1, reduce="max") == close(E * np.sin(ANGLE) * abs(response(0.6)))
    for result in ("SP3", "ELSE"):
        with pytest.raises(ValueError, match="no amplitude"):
            read(result, reduce="max")


@pytest.mark.parametrize("file", FILES)
def test_modal_dynamics(solve, file):
    requests = "*NODE PRINT, NSET=TOP\nU,V\n*NODE FILE\nU,V\n"
    read = solve(
        BAR + FIRST_MODE + step("MODAL DYNAMIC\n0.001,0.3", pull(8), requests, options=", INC=400")
    )
    # The load rises over the first increment.
    phase, static = OMEGA * (0.3 - 0.0005), 8 / MODAL_STIFFNESS
    assert read("U3", file, node=43, step=2) == close(static * (1 - np.cos(phase)), 5e-3)
    assert read("V", file, node=43) == close(static * OMEGA * np.sin(phase), 5e-3)
    assert read("EIGENVALUE") == close(OMEGA**2)


def test_kinetic_energy(solve):
    flying = BAR.replace("BASE,3\n", "") + "*INITIAL CONDITIONS, TYPE=VELOCITY\nNALL,3,2.\n"
    read = solve(
        flying + step("DYNAMIC, DIRECT\n0.1,0.2", "*EL PRINT, ELSET=EALL, TOTALS=YES\nELKE\n")
    )
    assert [read("ALLKE"), read("ELKE", reduce="sum")] == close([DENSITY * LENGTH * 2**2 / 2] * 2)


def test_heat(solve):
    requests = (
        "*BOUNDARY\nBASE,11,11,0.\nTOP,11,11,20.\n*NODE PRINT, NSET=NALL\nNT\n*NODE FILE\nNT,RFL\n"
        "*NODE PRINT, NSET=TOP, TOTALS=YES\nRFL\n*EL PRINT, ELSET=EALL\nHFL\n*EL FILE\nHFL\n"
        "*SECTION PRINT, SURFACE=CUT, NAME=C\nFLUX\n"
    )
    read, flux = solve(BAR + step("HEAT TRANSFER, STEADY STATE\n1.,1.", requests)), CONDUCTIVITY * 2
    for file in FILES:
        assert read("NT11", file, node=21) == close(10)
        assert [-read("HFL3", file, reduce="min"), read("HFL", file, reduce="max")] == close(
            [flux] * 2
        )
        assert read("RFL11", file, node=43) == close(flux / 4)
    assert read("RFL11") == close(flux) and read("SOH") == close(-flux)


def test_complex_frequencies_are_in_cycles(solve):
    spin = step("STATIC", "*DLOAD\nEALL,CENTRIF,1e-6,0.5,0.5,0,0,0,1\n")
    modes = step("FREQUENCY, STORAGE=YES\n2", options=", PERTURBATION")
    coriolis = step("COMPLEX FREQUENCY, CORIOLIS\n2", SHOW, options=", PERTURBATION")
    read = solve(BAR + spin + modes + coriolis)
    assert (
        read("FREQUENCY", mode=1) == read("FREQUENCY", mode=1, step=3) == close(OMEGA / 2 / np.pi)
    )
    for file in FILES:
        with pytest.raises(ValueError, match="finds modes"):
            read("U3", file, node=43)


def test_cyclic_symmetry_against_a_thin_ring(solve):
    """A ring's modes in its plane: omega^2 = EI n^2 (n^2 - 1)^2 / (rho A R^4 (n^2 + 1))."""
    corners = [(-1, -1, -1), (1, -1, -1), (1, 1, -1), (-1, 1, -1)]
    corners += [(r, t, 1) for r, t, _ in corners]
    edges = [
        (0, 1),
        (1, 2),
        (2, 3),
        (3, 0),
        (4, 5),
        (5, 6),
        (6, 7),
        (7, 4),
        (0, 4),
        (1, 5),
        (2, 6),
        (3, 7),
    ]
    places = np.array(corners + [np.add(corners[a], corners[b]) / 2 for a, b in edges], float)
    radius, angle = 100 + places[:, 0] / 2, places[:, 1] * np.pi / 120
    points = np.c_[radius * np.cos(angle), radius * np.sin(angle), places[:, 2] / 2]
    sides = {name: np.flatnonzero(places[:, 1] == side) + 1 for name, side in (("L", -1), ("R", 1))}
    deck = "*NODE, NSET=NALL\n" + "".join(
        f"{n},{x:.12f},{y:.12f},{z}\n" for n, (x, y, z) in enumerate(points, 1)
    )
    deck += (
        "*ELEMENT, TYPE=C3D20, ELSET=EALL\n1,1,2,3,4,5,6,7,8,9,10,\n11,12,13,14,15,16,17,18,19,20\n"
    )
    for name, nodes in sides.items():
        deck += f"*SURFACE, NAME={name}, TYPE=NODE\n" + "".join(f"{node}\n" for node in nodes)
    deck += (
        "*TIE, NAME=T, CYCLIC SYMMETRY\nL,R\n*CYCLIC SYMMETRY MODEL, N=120, TIE=T\n0,0,0,0,0,1\n"
    )
    deck += f"*MATERIAL, NAME=M\n*ELASTIC\n1e9,0\n*DENSITY\n{DENSITY}\n"
    deck += "*SOLID SECTION, ELSET=EALL, MATERIAL=M\n"
    select = "*SELECT CYCLIC SYMMETRY MODES, NMIN={}, NMAX={}\n".format
    read = solve(
        deck
        + step("FREQUENCY\n4", select(2, 3), "*NODE PRINT, NSET=NALL\nU\n")
        + step("FREQUENCY\n4", select(4, 4))
    )

    def frequency(n):
        return np.sqrt(1e9 / 12 / DENSITY / 100**4 / (n**2 + 1)) * n * (n**2 - 1) / 2 / np.pi

    # Modes come in pairs, and the first pair is out of the plane.
    assert read("FREQUENCY", step=1, mode=3, reduce="min") == close(frequency(2), 0.01)
    assert read("FREQUENCY", step=1, mode=3, nodal_diameter=3) == close(frequency(3), 0.01)
    assert read("EIGENVALUE", mode=3) == close((2 * np.pi * frequency(4)) ** 2, 0.03)
    with pytest.raises(ValueError, match="finds modes"):
        read("U", reduce="max")


BEAM = (
    "*NODE, NSET=NALL\n"
    + "".join(f"{n + 1},{5 * n},0,0\n" for n in range(21))
    + "*ELEMENT, TYPE=B32R, ELSET=EALL\n"
    + "".join(f"{n + 1},{2 * n + 1},{2 * n + 2},{2 * n + 3}\n" for n in range(10))
    + "*MATERIAL, NAME=M\n*ELASTIC\n2e5,0\n*BEAM SECTION, ELSET=EALL, MATERIAL=M, SECTION=RECT\n"
    + "2,2\n0,0,1\n*BOUNDARY\n1,1,6\n"
)


def test_section_forces_are_no_stresses(solve, tmp_path):
    loads = "*CLOAD\n21,1,7.\n21,2,0.2\n21,3,0.3\n"
    stresses = step("STATIC", loads, "*EL FILE, OUTPUT=2D\nS\n")
    assert solve(BEAM + stresses)("S11", "job.frd", node=11) == close(7 / 4, 0.01)
    forces = step("STATIC", loads, "*EL FILE, SECTION FORCES, OUTPUT=2D\nS\n")
    read = solve(BEAM + forces + step("STATIC", "*EL FILE\nS\n"))
    # The section's first axis is z.
    expected = {"SF1": 7, "SF2": 0.2, "SF3": 0.3, "SM1": 0.2 * 50, "SM2": 0.3 * 50}
    for name, value in expected.items():
        assert abs(read(name, "job.frd", node=11, step=1)) == close(value, 0.01)
    with pytest.raises(ValueError, match="SECTION FORCES"):
        read("MISES", "job.frd", step=2, reduce="max")
    (tmp_path / "job.inp").unlink()
    with pytest.raises(ValueError, match="only the deck"):
        reading(tmp_path)("MISES", "job.frd", reduce="max")


def test_buckling_is_eulers(solve):
    read = solve(BEAM + step("BUCKLE\n2", "*CLOAD\n21,1,-10.\n*NODE PRINT, NSET=NALL\nU\n"))
    assert read("BUCKLING", mode=1) == close(np.pi**2 * 2e5 * 16 / 12 / 200**2 / 10, 0.01)
    with pytest.raises(ValueError, match="finds modes"):
        read("U1", node=21)


def blocks_in_contact(kind, press):
    cube = [(x, y, z) for z in (0, 1) for x, y in SQUARE]
    nodes = [*cube, *((x, y, z + 1.01) for x, y, z in cube)]
    return (
        "*NODE, NSET=NALL\n"
        + "".join(f"{n},{x},{y},{z}\n" for n, (x, y, z) in enumerate(nodes, 1))
        + "*ELEMENT, TYPE=C3D8, ELSET=EALL\n1,1,2,3,4,5,6,7,8\n9,9,10,11,12,13,14,15,16\n"
        + "*NSET, NSET=BASE\n1,2,3,4\n*NSET, NSET=TOP\n13,14,15,16\n"
        + f"*MATERIAL, NAME=M\n*ELASTIC\n{E},0\n*SOLID SECTION, ELSET=EALL, MATERIAL=M\n"
        + "*SURFACE, NAME=LOW\n1,S2\n*SURFACE, NAME=UP\n9,S1\n*SURFACE INTERACTION, NAME=I\n"
        + f"*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n{10 * E},1e-9\n"
        + f"*CONTACT PAIR, INTERACTION=I, TYPE={kind} TO SURFACE\nUP,LOW\n"
        + "*BOUNDARY\nBASE,3\nNALL,1,2\n"
        + step(
            "STATIC", f"*BOUNDARY\nTOP,3,3,{-press}\n*CONTACT PRINT\nCSTR\n*CONTACT FILE\nCSTR\n"
        )
    )


@pytest.mark.parametrize(("kind", "entity"), [("NODE", "node"), ("SURFACE", "element")])
@pytest.mark.parametrize(("press", "pressure"), [(-0.1, 0), (0.0121, 1)])
def test_contact_open_and_closed(solve, kind, entity, press, pressure):
    read = solve(blocks_in_contact(kind, press))
    for file in FILES:
        assert read("CPRESS", file, reduce="max") == close(pressure, 0.01)
    assert read("CPRESS", reduce="max", **{entity: 9}) == close(pressure, 0.01)
    with pytest.raises(ValueError, match="not printed for"):
        read("CPRESS", **{entity: 1})
    with pytest.raises(ValueError, match=f"a row per {entity}"):
        read("CPRESS", reduce="max", **{"element" if entity == "node" else "node": 9})


def test_later_versions_number_their_steps(tmp_path):
    def table(title, time, *values):
        return f"\n {title} for set TIP and time  {time:.7E}\n\n 7 {' '.join(map(str, values))}\n"

    heading = "\n        S T E P       {}\n\n        INCREMENT     1\n".format
    moved = "displacements (vx,vy,vz)"
    (tmp_path / "job.dat").write_text(
        heading(1)
        + table(moved, 1, 0, 0, 1.5)
        + table("accelerations (ax,ay,az)", 1, 3, 4, 0)
        + heading(2)
        + table(moved, 1, 0, 0, 9)
        + "\n     B U C K L I N G   F A C T O R   O U T P U T\n\n"
        + " MODE NO       BUCKLING\n                FACTOR\n\n 1 0.25E+01\n"
        + table(moved, 1, 0, 0, 8)
    )
    read = reading(tmp_path)
    assert [read("U3"), read("A", step=1), read("BUCKLING", step=2)] == [1.5, 5, 2.5]


@pytest.mark.parametrize(
    ("load", "result", "warned"),
    [
        ("*DLOAD\nEALL,GRAV,{{ a }},0,0,-1\n", "RF3", True),
        ("*DLOAD\nEALL,GRAV,{{ a }},0,0,-1\n", "RF1", False),
        ("*DLOAD\n1,P1,{{ a }}\n", "RF3", True),
        ("*DLOAD\n1,P2,{{ a }}\n", "RF3", False),
        ("*CLOAD\nNALL,3,{{ a }}\n", "RF", True),
        ("*CLOAD\nTOP,3,{{ a }}\n", "RF3", False),
    ],
)
def test_a_reaction_that_holds_loads_gets_a_warning(tmp_path, load, result, warned):
    (tmp_path / "bar.inp").write_text(BAR + step("STATIC", load, "*NODE PRINT, NSET=BASE\nRF\n"))
    outputs = {"r": {"result": result, "reduce": "sum"}}
    model = make_model(tmp_path, {"type": "calculix", "deck": "bar.inp", "outputs": outputs})
    assert bool(re.search("adds the loads", "".join(model.definition["warnings"]))) == warned


def test_an_axisymmetric_reaction_gets_a_warning(solve, tmp_path):
    ring = "*NODE, NSET=NALL\n1,1,0\n2,2,0\n3,2,1\n4,1,1\n*NSET, NSET=BASE\n1,2\n"
    ring += "*ELEMENT, TYPE=CAX4, ELSET=E\n1,1,2,3,4\n*MATERIAL, NAME=M\n*ELASTIC\n1000,0\n"
    ring += "*SOLID SECTION, ELSET=E, MATERIAL=M\n*BOUNDARY\nBASE,2\n"
    requests = "*NODE PRINT, NSET=BASE\nRF\n*NODE FILE, NSET=BASE\nRF\n"
    read = solve(ring + step("STATIC", "*CLOAD\n3,2,360.\n", requests))
    assert [read("RF2", file, reduce="sum") for file in FILES] == close([-2, -360])
    outputs = {file[-3:]: {"result": "RF2", "file": file, "node": 1} for file in FILES}
    settings = {"type": "calculix", "deck": "job.inp", "assign": {"M_E": "a"}, "outputs": outputs}
    (warning,) = make_model(tmp_path, settings).definition["warnings"]
    assert warning.startswith("`dat` is that of a wedge")


@pytest.mark.parametrize("frequency", ["", ", FREQUENCY=2"])
def test_a_long_step_before_very_short_increments(solve, frequency):
    show = SHOW.replace("TOP", f"TOP{frequency}")
    read = solve(
        BAR
        + step("STATIC\n1e6,1e6", pull(0.001), show, options=", NLGEOM")
        + step("STATIC, DIRECT\n1.,100.", pull(0.003), options=", INC=200")
    )
    assert [read("U3", node=43, step=1), read("U3", node=43, step=2)] == close([1e-5, 3e-5])


def test_short_steps_after_a_long_one(solve):
    def deck(show):
        short = [step("STATIC, DIRECT\n0.25,1.", pull(force)) for force in (0.002, 0.003)]
        return BAR + step("STATIC\n1e6,1e6", pull(0.001), show, options=", NLGEOM") + "".join(short)

    read = solve(deck(SHOW))
    assert [read("U3", node=43, step=n) for n in (1, 2, 3)] == close([1e-5, 2e-5, 3e-5])
    read = solve(deck(SHOW.replace("TOP", "TOP, FREQUENCY=3")))
    assert [read("U3", node=43), read("U3", "job.frd", node=43, step=2)] == close([3e-5, 2e-5])
    with pytest.raises(ValueError, match="does not number its steps"):
        read("U3", node=43, step=2)


def test_the_last_modal_increment_overshoots_its_step(solve):
    read = solve(
        BAR + FIRST_MODE + step("MODAL DYNAMIC\n0.03,0.1", pull(8), SHOW) + step("STATIC", pull(1))
    )
    cosine = np.cos(OMEGA * 4 * 0.03)
    for file in FILES:
        assert read("U3", file, node=43, step=2) == close(8 / MODAL_STIFFNESS * (1 - cosine))
        assert read("U3", file, node=43, step=3, time="all", curve=True) == close([0.01])


def test_a_time_between_two_increments_gets_a_warning(solve, tmp_path):
    solve(
        BAR
        + step("STATIC\n1000.,1000.", pull(0.001), SHOW, options=", NLGEOM")
        + step("STATIC, DIRECT\n0.5,1.", pull(0.002))
    )
    reader = Reader(tmp_path)
    for time, count in [(1000.2, 1), (1000.5, 0)]:
        reader.read({"file": "job.dat", "result": "U3", "node": 43, "time": time})
        assert len(reader.cautions) == count


@pytest.mark.parametrize(
    ("encoding", "ending"),
    [("utf-16", "\r\n"), ("utf-16-be", "\n"), ("utf-8", "\r"), ("utf-8-sig", "\n")],
)
def test_a_deck_goes_in_as_calculix_can_read_it(tmp_path, encoding, ending):
    main = " *INCLUDE, INPUT=bar.msh\n" + step("STATIC", pull(8), SHOW)
    for name, text in {"m.inp": main, "bar.msh": BAR}.items():
        (tmp_path / name).write_bytes(text.replace("\n", ending).encode(encoding))
    settings = {"type": "calculix", "deck": "m.inp", "assign": {"step1_cload_TOP_3": "a"}}
    store = make_store(tmp_path, settings | {"outputs": {"u": {"result": "U3", "node": 43}}})
    assert store.run(np.array([[3.0, 0.0]])).outputs["u"] == close([0.12])
