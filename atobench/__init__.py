"""Certified JIT or (Q, r) replenishment policies for assemble-to-order manufacturers.

The names in `__all__` are the public interface; docs/python.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from atobench.evaluation import Evaluation, evaluate
    from atobench.inputs import load
    from atobench.searching import SearchResult, search
    from atobench.solution import Solution
    from atobench.solving import solve
    from atobench.studies.comparing import compare
    from atobench.studies.comparison import Comparison
    from atobench.verification import Verification, verify
    from atobench.workbench import build_model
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
    "Evaluation": "atobench.evaluation",
    "InputError": "instances.errors",
    "Instance": "instances.instance",
    "SearchResult": "atobench.searching",
    "Solution": "atobench.solution",
    "SolverError": "formulations.errors",
    "Task": "heuristics.task",
    "Verification": "atobench.verification",
    "build_model": "atobench.workbench",
    "compare": "atobench.studies.comparing",
    "evaluate": "atobench.evaluation",
    "generate": "instances.generator",
    "load": "atobench.inputs",
    "search": "atobench.searching",
    "solve": "atobench.solving",
    "verify": "atobench.verification",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'atobench' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
