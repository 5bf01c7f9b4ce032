"""The table and plot of a sweep, and the files from which each point can be verified."""

import re
from pathlib import Path

from atobench.output.tables import csv_of
from atobench.results.sweep import POINT_COLUMNS, Sweep
from instances.files import check_folder, json_text, write_together
from instances.json_form import to_document

_FILES = ("sweep.json", "sweep.csv", "sweep.png")
_POINT_FILE = re.compile(r"\d+\.(instance|solution)\.json")


def check_sweep_folder(folder: Path) -> None:
    check_folder(folder, _FILES)
    check_folder(folder / "points", [path.name for path in _point_files(folder)])


def save_sweep(folder: Path, sweep: Sweep) -> None:
    document = sweep.to_dict()
    # An earlier sweep may have had more points.
    files: dict[Path, str | bytes | None] = dict.fromkeys(_point_files(folder))
    summary, table, plot = (folder / name for name in _FILES)
    files[summary] = json_text(document)
    files[table] = csv_of(document["points"], POINT_COLUMNS)
    files[plot] = None
    for number, solution in enumerate(sweep.solutions, 1):
        if solution:
            files[folder / f"points/{number}.instance.json"] = json_text(to_document(solution.instance))
            files[folder / f"points/{number}.solution.json"] = json_text(solution.to_dict(proof=True))
    # The points are made safe first: after one Ctrl-C, a second may well come while the plot is drawn.
    write_together(files)
    from atobench.output.sweep_plot import sweep_plot

    write_together({plot: sweep_plot(document)})


def _point_files(folder: Path) -> list[Path]:
    return [path for path in folder.glob("points/*.json") if _POINT_FILE.fullmatch(path.name)]
