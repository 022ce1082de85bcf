"""The values of a result file that an output's keys pick, or the reason why there are none."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby

import numpy as np

from hybriduq.common import Array, Tree
from hybriduq.solvers.external.results import LINEAR, RESULTS, Block, Printed
from hybriduq.solvers.external.rows import Rows
from hybriduq.solvers.run_field import EXTREMES

_PARTS: dict[str, Callable[[Array], Array]] = {
    "amplitude": np.abs,
    "phase": lambda values: np.angle(values, deg=True),
    "real": np.real,
    "imaginary": np.imag,
}


def select_result(printed: Printed, rule: Tree, cautions: list[str]) -> list[Rows]:
    """The rows by increment. Raises a `ValueError` if they cannot be told for certain."""
    rule = rule | {"result": rule["result"].upper()}
    blocks = [block for block in printed.blocks if block.offers(rule["result"])]
    if not blocks:
        raise ValueError(_not_printed(printed, rule["result"]))
    blocks = _of_step(_of_set(blocks, printed, rule), printed, rule)
    blocks = sorted(_at_time(blocks, printed, rule, cautions), key=lambda block: block.increment)
    increments = [list(group) for _, group in groupby(blocks, lambda block: block.increment)]
    found = [(_rows(one, rule, cautions), one[0]) for one in increments]
    return [
        replace(rows, values=_part(rows.values, block, rule), time=block.time, axis=block.axis)
        for rows, block in found
    ]


def _names(items: Iterable[object]) -> str:
    return ", ".join(dict.fromkeys(map(str, items)))


def _sets(blocks: list[Block]) -> str:
    return _names(block.set or "the whole model" for block in blocks)


def _not_printed(printed: Printed, result: str) -> str:
    found = {name for block in printed.blocks if not block.refusal for name in block.columns}
    message = f"no {result} was printed; {printed.remedy}"
    if known := _names(name for name in RESULTS if name in found):
        message += f". There is {known}"
    if printed.unread:
        message += f". Not read: {_names(f'`{heading}`' for heading in printed.unread)}"
    return message


def _of_set(blocks: list[Block], printed: Printed, rule: Tree) -> list[Block]:
    if not (wanted := rule.get("set")):
        return blocks
    names = {block.set for block in blocks}
    for patterns in printed.set_names(wanted.upper(), rule.get("instance", "").upper()):
        found = sorted(name for name in names if re.fullmatch("|".join(patterns), name))
        if len(found) > 1:
            raise ValueError(f"the set {wanted} may be {' or '.join(found)}; give its `instance`")
        if found:
            return [block for block in blocks if block.set == found[0]]
    raise ValueError(f"{rule['result']} was printed for {_sets(blocks)}, not for the set {wanted}")


def _of_step(blocks: list[Block], printed: Printed, rule: Tree) -> list[Block]:
    if not (wanted := rule.get("step")):
        # What a mode shape or an unknown procedure printed counts only if there is nothing else.
        return [block for block in blocks if not (block.axis == "mode" and block.refusal)] or blocks
    number = printed.step_names.get(str(wanted).upper(), wanted)
    if isinstance(number, str):
        known = (
            f"its steps are {_names(printed.step_names)}"
            if printed.step_names
            else "give its number"
        )
        raise ValueError(f"no step is named {wanted}; {known}")
    if not all(block.step for block in blocks):
        raise ValueError(
            "the file does not number its steps, and no deck of the same name tells them apart; "
            "give `time` in place of `step`, or read `file: job.frd`"
        )
    if found := [block for block in blocks if block.step == number]:
        return found
    steps = _names(block.step for block in blocks)
    raise ValueError(f"{rule['result']} was printed in step {steps}, not in step {wanted}")


def _at_time(blocks: list[Block], printed: Printed, rule: Tree, cautions: list[str]) -> list[Block]:
    time, last = rule.get("time", "last"), max(blocks, key=lambda block: block.increment)
    if time == "last":
        _check_reached(last, printed, rule)
        return [block for block in blocks if block.increment == last.increment]
    axes = {block.axis for block in blocks}
    # A Riks step goes on from the steps before it, so together they are one history.
    if len(axes) > 1 and not (time == "all" and axes == {"time", "arc length"}):
        raise ValueError(
            f"{rule['result']} was printed against {' and '.join(sorted(axes))}; give its `step`"
        )
    if time == "all":
        return blocks
    nearest = min(blocks, key=lambda block: abs(block.time - time))
    if not np.isclose(nearest.time, time, rtol=1e-3, atol=0):
        raise ValueError(f"not printed at {last.axis} {time:g}; the nearest is {nearest.time:g}")
    gaps = [abs(block.time - nearest.time) for block in blocks if block.time != nearest.time]
    if abs(nearest.time - time) > min(gaps, default=np.inf) / 10:  # That is more than rounding.
        cautions.append(f"not printed at {last.axis} {time:.7g}, so the nearest was read")
    found = [block for block in blocks if block.time == nearest.time]
    if (count := len({block.increment for block in found})) > 1:
        several = len({block.step for block in found}) > 1
        remedy = "give its `step`" if several else "use `time: all` with `reduce`"
        raise ValueError(f"printed {count} times at {last.axis} {nearest.time:g}; {remedy}")
    return found


def _check_reached(last: Block, printed: Printed, rule: Tree) -> None:
    """The last table must not be taken for the end of an analysis that went on."""
    if last.axis not in ("time", "arc length") or last.refusal or not printed.ends:
        return
    step = last.step if rule.get("step") else max(printed.ends)
    end = printed.ends.get(step, np.nan)
    if last.axis == "time" and last.time < end * (1 - 1e-4):
        raise ValueError(
            f"last printed at time {last.time:g}, but the analysis ran to {end:g}; "
            "print it in the last step, or give `step` or `time`"
        )
    if 0 < last.step < step:
        raise ValueError(
            f"last printed in step {last.step}, but the analysis ran to step {step}; "
            "print it there, or give `step`"
        )


def _rows(blocks: list[Block], rule: Tree, cautions: list[str]) -> Rows:
    """Those of one increment, with each node or integration point once."""
    entity = next((key for key in ("node", "element", "mode") if rule.get(key)), None)
    blocks = _of_entity(blocks, entity, rule) if entity else _rows_or_totals(blocks, rule)
    if len({(block.entity, block.position) for block in blocks}) > 1:
        blocks = _at_integration_points(blocks, rule)
    picked = [(block, rows) for block in blocks if (rows := _picked(block, entity, rule)).any()]
    sparse = entity != "node" and any(b.is_idle or b.zeros != "all there" for b in blocks)
    if not picked:
        zero = _absent(blocks, entity, rule, cautions)
        label = np.array([rule["node"] if entity == "node" else 0])
        parts = blocks[0].components(rule["result"])
        parts = None if parts is None else np.zeros((1, parts.shape[1]))
        return Rows(zero, label, np.zeros(1), np.array([""]), parts, sparse, blocks[0].entity)
    if entity:
        cautions += [block.label_doubt for block, _ in picked if block.label_doubt]
    found = _once_each(picked, entity, rule)
    doubtful = [block for block in blocks if not entity or block.zeros == "uncounted"]
    _check_omitted_zeros(doubtful, found.values, rule)
    return replace(found, sparse=sparse, entity=blocks[0].entity)


def _of_entity(blocks: list[Block], entity: str, rule: Tree) -> list[Block]:
    if found := [block for block in blocks if block.entity == entity]:
        return found
    blocks[0].values(rule["result"])  # Its own refusal says more.
    rows = "a total" if blocks[0].entity == "total" else f"a row per {blocks[0].entity}"
    raise ValueError(f"{rule['result']} was printed as {rows}, so `{entity}` cannot pick from it")


def _rows_or_totals(blocks: list[Block], rule: Tree) -> list[Block]:
    """A set's total stands for it where there are no rows, or where one number is asked for."""
    totals = [block for block in blocks if block.entity == "total"]
    rows = [block for block in blocks if block.entity != "total"]
    if not totals:
        return rows
    one_number = not rule.get("reduce") and (not rule.get("curve") or rule.get("time") == "all")
    if {block.set for block in totals} <= {block.set for block in rows} and not one_number:
        return rows
    if len({block.set for block in blocks}) > 1:  # Totals do not show what their sets share.
        raise ValueError(f"{rule['result']} was printed for {_sets(blocks)}; give one as `set`")
    return totals


