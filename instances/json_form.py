"""The JSON form of an instance."""

from collections.abc import Mapping, Sequence
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from instances.arrays import Bools, Floats
from instances.columns import COLUMNS, DISTRIBUTIONS, REQUIRED, Column
from instances.errors import InputError, quoted
from instances.files import json_text, read_json, write_text
from instances.instance import Components, Instance, Products
from instances.limits import LIMIT_NAMES
from instances.offers import stated_numbers
from instances.rules import Rule, Supplier
from instances.schema import Table, suggestion
from instances.validation import build_instance

FORMAT = "atobench-instance/1"
_SCALARS = tuple(name for name in COLUMNS["settings"] if name not in LIMIT_NAMES)
_TABLES = ("products", "components", "bom", "offers", "suppliers", "rules")


def read_instance_json(path: Path) -> Instance:
    return from_document(read_json(path), source=str(path), default_name=path.stem)


def write_instance_json(instance: Instance, path: Path) -> None:
    write_text(path, json_text(to_document(instance)))


def from_document(document: object, source: str = "instance", default_name: str = "instance") -> Instance:
    """Validate parsed JSON. `source` opens every message."""
    if not isinstance(document, Mapping):
        raise InputError(f"{source}: must be a JSON object with products, components and bom")
    problems = []
    if "format" not in document:
        problems.append(f"{source}, format: is required but missing; write {FORMAT!r}")
    elif document["format"] != FORMAT:
        raise InputError(f"{source}, format: must be {FORMAT!r}, not {quoted(document['format'])}")
    problems += _unknown_keys(document, ("format", "limits", *_SCALARS, *_TABLES), source)
    limits = {} if document.get("limits") is None else document["limits"]
    if not isinstance(limits, Mapping):
        problems.append(f"{source}, limits: must be an object, not {quoted(limits)}")
        limits = {}
    problems += _unknown_keys(limits, LIMIT_NAMES, f"{source}, limits")

    def setting_place(_: int | None, key: str | None) -> str:
        return f"{source}, limits.{key}" if key in LIMIT_NAMES else f"{source}, {key}"

    settings = {key: [document.get(key)] for key in _SCALARS} | {
        key: [limits.get(key)] for key in LIMIT_NAMES
    }
    tables = {"settings": Table(1, settings, setting_place)}
    for name in _TABLES:
        if name in REQUIRED or document.get(name) is not None:
            tables[name] = table_of_entries(
                document.get(name), tuple(COLUMNS[name]), f"{source}, {name}", problems
            )
    return build_instance(tables, default_name, problems)


def table_of_entries(entries: object, known: tuple[str, ...], where: str, problems: list[str]) -> Table:
    """A JSON list of objects as a table. What does not fit is added to `problems`."""
    if not isinstance(entries, list):
        cause = "is required but missing" if entries is None else f"must be a list, not {quoted(entries)}"
        problems.append(f"{where}: {cause}")
        entries = []
    rows: list[Any] = entries
    if not set(map(type, rows)) <= {dict}:
        problems += [
            f"{where}[{row}]: must be an object, not {quoted(entry)}"
            for row, entry in enumerate(rows)
            if not isinstance(entry, dict)
        ]
        rows = [entry if isinstance(entry, dict) else {} for entry in rows]

    def place(row: int | None, column: str | None) -> str:
        text = where
        if row is not None:
            key = "name" if "name" in known else "id"
            text += f"[{row}]" + (f" ({quoted(rows[row][key])})" if key in rows[row] else "")
        return text if column is None else f"{text}, {column}"

    keys = set().union(*rows)
    for key in sorted(keys.difference(known), key=str):
        first, *others = (row for row, entry in enumerate(rows) if key in entry)
        also = f", here and in {len(others)} more rows" if others else ""
        problems += [fault + also for fault in _unknown_keys({key: None}, known, place(first, None))]
    return Table(len(rows), {key: _column(rows, key) for key in known if key in keys}, place)


def _column(rows: list[dict[str, Any]], key: str) -> list[Any]:
    try:
        return list(map(itemgetter(key), rows))  # twice as fast, where every row has the key
    except KeyError:
        return [entry.get(key) for entry in rows]


