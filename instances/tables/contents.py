"""Which file or sheet holds which table, and what each table holds when it is written."""

from collections.abc import Mapping
from typing import Any

from instances.columns import GROUP_SEPARATOR, REQUIRED
from instances.errors import InputError, quoted, some_of
from instances.instance import Instance
from instances.json_form import to_columns, to_settings
from instances.schema import suggestion
from instances.tables.grid import Findings
from instances.tables.headers.names import OPTIONAL_TABLES, OTHER_TABLES, TABLES, name_key, named


def assign_tables(names: Mapping[str, str], where: str, kind: str, findings: Findings) -> dict[str, str]:
    """The file or sheet of each table. `names` maps each file or sheet to its name without a suffix."""
    found: dict[str, str] = {}
    others = []
    for entry, name in names.items():
        if (table := named(name, TABLES)) is None:
            others.append(entry)
        elif found.setdefault(table, entry) != entry:
            findings.problems.append(
                f"{where}: {quoted(found[table])} and {quoted(entry)} both hold the {table}; remove one"
            )
    for key, table in OTHER_TABLES.items():
        for entry in [entry for entry in others if name_key(names[entry]) == key and table not in found][:1]:
            found[table] = entry
            others.remove(entry)
    if not found.keys() & REQUIRED.keys():
        others = list(names)
        there = f"; it has {some_of(others)}" if others else ""
        raise InputError(
            f"{where}: holds no instance: it needs a {kind} for each of {', '.join(REQUIRED)}{there}"
        )
    if others := [entry for entry in others if names[entry].lower() != "policy"]:
        findings.warnings.append(f"{where}: ignored the {kind} {some_of(others)}")
    findings.problems.extend(
        missing_table(table, names, where, kind)
        for table in REQUIRED
        if table not in found and table != "bom"
    )
    return {table: found[table] for table in (*REQUIRED, *OPTIONAL_TABLES) if table in found}


def missing_table(table: str, names: Mapping[str, str], where: str, kind: str) -> str:
    close = [entry for entry, name in names.items() if not named(name, TABLES) and suggestion(name, [table])]
    return f"{where}: has no {kind} named {table}" + (f" (misspelt as {quoted(close[0])}?)" if close else "")


def texts_of(instance: Instance) -> tuple[str, ...]:
    """All that the user has named."""
    parts, offers = instance.components, instance.offers
    return (
        instance.name,
        *instance.products.ids,
        *parts.ids,
        *offers.ids,
        *{*parts.supplier, *offers.supplier, *map(GROUP_SEPARATOR.join, parts.groups)},
        *(supplier.id for supplier in instance.suppliers),
        *(rule.name for rule in instance.rules),
    )


def columns_to_write(instance: Instance, longest_text: int, form: str) -> dict[str, dict[str, list[Any]]]:
    """Every table, with every optional column and limit present, and None where it is not set."""
    for text in texts_of(instance):
        # One character may go to the apostrophe that protects the text.
        if len(text) >= longest_text:
            raise InputError(
                f"{quoted(text)} has {len(text):,} characters, more than {form} can hold; use JSON"
            )
    settings = to_settings(instance)
    listed: dict[str, list[Any]] = {"setting": list(settings), "value": list(settings.values())}
    tables = to_columns(instance)
    tables["components"]["groups"] = [
        names and GROUP_SEPARATOR.join(names) for names in tables["components"]["groups"]
    ]
    return {"settings": listed} | tables