def _at_integration_points(blocks: list[Block], rule: Tree) -> list[Block]:
    plain = [block for block in blocks if block.entity == "element" and not block.position]
    if {block.set for block in plain} == {block.set for block in blocks}:
        return plain
    places = _names(block.position or f"{block.entity}s" for block in blocks)
    raise ValueError(f"{rule['result']} was printed at {places}; give one `set`")


def _picked(block: Block, entity: str | None, rule: Tree) -> Array:
    rows = np.ones(len(block.labels), dtype=bool)
    if entity:
        if block.label_refusal:
            raise ValueError(block.label_refusal)
        rows &= block.labels == rule[entity]
    if instance := rule.get("instance", "").upper():
        if block.instances is not None:
            rows &= block.instances == instance
        elif f"_{instance}_" not in block.set:
            raise ValueError("its rows do not name their instance; give a `set` of that instance")
    if (diameter := rule.get("nodal_diameter")) is not None:
        if block.entity != "mode" or block.points is None:
            raise ValueError(f"{rule['result']} was printed without nodal diameters")
        rows &= block.points == diameter
    return rows


def _once_each(picked: list[tuple[Block, Array]], entity: str | None, rule: Tree) -> Rows:
    values = np.concatenate([block.values(rule["result"])[rows] for block, rows in picked])

    def column(name: str, default: object) -> Array:
        parts = [(getattr(block, name), rows) for block, rows in picked]
        return np.concatenate(
            [np.full(rows.sum(), default) if own is None else own[rows] for own, rows in parts]
        )

    labels, points, owners = column("labels", 0), column("points", 0), column("instances", "")
    components = _components(picked, rule)
    if len(values) == 1:
        return Rows(values, labels, points, owners, components)
    names, instances = np.unique(owners, return_inverse=True)
    if entity and len(names) > 1:
        known = _names(name or "the assembly" for name in names)
        raise ValueError(
            f"there is a {entity} {rule[entity]} in each of {known}; give its `instance`"
        )
    keys = np.column_stack([labels, points, instances])
    _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    # Two tables may give a value to different digits.
    if not np.allclose(values, values[first][same.ravel()], rtol=1e-3, atol=0, equal_nan=True):
        raise ValueError(
            f"{rule['result']} was printed twice with different values, for "
            f"{_sets([block for block, _ in picked])}; give one as `set`, or print it once"
        )
    once = np.sort(first)
    components = None if components is None else components[once]
    return Rows(values[once], labels[once], points[once], owners[once], components)


