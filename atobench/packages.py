"""Keep a user's own `heuristics.py`, or the like, from being taken for our package of that name."""

import sys
from collections.abc import Iterable
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path

# Each imports only those before it.
PACKAGES = ("instances", "formulations", "heuristics")
_ROOT = Path(__file__).parents[1]


def import_own_packages() -> None:
    """Import ours, whatever comes before them on the path. Only for a process that is ours alone."""
    for name in PACKAGES:
        spec = PathFinder.find_spec(name, [str(_ROOT)])
        if name not in sys.modules and spec and spec.loader:
            module = sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(module)


def check_not_hidden(names: Iterable[str]) -> None:
    """Raise `ImportError` if importing one of these would give a user's file. No such file is run."""
    for name in names:
        spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        if path := _foreign_file(spec):
            raise ImportError(clash(name, path), name=name, path=str(path))


def namesake_in(folder: Path, name: str) -> Path | None:
    """The user's file in this folder that has the name of one of our packages."""
    return _foreign_file(PathFinder.find_spec(name, [str(folder)])) if name in PACKAGES else None


def clash(name: str, path: Path) -> str:
    remedy = f"its folder, say to my_{name}" if path.stem == "__init__" else f"it, say to my_{name}.py"
    cause = f"has the name of atobench's own package {name!r}, and only one of them can be imported"
    return f"{path} {cause}; rename {remedy}"


def _foreign_file(spec: ModuleSpec | None) -> Path | None:
    if spec is None or spec.origin is None:
        return None
    path = Path(spec.origin).absolute()
    return None if path.parent.resolve() == (_ROOT / spec.name).resolve() else path
