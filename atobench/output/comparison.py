"""The tables and plots of a study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from atobench.output.tables import csv_of
from atobench.studies.measures import WILCOXON_COLUMNS, Sample, run_rows
from instances.files import json_text, write_together

COMPARISON_FILES = ("runs.csv", "summary.csv", "wilcoxon.csv", "summary.json", "convergence.png", "ecdf.png")


def save_comparison(folder: Path, samples: Sequence[Sample], document: dict[str, Any]) -> None:
    from atobench.output.study_plots import convergence_plot, ecdf_plot

    contents: tuple[str | bytes, ...] = (
        csv_of([row for sample in samples for row in run_rows(sample)]),
        csv_of(document["summary"]),
        csv_of(document["wilcoxon"], WILCOXON_COLUMNS),
        json_text(document),
        convergence_plot(samples),
        ecdf_plot(samples),
    )
    write_together({folder / name: content for name, content in zip(COMPARISON_FILES, contents, strict=True)})
