"""Certified JIT or (Q, r) replenishment policies for assemble-to-order manufacturers.

The names in `__all__` are the public interface; docs/python.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from atobench.packages import PACKAGES, check_not_hidden
from atobench.version import __version__ as __version__

if TYPE_CHECKING:
    from atobench.api.build_model import build_model
    from atobench.api.compare import compare
    from atobench.api.evaluate import evaluate
    from atobench.api.load import load
    from atobench.api.search import search
    from atobench.api.simulate import simulate
    from atobench.api.solve import solve
    from atobench.api.sweep import sweep
    from atobench.api.verify import verify
    from atobench.results.comparison import Comparison
    from atobench.results.evaluation import Evaluation
    from atobench.results.search_result import SearchResult
    from atobench.results.simulation import Simulation
    from atobench.results.solution import Solution
    from atobench.results.sweep import Sweep
    from atobench.results.verification import Verification
    from formulations.errors import SolverError
    from heuristics.task import Task
    from instances.errors import InputError
    from instances.generator import generate
    from instances.instance import Instance

__all__ = [
    "Comparison",
    "Evaluation",
    "InputError",
    "Instance",
    "SearchResult",
    "Simulation",
    "Solution",
    "SolverError",
    "Sweep",
    "Task",
    "Verification",
    "build_model",
    "compare",
    "evaluate",
    "generate",
    "load",
    "search",
    "simulate",
    "solve",
    "sweep",
    "verify",
]

# Imported on first use, so that --help answers at once and `verify` never loads the solver.
_HOMES = {
    "Comparison": "atobench.results.comparison",
    "Evaluation": "atobench.results.evaluation",
    "InputError": "instances.errors",
    "Instance": "instances.instance",
    "SearchResult": "atobench.results.search_result",
    "Simulation": "atobench.results.simulation",
    "Solution": "atobench.results.solution",
    "SolverError": "formulations.errors",
    "Sweep": "atobench.results.sweep",
    "Task": "heuristics.task",
    "Verification": "atobench.results.verification",
    "build_model": "atobench.api.build_model",
    "compare": "atobench.api.compare",
    "evaluate": "atobench.api.evaluate",
    "generate": "instances.generator",
    "load": "atobench.api.load",
    "search": "atobench.api.search",
    "simulate": "atobench.api.simulate",
    "solve": "atobench.api.solve",
    "sweep": "atobench.api.sweep",
    "verify": "atobench.api.verify",
}
# A user's own module with the name of one of our packages is in the way only of what imports that package.
_NEED_ONLY_INSTANCES = ("InputError", "Instance", "generate", "load")
_NEED_HEURISTICS = ("Comparison", "SearchResult", "Task", "compare", "search")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'atobench' has no attribute {name!r}")
    check_not_hidden(PACKAGES[: 1 if name in _NEED_ONLY_INSTANCES else 3 if name in _NEED_HEURISTICS else 2])
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
