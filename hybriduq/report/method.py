"""How the answer was found, whose methods those are, and what is needed to repeat it."""

from typing import Any

from hybriduq.common.arrays import Tree
from hybriduq.report.blocks import Part, Table

PAPERS = {
    "akem": "Y.-L. Chen, Y. Shi, H.-Z. Huang, D. Sun and M. Beer. Uncertainty analysis of "
    "structural output with closed-form expression based on surrogate model.",
    "cokriging": "J. Liu, Y. Shi, C. Ding and M. Beer. Hybrid uncertainty propagation based on "
    "multi-fidelity surrogate model.",
    "pod": "L. Li and Z. Chang. Efficient uncertainty analysis method for structures with hybrid "
    "uncertainty based on reduced-order model.",
    "sparse": "Z. Liu, Y. Lyu, G. Sa and J. Tan. Reliability measure approach considering mixture "
    "uncertainties under insufficient input data. Journal of Zhejiang University-SCIENCE A "
    "24(2), 146–161, 2023. doi:10.1631/jzus.A2200300",
    "chance": "S. Zhou, J. Zhang, L. You and Q. Zhang. Uncertainty propagation in structural "
    "reliability with implicit limit state functions under aleatory and epistemic uncertainties. "
    "Eksploatacja i Niezawodność – Maintenance and Reliability 23(2), 231–241, 2021. "
    "doi:10.17531/ein.2021.2.3",
}
METHODS = {
    "auto": "A kriging surrogate, whose form is chosen from the runs, stands in for the solver. "
    "Each round adds the runs that most narrow the error bands of the results asked for, until "
    "they meet their tolerances or the budget ends.",
    "akem": "Adaptive kriging in standard normal space gives the mean and the variance in closed "
    "form. One run is added a round.",
    "cokriging_aei": "Co-kriging joins the two fidelities in standard normal space. Each round "
    "adds the run, and the fidelity, of the greatest augmented expected improvement.",
    "pod_kriging": "The same random draws are run at a few values of the partly known inputs. "
    "Proper orthogonal decomposition and kriging carry these snapshots to all other values.",
    "ud_ls": "A quadratic is fitted by least squares to one batch of runs, by default on a uniform "
    "design, and stands in for the solver.",
    "two_level": "An outer loop samples what is not known of the distributions, and an inner loop "
    "samples the inputs for the failure probability under each.",
    "monte_carlo": "The model itself is run, at the same random draws for many values of the "
    "partly known inputs. The error bands are those of sampling.",
}
# The papers behind each method, analysis and kind of input or output.
SOURCES = {
    "auto": ["akem", "cokriging"],
    "akem": ["akem"],
    "cokriging_aei": ["cokriging"],
    "pod_kriging": ["pod"],
    "curve": ["pod"],
    "ud_ls": ["chance"],
    "chance": ["chance"],
    "uncertain_normal": ["chance"],
    "uncertain_linear": ["chance"],
    "two_level": ["sparse"],
    "conservativeness": ["sparse"],
    "sparse": ["sparse"],
}


def method(results: Tree) -> Part:
    study = results["study"]
    name = study["method"]["name"]
    settings = _settings(study["method"] | {"name": None})
    facts = [["Method", f"{name}; {settings}" if settings else name]]
    facts += [
        [key.replace("_", " ").capitalize(), _settings(own) or "the defaults"]
        for key, own in study["analyses"].items()
        if own is not None
    ]
    part = Part(
        notes=[METHODS[name]] if name in METHODS else [], tables=[Table("Settings", [], facts)]
    )
    used = [name, *(about["kind"] for about in results["variables"].values())]
    for about in results["outputs"].values():
        used += [*about["findings"], *["curve"] * about["curve"]]
    if papers := dict.fromkeys(paper for key in used for paper in SOURCES.get(key, [])):
        rows = [[f"[{index}]", PAPERS[paper]] for index, paper in enumerate(papers, 1)]
        part.tables.append(Table("This analysis builds on", [], rows))
    return part


def provenance(results: Tree) -> Part:
    study, origin = results["study"], results["provenance"]
    facts = [
        ["Study", study["file"] or "given in Python"],
        ["Hash of the study", origin["study_hash"]],
        *(
            [f"Hash of the {key} model", own["fingerprint"]]
            for key, own in results["models"].items()
        ),
        ["Seed", str(study["seed"])],
        ["Written", origin["written"]],
        ["Platform", origin["platform"]],
        ["Versions", ", ".join(f"{name} {own}" for name, own in origin["versions"].items())],
    ]
    listings = [("The study", study["text"])] if study["text"] else []
    return Part(tables=[Table("", [], facts)], listings=listings)


def _settings(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_nested, value))}]"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_nested(own)}" for key, own in value.items() if own is not None)
    return str(value).lower() if isinstance(value, bool) else str(value)


def _nested(value: Any) -> str:
    return f"{{{_settings(value)}}}" if isinstance(value, dict) else _settings(value)
