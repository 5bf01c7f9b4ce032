"""The result of `compare`."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

from atobench.results.frames import frame
from atobench.studies.measures import WILCOXON_COLUMNS, Sample, run_rows, summary_row, wilcoxon_row
from heuristics.record import Improvement

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "atobench-comparison/1"


@dataclass(frozen=True, eq=False)
class Comparison:
    """Every run of every method on every instance. docs/studies.md defines the columns."""

    _samples: tuple[Sample, ...] = field(repr=False)
    _save: Callable[[Path, Sequence[Sample], dict[str, Any]], None] = field(repr=False)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each instance and method."""
        return frame(self._summary_rows)

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run."""
        return frame(self._run_rows)

    @property
    def wilcoxon(self) -> pd.DataFrame:
        """A row for each instance and pair of methods."""
        return frame(self._wilcoxon_rows, WILCOXON_COLUMNS)

    @property
    def traces(self) -> pd.DataFrame:
        """Each run's best profit so far, as it rose."""
        rows = [
            (sample.instance, sample.method, seed, *point)
            for sample in self._samples
            for seed, run in sample.runs.items()
            for point in run.trace
        ]
        return frame(rows, ("instance", "method", "seed", *Improvement._fields))

    def to_dict(self) -> dict[str, Any]:
        """What `compare --json` prints, and summary.json holds."""
        return {
            "format": FORMAT,
            "summary": [dict(row) for row in self._summary_rows],
            "wilcoxon": [dict(row) for row in self._wilcoxon_rows],
            "failures": [
                {key: row[key] for key in ("instance", "method", "seed", "error")}
                for row in self._run_rows
                if row["status"] == "failed"
            ],
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the three tables as CSV, summary.json and two plots in `folder`: all or none."""
        self._save(Path(folder), self._samples, self.to_dict())

    @cached_property
    def _run_rows(self) -> list[dict[str, Any]]:
        return [row for sample in self._samples for row in run_rows(sample)]

    @cached_property
    def _summary_rows(self) -> list[dict[str, Any]]:
        return [summary_row(sample) for sample in self._samples]

    @cached_property
    def _wilcoxon_rows(self) -> list[dict[str, Any]]:
        return [wilcoxon_row(a, b) for a, b in combinations(self._samples, 2) if a.instance == b.instance]
