"""The result of `search`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from atobench.results.evaluation import Evaluation
from atobench.results.frames import frame
from atobench.results.policy_views import PolicyViews
from heuristics.record import Improvement
from instances.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "atobench-search/1"


@dataclass(frozen=True, eq=False)
class SearchResult(PolicyViews):
    """A feasible policy with no claim to be optimal. If none was found, its figures are None."""

    instance: Instance
    method: str
    seed: int
    evaluation: Evaluation | None = field(repr=False)
    generations: int
    evaluations: int
    seconds: float
    """For the search alone: without loading, the tables of Q and r, or the final tuning."""
    stopped_by: str
    """`generations`, `evaluations`, `stagnation`, `time_limit`, `target`, `returned` or `interrupted`."""
    _trace: tuple[Improvement, ...] = field(repr=False)

    @property
    def trace(self) -> pd.DataFrame:
        """`generation`, `evaluations` and the best `profit` so far, as it rose."""
        return frame(list(self._trace), Improvement._fields)

    def to_dict(self) -> dict[str, Any]:
        """What `search --json` prints."""
        figures = self.evaluation.to_dict() if self.evaluation else {}
        return {
            "format": FORMAT,
            "instance": self.instance.name,
            **{key: getattr(self, key) for key in _SCALARS},
            **{key: figures.get(key, []) for key in ("limits", "suppliers", "products", "components")},
            "trace": [point._asdict() for point in self._trace],
        }


_SCALARS = (
    *("method", "seed", "profit", "controllable_cost", "modes"),
    *("generations", "evaluations", "seconds", "stopped_by"),
)
