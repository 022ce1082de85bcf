"""Settings that a release did not have, and that must not change the hash of its studies."""

from typing import Any, ClassVar

from pydantic import SerializerFunctionWrapHandler, model_serializer

from hybriduq.common.section import Section


class ExtendedSection(Section):
    later_keys: ClassVar[tuple[str, ...]] = ()
    """Left out of a dump while they are None."""

    @model_serializer(mode="wrap")
    def _without_unused(self, dump: SerializerFunctionWrapHandler) -> Any:
        return {k: v for k, v in dump(self).items() if v is not None or k not in self.later_keys}
