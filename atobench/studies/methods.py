"""Methods as a user names them: built in, in a file, or a Python callable."""

import ast
import hashlib
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from numpy.random import Generator

from atobench.packages import clash, namesake_in
from atobench.studies.callables import fingerprint
from heuristics.methods import BuiltIn, built_in
from heuristics.run import Heuristic, described
from heuristics.task import Task
from instances.errors import InputError, quoted, some_of
from instances.files import read_bytes

Methods: TypeAlias = str | Heuristic | Iterable[str | Heuristic] | Mapping[str, str | Heuristic]

_IN_FILE = re.compile(r"(?P<path>.*\.py)(:(?P<function>[^:]*))?", re.DOTALL)
_MODULE = "_atobench_heuristic"


@dataclass(frozen=True)
class InFile:
    """A function with its file's text, so that neither a worker's disk nor a later edit matters."""

    path: Path
    source: bytes
    function: str

    def __call__(self, task: Task, rng: Generator) -> object:
        with self.loaded() as module:
            return getattr(module, self.function)(task, rng)

    @contextmanager
    def loaded(self) -> Iterator[ModuleType]:
        """A fresh module each time: no run sees what another left in it."""
        module = sys.modules[_MODULE] = ModuleType(_MODULE)
        module.__file__ = str(self.path)
        search_path = list(sys.path)
        sys.path.append(str(self.path.parent))
        try:
            exec(compile(self.source, self.path, "exec"), vars(module))
            yield module
        finally:
            sys.path[:] = search_path


@dataclass(frozen=True)
class Method:
    label: str
    heuristic: Heuristic

    def settings(self) -> dict[str, Any]:
        """All that decides what this method does, to tell whether a stored study used the same one."""
        heuristic = self.heuristic
        if isinstance(heuristic, BuiltIn):
            return {"label": self.label, "name": heuristic.name, **heuristic.settings()}
        if isinstance(heuristic, InFile):
            code = heuristic.source + heuristic.function.encode()
        else:
            code = fingerprint(heuristic).encode(errors="backslashreplace")
        return {"label": self.label, "code": f"sha256:{hashlib.sha256(code).hexdigest()}"}


def method_of(given: str | Heuristic, label: str | None = None) -> Method:
    if callable(given):
        named = getattr(given, "func", given)
        return Method(label or getattr(named, "__name__", type(named).__name__), given)
    if not isinstance(given, str):
        raise InputError(f"a method must be a name or a function, not {quoted(given)}")
    text = given.strip()
    found = _IN_FILE.fullmatch(text)
    return Method(
        label or text, _in_file(Path(found["path"]), found["function"]) if found else built_in(text)
    )


def methods_of(given: Methods) -> list[Method]:
    """From a list, text with commas, or a mapping from labels to methods."""
    if isinstance(given, Mapping):
        methods = [method_of(method, str(label)) for label, method in given.items()]
    elif isinstance(given, Iterable):
        methods = [method_of(method) for method in (given.split(",") if isinstance(given, str) else given)]
    else:
        methods = [method_of(given)]
    if not methods:
        raise InputError("methods: at least one is needed")
    if repeated := [label for label, count in Counter(m.label for m in methods).items() if count > 1]:
        raise InputError(f"methods: {some_of(repeated)} is given twice; each needs a name of its own")
    return methods


def _in_file(path: Path, function: str | None) -> InFile:
    if not function:
        raise InputError(f"{path}: name the function too, as in {path}:search")
    heuristic = InFile(path.absolute(), read_bytes(path), function)
    for name in _imported_names(heuristic.source):
        if namesake := namesake_in(heuristic.path.parent, name):
            raise InputError(f"{path}: imports {name}, but {clash(name, namesake)}")
    try:
        with redirect_stdout(sys.stderr), heuristic.loaded() as module:
            found = callable(getattr(module, function, None))
    except KeyboardInterrupt:
        raise
    except SyntaxError as error:
        raise InputError(
            f"{error.filename or path}, line {error.lineno}: not valid Python: {error.msg}"
        ) from None
    except BaseException as error:
        raise InputError(f"{path}: cannot be loaded: {described(error)}") from error
    if not found:
        raise InputError(f"{path}: has no function {quoted(function)}")
    return heuristic


def _imported_names(source: bytes) -> list[str]:
    """The top-level modules that a file imports. None if it is not valid Python, which loading it reports."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return []
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return [module.partition(".")[0] for module in modules]
