"""atobench verify"""

from pathlib import Path
from typing import Annotated

import typer

from atobench.cli import options
from atobench.cli.terminal import NO_RESULT, amount, print_json, print_table


def verify(
    instance: options.InstanceArgument,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A solution.json.")],
    as_json: options.JsonFlag = False,
    max_jit_components: options.MaxJitComponents = None,
    max_jit_units: options.MaxJitUnits = None,
    max_inventory_value: options.MaxInventoryValue = None,
    max_storage_space: options.MaxStorageSpace = None,
    min_fill_rate: options.MinFillRate = None,
    mode: options.Mode = None,
) -> None:
    """Replay a solution's proof, with no solver. Give the same what-if flags as to solve."""
    from atobench import verification

    loaded = options.load_instance(
        instance,
        min_fill_rate,
        mode,
        max_jit_components=max_jit_components,
        max_jit_units=max_jit_units,
        max_inventory_value=max_inventory_value,
        max_storage_space=max_storage_space,
    )
    found = verification.verify(loaded, solution)
    if as_json:
        print_json(found.to_dict())
    else:
        rows = [
            ("solution", "valid" if found.valid else "rejected"),
            *(("because", text) for text in found.problems),
        ]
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
        print_table(None, rows, text_columns=2)
    if not found.valid:
        raise typer.Exit(NO_RESULT)
