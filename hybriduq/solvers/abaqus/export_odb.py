"""Copies results from an output database to JSON, under ABAQUS's own Python 2.7 or 3.

    abaqus python export_odb.py REQUESTS.json ANSWERS.json

A request has a `file`, the names of the `outputs` that can give its result, and a study's keys
`set`, `instance`, `node`, `element`, `step` and `time`. This only narrows the data down:
hybriduq.solvers.abaqus.odb chooses among it, as among printed tables.
"""

import json
import re
import sys

from odbAccess import openOdb

# The components of a value in a field whose elements are of several kinds.
TENSORS = {
    "TENSOR_3D_FULL": ("11", "22", "33", "12", "13", "23"),
    "TENSOR_3D_PLANAR": ("11", "22", "33", "12"),
    "TENSOR_2D_PLANAR": ("11", "22", "33", "12"),
    "TENSOR_3D_SURFACE": ("11", "22", "12"),
    "TENSOR_2D_SURFACE": ("11", "22", "12"),
}
NUMBER = r"([-+]?[\d.]+(?:E[-+]?\d+)?)"


class Refusal(Exception):
    pass


def instance_name(instance):
    return "" if instance is None else instance.name.upper()


def find_set(odb, request, entity):
    """The one set that the request names, in the assembly or in an instance."""
    assembly, name = odb.rootAssembly, request["set"].upper()
    instance = request.get("instance", "").upper()
    owners = [("", assembly)] + [
        (key, assembly.instances[key]) for key in assembly.instances.keys()
    ]
    found, known = [], []
    for owner, holder in owners:
        sets = holder.nodeSets if entity == "node" else holder.elementSets
        for key in sets.keys():
            own = key.upper()
            known.append(owner + "." + key if owner else key)
            spellings = [own, "ASSEMBLY_" + own]
            if owner:
                spellings = [own] + [
                    start + owner.upper() + mark + own
                    for start in ("", "ASSEMBLY_")
                    for mark in "._"
                ]
            if name in spellings and (not owner or instance in ("", owner.upper())):
                found.append((owner, sets[key]))
    if not found:
        raise Refusal("it has no %s set %s, only %s" % (entity, name, ", ".join(known[:30])))
    preferred = [one for one in found if bool(one[0]) == bool(instance)] or found
    if len(preferred) > 1:
        owners = " and ".join(owner for owner, _ in preferred)
        raise Refusal("there is a set %s in %s; give its `instance`" % (name, owners))
    return preferred[0]


def members(owner, region, entity):
    """The instance and label of each. A set of the assembly has a sequence for each instance."""
    items = region.nodes if entity == "node" else region.elements
    if owner:
        return {(owner.upper(), item.label) for item in items}
    return {
        ((item.instanceName or "").upper(), item.label) for sequence in items for item in sequence
    }


def numbers(data):
    try:
        return [float(number) for number in data]
    except TypeError:
        return [float(data)]


def field_tables(odb, field, name, request):
    """The values of one field in one frame, by their position and components."""
    position = str(field.locations[0].position)
    entity = "node" if position == "NODAL" else "element"
    if request.get("set"):
        field = field.getSubset(region=find_set(odb, request, entity)[1])
    labels, tables = tuple(field.componentLabels) or (name,), {}
    for value in field.values:
        position = str(value.position)
        entity = "node" if position == "NODAL" else "element"
        label = value.nodeLabel if entity == "node" else value.elementLabel
        double = str(value.precision) == "DOUBLE_PRECISION"
        data = numbers(value.dataDouble if double else value.data)
        names = labels
        if len(data) != len(names):
            names = tuple(name + part for part in TENSORS.get(str(value.type), ()))
        if len(data) != len(names):
            raise Refusal("the components of %s at %s %d are not known" % (name, entity, label))
        rows = tables.setdefault((entity, position, names), [])
        if request.get(entity, label) != label:
            continue
        point = 0
        if position == "INTEGRATION_POINT":
            point = value.integrationPoint
        elif position == "ELEMENT_NODAL":
            point = value.nodeLabel
        section = 0 if value.sectionPoint is None else value.sectionPoint.number
        imaginary = []
        if field.isComplex:
            imaginary = numbers(value.conjugateDataDouble if double else value.conjugateData)
        rows.append([instance_name(value.instance), label, point * 1000 + section, data, imaginary])
    return [
        {"entity": entity, "position": position, "names": names, "rows": rows}
        for (entity, position, names), rows in sorted(tables.items())
    ]


