"""Whether each variable reaches the models, and where."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches

from hybriduq.common import HIGH, Fidelity, StudyError, folded
from hybriduq.solvers.expressions import Scope
from hybriduq.solvers.model import Model
from hybriduq.variables.space import Space

# Beyond this factor, a variable and the value that it replaces are hardly in one unit.
OTHER_UNIT = 20.0
PLACES_SHOWN = 3


def landing_lines(model: Model) -> Iterator[str]:
    landings = model.definition.get("landings", [])
    for name in model.names:
        own = [one for one in landings if one["variable"] == name]
        places = [one["place"] + f" `{one['text']}`" * bool(one["text"]) for one in own]
        if places:
            more = ["..."] * (len(places) > PLACES_SHOWN)
            yield f"{name} -> {'; '.join(places[:PLACES_SHOWN] + more)}"
        elif name in model.inputs and not landings:
            yield f"{name} -> {_PLAIN.get(model.kind, 'the solver')}"


_PLAIN = {"expression": "the formulas", "python": "the function", "table": "the table"}


def reach_warnings(
    space: Space, models: Mapping[Fidelity, Model], derived: Collection[str] = ()
) -> list[str]:
    """A cheaper model may well leave out a variable, and any model one that `derived` reads."""
    warnings = list(_unreached(models[HIGH], derived))
    for fidelity, model in models.items():
        own = [*model.definition.get("warnings", []), *_other_units(space, model)]
        warnings += [f"models.{fidelity}: {text}" for text in own]
    return warnings


def _unreached(model: Model, derived: Collection[str]) -> Iterator[str]:
    landings = model.definition.get("landings", [])
    for name in model.names:
        own = [one for one in landings if one["variable"] == name]
        start = f"`{name}` reaches nothing in models.{HIGH}, so the results ignore it"
        if name not in model.inputs and name in derived:
            # The model may have a value of its own by that name, which the user meant to vary.
            if place := dict(model.definition.get("settings", [])).get(name):
                yield (
                    f"`{name}` reaches only `derived`, while {place} keeps its own `{name}`; "
                    f"if they are the same, {_remedy(name, model)}"
                )
        elif name not in model.inputs:
            yield f"{start}; {_remedy(name, model)}"
        elif own and all(one["idle"] for one in own):
            yield f"{start}: at {own[0]['place']} {own[0]['idle']}"


def _remedy(name: str, model: Model) -> str:
    offered = {
        own: place for own, place in model.definition.get("settings", []) if own not in model.inputs
    }
    spellings = {folded(own): own for own in offered}
    near = (
        [name]
        if name in offered
        else [spellings[s] for s in get_close_matches(folded(name), spellings, 1)]
    )
    if "delimiters" not in model.definition:
        hint = f"{offered[near[0]]} takes `{near[0]}`; use one name for both" if near else ""
        return hint or "use it in the model, or take it out of the study"
    if near:
        setting = f"assign: {{{near[0]}: {name}}}"
        return f"{offered[near[0]]} sets `{near[0]}`, whose place it takes with `{setting}`"
    placeholder = f" {name} ".join(model.definition["delimiters"])
    return f"write {placeholder} where it belongs, or use `assign`"


def _other_units(space: Space, model: Model) -> Iterator[str]:
    nominal = dict(zip(space.names, space.nominal))
    for formula, place, before in model.definition.get("replaced", []):
        with suppress(StudyError):
            scope = Scope(space.names, {})
            now = float(scope.evaluate([scope.parse(formula.partition(":")[0])], nominal)[0])
            if (
                now
                and before
                and (abs(now / before) > OTHER_UNIT or abs(before / now) > OTHER_UNIT)
            ):
                yield (
                    f"`{formula}` is about {now:.6g}, and takes the place of {before:.6g} at "
                    f"{place}; check that it is in the model's unit"
                )
