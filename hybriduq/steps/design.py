"""Choose the first runs, given those already stored."""

from hybriduq.steps.misread import revisions
from hybriduq.steps.workspace import Workspace
from hybriduq.store.hdf5 import write_tree
from hybriduq.store.rounds import data_to_tree


def design(workspace: Workspace) -> None:
    study = workspace.study
    nominal = study.problem.space.nominal
    stored = {key: store.stored(nominal, "numbers") for key, store in workspace.stores.items()}
    for fidelity, runs in stored.items():
        # Failures alone speak of a broken set-up, which may since have been mended.
        if len(runs) and runs.failed.all() and fidelity not in workspace.tables:
            workspace.stores[fidelity].forget_failures()
            stored[fidelity] = runs.succeeded()
    adopted = study.method.adopt(study.problem, stored)
    adopted = {key: workspace.stores[key].complete(own, "curves") for key, own in adopted.items()}
    budgets = {str(key): facts.budget for key, facts in study.problem.models.items()}
    if not workspace.proposing:
        budgets |= {key: len(adopted[key]) for key in workspace.tables if len(adopted[key])}
    tree = {
        **workspace.header,
        "models": {fidelity: model.to_tree() for fidelity, model in study.models.items()},
        "budgets": budgets,
        "revisions": revisions(study.models.values()),
        "runs": data_to_tree(adopted),
        "proposal": study.method.design(workspace.with_budgets(budgets), adopted),
    }
    write_tree(workspace.rounds.design, tree, workspace.provenance)
