import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybriduq.common.errors import StudyError
from hybriduq.study.document import MAX_BYTES, parse_document
from hybriduq.study.load import load_study

STUDY = """\
name: Träger
variables:
  E: {type: lognormal, mean: 2.1e11, std: 1e9, unit: N/m²}
  on: {type: normal, mean: {type: interval, lower: 1e-3, upper: 2}, std: 0.1}
  N: {type: constant, value: 3}
  lambda: {type: fuzzy, points: [1, 2, 3]}
models:
  high:
    type: expression
    outputs: {y: "on * N * lambda / E"}
analyses:
  pbox: {}
method: monte_carlo
"""


def load(tmp_path, content=STUDY):
    path = tmp_path / "beam.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_study(path)


def test_defaults(tmp_path):
    study = load(tmp_path, STUDY[STUDY.index("variables") : STUDY.index("analyses")])
    problem = study.problem
    assert (study.name, study.method.name, problem.batch, problem.seed) == ("beam", "auto", 4, 1)
    assert list(problem.analyses) == ["moments"]
    assert problem.models["high"].budget == study.method.default_budget(problem.space)


def test_yaml_is_read_as_version_1_2(tmp_path):
    space = load(tmp_path).problem.space
    assert space.names == ("E", "on", "N", "lambda")
    assert space.box()[0][0] == 0.001
    data = parse_document("[2.1e11, 1e-3, 010, no, 1:30, '1', ~, true]").data
    assert data == [2.1e11, 0.001, 10, "no", "1:30", "1", None, True]


SAVED = {
    "mark": STUDY.encode("utf-8-sig"),
    "utf-16": STUDY.encode("utf-16"),
    "windows-1252": STUDY.encode("cp1252"),
    "one stray byte": STUDY.encode().replace("ä".encode(), b"\xe4"),
    "crlf": STUDY.replace("\n", "\r\n"),
    "code fence": f"```yaml\n{STUDY}```\n",
    "no-break spaces": STUDY.replace(": ", ":\xa0").replace("  ", "\xa0\xa0"),
    "letter case": STUDY.replace("lognormal", "Log-Normal").replace("interval", "INTERVAL"),
    "names' case": STUDY.replace("monte_carlo", "Monte Carlo").replace("pbox", "P-box"),
    "comments": f"---\n# first try\n{STUDY}",
    "empty settings": STUDY.replace("pbox: {}", "pbox:"),
    "list of analyses": STUDY.replace("\n  pbox: {}", " [pbox]"),
    "long form": STUDY.replace("monte_carlo", "{name: monte_carlo}"),
    "defaults written out": STUDY + "seed: 1\nbatch: 4\n",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_the_way_a_study_is_saved_does_not_matter(tmp_path, content):
    assert load(tmp_path, content).hash == load(tmp_path).hash


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("std: 1e9", "sdt: 1e9", "3: variables.E.sdt: unknown key; did you mean `std`?"),
        ("lognormal", "lognorml", "3: variables.E.type: unknown type `lognorml`; did you mean `l"),
        ("lower", "lowr", "4: variables.on.mean.lowr: unknown key; did you mean `lower`?"),
        ("interval", "intervall", "4: variables.on.mean.type: unknown type `intervall`; did you"),
        ("type: constant, ", "", "5: variables.N: `type` is missing; choose from"),
        (", value: 3", "", "5: variables.N: `value` is missing"),
        ("value: 3", "value: 3,5", "5: variables.N.5: this looks like the end of a number"),
        ("value: 3", "value:3", "5: variables.N.value:3: this is no `key: value` pair"),
        ("value: 3", "value: 3 kN", "5: variables.N.value: expected a number; found `3 kN`"),
        ("value: 3", "value: .nan", "5: variables.N.value: expected a finite number"),
        ("value: 3", "value: true", "5: variables.N.value: expected a number"),
        ("{type: constant, value: 3}", "3", "5: variables.N: expected keys with values"),
        ("[1, 2, 3]", "[1, x, 3]", "6: variables.lambda.points[1]: expected a number"),
        ("[1, 2, 3]", "[1,5, 2, 2,5]", "6: variables.lambda.points: these may be decimal commas"),
        ("[1, 2, 3]", "[3, 2, 1]", "6: variables.lambda.points: the points must be in rising"),
        ("  N:", "  E:", "5: variables.E: duplicate key, first given on line 3"),
        ("  N:", "  2 N:", "5: variables.2 N: a variable's name holds only"),
        ("variables", "varaibles", "2: varaibles: unknown key; did you mean `variables`?"),
        ("    type: e", "\ttype: e", "9: not valid YAML"),
        ("value: 3}", "value: 3", "5: not valid YAML"),
        ("/ E", "/ F", "10: models.high.outputs.y"),
        ("pbox: {}", "sobel: {}", "12: analyses.sobel: unknown analysis `sobel`; did you mean"),
        ("pbox: {}", "pbox: {quantile: []}", "12: analyses.pbox.quantile: unknown key; did you"),
        ("pbox: {}", "pbox: {density_at: [{x: 1}]}", "12: analyses.pbox.density_at[0].x: "),
        ("monte_carlo", "montecarl", "13: method: unknown method `montecarl`; did you mean"),
        ("monte_carlo", "{name: monte_carlo, sampler: sobal}", "13: method.sampler: unknown choi"),
        ("monte_carlo", "monte_carlo\nbatch: 0", "14: batch: must be at least 1; found `0`"),
        ("monte_carlo", "monte_carlo\nbudget: {high: 3}", "14: budget.high: "),
        ("monte_carlo", "monte_carlo\n---\nseed: 2", "15: a second document"),
        ("Träger", "!!python/name:os.getcwd x", "1: name: a study takes no tag"),
    ],
)
def test_an_error_names_file_line_place_and_cause(tmp_path, old, new, message):
    with pytest.raises(StudyError) as caught:
        load(tmp_path, STUDY.replace(old, new))
    assert str(caught.value).startswith(f"{tmp_path / 'beam.yaml'}:{message}")


