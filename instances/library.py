"""The bundled instances, and the certified result stored with each."""

from dataclasses import asdict, dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from instances.errors import InputError
from instances.files import read_json
from instances.generator import generate
from instances.instance import Instance, Limits
from instances.json_form import read_instance_json
from instances.rules import Rule

FORMAT = "atobench-library/1"
DATA = Path(__file__).parent / "data"
INDEX = DATA / "library.json"
# An instance is closed at this gap, and an open problem above it.
CLOSED_GAP = 1e-6


@dataclass(frozen=True)
class Entry:
    name: str
    family: str
    source: dict[str, Any]
    """A `file` or the arguments to `generate`, and any `limits` and `rules` to add."""
    components: int
    products: int
    content_hash: str
    status: str
    profit: float
    bound: float
    controllable_cost: float
    gap: float
    verified_gap: float
    """The gap that `verify` proves without the solver."""
    solver_bound: float | None = None
    """HiGHS's bound on the whole model, which owes nothing to the proof and never enters `bound`.

    None where HiGHS was not asked or gave none, and in an index from before it was recorded.
    """
    solver_gap: float | None = None

    @property
    def is_open(self) -> bool:
        """Whether the optimum is known only to lie between `profit` and `bound`."""
        return self.gap > CLOSED_GAP

    def to_dict(self) -> dict[str, Any]:
        """A row of the index."""
        return asdict(self) | {"open": self.is_open}


@cache
def entries() -> dict[str, Entry]:
    keys = [field.name for field in fields(Entry)]
    rows = read_json(INDEX)["instances"]
    return {row["name"]: Entry(**{key: row[key] for key in keys if key in row}) for row in rows}


def entry_for(instance: Instance) -> Entry | None:
    """The stored result for this content, under whatever name the instance goes."""
    return next((entry for entry in entries().values() if entry.content_hash == instance.content_hash), None)


def build(name: str, source: dict[str, Any]) -> Instance:
    instance = (
        read_instance_json(DATA / source["file"]) if "file" in source else generate(**source["generate"])
    )
    rules = (*instance.rules, *(Rule(**rule) for rule in source.get("rules", ())))
    return replace(instance, name=name, limits=Limits(**source.get("limits", {})), rules=rules)


def load_bundled(name: str) -> Instance:
    entry = entries()[name]
    instance = build(name, entry.source)
    if instance.content_hash != entry.content_hash:
        raise InputError(f"{name}: this installation does not rebuild the instance that was certified")
    return instance
