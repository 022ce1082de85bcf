"""Constructed .dat files in ABAQUS's layout, with the decks that would give them."""

import numpy as np
import pytest
from model_kit import Script, checked_field, make_model

from hybriduq.common import StudyError
from hybriduq.solvers.external.readers import Reader

PART = """*NODE
10,0,0
20,1,0
30,2,0
*ELEMENT, TYPE=T2D2, ELSET=BARS
5,10,20
6,20,30
*NSET, NSET=ALL, GENERATE
10,30,10
*NSET, NSET=TIP
30
"""
ASSEMBLY = f"""*Part, name=Rod
{PART}*End Part
*Assembly, name=Assembly
*Instance, name=Left, part=Rod
*End Instance
*Instance, name=Right_2, part=Rod
*End Instance
*Nset, nset=WING_END, instance=Left
30,
*End Assembly
"""
COPY = 'cp "$HERE/${1%.0}.dat" job.dat'
MAPS = (
    "GLOBAL TO LOCAL NODE AND ELEMENT MAPS\n\n global   local   instance\n node  node  name\n ---\n"
    + "".join(f"  {n + 1}  {10 * (n % 3 + 1)}  {('LEFT', 'RIGHT_2')[n // 3]}\n" for n in range(6))
    + "\n global   local   instance\n element element name\n ---\n  1 5 LEFT\n  2 6 LEFT\n\n"
)


def step(number, title="STATIC ANALYSIS"):
    return f"\n   S T E P       {number}     {' '.join(title)}\n"


def increment(time=1.0):
    times = f"STEP TIME COMPLETED  1.00 ,  TOTAL TIME COMPLETED  {time}"
    return f"\n   INCREMENT     1 SUMMARY\n\n {times}\n"


def nodes(name, columns, *rows):
    where = f"NODES BELONGING TO NODE SET {name}" if name else "ALL NODES"
    return table(f"FOR {where}", "NODE", columns, rows)


def elements(kind, columns, *rows):
    heading = f"AT THE INTEGRATION POINTS FOR ELEMENT TYPE {kind} AND ELEMENT SET\n   BARS"
    return table(heading, "ELEMENT  PT", columns, rows)


def table(heading, keys, columns, rows):
    body = "\n".join(rows or ["ALL VALUES IN THIS TABLE ARE ZERO"])
    header = f"{keys} FOOT-  {columns}\n  NOTE"
    return f"\n   THE FOLLOWING TABLE IS PRINTED {heading}\n\n {header}\n\n{body}\n\n"


@pytest.fixture
def printed(tmp_path):
    def reading(text, deck=None):
        (tmp_path / "job.dat").write_text("1\n\n   Abaqus 2020\n\n" + text)
        if deck:
            (tmp_path / "job.inp").write_text(deck)
        reader = Reader(tmp_path)
        return lambda result, **rule: reader.read(
            {"file": "job.dat", "result": result, **rule}
        ).tolist()

    return reading


def test_the_deck_puts_back_the_rows_of_zeros(printed):
    read = printed(
        increment()
        + nodes("ALL", "U1 U2", "10 3.0 -4.0", "30 3.0 -5.0")
        + elements("T2D2", "PEEQ"),
        PART,
    )
    assert read("U2", curve=True) == [-4, 0, -5]
    assert [read("U2", reduce=how) for how in ("max", "mean")] == [0, -3]
    assert [read("U", node=10), read("U", node=20), read("PEEQ", element=6)] == [5, 0, 0]
    for rule in ({"result": "U1", "node": 21}, {"result": "PEEQ", "element": 7}):
        with pytest.raises(ValueError, match="not printed for"):
            read(**rule)


def test_integration_points_that_are_zero_in_every_element(printed):
    rows = "5 1 4.0", "5 2 4.0"
    read = printed(increment() + elements("CPS4", "PEEQ", *rows), PART.replace("T2D2", "CPS4"))
    assert [read("PEEQ", reduce="mean"), read("PEEQ", element=5, reduce="min")] == [1, 0]
    read = printed(increment() + elements("CPS6", "PEEQ", *rows), PART.replace("T2D2", "CPS6"))
    assert [read("PEEQ", reduce="max"), read("PEEQ", reduce="min")] == [4, 0]
    for rule in ({"reduce": "mean"}, {"element": 5, "reduce": "min"}):
        with pytest.raises(ValueError, match="might be wrong"):
            read("PEEQ", **rule)


def test_a_zero_in_one_of_two_split_tables_is_no_row_of_zeros(printed):
    along = nodes("ALL", "U1", "10 3.0", "30 3.0", "MAXIMUM 3.0", "MINIMUM 0.0")
    across = nodes("ALL", "U2", "10 4.0", "20 -2.0", "30 4.0", "MAXIMUM 4.0", "MINIMUM -2.0")
    read = printed(increment() + along + across, PART)
    assert [read("U", reduce="min"), read("U", reduce="mean")] == [2, 4]


