"""The result of `reproduce`."""

from dataclasses import dataclass
from typing import Any

from atobench.studies.measures import Sample

FORMAT = "atobench-reproduction/1"


@dataclass(frozen=True)
class Reproduction:
    tables: dict[str, list[dict[str, Any]]]
    samples: tuple[Sample, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT} | {name: [dict(row) for row in rows] for name, rows in self.tables.items()}
