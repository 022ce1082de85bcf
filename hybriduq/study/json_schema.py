"""The JSON Schema that gives editors completion. Run this module to write it anew."""

import json
import operator
from functools import reduce
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal

from pydantic import Field, create_model
from pydantic.json_schema import GenerateJsonSchema

from hybriduq.analyses.catalogue import ANALYSES
from hybriduq.common.section import Section
from hybriduq.methods.catalogue import METHODS
from hybriduq.solvers.output_settings import OutputSection
from hybriduq.study.derived import DerivedOutput
from hybriduq.study.schema import StudyFile

SCHEMA_FILE = Path(__file__).with_name("study.schema.json")

Schema = dict[str, Any]


class _ForEditors(GenerateJsonSchema):
    """Adds the short forms that validators expand, and drops what only clutters an editor."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tagged_union_schema(self, schema: Any) -> Schema:
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}

    def model_schema(self, schema: Any) -> Schema:
        generated = super().model_schema(schema)
        if issubclass(section := schema["cls"], OutputSection):
            # Keywords about keys do not apply to the other types.
            generated["type"] = ["object", "null", *["string", "number"] * bool(section.shorthand)]
        if section is DerivedOutput:
            generated["type"] = ["object", "string", "number"]
        if outputs := generated["properties"].get("outputs"):
            outputs |= {"type": ["object", "array"], "items": {"type": "string"}}
        return generated


def json_schema() -> Schema:
    """`StudyFile` with every analysis and method of the catalogues written out."""
    literal: Any = Literal
    listed: Any = list
    entries: dict[str, Any] = {
        name: (resolve_name(own.analysis) | None, None) for name, own in ANALYSES.items()
    }
    names = literal[tuple(ANALYSES)]
    analyses = [create_model("Analyses", __base__=Section, **entries), listed[names], names]
    methods = [literal[tuple(METHODS)], *(_with_name(name, literal[name]) for name in METHODS)]
    fields: dict[str, Any] = {
        key: (
            reduce(operator.or_, forms) | None,
            Field(None, description=StudyFile.model_fields[key].description),
        )
        for key, forms in (("analyses", analyses), ("method", methods))
    }
    study = create_model("Study", __base__=StudyFile, __doc__=StudyFile.__doc__, **fields)
    schema = study.model_json_schema(schema_generator=_ForEditors)
    return {"$schema": _ForEditors.schema_dialect} | schema


def _with_name(name: str, literal: Any) -> Any:
    """The method with its `name` required, so that an editor can tell which is meant."""
    method = resolve_name(METHODS[name])
    return create_model(method.__name__, __base__=method, __doc__=method.__doc__, name=literal)


if __name__ == "__main__":
    SCHEMA_FILE.write_text(json.dumps(json_schema(), indent=1) + "\n", encoding="utf-8")
