import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from hybriduq.common.errors import StudyError
from hybriduq.tables import read_table, sheets, write_table
from hybriduq.tables.numbers import parse_number

PLAIN = "run,load,größe\n1,1234.5,0.25\n2,1100.25,-1e-3\n"
EXPECTED = {"load": [1234.5, 1100.25], "größe": [0.25, -0.001]}
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, columns=tuple(EXPECTED)):
    path = tmp_path / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return {name: values.tolist() for name, values in read_table(path, columns).items()}


def workbook(path, **pages):
    book = Workbook()
    book.remove(book.active)
    for title, rows in pages.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


SAVED = {
    "mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-le"),
    "windows-1252": PLAIN.encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "decomposed accents": PLAIN.replace("ö", "o\u0308"),
    "capitals": PLAIN.replace("load", " LOAD "),
    "unit in the header": PLAIN.replace("load", "Load [kN]"),
    "row of units": PLAIN.replace("größe\n", "größe\n-,N/mm2,1/s\n"),
    "title": "Rig 4, March\n\n" + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n\n,,\n"),
    "decimal commas": GERMAN,
    "excel's separator line": "sep=;\n" + GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands commas": PLAIN.replace("1234.5", '"1,234.5"'),
    "mixed marks": GERMAN.replace("0,25\n", "0.25\n"),
    "fortran": PLAIN.replace("1e-3", "1.0D-03"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_the_way_a_table_is_saved_does_not_matter(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("laod,x\n1,2\n", "no column `load`; did you mean `laod`"),
        ("load,load\n1,2\n", "several columns"),
        ("load,x\n1,2\nabout 3,4\n", "line 3, column `load`: `about 3` is not a finite number"),
        ("load\nca. 3\n4\n", "line 2, column `load`"),
        ("load\n#DIV/0!\n4\n", "not a finite number"),
        ("load\n1e999\n", "not a finite number"),
        ("load\n10³\n", "not a finite number"),
        ("load\n1,234\n2,345\n", "may mean 1.234 or 1234"),
        ("load;x\n1.234;2\n", "may mean 1.234 or 1234"),
        ("load;x\n1,5;2\n2.5;3\n1,250;4\n", "may mean 1.250 or 1250"),
        ("load,x\n1,5,2,5\n", "more cells than the header"),
        ("run,load\n1,2\n2,4\nMean,3\n", "is a summary"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        (b"PK\x03\x04 cut short", "not a whole workbook"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(StudyError, match=message):
        read(tmp_path, content, ["load"])


def test_one_column_with_decimal_commas_under_a_title_of_the_same_name(tmp_path):
    assert read(tmp_path, "load\n\nload\n1,5\n2,250\n", ["load"]) == {"load": [1.5, 2.25]}


def test_an_exact_header_beats_another_letter_case(tmp_path):
    assert read(tmp_path, "e,E\n1,2\n", ["E", "e"]) == {"E": [2], "e": [1]}
    with pytest.raises(StudyError, match="no column `E`"):
        read(tmp_path, "e,x\n1,2\n", ["E", "e"])


def test_optional_columns_are_returned_if_present(tmp_path):
    (tmp_path / "data.csv").write_text("a,b\n1,2\n")
    assert list(read_table(tmp_path / "data.csv", ["a"], optional=["b", "c"])) == ["a", "b"]


def test_an_empty_cell_keeps_its_row(tmp_path):
    table = read(tmp_path, "a,b\n1,\n2\n3,n/a\n4,5\n", ["a", "b"])
    assert table["a"] == [1, 2, 3, 4]
    assert np.isnan(table["b"]).tolist() == [True, True, True, False]


def test_a_workbook_is_searched_for_the_columns(tmp_path):
    rows = [["Rig 4"], [], [None, "Load"], [None, 1.5], [], [None, "2,25"]]
    path = workbook(tmp_path / "a.xlsx", notes=[["nothing"]], tests=rows)
    assert read_table(path, ["load"])["load"].tolist() == [1.5, 2.25]


def test_a_workbook_with_a_choice_of_sheets_asks_for_one(tmp_path):
    path = workbook(tmp_path / "a.xlsx", old=[["load"], [1]], new=[["load"], [2]])
    with pytest.raises(StudyError, match="name one with `sheet`"):
        read_table(path, ["load"])
    assert read_table(path, ["load"], "New")["load"].tolist() == [2]


def test_a_formula_with_no_result_is_not_taken_for_an_empty_cell(tmp_path):
    path = workbook(tmp_path / "a.xlsx", tests=[["load"], [1], ["=A2*2"]])
    with pytest.raises(StudyError, match="row 3, column `load`.*never calculated"):
        read_table(path, ["load"])


def test_a_table_past_the_limit_is_refused(tmp_path):
    with pytest.raises(StudyError, match="over the limit"):
        read(tmp_path, "load\n" + "1\n" * sheets.MAX_ROWS, ["load"])


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_is_read_exactly_with_either_mark(value):
    assert parse_number(repr(value), ".") == value
    assert parse_number(repr(value).replace(".", ","), ",") == value


def test_written_text_stays_text_and_numbers_stay_exact(tmp_path):
    path = tmp_path / "out.csv"
    write_table(path, {"=µ": ["=1+1", "-x", 'a,"b"'], "y": [np.float64(-1 / 3), None, math.nan]})
    rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    assert rows == [["'=µ", "y"], ["'=1+1", repr(-1 / 3)], ["'-x", ""], ['a,"b"', ""]]
