"""Send a user's Python callable to a worker, and recognise it again when a study resumes."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from instances.errors import InputError, quoted


def packed(label: str, heuristic: Callable[..., object]) -> bytes:
    """By value where possible, so that a worker need not import, and so run, the user's script."""
    import cloudpickle

    home = sys.modules.get(getattr(getattr(heuristic, "func", heuristic), "__module__", ""))
    if home and not home.__name__.startswith(("atobench.", "heuristics.")):
        cloudpickle.register_pickle_by_value(home)
        try:
            with suppress(Exception):
                return bytes(cloudpickle.dumps(heuristic))
        finally:
            cloudpickle.unregister_pickle_by_value(home)
    try:
        return bytes(cloudpickle.dumps(heuristic))
    except Exception as error:
        raise InputError(f"method {quoted(label)} cannot be sent to a worker process: {error}") from None


def fingerprint(heuristic: Callable[..., object]) -> str:
    """Its code, with the values and the functions of its own module that it refers to.

    Unlike a pickle, this does not change with line numbers, paths or the order of sets.
    """
    home = getattr(getattr(heuristic, "func", heuristic), "__module__", None)
    visited: dict[int, object] = {}

    def text(value: Any) -> str:
        if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
            return repr(value)
        if isinstance(value, np.ndarray):
            return (
                text(value.tolist()) if value.dtype == object else hashlib.sha256(value.tobytes()).hexdigest()
            )
        if isinstance(value, tuple):
            return f"({','.join(map(text, value))})"
        if isinstance(value, set | frozenset):
            return f"{{{','.join(sorted(map(text, value)))}}}"
        if id(value) in visited:
            return "again"
        visited[id(value)] = value
        return text(_contents(value, home))

    return text(heuristic)


def _contents(value: Any, home: str | None) -> tuple[object, ...]:
    if isinstance(value, list | dict):
        return tuple(value.items() if isinstance(value, dict) else value)
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, ModuleType) or getattr(value, "__module__", None) != home:
        return (str(getattr(value, "__name__", type(value).__name__)),)
    if isinstance(value, FunctionType):
        used = [value.__globals__.get(name) for name in _names(value.__code__)]
        for cell in value.__closure__ or ():
            with suppress(ValueError):
                used.append(cell.cell_contents)
        return value.__code__, value.__defaults__, value.__kwdefaults__, used
    if isinstance(value, type):
        return tuple(item for item in vars(value).items() if isinstance(item[1], FunctionType | int | float))
    return type(value), getattr(value, "__dict__", None)


def _names(code: CodeType) -> list[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for function in inner for name in _names(function))]
