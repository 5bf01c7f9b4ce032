"""What a header may mean, going by the fields' names and by `spellings.toml`."""

import re
import tomllib
from collections.abc import Collection, Iterator
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from instances.tables.cells.currencies import CURRENCY
from instances.tables.cells.units import TIME_UNITS, price_basis, unit_named
from instances.tables.headers.fields import FIELDS
from instances.tables.headers.names import name_key
from instances.tables.source_table import Header, Rank

_PRICES = {"products": "price", "components": "purchase_price", "offers": "purchase_price"}
_PER = re.compile(rf"(.+?)[ (\[]*(?:{CURRENCY})? ?(?:\bper\b|/) ?([^)\]]+)[)\]]?")
_IN_BRACKETS = re.compile(r"(.+?) ?[(\[](.+)[)\]]")
_LONGEST = 200


@cache
def vocabulary() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("spellings.toml").read_text(encoding="utf-8"))


def header_key(title: str) -> str:
    """`Price/unit` is a price, and `Price unit` is not."""
    return name_key(re.sub(r"(?i)/ ?unit$", " per unit", title)) or title


def spaced(title: str) -> str:
    """In lower case, with a space between words: `leadTime_SD` is `lead time sd`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", title[:_LONGEST])
    return " ".join(words.lower().split())


def _exported(table: str, field: str) -> list[str]:
    spellings: list[str] = vocabulary()["spellings"].get(table, {}).get(field, [])
    if (table, field) in (("suppliers", "id"), ("rules", "supplier")):
        return ["supplier", *_exported("components", "supplier"), *spellings]
    if table != "offers" or field == "id":
        return spellings
    # Rows that are moved from an item master to offers keep their header.
    return spellings + (
        [*_exported("components", "id"), "id"] if field == "component" else _exported("components", field)
    )


@cache
def _spellings(table: str) -> dict[str, dict[str, int]]:
    """For each key, the rank at which it gives each field."""
    ranks: dict[str, dict[str, int]] = {}
    for name, column in FIELDS[table].items():
        exported = [*_exported(table, name), *vocabulary()["vague"].get(name, ())]
        for spelling, rank in (
            (name, Rank.OWN_NAME),
            *((other, Rank.SYNONYM) for other in column.spellings),
            *((other, Rank.EXPORT + place) for place, other in enumerate(exported)),
        ):
            ranks.setdefault(header_key(spelling), {}).setdefault(name, rank)
    return ranks


@lru_cache(maxsize=4096)
def meanings(table: str, title: str) -> tuple[Header, ...]:
    """Every field that a column with this header may give."""
    plain = [
        Header(title, name, rank, "days" if "_days" in name else None)
        for name, rank in _spellings(table).get(header_key(title), {}).items()
    ]
    return tuple(plain or _with_unit(table, title))


def _with_unit(table: str, title: str) -> Iterator[Header]:
    """`Lead time (weeks)`, `Price per 100`, `Qty per 100` and `Qty (ml)`."""
    if table in ("components", "offers") and (time := _time(title)):
        yield time
    text = spaced(title)
    if table in _PRICES and (per := _PER.fullmatch(text)) and price_basis(per[2]):
        stem, unit, field = per[1], per[2], _PRICES[table]
    elif table == "bom" and (per := _PER.fullmatch(text)) and per[2].isdecimal() and int(per[2]):
        stem, unit, field = per[1], per[2], "quantity"
    elif table == "bom" and (inside := _IN_BRACKETS.fullmatch(text)) and unit_named(inside[2]):
        stem, unit, field = inside[1], inside[2], "quantity"
    else:
        return
    if (rank := _spellings(table).get(name_key(stem), {}).get(field)) is not None:
        yield Header(title, field, Rank.EXPORT + rank, unit)


@cache
def _time_stems() -> dict[str, tuple[str, int]]:
    times = vocabulary()["times"]
    stems = {}
    for place, stem in enumerate(map(name_key, times["lead_time"])):
        stems[stem] = ("lead_time_days", Rank.EXPORT + place)
        for word in map(name_key, times["deviation"]):
            stems[stem + word] = stems[word + stem] = stems[f"{word}of{stem}"] = (
                "lead_time_days_sd",
                Rank.EXPORT + place,
            )
    return stems


def _time(title: str) -> Header | None:
    key, words = name_key(title), re.findall(r"\w+", spaced(title))
    rests: list[tuple[str, str | None]] = [(key, None)]
    for unit in TIME_UNITS:
        # A single letter must stand alone: the d of `lead` is no unit.
        if len(unit) == 1 and unit in words:
            rests.append((name_key("".join(word for word in words if word != unit)), unit))
        elif len(unit) > 1 and unit in key:
            rests += [(key.replace(before + unit, "", 1), unit) for before in ("in", "")]
    found = next(((_time_stems()[rest], unit) for rest, unit in rests if rest in _time_stems()), None)
    return found and Header(title, *found[0], found[1])


def system_meanings(table: str, titles: Collection[str]) -> dict[str, str]:
    """The field of each header key, if the headers are of a system that uses common words its own way."""
    keys = set(map(header_key, titles))
    for system in vocabulary()["systems"]:
        has, has_not = (keys.intersection(map(header_key, system.get(k, ()))) for k in ("when", "unless"))
        has_all = keys.issuperset(map(header_key, system.get("with", ())))
        if system["table"] == table and has and has_all and not has_not:
            return {header_key(title): field for title, field in system["means"].items()}
    return {}


def is_vague(header: Header) -> bool:
    """Whether the header is a common word, which gives its field only if the cells bear that out."""
    vague = vocabulary()["vague"].get(header.field, ())
    return header.rank != Rank.STATED and header_key(header.title) in map(header_key, vague)
