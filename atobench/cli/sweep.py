"""atobench sweep"""

from pathlib import Path
from typing import Annotated, Any

import typer

from atobench.cli import options, study_options
from atobench.cli.saving import saving
from atobench.cli.terminal import (
    INTERRUPTED,
    NO_RESULT,
    amount,
    complain,
    note,
    print_json,
    print_table,
    printable,
    say,
    shown,
    warn,
)
from atobench.cli.what_if import WhatIf, with_what_if
from atobench.studies.variation import LABELS, variation_of
from instances.errors import InputError, quoted

_MOST_CONFLICTS = 5


@with_what_if
def sweep(
    what_if: WhatIf,
    instance: options.InstanceArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=VALUES",
            help=f"VALUES is A,B,C or FROM:TO:COUNT. NAME is a rule or one of {', '.join(LABELS)}.",
        ),
    ],
    gap: options.Gap = 1e-6,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each solve of a point.")] = 60,
    jobs: study_options.Jobs = None,
    scheduler: study_options.Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the table, the plot and each solution here.")
    ] = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Show how the optimum moves with a limit, a rule, the holding rate, the shortage cost or JIT charges."""
    if len(vary) > 1:
        raise InputError("--vary: a sweep varies one thing at a time")

    from atobench.api import sweep as sweeping
    from atobench.output.sweep import check_sweep_folder

    loaded = what_if.load(instance)
    variation = variation_of(vary[0], rules=loaded.rules)
    if variation.name in LABELS.keys() & what_if.flags:
        raise InputError(f"--{variation.name.replace('_', '-')}: is what --vary sets; leave it out")
    if any(text.rpartition("=")[0].strip() == variation.name for text in what_if.flags.get("rule", ())):
        raise InputError(f"--rule: {quoted(variation.name)} is what --vary sets; leave it out")
    if out:
        check_sweep_folder(out)
    result = sweeping.sweep(
        loaded,
        variation.name,
        variation.values,
        gap=gap,
        time_limit=time_limit,
        jobs=jobs,
        scheduler=scheduler,
        progress=study_options.ProgressLine(),
    )
    document = result.to_dict()
    points = document["points"]
    with saving(out, result.save):
        _tell_of_problems(points)
        if as_json:
            print_json(document)
        else:
            _print_points(document["vary"], points)
    if result.interrupted:
        note("Interrupted. The points that were finished are kept.")
        raise typer.Exit(INTERRUPTED)
    if any(point["error"] for point in points) or all(point["profit"] is None for point in points):
        raise typer.Exit(NO_RESULT)


def _value(point: dict[str, Any]) -> str:
    return f"{point['value']:,.12g}"


def _tell_of_problems(points: list[dict[str, Any]]) -> None:
    from atobench.results.doubts import THIN_TAIL

    values_by_warning: dict[str, list[str]] = {}
    # This one has other figures at each point, so the first stands for them all.
    thin_tails = []
    for point in points:
        for warning in point["warnings"]:
            if warning.startswith(THIN_TAIL):
                thin_tails.append(f"at {_value(point)}: {warning}")
            else:
                values_by_warning.setdefault(warning, []).append(_value(point))
        if point["error"]:
            complain(printable(f"the point at {_value(point)} failed: {point['error']}"))
    warn(
        warning if len(values) == len(points) else f"at {'; '.join(values)}: {warning}"
        for warning, values in values_by_warning.items()
    )
    if thin_tails:
        warn([thin_tails[0] + f" (likewise at {len(thin_tails) - 1} more)" * (len(thin_tails) > 1)])


def _print_points(name: str, points: list[dict[str, Any]]) -> None:
    print_table(
        (name, "status", "profit", "controllable cost", "gap", "fill rate", "JIT"),
        [
            (
                _value(point),
                point["status"].replace("_", " "),
                *(
                    "-" if point[key] is None else amount(point[key])
                    for key in ("profit", "controllable_cost")
                ),
                shown(point["gap"], ".0e"),
                shown(point["fill_rate"], ".3%"),
                shown(point["jit_components"], ","),
            )
            for point in points
        ],
        text_columns=2,
    )
    say("\nThe fill rate is that of all demand, and JIT is the number of components delivered just in time.")
    if any(point["status"] != "optimal" and point["profit"] is not None for point in points):
        say("A point not proven optimal shows the best policy found; another may be better by up to its gap.")
    for point in points:
        if conflict := point["conflict"]:
            more = (
                f"; and {len(conflict) - _MOST_CONFLICTS:,} more" if len(conflict) > _MOST_CONFLICTS else ""
            )
            say(f"At {_value(point)}, these cannot be met: {'; '.join(conflict[:_MOST_CONFLICTS])}{more}.")
