"""The mesh that an output's nodes or elements belong to."""

from pathlib import Path

from hybriduq.common import Array, Tree
from hybriduq.solvers.external.keywords import read_cards
from hybriduq.solvers.external.model import CommandModel
from hybriduq.solvers.external.templates import plain_text
from hybriduq.solvers.geometry.deck import deck_grid
from hybriduq.solvers.geometry.frd import frd_grid
from hybriduq.solvers.geometry.grid import NoGeometry


def find_mesh(
    model: CommandModel, output: str, sites: Tree, nominal: Array, folder: Path
) -> tuple[Tree, list[str]]:
    """As `Grid.carrying`, for the `entity`, `labels` and any `instances` of the `sites`.

    The deck is filled in with the `nominal` inputs. What it does not hold is taken from a run's
    `folder`: a mesher's files, or the nodes that CalculiX adds to expand shells and beams.
    """
    entity, labels = sites["entity"], sites["labels"].tolist()
    members = list(zip(map(str, sites.get("instances", [""] * len(labels))), labels))
    result, staged = Path(model.rules[output]["file"]), model.staged(nominal[model.positions])

    def source(name: str) -> str | None:
        kept = folder / name
        return staged(name) or (plain_text(kept.read_bytes()) if kept.is_file() else None)

    try:
        cards = read_cards(result.with_suffix(".inp").as_posix(), source)
        return deck_grid(cards).carrying(entity, members)
    except NoGeometry as reason:
        frd = folder / result.with_suffix(".frd")
        if not frd.is_file():
            remedy = "; if the run writes its mesh, name that file under `keep`"
            written = not cards or result.suffix == ".frd"
            raise NoGeometry(f"{reason}{remedy * written}") from None
    with frd.open(encoding="latin-1") as lines:
        return frd_grid(lines).carrying(entity, members)
