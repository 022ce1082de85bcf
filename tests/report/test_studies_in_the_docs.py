"""Each whole study in the README and the docs that needs no other file runs, on a small budget."""

import re

import pytest
from study.test_shipped_studies import BLOCKS, WHOLE

import hybriduq
from hybriduq.report.contents import sections
from hybriduq.study.document import parse_document

FILE = re.compile(r"\.(?:py|inp|tcl|sh|csv|xlsx|template)\b")


@pytest.mark.parametrize("place", [place for place in WHOLE if not FILE.search(BLOCKS[place])])
def test_it_runs(place, tmp_path):
    study = parse_document(BLOCKS[place]).data
    # The methods that sample a formula need their own, large budgets, and are quick with them.
    if not re.search("monte_carlo|pod_kriging|two_level|ud_ls", str(study.get("method"))):
        study["budget"] = dict.fromkeys(study["models"], len(study["variables"]) + 6)
    result = hybriduq.run(study, tmp_path, report=False, progress=False)
    answered = {name for output in result.summary["outputs"].values() for name in output}
    assert answered >= set(study.get("analyses") or ["moments"])
    assert any(part.statements for section in sections(result.tree) for part in section.parts)