def test_without_the_deck_the_summary_tells_of_zeros(printed):
    rows = "1 1.0 -5.0", "3 2.0 -6.0"
    read = printed(
        increment()
        + nodes("ALL", "U1 U2", *rows, "MAXIMUM 2.0 0.000", "AT NODE 3 2", "MINIMUM 0.000 -6.0")
    )
    assert [read("U2", reduce="max"), read("U1", reduce="min")] == [0, 0]
    with pytest.raises(ValueError, match="`mean` might be wrong"):
        read("U1", reduce="mean")
    read = printed(
        increment() + nodes("ALL", "U1 U2", *rows, "MAXIMUM 2.0 -5.0", "MINIMUM 1.0 -6.0")
    )
    assert [read("U2", reduce="max"), read("U1", reduce="mean")] == [-5, 1.5]
    read = printed(increment() + nodes("ALL", "U1 U2", *rows))
    assert read("U2", reduce="min") == -6
    with pytest.raises(ValueError, match="`max` might be wrong"):
        read("U2", reduce="max")


def test_split_tables_are_joined_and_an_invariant_needs_all_of_them(printed):
    normal = elements("C3D8R", "S11 S22 S33", "1 1 4.0 0.0 0.0")
    shear = elements("C3D8R", "S12 S13 S23", "1 1 0.0 0.0 1.0", "2 1 3.0 0.0 0.0")
    read = printed(increment() + normal + shear)
    assert [read("MISES", element=n) ** 2 for n in (1, 2)] == pytest.approx([16 + 3, 27])
    read = printed(increment() + normal + nodes("", "U1 U2", "1 3.0 4.0"))
    for result, absent in (("MISES", "S12, S13, S23"), ("SP3", "S12"), ("U", "U3")):
        with pytest.raises(ValueError, match=f"lacks {absent}"):
            read(result, reduce="max")


def test_a_table_goes_on_over_a_page(printed):
    page = (
        "1\n\n   Abaqus 2020\n   2 bars     STEP    1  INCREMENT    1\n\n NODE FOOT-  RF1\n NOTE\n"
    )
    assert (
        printed(increment() + nodes("ALL", "RF1", "10 1.0", page, "20 2.0"), PART)(
            "RF1", reduce="sum"
        )
        == 3
    )


def test_sets_of_an_assembly(printed):
    names = ["ASSEMBLY_LEFT_TIP", "ASSEMBLY_RIGHT_2_TIP", "ASSEMBLY_WING_END"]
    read = printed(
        increment() + "".join(nodes(n, "U1", f"{v} {v}.0") for v, n in enumerate(names, 1)),
        ASSEMBLY,
    )
    assert [read("U1", set="Left.Tip"), read("U1", set="TIP", instance="right_2")] == [1, 2]
    assert read("U1", set="wing_end") == 3
    with pytest.raises(ValueError, match="give its `instance`"):
        read("U1", set="TIP")
    with pytest.raises(ValueError, match="not for the set END"):
        read("U1", set="END")


def test_an_assembly_renumbers_its_nodes(printed):
    text = increment() + nodes("", "U1", "2 0.5", "3 1.0", "6 2.0")
    read = printed(text, ASSEMBLY)
    assert read("U1", reduce="mean") == pytest.approx(3.5 / 6)
    with pytest.raises(ValueError, match="ABAQUS's own numbers"):
        read("U1", node=3)
    read = printed(MAPS + text, ASSEMBLY)
    assert [read("U1", node=n, instance="Right_2") for n in (20, 30)] == [0, 2]
    with pytest.raises(ValueError, match="in each of LEFT, RIGHT_2"):
        read("U1", node=30)


def test_steps_modes_energies_and_the_load_factor(printed):
    riks = (
        "\n INCREMENT     1 SUMMARY\n CURRENT LOAD PROPORTIONALITY FACTOR  {}\n"
        " TOTAL ARC LENGTH {}, INCREMENT OF ARC LENGTH 0.1\n"
    ).format
    modes = (
        "\n E I G E N V A L U E    O U T P U T\n\n"
        " MODE NO  EIGENVALUE  FREQUENCY  GENERALIZED MASS\n"
        " (RAD/TIME) (CYCLES/TIME)\n\n"
        " 1*  1.0E-12 1.0E-06 1.59155E-07 1.0\n 2  3947.8 62.832 10.000 1.0\n"
    )
    read = printed(
        step(1)
        + increment()
        + " APPROXIMATE ENERGY TOTALS\n RECOVERABLE STRAIN ENERGY   0.25\n"
        + " KINETIC ENERGY   0.00\n"
        + nodes("TIP", "U1 V1", "30 1.0 7.0")
        + step(2)
        + riks(1.5, 0.1)
        + nodes("TIP", "U1", "30 2.0")
        + riks(1.2, 0.2)
        + nodes("TIP", "U1", "30 3.0")
        + step(3, "CALCULATION OF EIGENVALUES")
        + modes
        + nodes("TIP", "U1", "30 9.0")
        + step(4, "BUCKLING LOAD PREDICTION")
        + "\n MODE NO      EIGENVALUE\n\n 1  -4.5\n",
        PART + "*STEP, NAME=Preload\n*STATIC\n*END STEP\n",
    )
    assert [read("U1"), read("U1", step="preload"), read("U1", step=2, time=0.1)] == [3, 1, 2]
    assert [read("LPF"), read("LPF", time="all", reduce="max")] == [1.2, 1.5]
    assert [read("ALLSE", step=1), read("ALLKE", step=1), read("V1", step=1)] == [0.25, 0, 7]
    assert [read("FREQUENCY", curve=True), read("BUCKLING")] == [[1.59155e-7, 10], -4.5]
    with pytest.raises(ValueError, match="ran to step 2"):
        read("V1")
    with pytest.raises(ValueError, match="mode shape"):
        read("U1", step=3)


