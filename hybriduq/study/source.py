"""A study's document and text, from a file or from a Python dict."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML

from hybriduq.common import StudyError, decode, read_bytes
from hybriduq.study.document import MAX_BYTES, MAX_DEPTH, MAX_VALUES, Document


def read_text(path: Path) -> str:
    return decode(read_bytes(path, MAX_BYTES), western_only=True)


def from_mapping(study: Mapping[str, Any]) -> Document:
    """A plain copy, under the limits that a file has."""
    count = 0

    def plain(value: Any, depth: int) -> Any:
        nonlocal count
        count += 1
        if depth > MAX_DEPTH or count > MAX_VALUES:
            raise StudyError(
                f"the study is over the limit of {MAX_DEPTH} levels or {MAX_VALUES:,} values; "
                "keep measurements in a data file"
            )
        if isinstance(value, Mapping):
            return {str(key): plain(item, depth + 1) for key, item in value.items()}
        if hasattr(value, "__array__"):
            value = np.asarray(value).tolist()
        if isinstance(value, list | tuple):
            return [plain(item, depth + 1) for item in value]
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    return Document(plain(study, 0))


def as_text(data: Any) -> str:
    """A dict study as YAML for the record, in which a function stands by its name."""
    yaml = YAML(typ="safe", pure=True)
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    stream = io.StringIO()
    yaml.dump(_named(data), stream)
    return stream.getvalue()


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def _named(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _named(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_named(item) for item in value]
    return value if value is None or type(value) in (str, int, float, bool) else name_of(value)
