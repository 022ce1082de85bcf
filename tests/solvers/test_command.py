import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model_kit import Script, make_model, make_store

from hybriduq.common.errors import RunError, StudyError
from hybriduq.solvers.external.model import LICENCE_TROUBLE
from hybriduq.solvers.external.numbers import format_number, parse_number
from hybriduq.solvers.external.readers import Reader

POINT = np.array([[1.5, 10.0]])


def copying(folder, template, **settings):
    (folder / "deck").write_bytes(template)
    return {
        "type": "command",
        "command": "sh -c 'echo 1 > y'",
        "templates": {"in/deck": "deck"},
        "outputs": {"y": {"file": "y"}},
        **settings,
    }


def rendered(folder, template, **settings):
    store = make_store(folder, copying(folder, template, **settings))
    assert not store.run(POINT).failed.any()
    return next(store.folder.glob("*/*/in/deck")).read_bytes()


@given(st.floats(allow_nan=False, allow_infinity=False, min_value=-1e308, max_value=1e308))
def test_a_number_fits_twenty_characters_with_thirteen_digits(value):
    text = format_number(value)
    assert len(text) <= 20 and "." in text
    assert float(text) == pytest.approx(value, rel=1e-12, abs=0)


def test_fortran_numbers():
    texts = ["1.0D+03", "1.5-100", "-.5d1", "2.+101", " 7 "]
    assert list(map(parse_number, texts)) == [1e3, 1.5e-100, -5, 2e101, 7]
    with pytest.raises(ValueError, match="not a number"):
        parse_number("1-2")


def test_placeholders(tmp_path):
    template = b"{{a}} {{ a:7.3f }} {{ b:d }} {{ r + 1 }} {{ a : %.1e }} {{ run.threads }} {x}"
    settings = {"define": {"r": "b / 4"}, "resources": {"threads": 2}}
    assert rendered(tmp_path, template, **settings) == b"1.5   1.500 10 3.5 1.5e+00 2 {x}"


def test_other_delimiters(tmp_path):
    assert rendered(tmp_path, b"{{1 2}} @a@ @b@", delimiters=["@", "@"]) == b"{{1 2}} 1.5 10.0"


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "shift_jis"])
def test_all_other_bytes_pass_through(tmp_path, encoding):
    text = "** 20 °C ±1\r\n{{ a }},\r\nlast\rline\n"
    expected = text.replace("{{ a }}", "1.5").encode(encoding)
    assert rendered(tmp_path, text.encode(encoding)) == expected


@pytest.mark.parametrize(
    ("template", "settings", "message"),
    [
        (b"\n{{ A }}", {}, "deck:2: .*did you mean `a`"),
        (b"{{ a:q }}", {}, "not a number format"),
        (b"{{ a }} {{ b }\n", {}, "not closed"),
        (b"{{1 2}}", {}, "delimiters"),
        (b"none", {}, "no variable reaches"),
        (b"{{ a }}", {"command": ["echo", "{{ c }}"]}, "unknown variable `c`"),
        (b"{{ a }}", {"command": "python absent.py"}, "`absent.py` does not exist"),
        (b"{{ a }}", {"files": ["absent"]}, "`absent` does not exist"),
        (b"{{ a }}", {"files": {"y": "deck"}}, "old result"),
        (b"{{ a }}", {"templates": {"../deck": "deck"}}, "outside the run's folder"),
    ],
)
def test_refusals(tmp_path, template, settings, message):
    with pytest.raises(StudyError, match=message):
        make_model(tmp_path, copying(tmp_path, template, **settings))


def test_a_missing_program_is_named(tmp_path):
    make_model(tmp_path, Script(tmp_path).settings()).check_available()
    model = make_model(tmp_path, copying(tmp_path, b"{{ a }}", command=["no-such-solver"]))
    with pytest.raises(RunError, match="`no-such-solver` was not found"):
        model.check_available()


@pytest.mark.parametrize(
    ("word", "files"),
    [("s.py", ["sub/s.py"]), ("sub/s.py", ["sub/s.py"]), ("sub/s.py", ["sub"]), ("sub/s.py", [])],
)
def test_a_script_is_found_and_hashed_however_it_is_named(tmp_path, word, files):
    (tmp_path / "sub").mkdir()
    settings = {"type": "command", "command": ["python", word, "{{ a }}"], "outputs": ["y"]}
    for factor in (2, 3):
        (tmp_path / "sub/s.py").write_text(f"import sys; print({factor} * float(sys.argv[1]))")
        store = make_store(tmp_path, settings | {"files": files})
        assert store.run(POINT).outputs["y"] == [1.5 * factor]


@pytest.mark.parametrize("files", [[], ["solve"]])
def test_an_executable_beside_the_study(tmp_path, files):
    (tmp_path / "solve").write_text("#!/bin/sh\necho $1")
    (tmp_path / "solve").chmod(0o755)
    settings = {"type": "command", "command": "./solve {{ a }}", "files": files, "outputs": ["y"]}
    store = make_store(tmp_path, settings)
    store.model.check_available()
    assert store.run(POINT).outputs["y"] == [1.5]


@pytest.mark.parametrize(
    ("content", "rule", "expected"),
    [
        ("u = 1.0D+03\r\nu = -2.0D+03\r\n", {"regex": r"^u = (\S+)$"}, -2000),
        ("u = 1, u = -2, u = 0", {"regex": r"u = (\S+)", "reduce": "absmax"}, 2),
        (json.dumps({"r": {"s": [1, 5]}}), {"key": "r.s.1"}, 5),
        (json.dumps({"r.s": [1, 5]}), {"key": "r.s", "curve": True}, [1, 5]),
        ('Title\nt,"Tip drift"\ns,mm\n0,4\n1,3\n', {"column": "tip drift", "reduce": "max"}, 4),
        ("t;u\n0;1,5\n1;2,5\n", {"column": "u", "reduce": "min"}, 1.5),
        ("# t u\n0 1\n1 2\n", {"column": "u"}, 2),
        ("0 1\n1 2\n", {"column": 2, "curve": True}, [1, 2]),
        (" 1.5-100\n", {}, 1.5e-100),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_readers(tmp_path, content, rule, expected, encoding):
    (tmp_path / "out").write_bytes(content.encode(encoding))
    assert Reader(tmp_path).read({"file": "out", **rule}).tolist() == expected


@pytest.mark.parametrize(
    ("content", "rule", "message"),
    [
        ("", {}, "no numbers"),
        ("1 2", {}, "found 2 values"),
        ('{"u": 1}', {"key": "v"}, "no `v`.*it has u"),
        ('{"u": null}', {"key": "u"}, "not a number"),
        ("t,u\n0,1\n1,\n", {"column": "u"}, "not a number"),
        ("0 1\n1\n", {"column": 2}, "fewer than 2"),
    ],
)
def test_unreadable_values(tmp_path, content, rule, message):
    (tmp_path / "out").write_text(content)
    with pytest.raises(ValueError, match=message):
        Reader(tmp_path).read({"file": "out", **rule})


@pytest.mark.parametrize(
    ("line", "trouble"),
    [
        ("FlexNet Licensing error:-15,570", True),
        ("ANSYS LICENSE MANAGER ERROR: could not connect", True),
        ("Error: no licence available", True),
        ("Unable to checkout a license", True),
        ("Abaqus License Manager checked out the following licenses:", False),
        ("Free software: no license required", False),
        ("GNU General Public License. Error: diverged", False),
    ],
)
def test_licence_trouble_is_told_from_a_banner(line, trouble):
    assert bool(re.search(LICENCE_TROUBLE, line)) == trouble