def test_a_harmonic_step_has_two_lines_to_a_node(printed):
    rows = "10 3.0", "10 SSD 4.0", "20 -3.0", "20 SSD -3.0"
    frequency = "\n INCREMENT NUMBER     1 AT FREQUENCY (CYCLES/TIME) =   50.0\n"
    read = printed(step(1, "STEADY STATE ANALYSIS") + frequency + nodes("ALL", "RF1", *rows), PART)
    assert [read("RF1", node=10, time=50.0), read("RF1", reduce="sum")] == [5, 1]
    assert read("RF1", node=20, part="phase") == -135


def test_what_is_not_understood_is_refused(printed):
    with pytest.raises(ValueError, match="does not match"):
        printed(increment() + nodes("ALL", "U1 U2", "10 1.0"))("U1", reduce="absmax")
    with pytest.raises(ValueError, match="load cases"):
        printed(increment() + nodes("TIP", "U1", "30 1.0") + nodes("TIP", "U1", "30 2.0"))("U1")
    with pytest.raises(ValueError, match="random response"):
        printed(step(1, "RANDOM RESPONSE") + increment() + nodes("TIP", "U1", "30 1.0"))("U1")


def test_explicit_is_sent_to_its_database_before_any_run(tmp_path):
    (tmp_path / "a.inp").write_text("*STEP\n*DYNAMIC, EXPLICIT\n, {{ a }}\n*END STEP\n")
    with pytest.raises(StudyError, match="add `file: job.odb`"):
        make_model(tmp_path, {"type": "abaqus", "deck": "a.inp", "outputs": {"u": {"result": "U"}}})


def abaqus_runs(folder, texts, rule):
    for number, text in enumerate(texts):
        (folder / f"{number}.dat").write_text(f"Abaqus 2020\n{step(1)}{text}")
    script = Script(folder, COPY)
    points = np.column_stack([np.arange(len(texts)), np.zeros(len(texts))])
    runs = script.store(outputs={"y": rule}).run(points)
    assert not runs.failed.any()
    return runs


def test_rows_of_zeros_that_abaqus_leaves_out_are_put_back_by_label(tmp_path):
    tables = [("1  3.0  4.0", "2  1.0  0.0"), ("2  0.0  2.0", "3  6.0  8.0"), ()]
    texts = [increment() + nodes("TOP", "U1  U2", *own) for own in tables]
    field = checked_field(abaqus_runs(tmp_path, texts, {"result": "U1", "reduce": "absmax"}), "y")
    assert field.kept.all() and field.places["labels"].tolist() == [1, 2, 3]
    assert field.values[..., 0].tolist() == [[3, 1, 0], [0, 0, 6], [0, 0, 0]]


def test_rows_that_abaqus_leaves_out_at_some_increments(tmp_path):
    text = increment(1.0) + nodes("TOP", "U1", "2  1.0") + increment(2.0)
    text += nodes("TOP", "U1", "1  -5.0", "2  2.0")
    rule = {"result": "U1", "reduce": "absmax", "time": "all"}
    field = checked_field(abaqus_runs(tmp_path, [text], rule), "y")
    assert field.values.ravel().tolist() == [0, 1, -5, 2]
    assert field.places["labels"].tolist() == [1, 2, 1, 2]
    assert field.places["times"].tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize(("printed", "name"), [("5.292", "MISES"), ("9.0", "")])
def test_a_printed_invariant_gives_way_only_to_components_that_agree(tmp_path, printed, name):
    text = increment() + elements("CPS3", "S11  S22  S12  MISES", f"1  1  4.0  0.0  2.0  {printed}")
    field = checked_field(
        abaqus_runs(tmp_path, [text], {"result": "MISES", "reduce": "max"}), "y", rel=1e-3
    )
    assert field.kept.all() and field.invariant == name


@pytest.mark.parametrize("curve", [True, 2])
def test_a_curve_of_a_declared_count_goes_by_position_and_says_so(tmp_path, curve):
    def history(*times):
        return "".join(increment(t) + nodes("TOP", "U1", f"1  {t * t}") for t in times)

    rule = {"result": "U1", "node": 1, "time": "all", "curve": curve}
    runs = abaqus_runs(tmp_path, [history(1.0, 3.0), history(2.0, 3.0)], rule)
    (caution,) = Script(tmp_path, COPY).store(outputs={"y": rule}).cautions(runs.inputs)
    assert runs.outputs["y"].tolist() == [[1 if curve == 2 else 5, 9], [4, 9]]
    assert ("value by value" if curve == 2 else "cut to") in caution
