"""atobench convert"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from atobench.cli.options import JsonFlag
from atobench.cli.terminal import print_json, print_table, say
from atobench.cli.what_if import WhatIf
from instances.errors import InputError

if TYPE_CHECKING:
    from instances.provenance import Reading

_MOST_COLUMNS, _MOST_RANGES = 60, 8


def convert(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="A bundled name, a JSON file, a folder of CSV tables or an Excel workbook."
        ),
    ],
    target: Annotated[
        Path, typer.Argument(metavar="TARGET", help="A .json or .xlsx file, or a folder for CSV tables.")
    ],
    as_json: JsonFlag = False,
) -> None:
    """Write an instance in another form, and say what was understood of its tables.

    A workbook is a template to edit.
    """
    from instances import library
    from instances.sources import write_instance

    instance = WhatIf().load(source)
    if source not in library.entries() and Path(source).resolve() == target.resolve():
        raise InputError(
            f"{target}: is the source itself, whose notes and formulas would be lost; name another"
        )
    write_instance(instance, target)
    products, components = instance.bom.shape
    others = {
        "offers": len(instance.offers.ids),
        "suppliers": len(instance.suppliers),
        "rules": len(instance.rules),
    }
    derivation = instance.derivation.sentences if instance.derivation else ()
    if as_json:
        sizes = {
            "components": components,
            "products": products,
            "bom_lines": instance.bom.nnz,
            **others,
        }
        names = {"target": str(target), "instance": instance.name, "instance_hash": instance.content_hash}
        told = {"derivation": derivation, "warnings": instance.warnings}
        print_json(names | sizes | asdict(instance.reading) | told)
        return
    _print_reading(instance.reading, derivation)
    counts = f"{components:,} components, {products:,} products, {instance.bom.nnz:,} BOM lines"
    counts += "".join(f", {count:,} {name}" for name, count in others.items() if count)
    say(f"Wrote {target}: {counts}.")


def _print_reading(reading: "Reading", derivation: Sequence[str]) -> None:
    if reading.columns:
        print_table(("table", "column", "read as"), _column_rows(reading), text_columns=3)
        say()
    for dropped in reading.dropped:
        count = len(dropped.rows)
        say(
            f"Left out of {dropped.table}, {count:,} row{'s' * (count > 1)} "
            f"({_ranges(dropped.rows)}): {dropped.reason}"
        )
    for sentence in (*reading.notes, *derivation):
        say(sentence)
    if reading.dropped or reading.notes or derivation:
        say()


def _column_rows(reading: "Reading") -> Iterator[tuple[str, str, str]]:
    for table, group in groupby(reading.columns, lambda column: column.table):
        columns = list(group)
        for column in columns[:_MOST_COLUMNS]:
            yield table, column.column, f"{column.field or 'ignored'} {column.note}".strip()
        if len(columns) > _MOST_COLUMNS:
            yield table, f"and {len(columns) - _MOST_COLUMNS:,} more", "--json lists them all"


def _ranges(rows: Sequence[int]) -> str:
    """Such as `2-5, 9`."""
    runs = (list(run) for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]))
    texts = [
        f"{run[0][1]}-{run[-1][1]}" if run[1:] else str(run[0][1]) for run in islice(runs, _MOST_RANGES + 1)
    ]
    return ", ".join(texts[:_MOST_RANGES] + ["..."] * (len(texts) > _MOST_RANGES))
