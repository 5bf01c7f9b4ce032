"""Certified JIT or (Q, r) replenishment policies for assemble-to-order manufacturers.

The names in `__all__` are the public interface; docs/python.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from atobench.api.build_model import build_model
    from atobench.api.compare import compare
    from atobench.api.evaluate import Evaluation, evaluate
    from atobench.api.load import load
    from atobench.api.search import SearchResult, search
    from atobench.api.solve import solve
    from atobench.api.verify import Verification, verify
    from atobench.results.solution import Solution
    from atobench.studies.comparison import Comparison
    from formulations.errors import SolverError
    from heuristics.task import Task
    from instances.errors import InputError
    from instances.generator import generate
    from instances.instance import Instance

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "Evaluation",
    "InputError",
    "Instance",
    "SearchResult",
    "Solution",
    "SolverError",
    "Task",
    "Verification",
    "build_model",
    "compare",
    "evaluate",
    "generate",
    "load",
    "search",
    "solve",
    "verify",
]

# Imported on first use, so that --help answers at once and `verify` never loads the solver.
_HOMES = {
    "Comparison": "atobench.studies.comparison",
    "Evaluation": "atobench.api.evaluate",
    "InputError": "instances.errors",
    "Instance": "instances.instance",
    "SearchResult": "atobench.api.search",
    "Solution": "atobench.results.solution",
    "SolverError": "formulations.errors",
    "Task": "heuristics.task",
    "Verification": "atobench.api.verify",
    "build_model": "atobench.api.build_model",
    "compare": "atobench.api.compare",
    "evaluate": "atobench.api.evaluate",
    "generate": "instances.generator",
    "load": "atobench.api.load",
    "search": "atobench.api.search",
    "solve": "atobench.api.solve",
    "verify": "atobench.api.verify",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'atobench' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
