"""atobench verify"""

from pathlib import Path
from typing import Annotated

import typer

from atobench.cli import options
from atobench.cli.terminal import NO_RESULT, amount, print_json, print_table
from atobench.cli.what_if import WhatIf, with_what_if

_CONSTRAINTS_SHOWN = 50


@with_what_if
def verify(
    what_if: WhatIf,
    instance: options.InstanceArgument,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A solution.json.")],
    as_json: options.JsonFlag = False,
) -> None:
    """Replay a solution's proof, with no solver. Give the same what-if flags as to solve."""
    from atobench.api import verify as verification
    from instances.added import shortened

    loaded = what_if.load(instance)
    found = verification.verify(loaded, solution)
    if as_json:
        print_json(found.to_dict())
    else:
        rows = [
            ("solution", "valid" if found.valid else "rejected"),
            *(("because", text) for text in found.problems),
        ]
        if found.valid and found.profit is None:
            rows.append(
                ("proven", "no policy meets the limits" + " and constraints" * bool(found.constraints))
            )
        if found.profit is not None:
            rows.append(("profit", amount(found.profit)))
        if found.verified_bound is not None:
            rows += [
                ("verified bound", amount(found.verified_bound)),
                ("verified gap", f"{found.verified_gap:.1e}"),
            ]
        if found.solver_bound is not None:
            rows.append(
                (
                    "solver's word",
                    f"{amount(found.solver_bound)}, a tighter bound that the proof does not show",
                )
            )
        if lines := found.constraints:
            rows.append(("holds only for", "the instance with these constraints, which the solution adds"))
            rows += [("constraint", shortened(line)) for line in lines[:_CONSTRAINTS_SHOWN]]
            if len(lines) > _CONSTRAINTS_SHOWN:
                rows.append(("", f"and {len(lines) - _CONSTRAINTS_SHOWN:,} more, which --json lists"))
            if any(shortened(line) != line for line in lines[:_CONSTRAINTS_SHOWN]):
                rows.append(("", "--json lists every term"))
        print_table(None, rows, text_columns=2)
    if not found.valid:
        raise typer.Exit(NO_RESULT)
