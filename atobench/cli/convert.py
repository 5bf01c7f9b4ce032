"""atobench convert"""

from pathlib import Path
from typing import Annotated

import typer

from atobench.cli.terminal import say
from atobench.cli.what_if import WhatIf
from instances.errors import InputError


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
) -> None:
    """Write an instance in another form, without loss. A workbook is a template to edit."""
    from instances import library
    from instances.sources import write_instance

    instance = WhatIf().load(source)
    if source not in library.entries() and Path(source).resolve() == target.resolve():
        raise InputError(
            f"{target}: is the source itself, whose notes and formulas would be lost; name another"
        )
    write_instance(instance, target)
    products, components = instance.bom.shape
    say(f"Wrote {target}: {components:,} components, {products:,} products, {instance.bom.nnz:,} BOM lines.")
