"""The JSON Schema that gives editors completion. Run this module to write it anew."""

import json
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal, Union

from pydantic import Field, create_model
from pydantic.json_schema import GenerateJsonSchema

from hybriduq.analyses.catalogue import ANALYSES
from hybriduq.methods.catalogue import METHODS
from hybriduq.section import Section
from hybriduq.study.schema import StudyFile

SCHEMA_FILE = Path(__file__).with_name("study.schema.json")


class _Untitled(GenerateJsonSchema):
    """A title that repeats its key only clutters an editor's help."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    """`StudyFile` with every analysis and method of the catalogues written out."""
    entries: dict[str, Any] = {
        name: (resolve_name(target) | None, None) for name, target in ANALYSES.items()
    }
    analyses: Any = create_model("Analyses", __base__=Section, **entries)
    literal: Any = Literal
    methods = [_with_required_name(name, literal[name]) for name in METHODS]
    forms: dict[str, Any] = {
        "analyses": (analyses | list[literal[tuple(ANALYSES)]] | literal[tuple(ANALYSES)], None),
        "method": (Union[literal[tuple(METHODS)], *methods], "auto"),
    }
    fields: dict[str, Any] = {
        key: (form | None, Field(default, description=StudyFile.model_fields[key].description))
        for key, (form, default) in forms.items()
    }
    study = create_model("Study", __base__=StudyFile, __doc__=StudyFile.__doc__, **fields)
    return {"$schema": _Untitled.schema_dialect} | study.model_json_schema(
        schema_generator=_Untitled
    )


def _with_required_name(name: str, literal: Any) -> Any:
    method = resolve_name(METHODS[name])
    return create_model(method.__name__, __base__=method, __doc__=method.__doc__, name=literal)


if __name__ == "__main__":
    SCHEMA_FILE.write_text(json.dumps(json_schema(), indent=1) + "\n", encoding="utf-8")
