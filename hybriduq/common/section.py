"""The base of every section of a study file."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, model_serializer


class Section(BaseModel):
    """Immutable settings that refuse unknown keys. A field's docstring is its help text."""

    papers: ClassVar[tuple[str, ...]] = ()
    """What the report cites when a study uses this."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


class ExtendedSection(Section):
    """With settings that a release did not have, which must not change the hash of its studies."""

    later_keys: ClassVar[tuple[str, ...]] = ()
    """Left out of a dump while they are None."""

    @model_serializer(mode="wrap")
    def _without_unused(self, dump: SerializerFunctionWrapHandler) -> Any:
        return {k: v for k, v in dump(self).items() if v is not None or k not in self.later_keys}