def test_a_key_that_shares_its_name_with_the_type_is_placed_rightly(tmp_path):
    model = "type: command\n    command: [solver]\n    timeout: soon\n    outputs: {y: {file: y}}"
    text = STUDY.replace('type: expression\n    outputs: {y: "on * N * lambda / E"}', model)
    with pytest.raises(StudyError, match=r":11: models.high.timeout: expected a number"):
        load(tmp_path, text)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))
REFUSED = {
    "limit of 256 KiB": "#" * (MAX_BYTES + 1),
    "limit of 20 levels": "a: " + "[" * 5000,
    "aliases written out": BOMB,
    "no `&a` ends before": "a: &a [*a]",
    "line 1 is neither Unicode nor": STUDY.replace("Träger", "Балка").encode("cp1251", "replace"),
    "the file is empty": "# nothing yet\n",
    "not a study": "just words",
    "not text": b"\x89HDF\0\0\1\2",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_no_study_or_past_a_limit_is_refused(tmp_path, message):
    with pytest.raises(StudyError, match=message):
        load(tmp_path, REFUSED[message])


@given(st.text("ab1.:,-&*!<{}[]'\"#|?% \n\t", max_size=30))
def test_any_text_is_read_or_refused_at_a_line(text):
    try:
        parse_document(text)
    except StudyError as error:
        assert 1 <= error.line <= text.count("\n") + 1


def test_aliases_and_merges_are_written_out():
    data = parse_document("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\nc: *a").data
    assert data == {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}, "c": {"x": 1, "y": 2}}


def test_a_name_is_any_text_but_never_a_path(tmp_path):
    assert load(tmp_path, STUDY.replace("Träger", "1.10")).name == "1.10"
    study = load(tmp_path, STUDY.replace("Träger", "../<b>"))
    assert (study.name, study.folder_name) == ("../<b>", "__b_")


def test_the_hash_follows_edits_and_data_files_but_not_the_folder(tmp_path):
    text = STUDY.replace("{type: constant, value: 3}", "{type: sparse, data: n.csv}")
    text = text[: text.index("analyses")] + "analyses: {moments: {}}\n"
    text = text.replace("{type: fuzzy, points: [1, 2, 3]}", "{type: constant, value: 1}")
    text = text.replace("moments: {}", "conservativeness: {fails_above: 1, target: 0.01}")
    hashes = []
    for folder, last, extra in [("a", 6, ""), ("b", 6, ""), ("c", 7, ""), ("d", 6, "seed: 2")]:
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "n.csv").write_text(f"N\n1\n2\n3\n4\n5\n{last}\n")
        hashes.append(load(tmp_path / folder, text + extra).hash)
    assert hashes[0] == hashes[1]
    assert len(set(hashes)) == 3


def test_a_dict_is_the_same_study_and_is_left_untouched(tmp_path):
    given = parse_document(STUDY.replace("fuzzy", "Fuzzy")).data
    given["variables"]["lambda"]["points"] = np.array([1, 2, 3])
    study = load_study(given)
    assert study.hash == load(tmp_path).hash == load(tmp_path, study.text).hash
    assert given["variables"]["lambda"]["type"] == "Fuzzy"
    with pytest.raises(StudyError, match="^study: seed: expected a whole number"):
        load_study(given | {"seed": 1.5})


def test_only_the_named_parts_are_imported(tmp_path):
    load(tmp_path)
    code = "import sys, hybriduq.study.load as l; l.load_study(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, tmp_path / "beam.yaml"]).split()
    assert b"hybriduq.analyses.pbox.analysis" in modules
    assert not {
        b"hybriduq.methods.auto.method",
        b"hybriduq.analyses.sensitivity.sobol",
        b"pandas",
    } & set(modules)
