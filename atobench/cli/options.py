"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE", help="A bundled name, a JSON file, a folder of CSV tables or an Excel workbook."
    ),
]
PolicyArgument = Annotated[
    Path,
    typer.Argument(
        metavar="POLICY", help="A solution file, or a table of id, mode, order_quantity, reorder_point."
    ),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Gap = Annotated[float, typer.Option(help="Stop at this gap, as a share of controllable cost.")]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Stop after about this long, with the best policy so far."),
]