def _unknown_keys(entry: Mapping[Any, object], known: tuple[str, ...], place: str) -> list[str]:
    return [f"{place}: unknown key {quoted(k)}{suggestion(str(k), known)}" for k in entry if k not in known]


def to_document(instance: Instance) -> dict[str, Any]:
    """The JSON form. Values that the reader would fill in by itself are left out."""
    document: dict[str, Any] = {"format": FORMAT}
    document |= {
        key: value for key, value in to_settings(instance).items() if key in _SCALARS and value is not None
    }
    if limits := instance.limits.given():
        document["limits"] = limits
    for name, columns in to_columns(instance).items():
        document[name] = [
            {key: cell for key, cell in zip(columns, row, strict=True) if cell is not None}
            for row in zip(*columns.values(), strict=True)
        ]
        if not document[name] and name not in REQUIRED:
            del document[name]
    return document


def to_settings(instance: Instance) -> dict[str, Any]:
    """Every setting and limit, with None where it is not set."""
    settings = {name: getattr(instance, name) for name in _SCALARS} | vars(instance.limits)
    # Stating the default of these two changes nothing. A stated `deliveries` ends a warning, so it is kept.
    for name in ("distribution", "whole_units"):
        if settings[name] == COLUMNS["settings"][name].default:
            settings[name] = None
    return settings


def to_columns(instance: Instance) -> dict[str, dict[str, list[Any]]]:
    """Every column of every table but the settings, with None where the default applies."""
    products, parts, bom = instance.products, instance.components, instance.bom.tocoo()
    modes = np.where(parts.must_be_jit, "jit", np.where(parts.must_be_stocked, "qr", ""))
    special: dict[str, dict[str, list[Any]]] = {
        "products": {"id": list(products.ids), "assembly_cost": _cells(products.assembly_cost)},
        "components": {
            "id": list(parts.ids),
            "annual_demand": _cells(parts.annual_demand, parts.demand_is_stated),
            "mode": [mode or None for mode in modes.tolist()],
            "distribution": [(*DISTRIBUTIONS, None)[k] for k in parts.own_distribution.tolist()],
            "supplier": [name or None for name in parts.supplier],
            "groups": [list(names) or None for names in parts.groups],
        },
    }
    return {
        table: {name: special[table].get(name) or _stated(owner, c) for name, c in COLUMNS[table].items()}
        for table, owner in (("products", products), ("components", parts))
    } | {
        "bom": {
            "product": [products.ids[i] for i in bom.row.tolist()],
            "component": [parts.ids[j] for j in bom.col.tolist()],
            "quantity": _cells(bom.data),
        },
        "offers": _offer_columns(instance),
        "suppliers": _record_columns("suppliers", instance.suppliers),
        "rules": _record_columns("rules", instance.rules),
    }


def _record_columns(table: str, records: Sequence[Rule | Supplier]) -> dict[str, list[Any]]:
    def stated(column: Column) -> list[Any]:
        cells = [None if cell == column.default else cell for cell in map(attrgetter(column.name), records)]
        return _cells(np.array(cells, dtype=np.float64)) if column.is_number else cells

    return {name: stated(column) for name, column in COLUMNS[table].items()}


def _offer_columns(instance: Instance) -> dict[str, list[Any]]:
    parts, offers, owners = instance.components, instance.offers, instance.offers.component.tolist()
    return {
        "component": [parts.ids[j] for j in owners],
        "id": list(offers.ids),
        **{name: _cells(values) for name, values in stated_numbers(instance).items()},
        "supplier": [
            None if name == parts.supplier[j] else name
            for j, name in zip(owners, offers.supplier, strict=True)
        ],
    }


def _stated(owner: Products | Components, column: Column) -> list[float | None]:
    values = getattr(owner, column.name)
    default = getattr(owner, column.default_from) if column.default_from else column.default
    return _cells(values, np.isfinite(values) & (values != default))


def _cells(values: Floats, stated: Bools | None = None) -> list[float | None]:
    numbers = (values if stated is None else np.where(stated, values, np.nan)).tolist()
    return [None if x != x else int(x) if x.is_integer() and x < 1e15 else x for x in numbers]