def holds(key, request):
    """Contact output goes on with the names of its surfaces, after blanks."""
    return key.split()[0] in request["outputs"]


def wanted_frames(step, request):
    frames = [step.frames[index] for index in range(len(step.frames))]
    frames = [f for f in frames if any(holds(key, request) for key in f.fieldOutputs.keys())]
    time = request.get("time", "last")
    if time == "all" or not frames:
        return frames
    if time == "last":
        return frames[-1:]
    start = step.totalTime if str(step.domain) == "TIME" else 0.0
    return [min(frames, key=lambda frame: abs(start + frame.frameValue - time))]


def fields(odb, step, request):
    tables = []
    for frame in wanted_frames(step, request):
        for key in frame.fieldOutputs.keys():
            if not holds(key, request):
                continue
            if frame.loadCase is not None:
                raise Refusal("step %s has load cases, which are not read" % step.name)
            for table in field_tables(odb, frame.fieldOutputs[key], key.split()[0], request):
                table.update(at=float(frame.frameValue), key=key)
                tables.append(table)
    return tables


def modes(step):
    """A frame's description is the only place that gives its eigenvalue."""
    rows = []
    for index in range(len(step.frames)):
        frame = step.frames[index]
        value = re.search(r"Value *= *" + NUMBER, frame.description)
        if frame.mode:
            frequency = float(frame.frequency) if "FREQUENCY" in step.procedure else None
            rows.append(
                [frame.mode, frame.cyclicModeNumber, value and float(value.group(1)), frequency]
            )
    return rows


def histories(step, request):
    found = []
    for key in step.historyRegions.keys():
        region = step.historyRegions[key]
        names = [name for name in region.historyOutputs.keys() if holds(name, request)]
        if not names:
            continue
        point = re.match(r"(Node|Element) (.+?)[. ](\d+)(?: |$)", key)
        history = {"region": key, "entity": "total", "instance": "", "label": 0, "outputs": {}}
        if point:
            instance = point.group(2).upper()
            entity = point.group(1).lower()
            history.update(entity=entity, label=int(point.group(3)))
            history["instance"] = "" if instance == "ASSEMBLY" else instance
            if entity == "element":
                history["type"] = region.point.element.type
        for name in names:
            output = region.historyOutputs[name]
            pairs = [[float(x), float(y)] for x, y in output.data or ()]
            harmonic = str(step.domain) == "FREQUENCY"
            imaginary = [float(y) for _, y in output.conjugateData or ()] if harmonic else []
            history["outputs"][name] = [pairs, imaginary]
        found.append(history)
    return found


def answer(odb, request):
    steps, sets = [], {}
    for number, key in enumerate(odb.steps.keys(), 1):
        step = odb.steps[key]
        domain = str(step.domain)
        own = {"number": number, "name": key, "domain": domain, "procedure": step.procedure}
        own.update(start=float(step.totalTime))
        own.update(fields=[], histories=[], modes=[])
        steps.append(own)
        if str(request.get("step", key)).upper() not in (str(number), key.upper()):
            continue
        if domain == "MODAL":
            own["modes"] = modes(step)
        else:
            own.update(fields=fields(odb, step, request), histories=histories(step, request))
        for entity in {history["entity"] for history in own["histories"]} - {"total"}:
            if request.get("set") and entity not in sets:
                owner, region = find_set(odb, request, entity)
                sets[entity] = sorted(members(owner, region, entity))
    return {"steps": steps, "members": sets}


def main(requests_file, answers_file):
    with open(requests_file) as stream:
        requests = json.load(stream)
    answers, opened = [], {}
    for request in requests:
        path = str(request["file"])  # ABAQUS's Python 2 takes no unicode.
        if path not in opened:
            opened[path] = openOdb(path=path, readOnly=True)
        try:
            answers.append(answer(opened[path], request))
        except Refusal as refusal:
            answers.append({"refusal": refusal.args[0]})
    for odb in opened.values():
        odb.close()
    with open(answers_file, "w") as stream:
        json.dump(answers, stream)


if __name__ == "__main__":
    main(*sys.argv[-2:])
