"""atobench list, and atobench certify"""

from pathlib import Path
from typing import Annotated, Any

import typer

from atobench.cli import options
from atobench.cli.terminal import NO_RESULT, amount, complain, note, print_json, print_table, say


def list_instances(as_json: options.JsonFlag = False) -> None:
    """Show the bundled instances and their certified results."""
    from instances.library import entries

    rows = [entry.to_dict() for entry in entries().values()]
    if as_json:
        print_json({"instances": rows})
    else:
        _print_entries(rows)


def certify(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[FOLDER]", help="A folder of instances.  [default: the bundled library]"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write library.json and each solution here.")
    ] = None,
    gap: options.Gap = 1e-6,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="For each instance.  [default: 120, and 15 for a bundled open problem]"
        ),
    ] = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Solve and verify every instance of a folder, or rebuild and re-verify the bundled library."""
    from atobench.api.certify import certify_all

    rows, problems = certify_all(folder, out, gap, time_limit, note)
    if as_json:
        print_json({"instances": rows, "problems": problems})
    elif rows:
        _print_entries(rows)
    for problem in problems:
        complain(problem)
    if problems:
        raise typer.Exit(NO_RESULT)


def _print_entries(rows: list[dict[str, Any]]) -> None:
    print_table(
        ("name", "components", "profit", "gap", "verified gap", "HiGHS's gap", ""),
        [
            (
                row["name"],
                f"{row['components']:,}",
                amount(row["profit"]),
                f"{row['gap']:.0e}",
                f"{row['verified_gap']:.0e}",
                "" if row["solver_gap"] is None else f"{row['solver_gap']:.1e}",
                "open" if row["open"] else "",
            )
            for row in rows
        ],
    )
    if unsettled := [row for row in rows if row["open"]]:
        say("\nThe optimal profit of an open instance is known only to lie in an interval:\n")
        print_table(
            ("name", "at least", "at most"),
            [(row["name"], amount(row["profit"]), amount(row["bound"])) for row in unsettled],
        )
