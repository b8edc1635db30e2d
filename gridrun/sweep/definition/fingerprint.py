"""Hashes of a user's function and of what it reads, the same in every process until one of them changes."""

import dis
import functools
import hashlib
import inspect
import itertools
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from dask.tokenize import TokenizationError, tokenize

_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"}
_WRITES = {"append", "extend", "add"}


def fingerprint(function: Callable[..., Any]) -> dict[str, str]:
    """By part, so that a refusal can name the part. An attribute `version` stands in for all of them."""
    if (version := getattr(function, "version", None)) is not None:
        return {"version": str(version)}
    if not isinstance(function, FunctionType):
        return {"code": _hash(_describe(function, {}))}
    return {
        name: _hash(_describe(part, {id(function): (0, function)})) for name, part in _parts(function).items()
    }


def _hash(description: Any) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()[:16]


def _parts(function: FunctionType) -> dict[str, Any]:
    code = function.__code__
    scope = dict(function.__globals__)
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            scope[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            scope.pop(name, None)
    parts: dict[str, Any] = {"code": code, "defaults": (function.__defaults__, function.__kwdefaults__)}
    attributes = {name for inner in _with_nested(code) for name in inner.co_names}
    for name in sorted(_names_read(code) & scope.keys()):
        parts[f"variable {name}"] = _used_part(scope[name], attributes, ())
    return parts


def _used_part(value: Any, attributes: set[str], outer: tuple[ModuleType, ...]) -> Any:
    """Of the user's own module, what the code can reach by name."""
    if not isinstance(value, ModuleType) or _is_installed(value.__name__) or value in outer:
        return value
    members = vars(value)
    return {
        name: _used_part(members[name], attributes, (*outer, value))
        for name in sorted(attributes & members.keys())
    }


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _names_read(code: CodeType) -> set[str]:
    """A list that is only appended to, such as a log of calls, cannot change the results."""
    names = set()
    for inner in _with_nested(code):
        for step, after in itertools.pairwise(dis.get_instructions(inner)):
            local = step.argval in inner.co_cellvars
            if (
                step.opname in _LOADS
                and not local
                and not (after.argval in _WRITES and after.opname in ("LOAD_ATTR", "LOAD_METHOD"))
            ):
                names.add(step.argval)
    return names


@functools.cache
def _is_installed(module_name: str | None) -> bool:
    """Libraries count by name. Only the user's own code is followed."""
    if module_name in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(module_name or ""), "__file__", None) or ""
    in_library = (
        "site-packages" in file or "dist-packages" in file or file.startswith(sysconfig.get_path("stdlib"))
    )
    return in_library and module_name != "__main__"


def _describe(value: Any, seen: dict[int, tuple[int, Any]]) -> Any:
    """Plain data with a stable repr: no address, file name or line number."""
    if value is None or isinstance(value, bool | int | float | complex | str | bytes):
        return repr(value)
    if id(value) in seen:
        return "as before", seen[id(value)][0]
    if not isinstance(value, tuple | frozenset | CodeType):  # the compiler may or may not share these
        seen[id(value)] = len(seen), value  # holding the value keeps its id from being used again

    def each(*items: Any) -> list[Any]:
        return [_describe(item, seen) for item in items]

    if isinstance(value, CodeType):
        arguments = value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
        return value.co_code, value.co_names, value.co_freevars, arguments, each(*value.co_consts)
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, list | tuple):
        return each(*value)
    if isinstance(value, set | frozenset):
        return sorted(map(repr, each(*value)))
    if isinstance(value, Mapping):
        return each(*value.keys(), *value.values())
    if isinstance(value, functools.partial):
        return each(value.func, value.args, value.keywords)
    if isinstance(value, MethodType):
        return each(value.__func__, value.__self__)
    if isinstance(value, property | functools.cached_property):
        return each(value.fget if isinstance(value, property) else value.func)
    if isinstance(value, FunctionType) and not _is_installed(value.__globals__.get("__name__")):
        return each(_parts(value))
    # Decorated by a library: numpy.vectorize, functools.cache, numba.
    if callable(wrapped := getattr(value, "__wrapped__", None) or getattr(value, "pyfunc", None)):
        return each(wrapped)
    if isinstance(value, type) and not _is_installed(value.__module__):
        members = {
            k: v
            for k, v in vars(value).items()
            if not k.startswith("_abc") and (inspect.isroutine(v) or not k.startswith("__"))
        }
        return each(members, value.__bases__)
    if isinstance(value, type | FunctionType):
        return value.__module__, value.__qualname__
    if not _is_installed(type(value).__module__):
        return each(type(value), object.__getstate__(value))
    try:
        return tokenize(value, ensure_deterministic=True)
    except TokenizationError:  # a lock or an open file has no value to hash
        return type(value).__qualname__