def _components(picked: list[tuple[Block, Array]], rule: Tree) -> Array | None:
    if rule.get("curve") or rule.get("reduce") not in EXTREMES:
        return None
    parts = []
    for block, rows in picked:
        if (own := block.components(rule["result"])) is None:
            return None
        parts.append(own[rows])
    return np.concatenate(parts)


def _absent(blocks: list[Block], entity: str | None, rule: Tree, cautions: list[str]) -> Array:
    """A label without a row may be one whose value is zero."""
    for block in blocks:
        block.values(rule["result"])
    keys = [key for key in (entity, "instance", "nodal_diameter") if key and key in rule]
    which = ", ".join(f"{key} {rule[key]}" for key in keys)
    if any(block.is_idle and (not entity or block.is_idle(rule[entity])) for block in blocks):
        return np.zeros(1)
    if entity and any(block.zeros in ("summarised", "unknown") for block in blocks):
        cautions.append(
            f"{which} has no row and was read as zero, since ABAQUS leaves out rows of zeros; "
            f"the deck does not show whether it is in {_sets(blocks)}, so check the label"
        )
        return np.zeros(1)
    where = f" for {which}, only for others of {_sets(blocks)}" if which else ": its table is empty"
    raise ValueError(f"{rule['result']} was not printed{where}")


def _check_omitted_zeros(blocks: list[Block], values: Array, rule: Tree) -> None:
    """Refuse a reduction that rows of zeros would change, if there may be some."""
    reduction, result = rule.get("reduce"), rule["result"]
    if reduction in ("sum", "absmax") or not values.any():
        return
    shown = np.abs(values) if np.iscomplexobj(values) else values
    for block in blocks:
        if block.zeros == "all there":
            continue
        if reduction in ("max", "min"):
            beyond = shown.max() >= 0 if reduction == "max" else shown.min() <= 0
            summarised = result in block.columns and block.axis != "frequency"
            safe = (
                beyond
                or block.zeros == "out of order"
                or (block.zeros == "summarised" and summarised)
            )
        elif reduction == "mean":
            safe = block.zeros == "out of order" and len(blocks) == 1
        else:
            safe = reduction is None and (len(values) == 1 or not rule.get("curve"))
        if not safe:
            raise ValueError(
                f"ABAQUS leaves out rows of zeros, and those of {block.set or 'the whole model'} "
                f"cannot be told, so `{reduction or 'curve'}` might be wrong; use `file: job.odb`"
            )


def _part(values: Array, block: Block, rule: Tree) -> Array:
    part = rule.get("part")
    if block.axis != "frequency":
        if part:
            raise ValueError(f"`part` needs a harmonic step, and this one goes by {block.axis}")
        return values
    if rule["result"] not in LINEAR:
        if part not in (None, "amplitude"):
            raise ValueError(f"{rule['result']} has an amplitude only; name a component")
        return values
    if rule.get("reduce") in ("sum", "mean"):  # Amplitudes that are out of phase do not add.
        values = getattr(values, rule["reduce"])(keepdims=True)
    return _PARTS[part or "amplitude"](values)
