"""A study's folder: study.json, and a file for each finished run. Every write is atomic."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from atobench.studies.references import Reference
from atobench.studies.runs import Key, RunRecord
from atobench.version import __version__
from heuristics.record import Improvement
from instances.errors import InputError, quoted
from instances.files import check_folder, json_text, read_json, write_text

FORMAT = "atobench-study/1"


class Store:
    """Opens a folder, new or from a study with the same settings. Without a folder, nothing is kept."""

    def __init__(self, folder: Path | None, settings: dict[str, Any]) -> None:
        self.folder, self.settings = folder, settings
        self.references: list[Reference] = []
        """Of the first so many instances."""
        self.version = __version__
        if folder is None:
            return
        check_folder(folder, ["study.json"])
        if (folder / "study.json").exists():
            self._resume(folder / "study.json")
        elif any((folder / "runs").glob("[0-9]*.json")):
            raise InputError(
                f"{folder}: has runs but no study.json to say how they were made; use another folder"
            )
        else:
            self._write_index()

    def add_reference(self, reference: Reference) -> None:
        self.references.append(reference)
        self._write_index()

    def add_run(self, key: Key, record: RunRecord) -> None:
        if path := self._path_of(key):
            write_text(path, json_text(asdict(record)))

    def finished_run(self, key: Key) -> RunRecord | None:
        path = self._path_of(key)
        if path is None or not path.exists():
            return None
        try:
            return _run_of(read_json(path))
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f"{path}: is damaged; remove it, and that run is made again") from None

    def check_can_extend(self) -> None:
        """Another version's study can be read, but its heuristics may have drawn other random numbers."""
        if self.version != __version__:
            raise InputError(f"{self.folder}: was begun by atobench {self.version}, which must finish it")
        if self.folder:
            check_folder(self.folder / "runs")

    def _path_of(self, key: Key) -> Path | None:
        return self.folder and self.folder / "runs" / f"{key.instance}-{key.method}-{key.seed}.json"

    def _write_index(self) -> None:
        if self.folder:
            references = [asdict(reference) for reference in self.references]
            document = {"format": FORMAT, "version": self.version, **self.settings, "references": references}
            write_text(self.folder / "study.json", json_text(document))

    def _resume(self, path: Path) -> None:
        document = read_json(path)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f"{path}: is not a study of the format {FORMAT!r}; use another folder")
        changes = [
            f"{path.parent}: holds a study with other settings ({change}); use another folder"
            for name, value in self.settings.items()
            for change in _changes(name, document.get(name), value)
        ]
        if changes:
            raise InputError(changes)
        try:
            self.version = str(document["version"])
            self.references = [_reference_of(row) for row in document["references"]][
                : len(document["instances"])
            ]
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f"{path}: is damaged; use another folder") from None


def _changes(name: str, stored: Any, asked: Any) -> list[str]:
    if stored == asked:
        return []
    if not (
        isinstance(stored, list) and isinstance(asked, list) and all(isinstance(row, dict) for row in stored)
    ):
        return [f"{name} was {quoted(stored)}, not {quoted(asked)}"]
    before, now = ([row.get("label") for row in rows] for rows in (stored, asked))
    if before != now:
        return [f"the {name} were {quoted(before)}, not {quoted(now)}"]
    return [
        f"the {name[:-1]} {quoted(new['label'])} has changed"
        for old, new in zip(stored, asked, strict=True)
        if old != new
    ]


def _number(value: Any) -> float:
    if isinstance(value, str) or not abs(value) < float("inf"):
        raise ValueError(value)
    return float(value)


def _improvement(point: Any) -> Improvement:
    generation, evaluations, profit = point
    return Improvement(int(generation), int(evaluations), _number(profit))


def _reference_of(row: Any) -> Reference:
    optimum, bound = (None if row[key] is None else _number(row[key]) for key in ("optimum", "bound"))
    if row["source"] not in ("library", "index", "solve") or not _number(row["controllable_cost"]) > 0:
        raise ValueError(row)
    return Reference(row["source"], str(row["status"]), optimum, bound, row["controllable_cost"])


def _run_of(row: Any) -> RunRecord:
    if row["status"] == "failed":
        return RunRecord("failed", str(row["error"]))
    has_policy = {"ok": True, "no_policy": False}[row["status"]]
    return RunRecord(
        status=row["status"],
        profit=_number(row["profit"]) if has_policy else None,
        controllable_cost=_number(row["controllable_cost"]) if has_policy else None,
        modes=str(row["modes"]) if has_policy else None,
        generations=int(row["generations"]),
        evaluations=int(row["evaluations"]),
        seconds=_number(row["seconds"]),
        stopped_by=str(row["stopped_by"]),
        found=_improvement(row["found"]) if has_policy else None,
        trace=tuple(map(_improvement, row["trace"])),
    )
