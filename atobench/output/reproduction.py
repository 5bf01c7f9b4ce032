"""The paper's tables and figure as files."""

from pathlib import Path

from atobench.output.tables import csv_of
from atobench.results.reproduction import Reproduction
from instances.files import json_text, write_together

REPRODUCTION_FILES = ("table3.csv", "table4.csv", "table5.csv", "reproduction.json", "figure2.png")


def save_reproduction(folder: Path, result: Reproduction) -> None:
    from atobench.output.figure_2 import figure_2

    contents: tuple[str | bytes, ...] = (
        *map(csv_of, result.tables.values()),
        json_text(result.to_dict()),
        figure_2(result.samples),
    )
    write_together(
        {folder / name: content for name, content in zip(REPRODUCTION_FILES, contents, strict=True)}
    )
