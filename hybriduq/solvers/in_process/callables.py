"""Finding a user's Python function again, and noticing when it has changed."""

import functools
import hashlib
import inspect
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from hybriduq.common import RunError, Tree
from hybriduq.formulas.parsing import unknown
from hybriduq.solvers.sources import digest, verify

_LOADED: dict[str, Callable[..., Any]] = {}
_THIS_PROCESS = uuid.uuid4().hex


def register(function: Callable[..., Any]) -> Tree:
    """A reference to a function that exists only in this process."""
    reference = {"content": digest(_describe(function, set()))}
    _LOADED[digest(reference)] = function
    return reference


def load_function(reference: Tree) -> Callable[..., Any]:
    """The function that was registered, or the one of that `name` in the pinned `sources`."""
    key = digest(reference)
    if key not in _LOADED:
        if "name" not in reference:
            raise RunError(
                "a model given as a callable runs only under hybriduq.run, in one process; "
                "put it in a file and give `file` and `function`"
            )
        _LOADED[key] = _import(reference)
    return _LOADED[key]


def _import(reference: Tree) -> Callable[..., Any]:
    path = Path(reference["file"])
    for source in reference["sources"].values():
        verify(source)
    paths = {source["path"] for source in reference["sources"].values()}
    for name, loaded in list(sys.modules.items()):
        if name != "__main__" and getattr(loaded, "__dict__", {}).get("__file__") in paths:
            del sys.modules[name]  # It may have been edited since this process imported it.
    module = ModuleType(f"hybriduq_model_{digest(reference)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    sys.path.insert(0, str(path.parent))
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise RunError(f"importing {path.name} raised {error!r}") from None
    finally:
        sys.path.remove(str(path.parent))
    functions = {name: value for name, value in vars(module).items() if callable(value)}
    if reference["name"] not in functions:
        raise RunError(f"{path.name}: {unknown('function', reference['name'], functions)}")
    return functions[reference["name"]]


def _describe(value: Any, seen: set[int]) -> Any:
    """Plain data that changes when `value`, or anything of the user's that it uses, does."""
    if value is None or isinstance(value, bool | int | float | complex | str | bytes | Path):
        return repr(value)
    if isinstance(value, np.ndarray | np.generic):
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, ModuleType):
        return value.__name__
    if id(value) in seen:
        return "..."
    seen = seen | {id(value)}
    parts: Any
    if isinstance(value, list | tuple):
        return [_describe(item, seen) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(digest(_describe(item, seen)) for item in value)
    if isinstance(value, dict):
        parts = list(value.items())
    elif isinstance(value, CodeType):
        parts = [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    elif isinstance(value, functools.partial):
        parts = [value.func, value.args, value.keywords]
    elif inspect.ismethod(value):
        parts = [value.__func__, value.__self__]
    elif hasattr(value, "__name__") and _installed(value):
        return value.__name__
    elif isinstance(value, FunctionType):
        used = {n: value.__globals__[n] for n in _names(value.__code__) if n in value.__globals__}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        parts = [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]
    elif isinstance(value, type):
        parts = {k: v for k, v in vars(value).items() if k == "__call__" or k[:2] != "__"}
    elif hasattr(value, "__dict__"):
        parts = [type(value), vars(value)]
    else:
        # Its state cannot be seen, so runs made by another process cannot be trusted.
        return _THIS_PROCESS
    return _describe(parts, seen)


def _installed(value: Any) -> bool:
    """Whether a function or class belongs to Python or a library, not to the user."""
    if isinstance(value, FunctionType):
        file = value.__code__.co_filename
    elif isinstance(value, type) and value.__module__ != "builtins":
        file = getattr(sys.modules.get(value.__module__), "__file__", None) or ""
    else:
        return inspect.isbuiltin(value) or isinstance(value, type | np.ufunc)
    return "site-packages" in file or file.startswith(str(Path(inspect.__file__).parent))


def _names(code: CodeType) -> list[str]:
    inner = [name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c)]
    return [*code.co_names, *inner]
